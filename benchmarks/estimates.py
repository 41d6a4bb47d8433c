"""Counts how often the intervals of `--estimate` hold the exact answer."""

import random
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

import bnlc
from evidence import network_at, prior_sample
from harness import Subject, arguments, print_heading, print_row, print_targets, subjects
from made import grid

_GRID_WIDTH = 18  # still within exact analysis
_FIGURES = ("acceptance", "steps_per_pass", "ert")
_TINY_SPREAD = 1e-6


def holds(estimate: bnlc.Quantity, exact: bnlc.Quantity) -> bool:
    low, high = (end.log10 or 0 for end in estimate.interval or (estimate, estimate))
    return exact.log10 is not None and low <= exact.log10 <= high


def kind_of(estimate: bnlc.Estimate, exact: bnlc.Analysis) -> str:
    if estimate.acceptance is None:
        return f"Cannot tell, evidence {'impossible' if exact.ert.is_infinite else 'possible'}"
    low, high = (end.log10 or 0 for end in estimate.acceptance.interval or ())
    if high - low < _TINY_SPREAD:
        return "All weights equal"
    return (
        f"Effective sample size {'from' if estimate.effective_samples >= 2000 else 'below'} 2,000"
    )


def grid_subject(scratch: Path) -> Subject:
    path = scratch / "grid.bif"
    path.write_text(grid(_GRID_WIDTH))
    generator = random.Random(0)
    sample = list(prior_sample(network_at(path), generator).items())
    cases = {f"{count}-random": dict(generator.sample(sample, count)) for count in (2, 5, 20, 60)}
    return Subject("grid", path, cases)


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--seconds", type=float, default=0.5, help="for each estimate")
    options = parser.parse_args()
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    with tempfile.TemporaryDirectory() as scratch:
        for subject in (*subjects(options, Path(scratch)), grid_subject(Path(scratch))):
            network = network_at(subject.path)
            for evidence in subject.cases.values():
                program = bnlc.translate(network, evidence)
                exact = bnlc.analyze(program)
                for seed in range(options.repeats):
                    found = bnlc.estimate(program, seconds=options.seconds, seed=seed)
                    held = [
                        name
                        for name in _FIGURES
                        if (figure := getattr(found, name)) and holds(figure, getattr(exact, name))
                    ]
                    counts[kind_of(found, exact)].update(["runs", *held])
    print_heading("Outcome", "Runs", "P(evidence) held", "Steps per pass held", "ert held")
    for kind, count in sorted(counts.items()):
        print_row(kind, *(count[key] for key in ("runs", *_FIGURES)))
    told = sum((count for kind, count in counts.items() if kind.startswith("Eff")), Counter[str]())
    share = 100 * told["acceptance"] / max(1, told["runs"])
    target = ("P(evidence) held, % of runs with unequal weights", share, "at least", 98.0)
    sys.exit(0 if print_targets([target]) else 1)


if __name__ == "__main__":
    main()
