"""Turns the draws of a forecast into seconds, by building each sampler and running it briefly."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from time import perf_counter

from bnlc.language import syntax as ast
from bnlc.language.traversal import outer_loops
from bnlc.questions.forecast import forecast_draws
from bnlc.questions.one_pass import one_pass
from bnlc.results.forecast import Forecast, Goal, SamplerForecast
from bnlc.results.quantity import Quantity, measured, number_of, times, total
from bnlc.sampling.machine.frame import Frame
from bnlc.sampling.strategy import choose
from bnlc.sampling.stream import Stream
from bnlc.support.errors import InputWarning
from bnlc.support.settings import SamplingMethod, Settings

Use = Callable[[Stream], Callable[[Frame], object]]

_LOOP_OVERHEAD = 1.3  # a rejected pass beside one without a loop, for testing and bookkeeping


def timed_forecast(
    program: ast.Program, goal: Goal, settings: Settings, use: Use, start_up: float
) -> Forecast:
    found = forecast_draws(program, goal, settings)
    if found.acceptance.exact == 0:
        return found
    samplers = dict(found.samplers)

    def built(source: ast.Program, method: SamplingMethod) -> tuple[Stream, Quantity]:
        started = perf_counter()
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            stream = choose(replace(source, queries=()), method, settings)
        return stream, measured(start_up + perf_counter() - started)

    def each_takes(stream: Stream, action: Callable[[Frame], object]) -> Quantity:
        return measured(1 / stream.rates(action)[1])

    def timed(name: str, set_up: Quantity, *work: Quantity) -> None:
        samplers[name] = samplers[name]._replace(seconds=total(set_up, *work))

    stream, set_up = built(program, "weighting")
    timed("weighting", set_up, times(samplers["weighting"].draws, each_takes(stream, use(stream))))
    stream, set_up = built(program, "auto")
    if stream.is_direct or not outer_loops(program):
        timed("direct", set_up, times(samplers["direct"].draws, each_takes(stream, use(stream))))

    # Accepted samples may be too rare to time, so passes are timed without their loop.
    passes, _ = built(one_pass(replace(program, queries=())) or program, "rejection")
    bare = each_takes(passes, lambda _: None)
    extra = max(Fraction(0), number_of(each_takes(passes, use(passes))) - number_of(bare))
    draws, samples, *_ = samplers["rejection"]
    overhead = measured(_LOOP_OVERHEAD if outer_loops(program) else 1)
    timed(
        "rejection",
        built(program, "rejection")[1],
        times(draws, times(bare, overhead)),
        times(samples, measured(extra)),
    )
    return replace(found, samplers=samplers, best=_quickest(samplers))


def _quickest(samplers: Mapping[str, SamplerForecast]) -> str | None:
    """Exact samples are worth a little more time than weighted ones. A mere bound cannot win."""
    handicaps = {"direct": Fraction(1), "rejection": Fraction(5, 4), "weighting": Fraction(3, 2)}
    seconds = {
        name: number_of(each.seconds) * handicaps[name]
        for name, each in samplers.items()
        if each.seconds and not each.seconds.is_lower_bound
    }
    return min(seconds, key=seconds.__getitem__, default=None)
