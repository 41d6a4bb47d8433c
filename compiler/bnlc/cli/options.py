"""The arguments and options that commands share."""

import math
import os
import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import Annotated, Any, get_args

import typer

from bnlc.api.formats import FORMAT_NAMES, TABLE_ORDERS
from bnlc.support import settings
from bnlc.support.diagnostics import printable, quoted
from bnlc.support.limits import DEFAULT_MAX_MEMORY as LIMIT

DEFAULT_MAX_MEMORY = f"{LIMIT / 10**9:g}GB"
_SIZE = re.compile(r"([0-9]{1,30}(?:\.[0-9]{1,30})?(?:e[0-9]{1,2})?)\s*(?:([kmgt])(i?))?b?", re.I)


def one_of(names: Collection[str]) -> dict[str, Any]:
    """What makes an option a choice. The names come from the table that defines them."""

    def checked(name: str | None) -> str | None:
        if name is not None and name not in names:
            raise typer.BadParameter(f"{printable(quoted(name))} is not one of {', '.join(names)}")
        return name

    return {"metavar": f"[{'|'.join(names)}]", "callback": checked}


def positive(number: float | None) -> float | None:
    if number is not None and not 0 < number < math.inf:
        raise typer.BadParameter("must be a positive number")
    return number


def file_name(path: str | None) -> str | None:
    """An unset shell variable must not pass for "no file"."""
    if path is not None and (not path or path.endswith(("/", os.sep))):
        raise typer.BadParameter(f"{quoted(path)} is not the name of a file")
    return path


def _file_names(paths: list[str] | None) -> list[str]:
    for path in paths or ():
        file_name(path)
    return paths or []  # typer 0.18 cannot take None back for a list


Input = Annotated[
    str,
    typer.Argument(
        metavar="IN", help="A network or a program; gzipped or not; - for standard input."
    ),
]
Output = Annotated[
    str | None,
    typer.Option(
        "-o",
        "--output",
        metavar="OUT",
        callback=file_name,
        help="Write here, not to standard output.",
    ),
]
Observe = Annotated[
    list[str] | None,
    typer.Option(
        "-e",
        "--observe",
        metavar="NODE=STATE",
        help="An observation, or with != one state less. Repeatable.",
    ),
]
Given = Annotated[
    list[str] | None,
    typer.Option("--given", metavar="GUARD", help="Any guard as evidence. Repeatable."),
]
Likelihoods = Annotated[
    list[str] | None,
    typer.Option(
        "--likelihood", metavar="NODE=W1,W2,...", help="Soft evidence: a weight for each state."
    ),
]
Do = Annotated[
    list[str] | None,
    typer.Option("--do", metavar="NODE=STATE", help="An intervention. Repeatable."),
]
EvidenceFiles = Annotated[
    list[str] | None,
    typer.Option(
        "--evidence",
        metavar="FILE",
        callback=_file_names,
        help="A JSON object, NODE=STATE lines, or a UAI .evid.",
    ),
]
Style = Annotated[
    str | None,
    typer.Option(
        "--style",
        help="How a table becomes code: an if-chain that pays for each row it tries "
        "(the default), or a switch that pays once.",
        **one_of(get_args(settings.Style)),
    ),
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Fix a parameter, input or free variable; '*' stands for all variables that are left.",
    ),
]
Inputs = Annotated[
    list[str] | None,
    typer.Option("--input", metavar="NODE", help="Drop this node's table, and make it an input."),
]
Count = Annotated[
    str, typer.Option("--count", help="What is charged.", **one_of(get_args(settings.Count)))
]
From = Annotated[
    str | None,
    typer.Option(
        "--from", help="The format of IN; else told by its content.", **one_of(FORMAT_NAMES)
    ),
]
TableOrder = Annotated[
    str | None,
    typer.Option(
        "--table-order",
        help="The order of a flat table's entries; else told per file.",
        **one_of(TABLE_ORDERS),
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="For files that are not Unicode, e.g. cp1251."),
]
Level = Annotated[
    int,
    typer.Option(
        "-O", min=0, max=2, metavar="LEVEL", help="-O1 simplifies loops; -O2 removes them."
    ),
]
MaxSize = Annotated[
    int,
    typer.Option(
        "--max-size", min=0, metavar="N", help="-O2 keeps a loop that needs more entries."
    ),
]
Exact = Annotated[bool, typer.Option("--exact", help="Use fractions, however large the job.")]
Rate = Annotated[
    float | None,
    typer.Option(
        "--steps-per-second",
        metavar="R",
        callback=positive,
        help="Give times at this rate, which `bnlc calibrate` measures.",
    ),
]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="S", min=0, help="Seeds the random numbers.")
]
Raw = Annotated[bool, typer.Option("--raw", help="Do not guard CSV cells against spreadsheets.")]
Workers = Annotated[
    int,
    typer.Option("--workers", metavar="N", min=1, max=1024, help="Use this many processes."),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Use the workers of this Dask cluster."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
MaxMemory = Annotated[
    str,
    typer.Option("--max-memory", metavar="SIZE", help="Slice a plan that needs more, e.g. 500MB."),
]
MaxOperations = Annotated[
    float,
    typer.Option(
        "--max-operations",
        metavar="N",
        callback=positive,
        show_default=False,
        help="Refuse a plan of more work; 1e12 unless given.",
    ),
]


def refuse_together(option: str, others: Mapping[str, object]) -> None:
    """`others` has the value of each option that cannot be honoured beside this one."""
    for other, value in others.items():
        if value:
            raise typer.BadParameter(f"it cannot be combined with {other}", param_hint=option)


def refuse_without(option: str, others: Mapping[str, object]) -> None:
    for other, value in others.items():
        if value:
            raise typer.BadParameter(f"it only applies with {option}", param_hint=other)


def bytes_in(size: str) -> int:
    match = _SIZE.fullmatch(size.strip())
    if match is None:
        raise typer.BadParameter(
            f"{quoted(size)} is not a size such as 500MB or 8GB", param_hint="--max-memory"
        )
    number, prefix, is_binary = match.groups()
    power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
    unit: int = (1024 if is_binary else 1000) ** power
    return int(Fraction(number) * unit)
