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
from bnlc.analysis.algebra.normal import ONE, ZERO, normal
from bnlc.analysis.algebra.regions import Conditions
from bnlc.analysis.loops.levels import FEW_LEVELS, candidates
from bnlc.analysis.loops.loop import Loop, Premise, PremiseError, Solution, Solver, described
from bnlc.results.terms import Term
from bnlc.support.errors import InputError
from bnlc.support.intervals import NOT_NEGATIVE, POSITIVE, Range, between, point

_MOST_TRIED = 8


def phases(loop: Loop, solve: Solver) -> Solution:
    algebra = loop.algebra
    for conditions in list(dict.fromkeys(_half_spaces(loop)))[: 2 * _MOST_TRIED]:
        last, first = loop.within(conditions), loop.outside(conditions)
        if not last.entries or not first.entries:
            continue
        returns = cells(algebra, last.inside(first.step(ONE)), loop.known)
        if any(not isinstance(chance, InputError) for _, chance in returns):  # which ends a run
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


def by_sign(loop: Loop, constant: Term, solve: Solver) -> Solution | None:
    """A case for each sign, unless the constant has only one."""
    parts = [loop.known.where(constant, each) for each in (POSITIVE.negated(), point(0), POSITIVE)]
    if not constant.free_symbols or sum(part is not None for part in parts) < 2:
        return None
    found = [solve(replace(loop, known=part)) if part else None for part in parts]
    value = loop.algebra.by_sign(constant, *(each.value if each else ZERO for each in found))
    return next(filter(None, found))._replace(value=value)


def _half_spaces(loop: Loop) -> Iterator[Conditions]:
    """The sides of the distinctions that the loop makes, those on constants first."""
    for one, other in combinations(candidates(loop), 2):  # which of two limits comes first
        gap = normal(one.form - other.form + rational(Fraction(other.values.low - one.values.low)))
        if gap.free_symbols and not gap.free_symbols & loop.moving:
            yield frozenset([(gap, NOT_NEGATIVE)])
    cases = [each for entry in loop.entries for each in sorted(entry.beyond(loop.domain), key=str)]
    met = [
        each for conditions, is_trap in loop.noticed.items() if not is_trap for each in conditions
    ]
    guarded = {split.base for split in splits(loop.guard)}
    for base, wanted in sorted(
        cases + met, key=lambda each: bool(symbols_of(each[0]) & loop.moving)
    ):
        values = loop.domain.bounds(base)
        for sides in _divisions(wanted, values.is_whole):
            for last, first in (sides, sides[::-1]):
                # To peel the last few values off a counter would leave the same loop.
                is_peeled = values.meet(last).size <= FEW_LEVELS < values.meet(first).size
                if (base, wanted) in cases or base not in guarded or not is_peeled:
                    yield frozenset([(base, last)])
    yield from (conditions for conditions, is_trap in loop.noticed.items() if is_trap)


def _divisions(wanted: Range, is_whole: bool) -> Iterator[tuple[Range, Range]]:
    """All numbers in two parts, at each end of a range."""
    for end, is_below in (
        (wanted.low, wanted.is_open_below),
        (wanted.high, not wanted.is_open_above),
    ):
        if not isinstance(end, float):
            above = between(end, math.inf, is_whole, is_below)
            yield above, between(-math.inf, end, is_whole, False, not is_below)
