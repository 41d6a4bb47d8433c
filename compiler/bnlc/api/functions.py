"""The public functions. A stage that not all of them need is imported where it is used."""

import math
import os
from collections.abc import Collection, Iterable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any, Literal, Protocol, get_args

from bnlc.analysis.methods import Options, analyze_program
from bnlc.frontend.formats import Format, load_model, read_model, read_post, with_queries
from bnlc.frontend.networks.orders import TableOrder
from bnlc.frontend.text.files import text_source
from bnlc.language.costs import COUNTS, Count
from bnlc.language.network import LocatedPairs, Network, Observation
from bnlc.language.syntax import Program
from bnlc.middle.conditioning.observe import observe
from bnlc.middle.translate import Style, translate_network
from bnlc.results.analysis import Analysis, Estimate
from bnlc.results.samples import Samples
from bnlc.support.diagnostics import Diagnostic
from bnlc.support.errors import InputError
from bnlc.support.limits import DEFAULT_ESTIMATE_SECONDS, DEFAULT_MAX_MEMORY, DEFAULT_MAX_SIZE


class _ForeignNetwork(Protocol):
    """A model of pgmpy or pyAgrum."""

    @property
    def nodes(self) -> Any: ...


AnyModel = Network | Program | _ForeignNetwork
Pairs = Mapping[Any, str | int | float | Fraction | None]


def load(
    path: str | os.PathLike[str],
    *,
    format: Format | None = None,
    table_order: TableOrder | None = None,
    encoding: str | None = None,
) -> Network | Program:
    """Reads a network or a program, gzipped or not. `"-"` is standard input.

    The format and the order of flat tables are told from the file unless they are given.
    `encoding` applies to a file that is not Unicode.
    """
    _require_choice("format", format, Literal[Format, None])
    _require_choice("table_order", table_order, Literal[TableOrder, None])
    return load_model(os.fspath(path), format, table_order, encoding)


def parse(
    text: str,
    *,
    name: str = "<text>",
    format: Format | None = None,
    table_order: TableOrder | None = None,
) -> Network | Program:
    """As `load`, from text. `name` stands for the file in messages."""
    _require_choice("format", format, Literal[Format, None])
    _require_choice("table_order", table_order, Literal[TableOrder, None])
    return read_model(text_source(name, text), format, table_order)


def translate(
    model: AnyModel,
    evidence: Pairs | None = None,
    *,
    style: Style = "if",
    values: Pairs | None = None,
    inputs: Collection[str] = (),
) -> Program:
    """The program that samples `model` by rejection until the evidence holds.

    The evidence maps names to state names. It adds to the observations that the model has, and
    overrides them name by name. `style` applies to networks; a program stays as it is written.
    `values` fixes parameters, inputs and free variables. The nodes in `inputs` lose their tables.
    """
    _require_choice("style", style, Style)
    inputs = [inputs] if isinstance(inputs, str) else inputs
    if not isinstance(model, Network | Program):
        from bnlc.frontend.networks.objects import read

        model = read(model)
    if isinstance(model, Program):
        if inputs:
            raise InputError.at(
                None, "only a network's nodes can be made inputs", "declare an `input`"
            )
        program = observe(model, _located(evidence), "variable")
    else:
        observations = [*model.evidence, *_located(evidence)]
        program = observe(translate_network(model, style, inputs), observations, "node")
    if not (fixed := _located(values)):
        return program
    from bnlc.middle.conditioning.bind import bind

    return bind(program, fixed)


def check(program: AnyModel) -> list[Diagnostic]:
    """Every violation of BNL's rules, in reading order. The list is empty for a BNL program."""
    from bnlc.middle.validate import violations

    return violations(translate(program))


def emit(
    program: AnyModel, target: Literal["bnl", "python", "java"] = "bnl", *, name: str = "Sampler"
) -> str:
    """The program as canonical text with its comments, or the source of a sampler for it.

    `name` is that of the Java class.
    """
    _require_choice("target", target, Literal["bnl", "python", "java"])
    program = translate(program)
    if target == "bnl":
        from bnlc.backend.bnl.printer import print_program

        return print_program(program)
    from bnlc.sampling.emitted import sampler_source
    from bnlc.sampling.outlook import forecast

    return sampler_source(forecast(program, DEFAULT_MAX_MEMORY), target, name)


