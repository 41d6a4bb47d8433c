"""A loop that keeps coming back to a mark, as one with a counter that is reset.

For any condition R, `while (φ) {A}` is, from a state in R, the loop

    while (φ) { A; while (φ && !R) {A} }

of the excursions from R. In the inner loop a reset is just one more way to leave, and the outer
loop sees only the states in R. Premise: both have a rule.
"""

from dataclasses import replace
from functools import cache

import sympy

from bnlc.analysis.algebra.cases import cells
from bnlc.analysis.algebra.expectations import Expectation, symbols_of
from bnlc.analysis.algebra.field import fraction, rank
from bnlc.analysis.algebra.regions import Constraints
from bnlc.analysis.loops.basis import Probe
from bnlc.analysis.loops.levels import FEW_LEVELS
from bnlc.analysis.loops.loop import Loop, Premise, PremiseError, Solution, Solver, described
from bnlc.support.intervals import point


def excursions(loop: Loop, solve: Solver) -> Solution:
    algebra, mark = loop.algebra, _mark(loop)
    at_mark, away = loop.within(mark), loop.outside(mark)

    @cache
    def until_mark(gain: Expectation) -> Solution:
        return solve(replace(away, gain=gain))

    def excursion(gain: Expectation) -> Expectation:
        """What one pass gains, and all the passes after it that are away from the mark."""
        return algebra.plus(gain, away.step(until_mark(gain).value))

    def outer_body(f: Expectation) -> Expectation:
        return excursion(loop.body(f))

    outer = solve(Loop(algebra, loop.known, at_mark.guard, outer_body, excursion(loop.gain)))
    # A run that starts elsewhere goes on to the mark first.
    inner = until_mark(algebra.plus(loop.gain, at_mark.step(outer.value)))
    return Solution(
        algebra.where(at_mark.guard, outer.value, inner.value),
        f"excursions: {inner.rule}, inside {outer.rule}",
        [Premise("passes come back to", described(mark)), *inner.premises, *outer.premises],
    )


def _mark(loop: Loop) -> Constraints:
    """A value to which some pass resets a variable of the guard, from far away."""
    for variable in sorted(symbols_of(loop.guard) & loop.moving, key=rank):
        if loop.domain.bounds(variable).size <= FEW_LEVELS:
            continue
        after = loop.step(Probe(loop.tag, variable))
        for cell, leaf in cells(loop.algebra, loop.inside(after), loop.domain):
            if isinstance(leaf, sympy.Expr) and cell.bounds(variable).size > FEW_LEVELS:
                values = [each.probed for each in leaf.atoms(Probe) if each.tag == loop.tag]
                if resets := [value for value in values if value.is_Rational]:
                    return frozenset([(variable, point(fraction(min(resets))))])
    raise PremiseError("no pass resets a variable of its guard")
