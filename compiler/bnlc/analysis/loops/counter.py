"""A recurrence over a counter that moves one way.

Premises: a linear form is bounded below while the loop goes on, and no pass raises it. Above some
margin, a pass lowers it by constants and is otherwise the same on all its levels, where finitely
many moments matter. The passes that stay on a level shrink those moments.

Then on level j, Y(j) = g + Q0·Y(j) + Q1·Y(j - 1) + Q2·Y(j - 2) + ..., where the matrix Qd stands
for the passes that go down by d. The levels of the margin, with their overshoot and truncation,
are finite control and give the first values. The rest is a linear recurrence.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache

from bnlc.analysis.algebra.expectations import Expectation, is_hazard, leaves
from bnlc.analysis.algebra.normal import ZERO, normal
from bnlc.analysis.algebra.regions import Region
from bnlc.analysis.loops import basis, rates, series
from bnlc.analysis.loops.basis import CHANCE, BasisFunction, Vector
from bnlc.analysis.loops.levels import (
    FEW_LEVELS,
    Levels,
    Moves,
    beyond_margins,
    bounded_forms,
    require_even,
    targets_of,
)
from bnlc.analysis.loops.loop import Loop, Premise, PremiseError, Solution, first_solution, text
from bnlc.analysis.loops.moments import moments
from bnlc.analysis.loops.series import Z
from bnlc.results.terms import Term
from bnlc.support.errors import BnlcError
from bnlc.support.intervals import point


def counter(loop: Loop) -> Solution:
    return first_solution(bounded_forms(loop), _in_any_unit)


def _in_any_unit(levels: Levels) -> Solution:
    scaled = [replace(levels, unit=unit) for unit in _units(levels)]
    return first_solution(scaled, lambda each: beyond_margins([each], _solved))


def _units(levels: Levels) -> list[Fraction]:
    """The heights of a level to try: the gcd of the steps, and 1, which truncation may need."""
    far = levels.part(levels.loop.domain, FEW_LEVELS, None) or levels.loop.domain
    steps = {step for step, _ in levels.shifts(CHANCE, far) if step}
    if not steps or max(steps) > 0:
        raise PremiseError(f"no pass may raise {text(levels.form)}, and some must lower it")
    scale = math.lcm(*(step.denominator for step in steps))
    unit = Fraction(math.gcd(*(int(step * scale) for step in steps)), scale)
    return [unit, Fraction(1)] if levels.values.is_whole and unit > 1 else [unit]


def _solved(ends: Sequence[Levels], interior: Region) -> Solution:
    (levels,) = ends
    loop, margin = levels.loop, levels.margin

    @cache
    def image(element: BasisFunction) -> Moves:
        moves = levels.moves(element, interior)
        require_even(targets_of(moves), ends)
        if any(change > 0 for change, _ in moves):
            raise PremiseError(f"a pass may raise {text(levels.form)}")
        return moves

    def on_level(element: BasisFunction) -> Vector:
        return {each: weight for (change, each), weight in image(element).items() if not change}

    gain = basis.coordinates(loop, loop.gain, interior)
    require_even(gain, ends)
    for element in [CHANCE, *gain]:  # may still widen the margin, which is dear to solve
        image(element)
    low = _in_margin(levels)
    first = {
        level: basis.coordinates(loop, low, region)
        for level in range(1, margin + 1)
        if (region := levels.part(loop.domain, level, level))
    }
    seeds = [*gain, *(element for vector in first.values() for element in vector)]
    matrix = basis.closure(loop, seeds, image, targets_of)

    staying = series.eigenvalues({element: on_level(element) for element in matrix})
    shrinks = rates.Rates(loop, matrix, on_level).shrinks
    if any(shrinks(interior, rate) != 1 for rate in staying):
        raise PremiseError(f"the moments do not shrink while {text(levels.form)} stands still")

    generating = basis.by_conditions(_generating_functions(matrix, gain, first, margin))
    closed = {key: _closed(levels, interior, each) for key, each in generating.items()}
    upper = basis.assembled(loop, closed)
    steps = sorted({change * levels.unit for moves in matrix.values() for change, _ in moves})
    return Solution(
        levels.by_level([low] * margin, upper),
        "recurrence over a counter",
        [
            Premise(f"{text(levels.form)} never rises, and moves by", ", ".join(map(str, steps))),
            Premise("finitely many moments matter", basis.described(matrix)),
            Premise("while it stands still they shrink, by the factors", rates.described(staying)),
        ],
    )


def _in_margin(levels: Levels) -> Expectation:
    """Y on the levels of the margin, which no pass leaves upwards."""
    if not levels.margin:
        return ZERO
    conditions = levels.conditions(1, levels.margin)
    value = moments(levels.loop.within(conditions)).value
    if any(map(is_hazard, leaves(value))):
        levels.loop.noticed[conditions] = True
        raise PremiseError(f"it may be caught for ever at a low value of {text(levels.form)}")
    return value


def _generating_functions(
    matrix: Mapping[BasisFunction, Moves], gain: Vector, first: Mapping[int, Vector], margin: int
) -> Vector:
    """Σ Y(margin + 1 + k)·Z^k, by the recurrence. `first` is Y on each level of the margin."""
    start = {element: coefficient / (1 - Z) for element, coefficient in gain.items()}
    flows: dict[BasisFunction, Vector] = {element: {} for element in matrix}
    for element, moves in matrix.items():
        for (change, target), weight in moves.items():
            flows[element][target] = flows[element].get(target, ZERO) + weight * Z**-change
            for k in range(-change):  # from these levels, the pass lands in the margin or below
                below = first.get(margin + 1 + k + change, {}).get(element, ZERO)
                start[target] = start.get(target, ZERO) + weight * below * Z**k
    return series.fixed_point(flows, start)


def _closed(levels: Levels, region: Region, generating: Term) -> Expectation:
    """The coefficients of a generating function, as a formula in the level.

    Where symbols make two rates meet, or one vanish, the formula is another.
    """
    algebra = levels.loop.algebra
    found = series.closed_form(generating, levels.index - levels.margin - 1)
    listed = [ZERO] * levels.margin + list(map(algebra.simplified, found.first))
    result = levels.by_level(listed, algebra.simplified(found.formula))
    for divisor in found.divisors:
        special = region.where(divisor, point(0)) if divisor.free_symbols else None
        if special and normal(special.fixed(divisor)) == 0:
            there = algebra.simplified(special.fixed(generating))
            if not isinstance(there, BnlcError):
                result = algebra.by_sign(divisor, result, _closed(levels, special, there), result)
    return result
