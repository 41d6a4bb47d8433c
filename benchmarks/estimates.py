"""Counts how often the intervals of `--estimate` hold the true answer, and how wide they are."""

import argparse
import json
import math
import statistics
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import bnlc
from harness import print_heading, print_row, print_targets
from made import alarmed_pairs

_RUNS_OF_PAIRS = 3  # for each run of a wide network


class Subject(NamedTuple):
    family: str
    program: bnlc.Program
    log10: float
    weight: int = 1


def subjects(folder: Path | None, answers: Path | None) -> Iterator[Subject]:
    for faults in (24, 40, 50, 60):
        text, evidence, log10 = alarmed_pairs(faults)
        program = bnlc.translate(bnlc.parse(text), evidence, style="switch")
        yield Subject(f"{faults} faults", program, log10, _RUNS_OF_PAIRS)
    for name, known in json.loads(answers.read_text()).items() if answers else ():
        if folder and known["log10_p_evidence"] is not None:
            program = bnlc.translate(bnlc.load(folder / f"{name}.uai.gz"), style="switch")
            yield Subject(known["family"], program, known["log10_p_evidence"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", help="as for the benchmark wide")
    parser.add_argument("answers", type=Path, nargs="?")
    parser.add_argument("--seeds", type=int, default=20, help="runs of each wide network")
    parser.add_argument("--seconds", type=float, default=0.25, help="for each estimate")
    parser.add_argument("--max-memory", type=int, default=10**6, help="in bytes")
    options = parser.parse_args()

    widths: dict[str, list[float]] = defaultdict(list)  # in powers of ten
    held: dict[str, int] = defaultdict(int)
    for family, program, log10, weight in subjects(options.folder, options.answers):
        for seed in range(options.seeds * weight):
            limits = {"seconds": options.seconds, "max_memory": options.max_memory}
            chance = bnlc.estimate(program, seed=seed, **limits).acceptance
            assert chance is not None
            low, high = (end.log10 for end in chance.interval or (chance, chance))
            low, high = (-math.inf if end is None else end for end in (low, high))
            widths[family].append(high - low)
            held[family] += low <= log10 <= high

    print_heading("Networks", "Runs", "Held", "Median width", "Widest", "Only a bound")
    for family, found in widths.items():
        finite = [width for width in found if width < math.inf]
        factors = (
            f"{10 ** each(finite):.3g}" if finite else "" for each in (statistics.median, max)
        )
        print_row(family, len(found), held[family], *factors, len(found) - len(finite))
    share = 100 * sum(held.values()) / sum(map(len, widths.values()))
    sys.exit(0 if print_targets([("Intervals that held, %", share, "at least", 99.0)]) else 1)


if __name__ == "__main__":
    main()
