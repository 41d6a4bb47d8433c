"""Time and memory for ten times the nodes of a narrow network, the loops, and the parameters."""

import argparse
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from harness import (
    BNLC,
    Command,
    at_most,
    fastest,
    finish,
    print_growth,
    print_heading,
)
from made import band, countdowns, loops, parametric_band


class Shape(NamedTuple):
    """In a command, `{size}` is the size, and `{evidence}` a file on every tenth node."""

    title: str
    suffix: str
    text: Callable[[int], str]
    commands: Sequence[str]


class Group(NamedTuple):
    """Each shape is made in this size, and in ten times that."""

    size: int
    shapes: Sequence[Shape]


_ON_BAND = (
    "analyze",
    "analyze --style switch",
    "compile",
    "compile -O2",
    "compile --to java",
    "sample -n 100",
    "explain",
)
_ON_LOOPS = ("analyze", "compile -O2", "explain")
_ON_LINKS = (
    "analyze --exact",
    "analyze -O1",
    "analyze --query v1=0 --query v{size}=0",
    "sample -n 100",
)
_GROUPS = {
    "nodes": Group(
        2_000,
        [Shape("", "bif", band, [each + " --evidence {evidence}" for each in _ON_BAND])],
    ),
    "loops": Group(
        100,
        [
            Shape("Independent", "bnl", partial(loops, back=0), _ON_LOOPS),
            Shape("Linked", "bnl", partial(loops, back=1), _ON_LOOPS + _ON_LINKS),
            Shape("Linked to three", "bnl", partial(loops, back=3, style="switch"), _ON_LOOPS),
            Shape("`while`", "pgcl", countdowns, ["analyze", "sample -n 100"]),
        ],
    ),
    "parametric": Group(13, [Shape("", "bif", parametric_band, ["analyze --style switch"])]),
}


def _ratios(shape: Shape, sizes: Sequence[int], scratch: Path) -> Iterator[float]:
    for size in sizes:
        (scratch / f"{size}.{shape.suffix}").write_text(shape.text(size))
        (scratch / f"{size}.txt").write_text("".join(f"n{k}=a\n" for k in range(9, size, 10)))
    for command in shape.commands:
        lines: dict[str, Command] = {}
        for size in sizes:
            words = [w.format(size=size, evidence=scratch / f"{size}.txt") for w in command.split()]
            lines[str(size)] = [BNLC, *words, scratch / f"{size}.{shape.suffix}"]
        shown = command.partition(" --evidence")[0].format(size="N")
        yield print_growth(f"{shape.title} `{shown}`".strip(), *fastest(lines, 2).values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=_GROUPS, help="default: all")
    only = parser.parse_args().only
    ratios: list[float] = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in [only] if only else _GROUPS:
            size, shapes = _GROUPS[name]
            sizes = (size, 10 * size)
            columns = (f"{each:,}, {unit}" for unit in ("s", "MB") for each in sizes)
            print_heading(name.capitalize(), *columns)
            for shape in shapes:
                ratios += _ratios(shape, sizes, Path(scratch))
    finish(at_most("Worst ratio", max(ratios), 13.0))


if __name__ == "__main__":
    main()
