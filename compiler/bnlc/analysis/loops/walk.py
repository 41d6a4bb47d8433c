"""A walk in one linear form, with bounded steps that are independent and alike.

Premises: between one barrier or two, each pass moves the form by the same chances. It only adds
to the other data that matter, so their moments can be found one after the other.

Then each moment obeys y(j) = r(j) + Σ w(d)·y(j + d) away from the barriers. Its solutions are a
particular one, plus powers of the roots of Σ w(d)·λ^d = 1. The passes near the barriers, with
their overshoot or floor, fix the constants. The solution is the sum Y if Q^n·Y tends to 0, which
is optional stopping:

- Two barriers, a drift towards the one, or a chance to stop on every level: the number of passes
  has exponential tails, and Y grows like a polynomial if no root above 1 is used.
- No drift: the walk ends, in infinitely many passes on average. Y must be bounded.
- A drift away: the walk may never end. Y must tend to 0, so only roots below 1 are used.
"""

from collections.abc import Sequence
from functools import partial

from bnlc.analysis.algebra.cases import all_cells
from bnlc.analysis.algebra.expectations import INFINITY
from bnlc.analysis.algebra.normal import normal
from bnlc.analysis.algebra.regions import Region
from bnlc.analysis.algebra.values import sign
from bnlc.analysis.loops import basis
from bnlc.analysis.loops.barriers import Barriers, require_way_in
from bnlc.analysis.loops.basis import CHANCE
from bnlc.analysis.loops.differences import Steps
from bnlc.analysis.loops.levels import (
    Levels,
    beyond_margins,
    bounded_forms,
    candidates,
    require_even,
    targets_of,
)
from bnlc.analysis.loops.loop import (
    Loop,
    Premise,
    PremiseError,
    Solution,
    Solver,
    first_solution,
    solved_by_sign,
    text,
)
from bnlc.results.terms import Term


def walk(loop: Loop, solve: Solver) -> Solution:
    return first_solution(
        bounded_forms(loop), lambda near: beyond_margins(_ends(near), partial(_solved, solve))
    )


def _ends(near: Levels) -> list[Levels]:
    """This barrier, and the one opposite if there is one: a form that rises as this one falls."""
    loop = near.loop
    for far in candidates(loop, with_facts=True):
        if not normal(far.form + near.form).free_symbols & loop.moving:
            return [near, far]
    return [near]


def _solved(solve: Solver, ends: Sequence[Levels], interior: Region) -> Solution:
    near, loop = ends[0], ends[0].loop
    chances = near.moves(CHANCE, interior)
    gain = basis.coordinates(loop, loop.gain, interior)
    require_even([*gain, *targets_of(chances)], ends)
    if any(each != CHANCE for each in targets_of(chances)):
        raise PremiseError(f"the steps of {text(near.form)} are not the same in all states")
    weights = {change: weight for (change, _), weight in chances.items()}
    if not min(weights, default=0) < 0 < max(weights, default=0):
        raise PremiseError(f"{text(near.form)} does not move both ways")

    drift = normal(sum(change * weight for change, weight in weights.items()))
    if by_cases := solved_by_sign(loop, drift, solve):
        return by_cases

    steps = Steps(weights, _direction(loop, drift))
    premises = [
        Premise(f"{text(near.form)} moves by", steps.described()),
        Premise("its drift is", drift),
    ]
    is_endless = len(ends) == 1 and steps.sums_to_one and steps.direction >= 0
    if is_endless and gain:
        require_way_in(near)
        for cell, cost in all_cells(loop.algebra, loop.gain, interior):
            if not _stays_away_from_zero(loop, cell, cost):
                raise PremiseError(f"the cost of a pass, {text(cost)}, may tend to 0")
        endless = Premise("it takes infinitely many passes on average, and each costs", loop.gain)
        return Solution(INFINITY, "walk", [*premises, endless])
    value = Barriers(ends, interior, steps, is_endless=is_endless).value()
    stops = Premise("optional stopping holds, as it has", _why_it_stops(steps, len(ends)))
    return Solution(value, "walk", [*premises, stops])


def _direction(loop: Loop, drift: Term) -> int:
    """The sign of a drift that has only one."""
    if not drift.free_symbols:
        return sign(drift)
    bounds = loop.known.bounds(drift)
    return int(bounds.high > 0) - int(bounds.low < 0)


def _stays_away_from_zero(loop: Loop, cell: Region, cost: Term) -> bool:
    if cost.free_symbols & loop.moving:
        return cell.bounds(cost).low > 0
    return loop.algebra.is_generic(cost) or not cell.bounds(cost).holds(0)


def _why_it_stops(steps: Steps, barriers: int) -> str:
    if barriers == 2:
        return "two barriers"
    if not steps.sums_to_one:
        return "a chance to stop on every level"
    if steps.direction < 0:
        return "a drift towards its barrier"
    if steps.direction > 0:
        return "a drift away from its barrier, and a value that tends to 0"
    return "no drift, and a bounded value"
