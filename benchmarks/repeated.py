"""Times `bnlc.analyze` on a loaded network with ever new evidence, beside pyAgrum's engine."""

import math
import random
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import bnlc
from evidence import network_at, prior_sample
from harness import (
    arguments,
    geometric_mean,
    print_heading,
    print_machine,
    print_row,
    print_targets,
    subjects,
)

_NETWORKS = ("asia", "alarm", "hepar2", "win95pts", "hailfinder", "andes", "pigs")
_CALLS, _OBSERVED = 30, 5
_PYAGRUM_TOLERANCE = 1e-4

Evidence = dict[str, str]


def ours(network: bnlc.Network, evidence: Evidence) -> float:
    acceptance = bnlc.analyze(network, evidence).acceptance
    assert acceptance is not None
    return float(acceptance)


def theirs(network: Any, evidence: Evidence) -> float:
    engine = import_module("pyagrum").LazyPropagation(network)
    engine.setEvidence(evidence)
    engine.makeInference()
    return float(engine.evidenceProbability())


def timed(
    call: Callable[[Evidence], float], cases: Sequence[Evidence]
) -> tuple[float, list[float]]:
    started = time.perf_counter()
    answers = list(map(call, cases))
    return (time.perf_counter() - started) / len(cases), answers


def compare(path: Path, repeats: int) -> float:
    """Each call observes other nodes. The fastest round counts, and so not the first."""
    network, generator = network_at(path), random.Random(path.stem)
    calls = [partial(ours, network), partial(theirs, import_module("pyagrum").loadBN(str(path)))]
    best = [math.inf, math.inf]
    for _ in range(repeats + 1):
        samples = [list(prior_sample(network, generator).items()) for _ in range(_CALLS)]
        cases = [dict(generator.sample(each, min(_OBSERVED, len(each) // 2))) for each in samples]
        (own, found), (peer, expected) = (timed(call, cases) for call in calls)
        if not all(map(partial(math.isclose, rel_tol=_PYAGRUM_TOLERANCE), found, expected)):
            raise SystemExit(f"{path.stem}: bnlc and pyAgrum disagree")
        best = [min(best[0], own), min(best[1], peer)]
    print_row(path.stem, *(f"{1000 * each:.2f}" for each in best), f"{best[0] / best[1]:.2f}")
    return best[0] / best[1]


def main() -> None:
    options = arguments(__doc__).parse_args()
    options.only = options.only or _NETWORKS
    print_machine("bnlc", "numpy", "pyagrum")
    with tempfile.TemporaryDirectory() as scratch:
        networks = subjects(options, Path(scratch))
        print_heading("Network", "bnlc, ms", "pyAgrum, ms", "Ratio")
        mean = geometric_mean([compare(each.path, options.repeats) for each in networks])
    sys.exit(0 if print_targets([("Ratio, geometric mean", mean, "at most", 1.0)]) else 1)


if __name__ == "__main__":
    main()
