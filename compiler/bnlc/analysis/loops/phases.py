"""A loop in two phases.

Premise: once a condition R holds, no pass that goes on ends it.

Then `while (φ) {A}` is `while (φ && !R) {A}; while (φ && R) {A}`.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import combinations

from bnlc.analysis.algebra.cases import cells
from bnlc.analysis.algebra.expectations import splits, symbols_of
from bnlc.analysis.algebra.field import rational
from bnlc.analysis.algebra.normal import ONE, normal
from bnlc.analysis.algebra.regions import Constraints
from bnlc.analysis.loops.levels import FEW_LEVELS, candidates
from bnlc.analysis.loops.loop import Loop, Premise, PremiseError, Solution, Solver, described
from bnlc.results.terms import Term
from bnlc.support.errors import InputError
from bnlc.support.intervals import NOT_NEGATIVE, Range, between

_MOST_TRIED = 16


def phases(loop: Loop, solve: Solver) -> Solution:
    algebra = loop.algebra
    for conditions in list(dict.fromkeys(_half_spaces(loop)))[:_MOST_TRIED]:
        last, first = loop.within(conditions), loop.outside(conditions)
        if not last.entries or not first.entries:
            continue
        returns = cells(algebra, last.inside(first.step(ONE)), loop.known)
        # An error ends a run, and so is no way back into the first phase.
        if any(not isinstance(chance, InputError) for _, chance in returns):
            continue
        later = solve(last)
        earlier = solve(replace(first, gain=algebra.plus(loop.gain, last.step(later.value))))
        return Solution(
            algebra.where(last.guard, later.value, earlier.value),
            f"two phases: {earlier.rule}, then {later.rule}",
            [
                Premise("no pass ends this condition", described(conditions)),
                *earlier.premises,
                *later.premises,
            ],
        )
    raise PremiseError("no condition in it stays true once it holds")


def _half_spaces(loop: Loop) -> Iterator[Constraints]:
    """What is worth trying as R."""
    yield from _which_limit_is_first(loop)
    yield from _sides_of_distinctions(loop)
    yield from (conditions for conditions, is_trap in loop.noticed.items() if is_trap)


def _which_limit_is_first(loop: Loop) -> Iterator[Constraints]:
    """For `while (i < n && i < m)`, whether n >= m."""
    for one, other in combinations(candidates(loop), 2):
        gap = normal(one.form - other.form + rational(Fraction(other.values.low - one.values.low)))
        if gap.free_symbols and not gap.free_symbols & loop.moving:
            yield frozenset([(gap, NOT_NEGATIVE)])


def _sides_of_distinctions(loop: Loop) -> Iterator[Constraints]:
    """Of the guard's cases, and of those that other rules have met. Constants come first."""
    cases = [each for entry in loop.entries for each in sorted(entry.beyond(loop.domain), key=str)]
    met = [each for found, is_trap in loop.noticed.items() if not is_trap for each in found]
    guarded = {split.base for split in splits(loop.guard)}

    def is_moving(condition: tuple[Term, Range]) -> bool:
        base, _ = condition
        return bool(symbols_of(base) & loop.moving)

    for base, wanted in sorted(cases + met, key=is_moving):
        values = loop.domain.bounds(base)
        for above, below in _divisions(wanted, values.is_whole):
            for last, first in ((above, below), (below, above)):
                # To peel the last few values off a counter would leave the same loop.
                is_peeled = values.meet(last).size <= FEW_LEVELS < values.meet(first).size
                if (base, wanted) in cases or base not in guarded or not is_peeled:
                    yield frozenset([(base, last)])


def _divisions(wanted: Range, is_whole: bool) -> Iterator[tuple[Range, Range]]:
    """For each end of a range, the numbers above and those below it."""
    ends = [(wanted.low, wanted.is_open_below), (wanted.high, not wanted.is_open_above)]
    for end, counts_as_below in ends:
        if not isinstance(end, float):
            above = between(end, math.inf, is_whole, is_open_below=counts_as_below)
            below = between(-math.inf, end, is_whole, is_open_above=not counts_as_below)
            yield above, below
