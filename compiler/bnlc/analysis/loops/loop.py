"""What every rule is given, and what it answers.

For `while (φ) {A}`, let g be what one pass gains: its cost, and the post-expectation if the loop
ends with it. Let Q·h = wp(A, [φ]·h). Where φ holds, the loop is worth

    Y = g + Q·g + Q²·g + ...

A rule finds this sum, or shows that it has no finite value, for which it gives ∞. That is the
loop's value if the post-expectation is bounded below, or has a finite absolute mean. The calculus
checks this once, for the whole program.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import NamedTuple, TypeVar

import sympy

from bnlc.analysis.algebra.cases import cells, indicator
from bnlc.analysis.algebra.expectations import Algebra, Expectation
from bnlc.analysis.algebra.normal import ZERO
from bnlc.analysis.algebra.regions import Constraints, Region, spelled_out
from bnlc.results.terms import Term, spell_condition, spell_term
from bnlc.support.diagnostics import listed, quoted
from bnlc.support.intervals import POSITIVE, point
from bnlc.support.source import Span

_tags = count()
_Option = TypeVar("_Option")


class PremiseError(Exception):
    """A rule does not apply, and the text says why. A `span` marks a loop that no rule solves."""

    def __init__(self, premise: str, span: Span | None = None) -> None:
        super().__init__(premise)
        self.span = span


class Premise(NamedTuple):
    """A premise that was checked, and what was found for it."""

    name: str
    found: Expectation | str


class Solution(NamedTuple):
    """`value` is Y, and holds within the loop's domain."""

    value: Expectation
    rule: str
    premises: Sequence[Premise] = ()


@dataclass(frozen=True, eq=False)
class Loop:
    """`known` holds at every test of the guard. `guard` is [φ], `body` wp(A, ·), and `gain` g."""

    algebra: Algebra
    known: Region
    guard: Expectation
    body: Callable[[Expectation], Expectation]
    gain: Expectation
    # Tells the probes of this body from those of a loop around it.
    tag: Term = field(default_factory=lambda: sympy.Integer(next(_tags)))
    room: int = 16  # how many values of a control variable are worth going through
    # The conditions that rules have run into, each with whether it marks a trap that a run may
    # never leave. `phases.py` tries to divide the loop at these.
    noticed: dict[Constraints, bool] = field(default_factory=dict, init=False)

    @property
    def moving(self) -> frozenset[Term]:
        """The variables that the body assigns."""
        return self.known.moving

    @cached_property
    def entries(self) -> list[Region]:
        """The cases of the guard."""
        return [cell for cell, _ in cells(self.algebra, self.guard, self.known)]

    @property
    def domain(self) -> Region:
        """Holds all states in which the loop goes on."""
        return self.entries[0] if len(self.entries) == 1 else self.known

    def inside(self, expectation: Expectation) -> Expectation:
        """[φ]·f."""
        return self.algebra.where(self.guard, expectation, ZERO)

    def step(self, expectation: Expectation) -> Expectation:
        """Q·f."""
        return self.body(self.inside(expectation))

    def within(self, conditions: Constraints) -> "Loop":
        """The loop that also stops where the conditions fail."""
        return replace(self, guard=self.inside(indicator(self.algebra, conditions)))

    def outside(self, conditions: Constraints) -> "Loop":
        """The loop that also stops where the conditions hold."""
        holds = indicator(self.algebra, conditions)
        return replace(self, guard=self.algebra.where(holds, ZERO, self.guard))


Solver = Callable[[Loop], Solution]


def first_solution(options: Iterable[_Option], attempt: Callable[[_Option], Solution]) -> Solution:
    """Tries each of one or more options. If all fail, the first says why."""
    failures = []
    for option in options:
        try:
            return attempt(option)
        except PremiseError as error:
            failures.append(error)
    raise failures[0]


def solved_by_sign(loop: Loop, constant: Term, solve: Solver) -> Solution | None:
    """Solves the loop once for each sign that a constant may have. None if it has only one."""
    parts = [loop.known.where(constant, each) for each in (POSITIVE.negated(), point(0), POSITIVE)]
    if not constant.free_symbols or sum(part is not None for part in parts) < 2:
        return None
    found = [solve(replace(loop, known=part)) if part else None for part in parts]
    value = loop.algebra.by_sign(constant, *(each.value if each else ZERO for each in found))
    return next(filter(None, found))._replace(value=value)


def text(term: Term) -> str:
    return spell_term(term, "plain")


def quoted_names(symbols: Iterable[Term]) -> str:
    return listed([quoted(name) for name in sorted(symbol.name for symbol in symbols)])


def described(conditions: Constraints) -> str:
    tests = (test for each in sorted(conditions, key=str) for test in spelled_out(*each))
    return " && ".join(spell_condition(test, "plain") for test in tests)
