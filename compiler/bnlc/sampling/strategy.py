"""Chooses how `bnlc sample` gets its samples."""

import contextlib
from dataclasses import replace
from itertools import compress

from bnlc.analysis.factored.model import Model
from bnlc.backend.sampler.instructions import Sampler
from bnlc.backend.sampler.lowering import lower_to_sampler
from bnlc.backend.sampler.registers import registers, shown
from bnlc.inference.contraction import Marginal, Product
from bnlc.inference.domains.floats import ScaledFloats
from bnlc.inference.tables import Tables
from bnlc.language import syntax as ast
from bnlc.language.traversal import contains
from bnlc.middle.conditioning.bind import require_set
from bnlc.middle.desugar import desugared
from bnlc.optimizer.pipeline import as_bnl, reshaped
from bnlc.questions.one_pass import weighted_model
from bnlc.results.analysis import details_of
from bnlc.results.quantity import ZERO, total
from bnlc.sampling.machine.direct import direct_loops
from bnlc.sampling.machine.execute import Machine
from bnlc.sampling.machine.weighted import WeightedMachine
from bnlc.sampling.outlook import Outlook, outlook
from bnlc.sampling.stream import Stream
from bnlc.support.errors import InputError, LimitError, UnsupportedError, warn
from bnlc.support.settings import SamplingMethod, Settings

_QUICK = 10**8  # operations


def choose(program: ast.Program, method: SamplingMethod, settings: Settings) -> Stream:
    """Each part of a BNL loop is drawn from its posterior if that fits, and else by rejection.

    A program that is known to run for ever is refused.
    """
    require_set(program, "a sampler")
    if method == "weighting":
        model, known_registers = (
            weighted_model(program, (), settings),
            registers(desugared(program)),
        )
        _require_possible(model, settings)
        sampler = Sampler(known_registers, shown(known_registers, program), [], [])
        return Stream(sampler, settings, ZERO, 0, WeightedMachine(sampler, model))
    try:
        bnl = as_bnl(program) if method == "auto" and contains(program.body, ast.Repeat) else None
    except UnsupportedError:
        bnl = None
    if bnl is None:
        known = _hopeful_outlook(program, settings)
        passes = known.passes.log10 if known.passes else None
        sampler = lower_to_sampler(program, longest_inline=0)
        return Stream(sampler, settings, known.ert, passes, Machine(sampler, ()))

    simplified = reshaped(bnl)
    direct = direct_loops(simplified, settings.max_memory)
    sampler = lower_to_sampler(simplified, longest_inline=0)._replace(
        columns=shown(registers(bnl), bnl)
    )
    if all(direct):
        return Stream(sampler, settings, ZERO, 0, Machine(sampler, direct))
    analysis = _hopeful_outlook(simplified, settings).analysis
    if analysis is None:
        return Stream(sampler, settings, None, None, Machine(sampler, direct))
    left = list(compress(details_of(analysis).loops, [each is None for each in direct]))
    passes = total(*(loop.passes for loop in left)).log10
    return Stream(
        sampler, settings, total(*(loop.steps for loop in left)), passes, Machine(sampler, direct)
    )


def _hopeful_outlook(program: ast.Program, settings: Settings) -> Outlook:
    known = outlook(program, settings)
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


def _require_possible(model: Model, settings: Settings) -> None:
    """As far as that is quick to tell. Otherwise every weight would be 0."""
    tables = Tables(
        ScaledFloats(), model.sizes, replace(settings.for_a_worker(), max_operations=_QUICK)
    )
    for loop in model.loops:
        chance = Marginal(
            Product(model.with_ancestors(loop.conditions), loop.observed), model.sizes, ()
        )
        with contextlib.suppress(LimitError):
            if not tables.domain.support(chance.build(tables)):
                cause = "the evidence is impossible, so every weight would be 0"
                raise InputError.at(
                    None, cause, "`bnlc explain` names the observations that conflict"
                )
