"""How many draws each sampler needs.

Likelihood weighting's weight w is the product of the observed entries. E[w] is P(evidence), and
E[w²] is the same sum with the observed tables twice. So its share of effective samples,
E[w]²/E[w²], and the variance for each draw of its estimate of μ, E[w²·(f - μ)²]/E[w]², are exact.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from statistics import NormalDist
from typing import NamedTuple

from bnlc.analysis.factored.model import Model
from bnlc.inference.contraction import Marginal, Product
from bnlc.inference.domains.floats import ScaledFloats
from bnlc.inference.tables import Table
from bnlc.language import syntax as ast
from bnlc.questions.estimate import Estimator
from bnlc.questions.one_pass import weighted_model
from bnlc.results.arithmetic import larger, quotient, times, total
from bnlc.results.forecast import Forecast, Goal, SamplerForecast
from bnlc.results.quantity import (
    INFINITY,
    ONE,
    ZERO,
    Quantity,
    at_most_one,
    ends,
    estimated,
    measured,
    number_of,
)
from bnlc.support.errors import TooMuchWorkError
from bnlc.support.settings import Settings

# The error formulas are asymptotic. With fewer effective samples, a run's error is far from normal.
FEWEST_EFFECTIVE = 200
_SECONDS_PER_BOUND = 1.5
_LARGEST_EXPONENT = 10**4


def forecast_draws(program: ast.Program, goal: Goal, settings: Settings) -> Forecast:
    """The program's query, if it has one, is the goal's."""
    sides = [side for query in program.queries for side in (query.expr, ast.Unary("!", query.expr))]
    model = weighted_model(program, sides, settings, "a forecast")
    moments = _Moments(model, settings)
    chance = moments.of([], power=1)
    if chance.exact == 0:
        never = SamplerForecast(INFINITY, INFINITY, INFINITY)
        samplers = {
            "rejection": never,
            "weighting": never._replace(effective_share=ZERO),
            "direct": never,
        }
        return Forecast(samplers, None, ZERO, None, ONE, False)

    share = at_most_one(quotient(_squared(chance), moments.of([], power=2)))
    if goal.error is None:
        wanted = Quantity(Fraction(goal.effective_samples))
        needs = _Needs(exact=wanted, weighted=quotient(wanted, share))
    else:
        needs = _needs_for_error(goal.error, goal.confidence, model, moments, chance, share)
    samplers = {
        "rejection": SamplerForecast(draws=quotient(needs.exact, chance), samples=needs.exact),
        "weighting": SamplerForecast(
            needs.weighted, needs.weighted, effective_share=share, variance=needs.variance
        ),
        "direct": SamplerForecast(needs.exact, needs.exact),
    }
    nothing_accepted = _nothing_accepted(chance, goal.run_length)
    return Forecast(samplers, None, chance, needs.mean, nothing_accepted, needs.is_raised)


class _Needs(NamedTuple):
    """How many exact samples reach a goal, and how many weighted ones. The rest is of its query."""

    exact: Quantity
    weighted: Quantity
    mean: Quantity | None = None
    variance: Quantity | None = None
    is_raised: bool = False


def _needs_for_error(
    error: float,
    confidence: float,
    model: Model,
    moments: "_Moments",
    chance: Quantity,
    share: Quantity,
) -> _Needs:
    """The model's two queries are the goal's and its negation."""
    holds, fails = (each.added for each in model.queries)
    mean = at_most_one(quotient(moments.of(holds, power=1), chance))
    rest = at_most_one(quotient(moments.of(fails, power=1), chance))
    # f - μ is 1 - μ where the query holds, and -μ where it fails.
    spread = total(
        times(moments.of(holds, power=2), _squared(rest)),
        times(moments.of(fails, power=2), _squared(mean)),
    )
    variance = quotient(spread, _squared(chance))
    quantile = -Fraction(NormalDist().inv_cdf((1 - confidence) / 2))
    scale = _squared(measured(quantile / Fraction(error)))
    by_formula = times(scale, variance)
    weighted = larger(by_formula, quotient(Quantity(Fraction(FEWEST_EFFECTIVE)), share))
    exact = larger(times(scale, times(mean, rest)), ONE)
    return _Needs(exact, weighted, mean, variance, number_of(weighted) > number_of(by_formula))


def _squared(quantity: Quantity) -> Quantity:
    return times(quantity, quantity)


class _Moments:
    """Exact where that is within the limits, and else enclosed as by `--estimate`."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self._model = model
        self._tables = model.tables(ScaledFloats(), settings)
        self._estimator: Estimator | None = None

    def of(self, factors: Sequence[Table], *, power: int) -> Quantity:
        """E[w^power · factors]."""
        model = self._model
        conditions = [table for loop in model.loops for table in loop.conditions]
        observed = model.loops[0].observed if model.loops else {}
        again = [model.conditionals[variable] for variable in observed] * (power - 1)
        product = Product([*model.with_ancestors([*conditions, *factors]), *again], observed)
        if self._estimator is None:
            try:
                found = Marginal(product, model.sizes, ()).build(self._tables)
                return measured(self._tables.domain.entries(found)[0])
            except TooMuchWorkError:
                self._estimator = Estimator(
                    model, self._tables.settings, _SECONDS_PER_BOUND, seed=0
                )
        return self._estimator.probability(product)


def _nothing_accepted(chance: Quantity, draws: int) -> Quantity:
    def after(p: Fraction) -> Fraction:
        """A chance too small to write out is rounded up."""
        if p >= 1:
            return Fraction(0)
        log10 = max(
            -_LARGEST_EXPONENT,
            draws * math.log1p(-min(float(p), math.nextafter(1, 0))) / math.log(10),
        )
        return Fraction(10) ** math.floor(log10) * Fraction(10 ** (log10 % 1))

    if chance.interval:
        low, high = ends(chance)
        middle = None if chance.log10 is None else after(number_of(chance))
        return estimated(middle, after(high or Fraction(1)) * (1 - Fraction(1, 10**9)), after(low))
    found = after(number_of(chance))
    is_tiny = 0 < found <= Fraction(10) ** -_LARGEST_EXPONENT
    return estimated(None, Fraction(0), found) if is_tiny else measured(found)
