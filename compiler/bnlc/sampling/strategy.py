"""Chooses how `bnlc sample` gets its samples."""

from itertools import compress
from typing import Literal, NamedTuple

from bnlc.backend.sampler.lowering import lower_to_sampler
from bnlc.backend.sampler.registers import registers
from bnlc.language import syntax as ast
from bnlc.language.traversal import contains
from bnlc.middle.conditioning.bind import require_set
from bnlc.optimizer.passes.split import split_loops
from bnlc.optimizer.pipeline import LOOP_PASSES, as_bnl, run_passes
from bnlc.results.analysis import details_of
from bnlc.results.quantity import ZERO, Quantity, total
from bnlc.sampling.machine.direct import direct_loops
from bnlc.sampling.outlook import Forecast, forecast
from bnlc.sampling.stream import Stream
from bnlc.support.errors import InputError, UnsupportedError, warn

Method = Literal["auto", "rejection"]


class Strategy(NamedTuple):
    """`ert` is that of the rejection that is left: zero if there is none, None if not known."""

    stream: Stream
    ert: Quantity | None


def choose(program: ast.Program, method: Method, max_memory: int) -> Strategy:
    """Each part of a BNL loop is drawn from its posterior if that fits, and else by rejection.

    A program that is known to run for ever is refused.
    """
    require_set(program, "a sampler")
    try:
        bnl = as_bnl(program) if method == "auto" and contains(program.body, ast.Repeat) else None
    except UnsupportedError:
        bnl = None
    if bnl is None:
        known = _hopeful_forecast(program, max_memory)
        passes = known.passes.log10 if known.passes else None
        return Strategy(Stream(lower_to_sampler(program, longest_inline=0), passes), known.ert)

    simplified = split_loops(run_passes(LOOP_PASSES, bnl))
    direct = direct_loops(simplified, max_memory)
    sampler = lower_to_sampler(simplified, longest_inline=0)._replace(columns=list(registers(bnl)))
    if all(direct):
        return Strategy(Stream(sampler, 0, direct), ZERO)
    analysis = _hopeful_forecast(simplified, max_memory).analysis
    if analysis is None:
        return Strategy(Stream(sampler, None, direct), None)
    left = list(compress(details_of(analysis).loops, [each is None for each in direct]))
    passes = total(*(loop.passes for loop in left)).log10
    return Strategy(Stream(sampler, passes, direct), total(*(loop.steps for loop in left)))


def _hopeful_forecast(program: ast.Program, max_memory: int) -> Forecast:
    known = forecast(program, max_memory)
    if known.ert is None:
        warn(
            None,
            "the analysis gives no expected runtime, so sampling may be slow, fail or never end",
            "`bnlc analyze` says why",
        )
    elif known.ert.is_infinite:
        remedy = "`bnlc explain` names the observations that conflict"
        raise InputError.at(
            None, known.warning(), remedy if known.is_bnl else "make every loop end"
        )
    return known
