"""Chooses how `bnlc sample` gets its samples."""

from dataclasses import replace
from typing import Literal, NamedTuple

from bnlc.analysis.optimizer import LOOP_PASSES, as_bnl, run_passes
from bnlc.analysis.quantity import total
from bnlc.analysis.results import details_of
from bnlc.backend.sampler.registers import registers
from bnlc.language import syntax as ast
from bnlc.language.errors import UnsupportedError
from bnlc.language.traversal import contains
from bnlc.middle.bind import require_set
from bnlc.middle.passes.split import split_loops
from bnlc.sampling.direct import direct_loops
from bnlc.sampling.forecast import Forecast, forecast
from bnlc.sampling.stream import Stream

Method = Literal["auto", "rejection"]


class Strategy(NamedTuple):
    """`forecast` is for the rejection that is left, and None if there is none."""

    stream: Stream
    forecast: Forecast | None


def choose(program: ast.Program, method: Method, max_memory: int) -> Strategy:
    """Each part of a BNL loop is drawn from its posterior if that fits, and else by rejection."""
    require_set(program, "a sampler")
    try:
        bnl = as_bnl(program) if method == "auto" and contains(program.body, ast.Repeat) else None
    except UnsupportedError:
        bnl = None
    if bnl is None:
        known = forecast(program, max_memory)
        return Strategy(Stream(program, known.passes.log10 if known.passes else None), known)

    simplified = split_loops(run_passes(LOOP_PASSES, bnl))
    direct = direct_loops(simplified, max_memory)
    stream = Stream(simplified, 0 if all(direct) else None, direct)
    stream.sampler = stream.sampler._replace(columns=list(registers(bnl)))
    if all(direct):
        return Strategy(stream, None)
    known = forecast(simplified, max_memory)
    if known.analysis and not known.analysis.ert.is_infinite:
        costs = zip(details_of(known.analysis).loops, direct, strict=True)
        left = total(*(cost.steps for cost, replacement in costs if replacement is None))
        known = known._replace(analysis=replace(known.analysis, ert=left))
    return Strategy(stream, known)
