"""Times exact fractions, parameters and Markov chains, each beside the plain run it is held to."""

import json
import math
import random
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

from bnlc.language.nodes import Node
from bnlc.language.weights import constant_weight
from bnlc.support.numbers import Value
from evidence import network_at
from harness import (
    BNLC,
    Command,
    CommandError,
    Subject,
    arguments,
    at_most,
    fastest,
    finish,
    observations,
    print_heading,
    print_machine,
    print_row,
    subjects,
)

_PARAMETRIC = ("alarm", "hailfinder", "win95pts")
_SECONDS = 120
_PARAMETERS = 30
_LARGEST_IN_IF_STYLE = 223  # nodes, as many as andes has
_DICE = Path(__file__).parent.parent / "samples" / "dice.bnl"
_WALK = "x := 500; while (0 < x && x < 1000) { x :~ 0.49*<x - 1> + 0.51*<x + 1> }"

Labels = tuple[str, ...]  # the state of each parent


def compare(
    label: str, plain: Command, other: Command, repeats: int, max_seconds: int = 0
) -> float:
    """Prints one row, and returns its ratio. That is infinite for a job that meets a limit."""
    commands = {
        "plain": [BNLC, "analyze", *plain, "--json"],
        "other": [BNLC, "analyze", *other, "--json"],
    }
    try:
        runs = fastest(commands, repeats, max_seconds)
    except CommandError as error:
        if error.limit_met is None:
            raise
        print_row(label, "", error.limit_met, "", "")
        return math.inf
    first, second = (json.loads(run.output)["ert"] for run in runs.values())
    if other[-1] == "--exact" and not math.isclose(first["value"], second["value"], rel_tol=1e-9):
        sys.exit(f"{label}: floats give {first['value']}, fractions {second['value']}")
    ratio = runs["other"].seconds / runs["plain"].seconds
    seconds = (f"{run.seconds:.2f}" for run in runs.values())
    print_row(label, *seconds, f"{ratio:.1f}", f"{len(second['exact']):,}")
    return ratio


def exact_ratio(subject: Subject, style: str, repeats: int) -> float:
    evidence = subject.cases.get("5-random") or subject.cases["2-random"]
    plain: Command = [subject.path, *observations(evidence), "--style", style]
    return compare(f"{subject.name}, {style}", plain, [*plain, "--exact"], repeats)


def with_parameters(subject: Subject, evidence: Mapping[str, str]) -> Path:
    """Varies the first entry of random rows that the evidence depends on, as storm-bn does."""
    nodes = {node.name: node for node in network_at(subject.path).nodes}
    chosen = random.Random(subject.name).sample(_rows_that_matter(nodes, evidence), _PARAMETERS)
    parameters = {row: f"p{index}" for index, row in enumerate(chosen)}

    lines = [f"parameter {name} {{ }}" for name in parameters.values()]
    for node in nodes.values():
        states = f"[ {len(node.states)} ] {{ {', '.join(node.states)} }}"
        lines.append(f"variable {node.name} {{ type discrete {states}; }}")
        lines.append(f"probability ( {node.name} | {', '.join(node.parents)} ) {{")
        for labels, weights in _labelled_rows(node, nodes):
            entries = [str(float(weight)) for weight in weights]
            if name := parameters.get((node.name, labels)):
                rest = float(sum(weights[1:]))
                entries = [name, *(f"{entry}*((1-{name})/{rest})" for entry in entries[1:])]
            heading = f"({', '.join(labels)})" if labels else "table"
            lines.append(f"{heading} {', '.join(entries)};")
        lines.append("}")
    path = subject.path.with_suffix(".parametric.bif")
    path.write_text("\n".join(lines))
    return path


def _labelled_rows(node: Node, nodes: Mapping[str, Node]) -> Iterator[tuple[Labels, list[Value]]]:
    for given, weights in node.rows.items():
        states = zip(node.parents, given, strict=True)
        labels = tuple(nodes[parent].states[index] for parent, index in states)
        yield labels, [constant_weight(weight).value for weight in weights]


def _rows_that_matter(
    nodes: Mapping[str, Node], evidence: Mapping[str, str]
) -> list[tuple[str, Labels]]:
    """Of the observed nodes and their ancestors, those rows that fit the evidence and can vary."""
    relevant = list(evidence)
    for name in relevant:  # grows as it goes
        relevant += [parent for parent in nodes[name].parents if parent not in relevant]

    def fits(node: Node, labels: Labels) -> bool:
        given = zip(node.parents, labels, strict=True)
        return all(evidence.get(parent, label) == label for parent, label in given)

    return [
        (node.name, labels)
        for node in nodes.values()
        if node.name in relevant
        for labels, weights in _labelled_rows(node, nodes)
        if any(weights[1:]) and fits(node, labels)
    ]


def parametric_ratio(subject: Subject, style: str, repeats: int) -> float:
    evidence = subject.cases["20-random"]
    options = [*observations(evidence), "--style", style]
    varied, label = with_parameters(subject, evidence), f"{subject.name}, {style}"
    return compare(label, [subject.path, *options], [varied, *options], repeats, _SECONDS)


def main() -> None:
    parser = arguments(__doc__)
    parser.set_defaults(repeats=2)
    options = parser.parse_args()
    repeats = options.repeats
    print_machine("bnlc", "python-flint")
    columns = ("Ratio", "Characters in the ert")
    with subjects(options) as networks:
        print_heading("30 parameters", "Plain, s", "Parametric, s", *columns)
        parametric = [
            parametric_ratio(subject, style, repeats)
            for subject in networks
            if subject.name in _PARAMETRIC
            for style in ("switch", "if")
        ]

        print_heading("Markov chain", "Dice, s", "Walk, s", *columns)
        walk = networks[0].path.with_name("walk.pgcl")
        walk.write_text(_WALK)
        chain = compare("1,000 states", [_DICE], [walk, "--query", "x = 0"], repeats)

        print_heading("--exact", "Floats, s", "Fractions, s", *columns)
        exact = [exact_ratio(subject, "switch", repeats) for subject in networks]
        for subject in networks:
            if len(network_at(subject.path).nodes) <= _LARGEST_IN_IF_STYLE:
                exact_ratio(subject, "if", repeats)

    finish(
        at_most("Fractions in switch style, worst ratio", max(exact), 60.0),
        at_most("30 parameters, worst ratio", max(parametric, default=0), 10.0),
        at_most("Random walk", chain, 10.0),
    )


if __name__ == "__main__":
    main()
