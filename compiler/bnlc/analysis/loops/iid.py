"""The paper's rule, for loops whose passes are independent and identically distributed.

Premise: neither what a pass gains nor the chance of another depends on a variable that it assigns.

Then Y = g / (1 - wp(A, [φ])).
"""

from collections.abc import Iterable

from bnlc.analysis.algebra.expectations import INFINITY, Algebra, Expectation, symbols_of
from bnlc.analysis.algebra.normal import ZERO
from bnlc.analysis.loops.loop import Premise, names
from bnlc.results.terms import Term


def checked(
    parts: Iterable[Premise], assigned: frozenset[Term]
) -> tuple[list[Premise], str | None]:
    """The parts up to the first that breaks the premise, and how it does."""
    seen = []
    for part in parts:
        seen.append(part)
        if affected := symbols_of(part.found) & assigned:
            return seen, f"{part.name}, depends on {names(affected)}"
    return seen, None


def repeated(algebra: Algebra, amount: Expectation, again: Expectation) -> Expectation:
    """amount / (1 - again), where 0/0 = 0 and a/0 is infinite."""

    def divided(top: Term, chance: Term) -> Expectation:
        if top is INFINITY:
            return top
        bottom, endless = algebra.simplified(1 - chance), algebra.unless_zero(top, ZERO, INFINITY)
        if bottom == 0:
            return endless
        return algebra.unless_zero(bottom, endless, algebra.simplified(top / bottom))

    return algebra.then(
        again, lambda chance: algebra.then(amount, lambda top: divided(top, chance))
    )
