"""From the command line's input options to a program."""

from typing import NamedTuple

import typer

import bnlc
from bnlc.cli.options import StyleName
from bnlc.frontend.evidence import distinct, read_evidence, read_observation
from bnlc.frontend.files import STANDARD_INPUT, read_source
from bnlc.language import syntax as ast
from bnlc.language.diagnostics import printable, quoted
from bnlc.language.errors import warn
from bnlc.language.network import LocatedPairs, Observation
from bnlc.language.source import Source


class Job(NamedTuple):
    """`style` is that of the program's blocks: "mixed" if it has both kinds, None if neither."""

    name: str
    model: bnlc.Network | bnlc.Program
    program: bnlc.Program
    style: str | None


def prepare(
    path: str,
    observe: list[str] | None,
    evidence_file: str | None,
    style: StyleName | None,
    settings: list[str] | None,
    inputs: list[str] | None,
) -> Job:
    if path == evidence_file == STANDARD_INPUT:
        raise typer.BadParameter("standard input is already IN", param_hint="--evidence")
    given = _pairs(observe, "-e", "NODE=STATE")
    values = _pairs(settings, "--set", "NAME=VALUE")
    from_file = read_evidence(read_source(evidence_file)) if evidence_file else []

    model = bnlc.load(path)
    program = bnlc.translate(
        model,
        LocatedPairs([*from_file, *given]),
        style="switch" if style == StyleName.SWITCH else "if",
        values=LocatedPairs(values),
        inputs=inputs or (),
    )
    costed = str(style or StyleName.IF) if isinstance(model, bnlc.Network) else _style_of(program)
    if style and costed and style != costed:
        warn(
            None,
            f"--style applies to networks; this program stays in {costed} style",
            f"compile the network again with --style {style}",
        )
    return Job("<stdin>" if path == STANDARD_INPUT else printable(path), model, program, costed)


def _pairs(texts: list[str] | None, option: str, form: str) -> list[Observation]:
    for text in texts or ():
        if "=" not in text:
            raise typer.BadParameter(f"{printable(quoted(text))} is not {form}", param_hint=option)
    return distinct(read_observation(Source(f"<{option}>", text).whole()) for text in texts or ())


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
