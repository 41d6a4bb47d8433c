"""Times exact fractions, parameters and Markov chains, each beside the plain run it is held to."""

import json
import math
import random
import sys
import tempfile
from pathlib import Path

from bnlc.language.nodes import Node
from bnlc.language.weights import constant_weight
from evidence import network_at
from harness import (
    BNLC,
    Subject,
    arguments,
    attempt,
    fastest,
    observations,
    print_heading,
    print_machine,
    print_row,
    print_targets,
    subjects,
)

_PARAMETRIC = ("alarm", "hailfinder", "win95pts")
_SECONDS = 120
_PARAMETERS = 30
_LARGEST_IN_IF_STYLE = 223  # nodes, as many as andes has
_DICE = Path(__file__).parent.parent / "samples" / "dice.bnl"
_WALK = "x := 500; while (0 < x && x < 1000) { x :~ 0.49*<x - 1> + 0.51*<x + 1> }"


def compare(label: str, plain: list[str | Path], other: list[str | Path], repeats: int) -> float:
    """Prints one row, and returns its ratio."""
    commands = {
        "plain": [BNLC, "analyze", *plain, "--json"],
        "other": [BNLC, "analyze", *other, "--json"],
    }
    runs = fastest(commands, repeats)
    first, second = (json.loads(run.output)["ert"] for run in runs.values())
    if other[-1] == "--exact" and not math.isclose(first["value"], second["value"], rel_tol=1e-9):
        sys.exit(f"{label}: floats give {first['value']}, fractions {second['value']}")
    ratio = runs["other"].seconds / runs["plain"].seconds
    seconds = (f"{run.seconds:.2f}" for run in runs.values())
    print_row(label, *seconds, f"{ratio:.1f}", f"{len(second['exact']):,}")
    return ratio


def exact_ratio(subject: Subject, style: str, repeats: int) -> float:
    evidence = subject.cases.get("5-random") or subject.cases["2-random"]
    plain: list[str | Path] = [subject.path, *observations(evidence), "--style", style]
    return compare(f"{subject.name}, {style}", plain, [*plain, "--exact"], repeats)


def nodes_of(subject: Subject) -> tuple[Node, ...]:
    return network_at(subject.path).nodes


def with_parameters(subject: Subject, evidence: dict[str, str]) -> Path:
    """Varies the first entry of random rows that the evidence depends on, as storm-bn does."""
    nodes = {node.name: node for node in nodes_of(subject)}
    relevant = list(evidence)
    for name in relevant:
        relevant += [parent for parent in nodes[name].parents if parent not in relevant]
    rows = {
        (node.name, tuple(nodes[p].states[k] for p, k in zip(node.parents, given, strict=True))): [
            constant_weight(weight).value for weight in weights
        ]
        for node in nodes.values()
        for given, weights in node.rows.items()
    }
    candidates = [
        (name, labels)
        for (name, labels), weights in rows.items()
        if name in relevant
        and any(weights[1:])
        and all(evidence.get(p, s) == s for p, s in zip(nodes[name].parents, labels, strict=True))
    ]
    chosen = random.Random(subject.name).sample(candidates, _PARAMETERS)

    lines = [f"parameter p{index} {{ }}" for index in range(_PARAMETERS)]
    for node in nodes.values():
        states = f"[ {len(node.states)} ] {{ {', '.join(node.states)} }}"
        lines.append(f"variable {node.name} {{ type discrete {states}; }}")
        lines.append(f"probability ( {node.name} | {', '.join(node.parents)} ) {{")
        for key, weights in ((key, row) for key, row in rows.items() if key[0] == node.name):
            entries = [str(float(weight)) for weight in weights]
            if key in chosen:
                name, rest = f"p{chosen.index(key)}", float(sum(weights[1:]))
                entries = [name, *(f"{entry}*((1-{name})/{rest})" for entry in entries[1:])]
            lines.append(
                f"{'(' + ', '.join(key[1]) + ')' if key[1] else 'table'} {', '.join(entries)};"
            )
        lines.append("}")
    path = subject.path.with_suffix(".parametric.bif")
    path.write_text("\n".join(lines))
    return path


def parametric_ratio(subject: Subject, style: str, repeats: int) -> float:
    evidence = subject.cases["20-random"]
    options = [*observations(evidence), "--style", style]
    varied, label = with_parameters(subject, evidence), f"{subject.name}, {style}"
    if not attempt([BNLC, "analyze", varied, *options], _SECONDS):
        print_row(label, "", "no answer", "", "")
        return math.inf
    return compare(label, [subject.path, *options], [varied, *options], repeats)


def main() -> None:
    parser = arguments(__doc__)
    parser.set_defaults(repeats=2)
    options = parser.parse_args()
    repeats = options.repeats
    print_machine("bnlc", "python-flint")
    columns = ("Ratio", "Characters in the ert")
    with tempfile.TemporaryDirectory() as scratch:
        networks = subjects(options, Path(scratch))
        print_heading("30 parameters", "Plain, s", "Parametric, s", *columns)
        varied = (subject for subject in networks if subject.name in _PARAMETRIC)
        parametric = [
            parametric_ratio(s, style, repeats) for s in varied for style in ("switch", "if")
        ]

        print_heading("Markov chain", "Dice, s", "Walk, s", *columns)
        (walk := Path(scratch, "walk.pgcl")).write_text(_WALK)
        chain = compare("1,000 states", [_DICE], [walk, "--query", "x = 0"], repeats)

        print_heading("--exact", "Floats, s", "Fractions, s", *columns)
        exact = [exact_ratio(subject, "switch", repeats) for subject in networks]
        for subject in networks:
            if len(nodes_of(subject)) <= _LARGEST_IN_IF_STYLE:
                exact_ratio(subject, "if", repeats)

    targets = [
        ("Fractions in switch style, worst ratio", max(exact), "at most", 60.0),
        ("30 parameters, worst ratio", max(parametric, default=0), "at most", 10.0),
        ("Random walk", chain, "at most", 10.0),
    ]
    sys.exit(0 if print_targets(targets) else 1)


if __name__ == "__main__":
    main()