def analyze(
    model: AnyModel,
    evidence: Pairs | None = None,
    *,
    queries: Iterable[str] = (),
    style: Style = "if",
    values: Pairs | None = None,
    inputs: Collection[str] = (),
    count: Count = "steps",
    post: str | None = None,
    exact: bool = False,
    max_memory: int = DEFAULT_MAX_MEMORY,
) -> Analysis:
    """The expected runtime of the program that `translate` gives for these arguments.

    A query is a guard, whose probability is wanted, or an expression, whose expected value is.
    `count` says what is charged, and `post` is a runtime that follows the program. Small jobs
    are computed exactly, and with `exact` all are. `max_memory` is in bytes.
    """
    _require_choice("count", count, Count)
    program = translate(model, evidence, style=style, values=values, inputs=inputs)
    program = with_queries(program, [queries] if isinstance(queries, str) else list(queries))
    return analyze_program(program, Options(count, read_post(program, post), exact, max_memory))


def estimate(
    model: AnyModel,
    evidence: Pairs | None = None,
    *,
    style: Style = "if",
    values: Pairs | None = None,
    count: Count = "steps",
    seconds: float = DEFAULT_ESTIMATE_SECONDS,
    seed: int | None = None,
    max_memory: int = DEFAULT_MAX_MEMORY,
) -> Estimate:
    """For a network too wide for `analyze`: likelihood weighting, for at most `seconds`."""
    from bnlc.questions.estimate import estimate_program

    _require_choice("count", count, Count)
    if not 0 < seconds < math.inf:
        raise ValueError(f"seconds must be a positive number, not {seconds!r}")
    program = translate(model, evidence, style=style, values=values)
    return estimate_program(program, COUNTS[count], seconds, seed, max_memory)


def optimize(
    model: AnyModel,
    evidence: Pairs | None = None,
    *,
    level: Literal[1, 2] = 2,
    style: Style | None = None,
    values: Pairs | None = None,
    exact: bool = False,
    max_size: int = DEFAULT_MAX_SIZE,
    max_memory: int = DEFAULT_MAX_MEMORY,
) -> Program:
    """A program with the same final distribution as `translate` gives, and no more steps.

    Level 1 simplifies loops. Level 2 replaces each by its posterior, if that has at most `max_size`
    entries. With `exact`, those are fractions. A program keeps its `style` unless one is given.
    """
    from bnlc.optimizer.levels import Settings, optimized

    _require_choice("level", level, Literal[1, 2])
    program = translate(model, evidence, style=style or "if", values=values)
    return optimized(program, level, Settings(style, exact, max_size, max_memory))[1].program


def sample(
    model: AnyModel,
    evidence: Pairs | None = None,
    *,
    n: int = 1,
    seed: int | None = None,
    values: Pairs | None = None,
    method: Literal["auto", "rejection"] = "auto",
    workers: int = 1,
    scheduler: str | None = None,
    max_memory: int = DEFAULT_MAX_MEMORY,
) -> Samples:
    """`n` exact and independent samples, which `pandas.DataFrame` takes as they are.

    `workers` is a number of processes, and `scheduler` the address of a Dask cluster. A seed gives
    the same samples with or without them.
    """
    from bnlc.parallel import executor_for
    from bnlc.sampling.columns import columns_of, gathered
    from bnlc.sampling.strategy import Method, choose

    _require_choice("method", method, Method)
    if n < 0 or workers < 1:
        raise ValueError(f"n must be 0 or more and workers 1 or more, not {n} and {workers}")
    if scheduler is not None and workers > 1:
        raise ValueError("give either workers or a scheduler")
    executor = executor_for(workers, scheduler)
    stream, _ = choose(translate(model, evidence, values=values), method, max_memory)
    with stream.draw(n, seed, partial(columns_of, stream.sampler.columns), executor) as chunks:
        return gathered(stream.sampler, chunks)


def _require_choice(name: str, value: object, choices: object) -> None:
    """`choices` is a `Literal`."""
    if value not in get_args(choices):
        allowed = ", ".join(map(str, get_args(choices)))
        raise ValueError(f"{name} must be one of {allowed}, not {value!r}")


def _located(pairs: Pairs | None) -> list[Observation]:
    """A row of pandas will do, and its missing values are left out."""
    if pairs is None:
        return []
    if isinstance(pairs, LocatedPairs):
        return pairs.observations
    if not hasattr(pairs, "items"):
        raise TypeError(f"expected a mapping from names to values, not {type(pairs).__name__}")
    present = (pair for pair in pairs.items() if not _is_missing(pair[1]))
    return [Observation(str(name), str(value)) for name, value in present]


def _is_missing(value: object) -> bool:
    return not isinstance(value, str) and str(value) in ("None", "nan", "<NA>")
