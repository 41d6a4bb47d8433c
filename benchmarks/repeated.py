"""Times `bnlc.analyze` on a loaded network with ever new evidence, beside pyAgrum's engine."""

import math
import random
import time
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import bnlc
from evidence import network_at, prior_sample
from harness import (
    PYAGRUM_TOLERANCE,
    arguments,
    at_most,
    finish,
    print_heading,
    print_machine,
    print_row,
    subjects,
)

_NETWORKS = ("asia", "alarm", "hepar2", "win95pts", "hailfinder", "andes", "pigs")
_CALLS, _OBSERVED = 30, 5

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
    best_own = best_peer = math.inf
    for _ in range(repeats + 1):
        samples = [list(prior_sample(network, generator).items()) for _ in range(_CALLS)]
        cases = [dict(generator.sample(each, min(_OBSERVED, len(each) // 2))) for each in samples]
        (own, found), (peer, expected) = (timed(call, cases) for call in calls)
        if not all(map(partial(math.isclose, rel_tol=PYAGRUM_TOLERANCE), found, expected)):
            raise SystemExit(f"{path.stem}: bnlc and pyAgrum disagree")
        best_own, best_peer = min(best_own, own), min(best_peer, peer)
    ratio = best_own / best_peer
    print_row(path.stem, f"{1000 * best_own:.2f}", f"{1000 * best_peer:.2f}", f"{ratio:.2f}")
    return ratio


def main() -> None:
    options = arguments(__doc__).parse_args()
    options.only = options.only or _NETWORKS
    print_machine("bnlc", "numpy", "pyagrum")
    with subjects(options) as networks:
        print_heading("Network", "bnlc, ms", "pyAgrum, ms", "Ratio")
        mean = geometric_mean([compare(each.path, options.repeats) for each in networks])
    finish(at_most("Ratio, geometric mean", mean, 1.0))


if __name__ == "__main__":
    main()
