"""Wald's identity, for a walk whose steps may have no bound, such as a queue with Poisson arrivals.

Premises: a linear form k is bounded below while the loop goes on, and a pass changes it by a
constant on average. The mean square of its change is bounded, and so is that of each variable in Y.

If k falls, the number of passes has a finite mean. By optional stopping, any Y that is linear and
obeys Y = g + Q·Y is then the sum. If k does not fall, and the loop ends only once it has fallen,
that mean is infinite.
"""

from bnlc.analysis.algebra.cases import all_cells, cells, indicator, pruned
from bnlc.analysis.algebra.expectations import INFINITY, Expectation, Split, is_hazard, symbols_of
from bnlc.analysis.algebra.field import rank
from bnlc.analysis.algebra.normal import ONE, ZERO, normal
from bnlc.analysis.algebra.regions import Region
from bnlc.analysis.loops.levels import Levels, bounded_forms
from bnlc.analysis.loops.loop import (
    Loop,
    Premise,
    PremiseError,
    Solution,
    Solver,
    solved_by_sign,
    text,
)
from bnlc.results.terms import Term
from bnlc.support.intervals import NOT_NEGATIVE


def drift(loop: Loop, solve: Solver) -> Solution:
    levels = bounded_forms(loop)[0]
    slope = _mean_change(loop, levels.form)
    if by_cases := solved_by_sign(loop, slope, solve):
        return by_cases
    bounds = loop.domain.bounds(slope)
    if bounds.meet(NOT_NEGATIVE).is_empty:
        value = _linear_solution(loop, levels, slope)
    elif bounds.low >= 0 and _costs_until_barrier(loop, levels):
        value = INFINITY
    else:
        raise PremiseError(f"{text(levels.form)} may not fall")
    name = f"the steps of {text(levels.form)} have a bounded variance, and the mean"
    return Solution(value, "Wald's identity", [Premise(name, slope)])


def _mean_change(loop: Loop, term: Term) -> Term:
    """What a pass adds on average. That and its mean square must be the same in all states."""
    algebra = loop.algebra

    def mean(of: Term) -> Term:
        found = pruned(algebra, loop.body(algebra.simplified(of)), loop.domain)
        if isinstance(found, Split) or is_hazard(found):
            raise PremiseError(f"the steps of {text(term)} are not the same in all states")
        return found

    first = mean(term)
    change, square = first - term, mean(term**2) - 2 * term * first + term**2
    if mean(ONE) != 1 or _moves(loop, change) or _moves(loop, square):
        raise PremiseError(f"a pass does more than add to {text(term)}")
    return normal(change)


def _linear_solution(loop: Loop, levels: Levels, slope: Term) -> Term:
    """Guesses Y = data + rate·k + offset, one part after the other, and then checks the guess."""
    algebra = loop.algebra
    last = levels.part(loop.domain, 1, 1)  # the level from which a pass can end the loop
    above = levels.part(loop.domain, 2, None)

    def shortfall(guess: Term, region: Region | None, gain: Expectation = loop.gain) -> Term:
        """g + Q·guess - guess, which is 0 for Y."""
        found = algebra.plus(gain, loop.step(algebra.simplified(guess)), -guess)
        found = pruned(algebra, found, region) if region else INFINITY
        if isinstance(found, Split) or is_hazard(found):
            raise PremiseError(f"{text(levels.form)} may overshoot its barrier")
        return found

    leaving = -shortfall(ONE, last, ZERO)  # the chance to end from there
    if leaving == 0:
        raise PremiseError(f"{text(levels.form)} may overshoot its barrier")
    guess = normal(shortfall(ZERO, last) / leaving)
    for variable in sorted(symbols_of(guess) & loop.moving, key=rank):
        if not guess.is_polynomial(variable) or symbols_of(guess.diff(variable)) & loop.moving:
            raise PremiseError("what is asked of it is not linear")
        _mean_change(loop, variable)  # for its premise alone
    rate = shortfall(guess, above) / -slope
    offset = shortfall(guess + rate * levels.form, last) / leaving
    guess = normal(guess + rate * levels.form + offset)
    if _moves(loop, rate) or _moves(loop, offset) or shortfall(guess, loop.domain) != 0:
        raise PremiseError("no linear formula obeys the loop")
    return guess


def _moves(loop: Loop, term: Term) -> bool:
    return bool(symbols_of(normal(term)) & loop.moving)


def _costs_until_barrier(loop: Loop, levels: Levels) -> bool:
    """Whether each pass gains at least some constant, and the loop ends only below its barrier."""
    algebra, still_above = loop.algebra, indicator(loop.algebra, levels.conditions(1, None))
    if cells(algebra, loop.body(algebra.where(loop.guard, ZERO, still_above)), loop.domain):
        return False
    return all(
        cell.bounds(gain).low > 0 for cell, gain in all_cells(algebra, loop.gain, loop.domain)
    )
