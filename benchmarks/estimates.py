"""Counts how often the intervals of `--estimate` hold the true answer, and how wide they are."""

import argparse
import json
import math
import statistics
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import bnlc
from harness import (
    at_least,
    finish,
    print_heading,
    print_row,
)
from made import alarmed_pairs

_RUNS_OF_PAIRS = 3  # for each run of a wide network


class SolvedNetwork(NamedTuple):
    """A network with evidence, and the true `log10` of that evidence's chance."""

    family: str
    program: bnlc.Program
    log10: float
    runs_per_seed: int = 1


def solved_networks(folder: Path | None, answers: Path | None) -> Iterator[SolvedNetwork]:
    for faults in (24, 40, 50, 60):
        text, evidence, log10 = alarmed_pairs(faults)
        program = bnlc.translate(bnlc.parse(text), evidence, style="switch")
        yield SolvedNetwork(f"{faults} faults", program, log10, _RUNS_OF_PAIRS)
    if folder is None or answers is None:
        return
    for name, known in json.loads(answers.read_text()).items():
        if known["log10_p_evidence"] is not None:
            program = bnlc.translate(bnlc.load(folder / f"{name}.uai.gz"), style="switch")
            yield SolvedNetwork(known["family"], program, known["log10_p_evidence"])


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
    for family, program, log10, runs_per_seed in solved_networks(options.folder, options.answers):
        for seed in range(options.seeds * runs_per_seed):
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
        factors = ["", ""]
        if finite:
            factors = [f"{10**width:.3g}" for width in (statistics.median(finite), max(finite))]
        print_row(family, len(found), held[family], *factors, len(found) - len(finite))
    share = 100 * sum(held.values()) / sum(map(len, widths.values()))
    finish(at_least("Intervals that held, %", share, 99.0))


if __name__ == "__main__":
    main()
