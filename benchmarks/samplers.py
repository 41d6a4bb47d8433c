"""Times the three samplers beside pyAgrum and pgmpy, and checks `calibrate` against real runs."""

import json
import sys

from harness import (
    BNLC,
    Command,
    Subject,
    arguments,
    at_least,
    at_most,
    emitted_sampler,
    finish,
    measure,
    observations,
    print_heading,
    print_machine,
    print_row,
    subjects,
)

# Each peer prints its passes per second. Only the drawing is timed, as it is for bnlc.
_PEERS = {
    "pyAgrum": """
import sys, time, pyagrum
network = pyagrum.loadBN(sys.argv[1])
generator = pyagrum.BNDatabaseGenerator(network)
started = time.perf_counter()
generator.drawSamples(100_000)
print(100_000 / (time.perf_counter() - started))
""",
    "pgmpy": """
import sys, time
from pgmpy.readwrite import BIFReader
from pgmpy.sampling import BayesianModelSampling
sampler = BayesianModelSampling(BIFReader(sys.argv[1]).get_model())
started = time.perf_counter()
sampler.forward_sample(50_000, show_progress=False, n_jobs=1)
print(50_000 / (time.perf_counter() - started))
""",
}
_SAMPLES = {"java": 5_000_000, "python": 200_000, "in process": 2_000_000}
_LEAST_RATIO = {"java": 20, "python": 1, "in process": 15}
_TO_CSV = "whole process to CSV"
_LEAST_ON_ALARM = {("java", "switch"): 50, (_TO_CSV, ""): 7}
_STYLES = ("if", "switch")
_REAL_RUN_SECONDS = 5


def sampler(subject: Subject, kind: str, *options: str) -> Command:
    if kind == "in process":
        return [BNLC, "sample", subject.path, *options]
    return emitted_sampler(subject, kind, *options)


def passes_per_second(command: Command, samples: int) -> float:
    stats = json.loads(measure([*command, "--samples", str(samples), "--stats"]).output)
    return float(stats["passes"] / stats["seconds"])


def rows_per_second(subject: Subject, suffix: str) -> float:
    """Of the whole process, with its start and the writing of a new file."""
    count, output = _SAMPLES["in process"], subject.path.with_name("out" + suffix)
    run = measure([BNLC, "sample", subject.path, "-n", str(count), "-o", output])
    output.unlink()
    return count / run.seconds


def speeds(subject: Subject, repeats: int) -> dict[tuple[str, str], float]:
    best: dict[tuple[str, str], float] = {}
    for _ in range(repeats):
        rates = {
            (name, ""): float(measure([sys.executable, "-c", code, subject.path]).output)
            for name, code in _PEERS.items()
        }
        for kind, samples in _SAMPLES.items():
            for style in _STYLES:
                command = sampler(subject, kind, "--style", style)
                rates[kind, style] = passes_per_second(command, samples)
        rates[_TO_CSV, ""] = rows_per_second(subject, ".csv")
        rates["whole process to Parquet", ""] = rows_per_second(subject, ".parquet")
        best = {key: max(rate, best.get(key, 0)) for key, rate in rates.items()}
    return best


def prediction_error(subject: Subject, backend: str) -> float:
    """Prints one row, and returns by what share the prediction missed the run."""
    evidence = observations(subject.cases["5-random"])
    command: Command = [BNLC, "calibrate", subject.path, *evidence, "--backend", backend]
    found = json.loads(measure([*command, "--json"]).output)
    each = found["seconds_per_sample"]["value"]
    samples = round(_REAL_RUN_SECONDS / each)
    run = measure([*sampler(subject, backend, *evidence), "--samples", str(samples), "--stats"])
    predicted = samples * each + found["start_up_seconds"]
    error: float = predicted / run.seconds - 1
    cells = (f"{samples:,}", f"{predicted:.2f}", f"{run.seconds:.2f}", f"{error:+.0%}")
    print_row(f"{subject.name}, {backend}", *cells)
    return abs(error)


def main() -> None:
    parser = arguments(__doc__)
    parser.set_defaults(only=["alarm", "win95pts"], repeats=3)
    options = parser.parse_args()
    print_machine("bnlc", "numpy", "pyarrow", "pyagrum", "pgmpy")
    ratios: dict[str, list[float]] = {kind: [] for kind in _SAMPLES}
    on_alarm = []
    with subjects(options) as networks:
        print_heading("Network and sampler", "Passes per second", "Times pyAgrum")
        for subject in networks:
            rates = speeds(subject, options.repeats)
            for (kind, style), rate in rates.items():
                ratio = rate / rates["pyAgrum", ""]
                if kind in ratios:
                    ratios[kind].append(ratio)
                label = ", ".join(filter(None, (subject.name, kind, style)))
                print_row(label, f"{rate:,.0f}", f"{ratio:.2f}")
                if subject.name == "alarm" and (kind, style) in _LEAST_ON_ALARM:
                    on_alarm.append(at_least(label, ratio, _LEAST_ON_ALARM[kind, style]))
        print_heading("Network and sampler", "Samples", "Predicted, s", "Real, s", "Error")
        errors = [prediction_error(s, backend) for s in networks for backend in ("java", "python")]

    lowest = [
        at_least(f"{kind}, lowest ratio", min(ratios[kind]), bound)
        for kind, bound in _LEAST_RATIO.items()
    ]
    finish(*lowest, *on_alarm, at_most("Prediction, worst error", max(errors), 0.25))


if __name__ == "__main__":
    main()
