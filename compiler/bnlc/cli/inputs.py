"""From the command line's input options to a program."""

import functools
import inspect
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import typer

import bnlc
from bnlc.cli import options
from bnlc.cli.figures import decimal_text
from bnlc.cli.options import StyleName
from bnlc.frontend.evidence import distinct, read_evidence, read_observation
from bnlc.frontend.files import STANDARD_INPUT, read_source
from bnlc.language import syntax as ast
from bnlc.language.diagnostics import printable, quoted
from bnlc.language.errors import warn
from bnlc.language.limits import DEFAULT_MAX_MEMORY, DEFAULT_MAX_SIZE
from bnlc.language.network import LocatedPairs, Observation
from bnlc.language.numbers import fraction_text
from bnlc.language.source import Source
from bnlc.language.traversal import conjuncts, equality

if TYPE_CHECKING:
    from bnlc.analysis.optimizer import Settings

_FORMAT_BY_SUFFIX = {"net": "hugin", "bnl": "pgcl"}


class Job(NamedTuple):
    """`style` is that of the program's blocks: "mixed" if it has both kinds, None if neither."""

    name: str
    model: bnlc.Network | bnlc.Program
    program: bnlc.Program
    style: str | None
    evidence: ast.Expr | None  # the guard, if the program is one loop before it is optimised
    level: int
    settings: "Callable[[], Settings]"  # for the optimiser
    arguments: list[str]  # those that say what the program is, to be given again
    encoding: str | None


ReadJob = Callable[..., Job]


def takes_input(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options of `_prepare`. Its first argument reads the job when called."""
    shared = {
        n: p for n, p in inspect.signature(_prepare).parameters.items() if p.kind != p.KEYWORD_ONLY
    }
    _, *own = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {name: arguments.pop(name) for name in shared}
        command(functools.partial(_prepare, **given), **arguments)

    path, *others = (p.replace(kind=p.KEYWORD_ONLY) for p in (*shared.values(), *own))
    parameters = [path, *others[len(shared) - 1 :], *others[: len(shared) - 1]]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper


def _prepare(
    path: options.Input,
    observe: options.Observe = None,
    evidence: options.EvidenceFile = None,
    style: options.Style = None,
    settings: options.Set = None,
    inputs: options.Inputs = None,
    format_name: options.From = None,
    order: options.Order = None,
    encoding: options.Encoding = None,
    level: options.Level = 0,
    max_size: options.MaxSize = DEFAULT_MAX_SIZE,
    *,
    exact: bool = False,
    max_memory: int = DEFAULT_MAX_MEMORY,
    cases: str | None = None,
) -> Job:
    if [path, evidence, cases].count(STANDARD_INPUT) > 1:
        raise typer.BadParameter("only one of IN, --evidence and --cases can be standard input")
    if cases:
        options.refuse_together("--cases", {"-O": level})
    given = _pairs(observe, "-e", "NODE=STATE")
    values = _pairs(settings, "--set", "NAME=VALUE")
    named: Any = format_name and _FORMAT_BY_SUFFIX.get(format_name, format_name.value)
    model = bnlc.load(
        path, format=named, table_order=order.value if order else None, encoding=encoding
    )
    from_file = read_evidence(read_source(evidence, encoding), model) if evidence else []
    program = bnlc.translate(
        model,
        LocatedPairs([*from_file, *given]),
        style="switch" if style == StyleName.SWITCH else "if",
        values=LocatedPairs(values),
        inputs=list(map(as_text, inputs or ())),
    )
    costed = str(style or StyleName.IF) if isinstance(model, bnlc.Network) else _style_of(program)
    if style and costed and style != costed:
        warn(
            None,
            f"--style applies to networks; this program stays in {costed} style",
            f"compile the network again with --style {style}",
        )

    def optimizer_settings() -> "Settings":
        from bnlc.analysis.optimizer import Settings

        new_blocks = style or costed
        return Settings("if" if new_blocks == "if" else "switch", exact, max_size, max_memory)

    loop = program.body[0]
    guard = loop.guard if len(program.body) == 1 and isinstance(loop, ast.Repeat) else None
    if level:
        program = _optimized(program, level, optimizer_settings())
    flags: dict[str, Sequence[str | None] | None] = {
        "-e": observe,
        "--set": settings,
        "--input": inputs,
        "--evidence": [evidence],
        "--style": [style],
    }
    flags |= {"--from": [format_name], "--table-order": [order], "--encoding": [encoding]}
    again = [
        word
        for flag, each in flags.items()
        for value in each or ()
        if value
        for word in (flag, str(value))
    ]
    name = "<stdin>" if path == STANDARD_INPUT else printable(path)
    arguments = [path, *again]
    return Job(name, model, program, costed, guard, level, optimizer_settings, arguments, encoding)


def _optimized(program: bnlc.Program, level: int, settings: "Settings") -> bnlc.Program:
    from bnlc.analysis.optimizer import optimized

    before, after = optimized(program, level, settings)
    was, now = (
        "unknown" if each.ert is None else decimal_text(each.ert).replace("\n", "; ")
        for each in (before, after)
    )
    print(f"-O{level}: expected steps {was} before, {now} after", file=sys.stderr)
    return after.program


def as_text(argument: str) -> str:
    """Under an ASCII locale, Python leaves the bytes of UTF-8 arguments undecoded."""
    return argument.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _pairs(texts: list[str] | None, option: str, form: str) -> list[Observation]:
    for text in texts or ():
        if "=" not in text:
            raise typer.BadParameter(f"{printable(quoted(text))} is not {form}", param_hint=option)
    return distinct(
        read_observation(Source(f"<{option}>", as_text(text)).whole()) for text in texts or ()
    )


def blocks(program: bnlc.Program) -> list[ast.Statement]:
    return [
        block
        for statement in program.body
        for block in (statement.body if isinstance(statement, ast.Repeat) else [statement])
    ]


def _style_of(program: bnlc.Program) -> str | None:
    kinds = {type(block) for block in blocks(program)}
    if ast.If in kinds:
        return "mixed" if ast.Switch in kinds else "if"
    return "switch" if ast.Switch in kinds else None


def observed(job: Job) -> dict[str, str]:
    """The observations in force: what the evidence equates with a literal."""
    return {
        name: value.name if isinstance(value, ast.State) else fraction_text(value.value)
        for name, value in filter(
            None, map(equality, conjuncts(job.evidence) if job.evidence else ())
        )
    }
