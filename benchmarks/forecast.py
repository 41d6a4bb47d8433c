"""Times all marginals beside pyAgrum, and holds `bnlc forecast` against real runs."""

import json
import math
import time
import warnings
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path

import numpy as np

import bnlc
from evidence import network_at
from harness import (
    BNLC,
    Command,
    Subject,
    arguments,
    at_least,
    at_most,
    finish,
    measure,
    observations,
    print_heading,
    print_machine,
    print_row,
    subjects,
)

_MARGINALS = ("andes", "pigs", "munin", "munin1", "munin2", "munin3", "munin4")
_TIMED = ("asia", "alarm", "hepar2", "win95pts", "andes")
_COVERED = ("asia", "alarm", "insurance")
_METHODS = {"rejection": "rejection", "weighting": "weighting", "direct": "auto"}
_RUN_SECONDS, _RUNS, _ERROR = 3, 200, 0.03


def seconds_of(action: Callable[[], object], repeats: int) -> float:
    times: list[float] = []
    while len(times) < repeats and sum(times) < _RUN_SECONDS:
        started = time.perf_counter()
        action()
        times.append(time.perf_counter() - started)
    return min(times)


def marginals(subject: Subject, repeats: int) -> tuple[float, float]:
    """With all leaves observed, P(evidence) takes every node too. Both tools have read the file."""
    gum, evidence = import_module("pyagrum"), subject.cases["all-leaves"]
    network, theirs = network_at(subject.path), gum.loadBN(str(subject.path))

    def peer() -> object:
        engine = gum.LazyPropagation(theirs)
        engine.setEvidence(dict(evidence))
        engine.makeInference()
        return [engine.posterior(node) for node in theirs.nodes()]

    one = seconds_of(lambda: bnlc.analyze(network, evidence, style="switch"), repeats)
    every = seconds_of(
        lambda: bnlc.analyze(network, evidence, style="switch", marginals=True), repeats
    )
    other = seconds_of(peer, repeats)
    print_row(subject.name, *(f"{x:.2f}" for x in (one, every, other, every / one, every / other)))
    return every / one, every / other


def time_ratios(subject: Subject) -> list[float]:
    """Forecast over real time, for runs of a few seconds."""
    given: Command = [subject.path, *observations(subject.cases["5-random"])]

    def forecast(count: int, name: str) -> tuple[float, int]:
        found = json.loads(measure([BNLC, "forecast", *given, f"-n{count}", "--json"]).output)
        seconds, samples = (found["samplers"][name][key]["value"] for key in ("seconds", "samples"))
        return seconds, math.ceil(samples)

    ratios = []
    for name, method in _METHODS.items():
        count = max(1, int(10**9 * _RUN_SECONDS / forecast(10**9, name)[0]))
        seconds, samples = forecast(count, name)
        output = subject.path.with_suffix(".csv")
        options = [f"--method={method}", f"-n{samples}", "-o", str(output)]
        ratios.append(seconds / measure([BNLC, "sample", *given, *options]).seconds)
    print_row(subject.name, *(f"{ratio:.2f}" for ratio in ratios))
    return ratios


def coverage(subject: Subject) -> list[float]:
    """The percentage of runs that land within the error. The query is the most even one."""
    network, evidence = network_at(subject.path), subject.cases["2-random"]
    chances = bnlc.analyze(network, evidence, marginals=True).marginals
    states = [(float(p), node, state) for node in chances for state, p in chances[node].items()]
    mean, node, state = min(states, key=lambda each: abs(each[0] - 0.5))
    found = bnlc.forecast(network, evidence, query=f'`{node}` = "{state}"', error=_ERROR)
    weighted, direct = (math.ceil(float(found.samplers[n].draws)) for n in ("weighting", "direct"))

    def within(values: object, weights: object) -> float:
        holds = (np.asarray(values).astype(str) == state).reshape(_RUNS, -1)
        means = np.average(holds, axis=1, weights=np.asarray(weights, float).reshape(_RUNS, -1))
        return float(100 * np.mean(abs(means - mean) <= _ERROR))

    exact = bnlc.sample(network, evidence, n=_RUNS * direct, seed=0)
    ours = bnlc.sample(network, evidence, n=_RUNS * weighted, seed=0, method="weighting")
    shares = [
        within(exact[node], np.ones(_RUNS * direct)),
        within(ours[node], ours["weight"]),
        within(*_pgmpy_weighted(subject.path, evidence, node, _RUNS * weighted)),
    ]
    print_row(subject.name, weighted, *(f"{share:.1f}" for share in shares))
    return shares


def _pgmpy_weighted(
    path: Path, evidence: Mapping[str, str], node: str, count: int
) -> tuple[object, object]:
    with warnings.catch_warnings(action="ignore"):
        model = import_module("pgmpy.readwrite").BIFReader(str(path)).get_model()
        sampler = import_module("pgmpy.sampling").BayesianModelSampling(model)
        frame = sampler.likelihood_weighted_sample(
            list(evidence.items()), count, seed=0, show_progress=False
        )
    return frame[node], frame["_weight"]


def main() -> None:
    options = arguments(__doc__).parse_args()
    options.only = options.only or list(dict.fromkeys((*_MARGINALS, *_TIMED, *_COVERED)))
    print_machine("bnlc", "numpy", "pyagrum", "pgmpy")
    with subjects(options) as networks:
        print_heading(
            "Network", "P(evidence), s", "Marginals, s", "pyAgrum, s", "Over one", "Over pyAgrum"
        )
        pairs = [marginals(each, options.repeats) for each in networks if each.name in _MARGINALS]
        print_heading("Forecast over real time", *_METHODS)
        ratios = [ratio for each in networks if each.name in _TIMED for ratio in time_ratios(each)]
        print_heading("Within the error, %", "Weighted draws", "direct", "weighting", "pgmpy")
        shares = [share for each in networks if each.name in _COVERED for share in coverage(each)]
    over_one = max((ratio for ratio, _ in pairs), default=0)
    over_peer = max((ratio for _, ratio in pairs), default=0)
    worst_factor = max((max(ratio, 1 / ratio) for ratio in ratios), default=1)
    finish(
        at_most("Marginals over P(evidence), worst", over_one, 3),
        at_most("Marginals over pyAgrum, worst", over_peer, 1),
        at_most("Forecast time, worst factor", worst_factor, 2),
        at_least("Runs within the error, fewest %", min(shares, default=100), 90),
    )


if __name__ == "__main__":
    main()
