"""`bnlc plot`."""

from fractions import Fraction
from pathlib import PurePath
from typing import Annotated

import typer

from bnlc.cli import options
from bnlc.cli.job import Shared
from bnlc.cli.output import write_bytes
from bnlc.report.plot import runtime_figure
from bnlc.support.diagnostics import printable, quoted

_SUFFIXES = (".png", ".svg", ".pdf")


def command(
    shared: Shared,
    output: Annotated[
        str,
        typer.Option(
            "-o",
            "--output",
            metavar="OUT",
            callback=options.file_name,
            help="A .png, .svg or .pdf file.",
        ),
    ],
    count: options.Count = "steps",
    ranges: Annotated[
        list[str] | None,
        typer.Option("--range", metavar="NAME=LOW..HIGH", help="Else the parameter's whole range."),
    ] = None,
) -> None:
    """Draw the expected runtime over one parameter, or as a heat map over two.

    \b
    Example:
      bnlc plot samples/sprinkler.bnl -o sprinkler.png
    """
    kind = PurePath(output).suffix.lower()
    if kind not in _SUFFIXES:
        raise typer.BadParameter(
            f"the suffix must be one of {', '.join(_SUFFIXES)}", param_hint="-o"
        )
    given = dict(map(_range, ranges or ()))
    figure = runtime_figure(shared.job(output, count=count), given)
    from bnlc.report.chart import image

    write_bytes(image(figure, kind[1:]), output)


def _range(text: str) -> tuple[str, tuple[Fraction, Fraction]]:
    name, _, bounds = text.rpartition("=")
    try:
        low, high = (Fraction(end if "/" in end else str(float(end))) for end in bounds.split(".."))
    except (ValueError, ZeroDivisionError):
        message = f"{printable(quoted(text))} is not like a=0..0.5"
        raise typer.BadParameter(message, param_hint="--range") from None
    return name, (low, high)
