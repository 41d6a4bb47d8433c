"""The runtime of a network that is too wide for exact analysis, estimated by sampling."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from time import monotonic

import numpy as np

from bnlc.analysis.factored.lower import lower
from bnlc.analysis.factored.model import Model, Stage
from bnlc.inference.domains.floats import Scaled, ScaledFloats, as_doubles
from bnlc.inference.drawing.weighting import Doubles, Weighting
from bnlc.inference.factor import Factor
from bnlc.inference.tables import Tables
from bnlc.language import syntax as ast
from bnlc.language.costs import COUNTS, Costs
from bnlc.middle.conditioning.bind import require_set
from bnlc.middle.desugar import desugared
from bnlc.questions.one_pass import one_pass
from bnlc.results.analysis import Estimate
from bnlc.results.quantity import ONE, Quantity, estimated, quotient
from bnlc.support.errors import UnsupportedError
from bnlc.support.settings import Settings

CONFIDENCE = 0.99
FEWEST_EFFECTIVE = 200
_STANDARD_ERRORS = 2.81  # 99.5% for each of the two means, and so 99% for their quotient
_UNSEEN = 5.3  # what has not happened in n samples has a chance below this over n, at 99.5%
_ROUNDING = 1e-9
_PASS_SHARE = 0.15  # of the time; steps vary far less than weights
_PRECISE_ENOUGH = 1e-4
_FIRST_LANES, _MOST_LANES, _MOST_CELLS = 2**9, 2**13, 2**24


def estimate_program(
    program: ast.Program, settings: Settings, seconds: float, seed: int | None
) -> Estimate:
    require_set(program, "an estimate")
    model = _lowered(replace(program, queries=()), COUNTS[settings.count], settings.max_memory)
    tables = Tables(ScaledFloats(), model.sizes)
    for_steps, for_weights = map(np.random.default_rng, np.random.SeedSequence(seed).spawn(2))
    lanes = max(_FIRST_LANES, min(_MOST_LANES, _MOST_CELLS // max(1, len(model.sizes))))
    deadline = monotonic() + seconds
    if not model.loops:
        steps, count = _pass_steps(
            model, model.outside, tables, _Budget(deadline, lanes, for_steps)
        )
        return Estimate(steps, ONE, steps, count, count)

    (loop,) = model.loops
    early = deadline - (1 - _PASS_SHARE) * seconds
    steps, _ = _pass_steps(model, loop, tables, _Budget(early, lanes, for_steps))
    conditionals = model.with_ancestors(loop.conditions)[len(loop.conditions) :]
    weighting = Weighting(tables, conditionals, loop.conditions, loop.observed)
    weights = _Weights()
    _Budget(deadline, lanes, for_weights).spend(
        lambda *drawing: weights.add(weighting.sample(*drawing)[1]), lambda: weighting.is_constant
    )
    chance = weights.mean(None if weighting.is_constant else weighting.log_headroom)
    ert = chance and quotient(steps, chance)
    return Estimate(ert, chance, steps, weights.count, weights.effective)


def _lowered(program: ast.Program, costs: Costs, max_memory: int) -> Model:
    if one_pass(program) is None:
        raise UnsupportedError.at(
            None,
            "an estimate needs a network, or a BNL program that is one loop or has none",
            "`bnlc calibrate` measures the steps of any program",
        )
    model = lower(desugared(program), (), costs, {}, max_memory)
    if model.hazards:
        fault = model.hazards[0].error.diagnostics[0]
        cause = f"an estimate cannot tell whether a run meets this: {fault.cause}"
        raise UnsupportedError.at(fault.span, cause, fault.remedy)
    return model


@dataclass
class _Budget:
    deadline: float
    lanes: int
    generator: np.random.Generator

    def spend(
        self, draw: Callable[[int, np.random.Generator], None], is_done: Callable[[], bool]
    ) -> None:
        """Draws at least once, and starts small in case the time is short."""
        draw(count := _FIRST_LANES, self.generator)
        while not is_done() and monotonic() < self.deadline:
            draw(count := min(2 * count, self.lanes), self.generator)


def _pass_steps(
    model: Model, stage: Stage, tables: Tables[Scaled], budget: _Budget
) -> tuple[Quantity, int]:
    """A pass knows nothing of the evidence, so its samples are not weighted."""
    if not stage.step_tables:
        return Quantity(Fraction(stage.fixed_steps)), 0
    conditionals = model.with_ancestors(stage.step_tables)[len(stage.step_tables) :]
    prior = Weighting(tables, conditionals, (), {})
    charges = [Factor(t.scope, as_doubles(tables[t].array).copy()) for t in stage.step_tables]
    least, most = (sum(float(end(each.array)) for each in charges) for end in (np.min, np.max))
    count, total, squares = 0, 0.0, 0.0

    def draw(lanes: int, generator: np.random.Generator) -> None:
        nonlocal count, total, squares
        steps = prior.added_up(charges, prior.sample(lanes, generator)[0], lanes)
        count += lanes
        total += float(steps.sum())
        squares += float(steps @ steps)

    def margin() -> float:
        return _margin(count, total, squares) + _UNSEEN * (most - least) / count

    budget.spend(draw, lambda: margin() < _PRECISE_ENOUGH * total / count)
    mean = total / count
    figures = (mean, max(least, mean - margin()), min(most, mean + margin()))
    return estimated(*(Fraction(each) + stage.fixed_steps for each in figures)), count


def _margin(count: int, total: float, squares: float) -> float:
    return _STANDARD_ERRORS * math.sqrt(max(0, squares / count - (total / count) ** 2) / count)


class _Weights:
    """Sums relative to the largest weight so far, as weights may be far below a float's range."""

    def __init__(self) -> None:
        self.count = 0
        self._log_largest = -math.inf
        self._total = self._squares = 0.0

    def add(self, logarithms: Doubles) -> None:
        self.count += len(logarithms)
        log_largest = max(self._log_largest, float(logarithms.max()))
        if log_largest > -math.inf:
            shrink, weights = (
                math.exp(self._log_largest - log_largest),
                np.exp(logarithms - log_largest),
            )
            self._total = self._total * shrink + float(weights.sum())
            self._squares = self._squares * shrink**2 + float(weights @ weights)
            self._log_largest = log_largest

    @property
    def effective(self) -> float:
        return self._total**2 / self._squares if self._squares else 0.0

    def mean(self, log_headroom: Callable[[], float] | None) -> Quantity | None:
        """None if the samples cannot tell. Without `log_headroom`, all weights are equal.

        Weights are skewed upwards, so the interval allows for large ones that were not seen.
        """
        if self.effective < FEWEST_EFFECTIVE:
            return None
        mean = self._total / self.count
        margin, unseen = _ROUNDING * mean, 0.0
        if log_headroom:
            margin += _margin(self.count, self._total, self._squares)
            log_unseen = math.log(_UNSEEN / self.count) + log_headroom()
            if log_unseen > math.log(mean):
                return None
            unseen = math.exp(log_unseen)
        exponent, rest = divmod(self._log_largest, math.log(2))
        unit = Fraction(2) ** int(exponent) * Fraction(math.exp(rest))
        figures = (mean, mean - margin, mean + margin + unseen)
        return estimated(*(min(Fraction(1), unit * Fraction(each)) for each in figures))
