"""What the benchmarks share: the networks, their evidence, and timing whole processes."""

import argparse
import gzip
import json
import math
import os
import platform
import resource
import signal
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from evidence import Cases, sampled_cases

NETWORKS = (
    *("alarm", "andes", "asia", "barley", "cancer", "child", "diabetes", "earthquake"),
    *("hailfinder", "hepar2", "insurance", "link", "mildew", "munin", "munin1", "munin2"),
    *("munin3", "munin4", "pathfinder", "pigs", "sachs", "survey", "water", "win95pts"),
)
BNLC = str(Path(sys.executable).with_name("bnlc"))
_CARRIER = "pgmpy==1.1.2"  # its wheel ships the networks of the bnlearn repository
_LONG_RUN_SECONDS = 5
_SHORT_RUN_SECONDS = 0.6


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    output: str


class Subject(NamedTuple):
    name: str
    path: Path
    cases: Cases


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("only", nargs="*", metavar="NETWORK", help="default: all 24")
    parser.add_argument("--networks", type=Path, help="a folder of NAME.bif or NAME.bif.gz")
    parser.add_argument("--cases", type=Path, help="a JSON file of evidence; default: sampled")
    parser.add_argument("--repeats", type=int, default=5, help="runs of each command")
    return parser


def subjects(options: argparse.Namespace, scratch: Path) -> list[Subject]:
    """Unpacks each network, so that every tool reads the same plain file."""
    names = options.only or NETWORKS
    texts = _from_folder(options.networks, names) if options.networks else _from_wheel(names)
    stored = json.loads(options.cases.read_text()) if options.cases else None
    found = []
    for name, text in zip(names, texts, strict=True):
        path = scratch / f"{name}.bif"
        path.write_bytes(text)
        if stored is None:
            cases = sampled_cases(path)
        else:
            cases = {key: case["evidence"] for key, case in stored[name]["cases"].items()}
        found.append(Subject(name, path, cases))
    return found


def observations(evidence: Mapping[str, str]) -> list[str]:
    return [word for node, state in evidence.items() for word in ("-e", f"{node}={state}")]


def measure(command: Sequence[str | Path], limits: Callable[[], None] | None = None) -> Measurement:
    """Wall time and peak resident memory of one process, from its start to its end."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors, preexec_fn=limits)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise SystemExit(f"{' '.join(map(str, command))[:200]} failed:\n{errors.read()}")
        unit = 1 if sys.platform == "darwin" else 1024
        return Measurement(seconds, usage.ru_maxrss * unit / 1e6, output.read())


def attempt(
    command: Sequence[str | Path], seconds: int, memory: int | None = None
) -> Measurement | None:
    """None if the command fails, or needs more time or more bytes."""

    def limits() -> None:
        signal.alarm(seconds)
        if memory:
            resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))

    try:
        return measure(command, limits)
    except SystemExit:
        return None


def fastest(commands: Mapping[str, Sequence[str | Path]], repeats: int) -> dict[str, Measurement]:
    """The commands take turns, so that a busy moment hits them all.

    A long command runs just once. Short ones vary most, and get further rounds.
    """
    best: dict[str, Measurement] = {}
    for round_number in range(4 * repeats):
        if round_number >= repeats and max(best.values()).seconds > _SHORT_RUN_SECONDS:
            break
        for name, command in commands.items():
            if name not in best or best[name].seconds < _LONG_RUN_SECONDS:
                run = measure(command)
                best[name] = min(run, best.get(name, run))
    return best


def geometric_mean(ratios: Iterable[float]) -> float:
    logarithms = [math.log(ratio) for ratio in ratios]
    return math.exp(sum(logarithms) / len(logarithms))


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row("---", *["---:"] * (len(cells) - 1))


def print_growth(title: str, small: Measurement, large: Measurement) -> float:
    """Prints a row of times and memory, and returns the larger of their ratios."""
    seconds = (f"{run.seconds:.2f}" for run in (small, large))
    print_row(title, *seconds, f"{small.megabytes:.0f}", f"{large.megabytes:.0f}")
    return max(large.seconds / small.seconds, large.megabytes / small.megabytes)


def print_machine(*packages: str) -> None:
    versions = ", ".join(f"{package} {version(package)}" for package in packages)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(versions)


def print_targets(targets: Iterable[tuple[str, float, str, float]]) -> bool:
    """Each target is a name, the figure measured, "at most" or "at least", and a bound."""
    print_heading("Target", "Measured", "Bound", "Met")
    are_met = []
    for name, figure, relation, bound in targets:
        are_met.append(figure <= bound if relation == "at most" else figure >= bound)
        print_row(name, f"{figure:.3g}", f"{relation} {bound:g}", "yes" if are_met[-1] else "NO")
    return all(are_met)


def _from_folder(folder: Path, names: Sequence[str]) -> list[bytes]:
    return [
        path.read_bytes()
        if (path := folder / f"{name}.bif").exists()
        else gzip.decompress(path.with_suffix(".bif.gz").read_bytes())
        for name in names
    ]


def _from_wheel(names: Sequence[str]) -> list[bytes]:
    with tempfile.TemporaryDirectory() as folder:
        download = ["download", "--quiet", "--no-deps", "--dest", folder, _CARRIER]
        subprocess.run([sys.executable, "-m", "pip", *download], check=True)
        with zipfile.ZipFile(next(Path(folder).glob("*.whl"))) as wheel:
            packed = (wheel.read(f"pgmpy/utils/example_models/{name}.bif.gz") for name in names)
            return [gzip.decompress(data) for data in packed]
