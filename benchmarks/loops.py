"""How many loops get exact answers, and how soon.

By default it runs programs of its own. `--reference FILE` takes others with their answers, as a
JSON list of objects with `file` (in a folder `loops` beside it), `args`, `ert` and `queries`.
`--suite FOLDER` takes every `.pgcl` file below a folder, such as a clone of Prodigy or kipro2.
"""

import argparse
import json
import re
import sys
import tempfile
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import sympy

from harness import (
    BNLC,
    Command,
    Target,
    at_least,
    at_most,
    attempt,
    fastest,
    finish,
    print_heading,
    print_machine,
    print_row,
)

_SECONDS = 60


class SolvedLoop(NamedTuple):
    """A program, with its ert and the mean of its query in closed form."""

    text: str
    ert: str
    query: str
    mean: str


_OWN = {
    "coins": SolvedLoop(
        "x := 0; repeat { x := x + 1; c := bernoulli(1/4) } until (c = 1)",
        ert="13",
        query="x^2",
        mean="28",
    ),
    "doubling": SolvedLoop(
        "x := 1; repeat { x := 2*x; c := bernoulli(1/2) } until (c = 1)",
        ert="7",
        query="x",
        mean="inf",
    ),
    "flips": SolvedLoop(
        "nat n; s := 0; while (n > 0) { s :~ 1/4*<1 - s> + 3/4*<s>; n := n - 1 }",
        ert="3*n + 2",
        query="s",
        mean="(1 - 2**-n)/2",
    ),
    "trillion": SolvedLoop(
        "i := 0; while (i < 10^12) { i :~ 1/3*<i + 1> + 2/3*<i> }",
        ert="6*10**12 + 2",
        query="i",
        mean="10**12",
    ),
    "streak": SolvedLoop(
        "nat n; k := 0; while (k < n) { {k := k + 1} [1/2] {k := 0} }",
        ert="6*2**n - 4",
        query="k",
        mean="n",
    ),
    "triangle": SolvedLoop(
        "nat n; t := 0; "
        "while (n > 0) { j := n; while (j > 0) { j := j - 1; t := t + 1 } n := n - 1 }",
        ert="2 + 4*n + 3*n*(n + 1)/2",
        query="t",
        mean="n*(n + 1)/2",
    ),
    "ruin": SolvedLoop(
        "nat n; x := n; while (x > 0 && x < 3*n) { x :~ 1/2*<x - 1> + 1/2*<x + 1> }",
        ert="4*n**2 + 2",
        query="x",
        mean="n",
    ),
    "arrivals": SolvedLoop(
        "nat x; while (x > 0) { a := poisson(3/4); x := x + a - 1 }",
        ert="12*x + 1",
        query="true",
        mean="1",
    ),
}


def is_exact(found: dict[str, Any]) -> bool:
    return "kind" not in found and bool(found["exact"] or "closed_form" in found)


def agrees(found: dict[str, Any], expected: str) -> bool:
    """At small natural numbers, and at 1/3 for the chance p. Both texts are trusted formulas."""
    if "kind" in found:
        return True  # which claims no value
    texts = (found["exact"] or repr(found["value"]), expected)
    first, second = (sympy.sympify(text.replace("inf", "oo")) for text in texts)
    names = sorted(first.free_symbols | second.free_symbols, key=str)
    values = ([sympy.Rational(1, 3)] if name.name == "p" else range(6) for name in names)
    for point in product(*values):
        a, b = (each.subs(dict(zip(names, point, strict=True))) for each in (first, second))
        if a != b and not abs(a - b).evalf() <= 1e-9 * abs(b):
            return False
    return True


def own_reference(folder: Path) -> Path:
    (folder / "loops").mkdir()
    cases = []
    for name, (text, ert, query, mean) in _OWN.items():
        (folder / "loops" / name).write_text(text)
        cases.append({"file": name, "args": ["--query", query], "ert": ert, "queries": [mean]})
    (folder / "loops.json").write_text(json.dumps(cases))
    return folder / "loops.json"


def reference(path: Path, repeats: int) -> list[Target]:
    print_heading("Program", "Exact", "Right", "Seconds", "Over importing sympy")
    cases = json.loads(path.read_text())
    exact = wrong = 0
    longest_in_floats = longest_closed_form = 0.0
    for case in cases:
        file = path.parent / "loops" / case["file"]
        commands: dict[str, Command] = {
            "bnlc": [BNLC, "analyze", file, *case["args"], "--json"],
            "sympy": [sys.executable, "-c", "import sympy"],
        }
        run, importing = fastest(commands, repeats).values()
        answer = json.loads(run.output)
        found = [answer["ert"], *answer["queries"]]
        is_right = all(map(agrees, found, [case["ert"], *case["queries"]]))
        is_wholly_exact = all(map(is_exact, found))
        exact += is_wholly_exact
        wrong += not is_right
        if "floats" in answer["methods"]:
            longest_in_floats = max(longest_in_floats, run.seconds)
        else:
            longest_closed_form = max(longest_closed_form, run.seconds)
        ratio = run.seconds / importing.seconds
        print_row(case["file"], is_wholly_exact, is_right, f"{run.seconds:.2f}", f"{ratio:.1f}")
    return [
        at_least("Wholly exact", exact, len(cases) * 7 / 8),
        at_most("Wrong", wrong, 0),
        at_most("Seconds for a closed form", longest_closed_form, 3),
        at_most("Seconds for a chain in floats", longest_in_floats, 10),
    ]


def suite(folder: Path) -> None:
    """The runtime and the queries that are no whole distribution; from 0, and from any start."""
    print_heading("Program", "From 0", "Seconds", "Inputs open", "Seconds")
    counts: list[list[str]] = [[], []]
    for path in sorted(folder.rglob("*.pgcl")):
        if not re.search(r"\bwhile\b", path.read_text(errors="replace")):
            continue
        cells = []
        for options, verdicts in zip((["--set", "*=0"], []), counts, strict=True):
            run = attempt([BNLC, "analyze", path, *options, "--json"], _SECONDS)
            verdicts.append(verdict(json.loads(run.output)) if run else "refused")
            cells += [verdicts[-1], f"{run.seconds:.1f}" if run else ""]
        print_row(path.name, *cells)
    for title, verdicts in zip(("From 0", "Inputs open"), counts, strict=True):
        tally = ", ".join(f"{verdicts.count(each)} {each}" for each in sorted(set(verdicts)))
        print(f"{title}: {tally}")


def verdict(answer: dict[str, Any]) -> str:
    found = [answer["ert"], *(each for each in answer["queries"] if "distribution" not in each)]
    if any("kind" in each for each in found):
        return "open"
    return "exact" if all(map(is_exact, found)) else "floats"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reference", type=Path)
    parser.add_argument("--suite", type=Path)
    parser.add_argument("--repeats", type=int, default=2, help="runs of each reference program")
    options = parser.parse_args()
    print_machine("bnlc", "sympy", "python-flint")
    if options.suite:
        suite(options.suite)
        return
    with tempfile.TemporaryDirectory() as scratch:
        finish(*reference(options.reference or own_reference(Path(scratch)), options.repeats))


if __name__ == "__main__":
    main()
