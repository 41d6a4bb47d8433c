"""Times `analyze --cases` beside a pyAgrum loop that reuses its engine, as whole processes."""

import csv
import io
import math
import random
import sys

from evidence import leaves, network_at, prior_sample
from harness import (
    BNLC,
    PYAGRUM_TOLERANCE,
    Command,
    Subject,
    arguments,
    at_least,
    fastest,
    finish,
    print_heading,
    print_machine,
    print_row,
    subjects,
)

_CASES = 10_000
_PYAGRUM = """
import csv, sys
import pyagrum
engine = pyagrum.LazyPropagation(pyagrum.loadBN(sys.argv[1]))
for row in csv.DictReader(open(sys.argv[2])):
    engine.setEvidence({name: state for name, state in row.items() if state})
    print(engine.evidenceProbability())
"""


def compare(subject: Subject, repeats: int) -> list[float]:
    """Prints a row for each shape of table, and returns how many times as fast bnlc is."""
    network, generator = network_at(subject.path), random.Random(0)
    samples = [prior_sample(network, generator) for _ in range(_CASES)]
    names = list(samples[0])
    shapes = {
        "all leaves": (leaves(network), 1.0),
        "all leaves, a fifth of the cells empty": (leaves(network), 0.8),
        "10 nodes": (generator.sample(names, min(10, len(names))), 1.0),
        "all nodes, four fifths of the cells empty": (names, 0.2),
    }
    ratios = []
    path = subject.path.with_suffix(".csv")
    for title, (columns, filled) in shapes.items():
        rows = [
            [sample[name] if generator.random() < filled else "" for name in columns]
            for sample in samples
        ]
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([columns, *filter(any, rows)])
        commands: dict[str, Command] = {
            "bnlc": [BNLC, "analyze", subject.path, "--cases", path],
            "peer": [sys.executable, "-c", _PYAGRUM, subject.path, path],
        }
        ours, peer = fastest(commands, repeats).values()
        answers = csv.DictReader(io.StringIO(ours.output))
        for row, theirs in zip(answers, peer.output.split(), strict=True):
            if not math.isclose(float(row["acceptance"]), float(theirs), rel_tol=PYAGRUM_TOLERANCE):
                raise SystemExit(f"{subject.name}: pyAgrum has {theirs} for {row}")
        ratios.append(peer.seconds / ours.seconds)
        seconds = (f"{run.seconds:.2f}" for run in (ours, peer))
        print_row(f"{subject.name}: {title}", *seconds, f"{ratios[-1]:.1f}")
    return ratios


def main() -> None:
    parser = arguments(__doc__)
    parser.set_defaults(only=["hepar2"], repeats=3)
    options = parser.parse_args()
    print_machine("bnlc", "numpy", "pyagrum")
    print_heading("10,000 cases", "bnlc, s", "pyAgrum, s", "Times as fast")
    with subjects(options) as networks:
        ratios = [ratio for subject in networks for ratio in compare(subject, options.repeats)]
    finish(at_least("Worst ratio", min(ratios), 10.0))


if __name__ == "__main__":
    main()
