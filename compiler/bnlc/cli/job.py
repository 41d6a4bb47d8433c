"""From the options that all commands share to the program that they work on."""

import functools
import inspect
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import typer

import bnlc
from bnlc.cli import options
from bnlc.frontend.evidence.observations import distinct, read_evidence, read_observation
from bnlc.frontend.text.files import STANDARD_INPUT, read_source
from bnlc.language import syntax as ast
from bnlc.language.network import LocatedPairs, Observation
from bnlc.language.traversal import only_loop
from bnlc.middle.translate import Style, style_of
from bnlc.report.figures import short_text
from bnlc.support.diagnostics import printable, quoted
from bnlc.support.errors import warn
from bnlc.support.limits import DEFAULT_MAX_SIZE
from bnlc.support.source import Source

_FORMAT_BY_SUFFIX = {"net": "hugin", "bnl": "pgcl"}


class Job(NamedTuple):
    name: str
    model: bnlc.Network | bnlc.Program
    program: bnlc.Program
    style: str | None  # of the program's blocks, as from `style_of`
    evidence: ast.Expr | None  # the guard, if the program is one loop before it is optimised
    level: int
    max_size: int
    max_memory: int
    encoding: str | None
    arguments: list[str]  # those that say what the program is, to be given again


ReadJob = Callable[..., Job]


def takes_input(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options of `_read_job`. Its first argument reads the job when called,
    so that the command can find fault with its own options before any wait.
    """
    everything = inspect.signature(_read_job).parameters.values()
    path, *shared = (each for each in everything if each.kind != each.KEYWORD_ONLY)
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {each.name: arguments.pop(each.name) for each in (path, *shared)}
        read = functools.partial(_read_job, **given, output=arguments.get("output"))
        command(read, **arguments)

    parameters = [each.replace(kind=each.KEYWORD_ONLY) for each in (path, *own, *shared)]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def _read_job(
    path: options.Input,
    observe: options.Observe = None,
    evidence: options.EvidenceFile = None,
    style: options.Style = None,
    values: options.Set = None,
    inputs: options.Inputs = None,
    format_name: options.From = None,
    order: options.Order = None,
    encoding: options.Encoding = None,
    level: options.Level = 0,
    max_size: options.MaxSize = DEFAULT_MAX_SIZE,
    max_memory: options.MaxMemory = options.DEFAULT_MAX_MEMORY,
    *,
    output: str | None,
    exact: bool = False,
    as_written_for: str | None = None,
    also_read: str | None = None,
) -> Job:
    """`as_written_for` names what excludes `-O`, and `also_read` is the path of a further input."""
    if [path, evidence, also_read].count(STANDARD_INPUT) > 1:
        raise typer.BadParameter("only one input can come from standard input")
    if as_written_for:
        options.refuse_together(as_written_for, {"-O": level})
    limit = options.bytes_in(max_memory)
    given, fixed = _pairs(observe, "-e", "NODE=STATE"), _pairs(values, "--set", "NAME=VALUE")
    asked: Style | None = style.value if style else None

    named: Any = format_name and _FORMAT_BY_SUFFIX.get(format_name, format_name.value)
    model = bnlc.load(
        path, format=named, table_order=order.value if order else None, encoding=encoding
    )
    if isinstance(model, bnlc.Network) and output and _is_same_file(path, output):
        raise typer.BadParameter("this would overwrite the network", param_hint="-o")
    from_file = read_evidence(read_source(evidence, encoding), model) if evidence else []
    program = bnlc.translate(
        model,
        LocatedPairs([*from_file, *given]),
        style=asked or "if",
        values=LocatedPairs(fixed),
        inputs=list(map(as_text, inputs or ())),
    )
    costed = (asked or "if") if isinstance(model, bnlc.Network) else _kept_style(program, asked)
    loop = only_loop(program)
    if level:
        from bnlc.optimizer.levels import Settings, optimized

        before, after = optimized(program, level, Settings(asked, exact, max_size, limit))
        was, now = (_one_line(each.ert) for each in (before, after))
        print(f"-O{level}: expected steps {was} before, {now} after", file=sys.stderr)
        program = after.program

    repeated = {"-e": observe, "--set": values, "--input": inputs}
    single = {"--evidence": evidence, "--style": style, "--from": format_name}
    single |= {"--table-order": order, "--encoding": encoding}
    return Job(
        name="<stdin>" if path == STANDARD_INPUT else printable(path),
        model=model,
        program=program,
        style=costed,
        evidence=loop.guard if loop else None,
        level=level,
        max_size=max_size,
        max_memory=limit,
        encoding=encoding,
        arguments=[path, *_words(repeated, single)],
    )


def as_text(argument: str) -> str:
    """Under an ASCII locale, Python leaves the bytes of UTF-8 arguments undecoded."""
    return argument.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _is_same_file(first: str, second: str) -> bool:
    return all(map(os.path.isfile, (first, second))) and Path(first).samefile(second)


def _pairs(texts: list[str] | None, option: str, form: str) -> list[Observation]:
    for text in texts or ():
        if "=" not in text:
            raise typer.BadParameter(f"{printable(quoted(text))} is not {form}", param_hint=option)
    return distinct(
        read_observation(Source(f"<{option}>", as_text(text)).whole()) for text in texts or ()
    )


def _kept_style(program: bnlc.Program, asked: Style | None) -> str | None:
    style = style_of(program)
    if asked and style and asked != style:
        warn(
            None,
            f"--style applies to networks; this program stays in {style} style",
            f"compile the network again with --style {asked}",
        )
    return style


def _one_line(ert: bnlc.Quantity | None) -> str:
    return "unknown" if ert is None else short_text(ert).replace("\n", "; ")


def _words(
    repeated: Mapping[str, Sequence[str] | None], single: Mapping[str, str | None]
) -> list[str]:
    pairs = [(flag, value) for flag, values in repeated.items() for value in values or ()]
    pairs += [(flag, str(value)) for flag, value in single.items() if value]
    return [word for pair in pairs for word in pair]
