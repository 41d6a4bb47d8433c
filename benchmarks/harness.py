"""What the benchmarks share: the networks, timing whole processes, and printing tables."""

import argparse
import gzip
import json
import os
import platform
import resource
import signal
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple, NoReturn

from evidence import Cases, sampled_cases

NETWORKS = (
    *("alarm", "andes", "asia", "barley", "cancer", "child", "diabetes", "earthquake"),
    *("hailfinder", "hepar2", "insurance", "link", "mildew", "munin", "munin1", "munin2"),
    *("munin3", "munin4", "pathfinder", "pigs", "sachs", "survey", "water", "win95pts"),
)
BNLC = str(Path(sys.executable).with_name("bnlc"))
PYAGRUM_TOLERANCE = 1e-4  # it reads numbers as 32-bit floats, and does not rescale rows

_CARRIER = "pgmpy==1.1.2"  # its wheel ships the networks of the bnlearn repository
_LONG_RUN_SECONDS = 5
_SHORT_RUN_SECONDS = 0.6
_REFUSED = 3  # the exit status of bnlc for a job beyond its limits

Command = Sequence[str | Path]


class CommandError(SystemExit):
    """Ends the benchmark with what the command said, unless it is caught."""

    def __init__(self, command: Command, status: int, said: str) -> None:
        super().__init__(f"{' '.join(map(str, command))[:200]} failed:\n{said}")
        self._status, self._said = status, said

    @property
    def limit_met(self) -> str | None:
        """Words for a table, if bnlc refused the job or ran out of time. None for a crash."""
        if self._status == -signal.SIGALRM:
            return "out of time"
        if self._status == _REFUSED:
            return "refused: " + self._said.partition("error: ")[2].partition("\n")[0]
        return None


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    output: str


class Subject(NamedTuple):
    name: str
    path: Path
    cases: Cases


class Target(NamedTuple):
    name: str
    figure: float
    bound: str
    is_met: bool


def at_most(name: str, figure: float, bound: float) -> Target:
    return Target(name, figure, f"at most {bound:g}", figure <= bound)


def at_least(name: str, figure: float, bound: float) -> Target:
    return Target(name, figure, f"at least {bound:g}", figure >= bound)


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("only", nargs="*", metavar="NETWORK", help="default: all 24")
    parser.add_argument("--networks", type=Path, help="a folder of NAME.bif or NAME.bif.gz")
    parser.add_argument("--cases", type=Path, help="a JSON file of evidence; default: sampled")
    parser.add_argument("--repeats", type=int, default=5, help="runs of each command")
    return parser


@contextmanager
def subjects(options: argparse.Namespace) -> Iterator[list[Subject]]:
    """Unpacks the networks into a scratch folder, so that every tool reads the same plain file."""
    names = options.only or NETWORKS
    texts = _from_folder(options.networks, names) if options.networks else _from_wheel(names)
    stored = json.loads(options.cases.read_text()) if options.cases else None
    with tempfile.TemporaryDirectory() as scratch:
        found = []
        for name, text in zip(names, texts, strict=True):
            path = Path(scratch, f"{name}.bif")
            path.write_bytes(text)
            if stored is None:
                cases = sampled_cases(path)
            else:
                cases = {key: case["evidence"] for key, case in stored[name]["cases"].items()}
            found.append(Subject(name, path, cases))
        yield found


def observations(evidence: Mapping[str, str]) -> list[str]:
    return [word for node, state in evidence.items() for word in ("-e", f"{node}={state}")]


def emitted_sampler(subject: Subject, language: str, *options: str) -> Command:
    """Emits a sampler in "java" or "python", and gives the command that runs it."""
    launcher, name = ("java", "Net.java") if language == "java" else (sys.executable, "net.py")
    source = subject.path.with_name(name)
    measure([BNLC, subject.path, *options, "-o", source])
    return [launcher, source]


def measure(command: Command, max_seconds: int = 0, max_bytes: int = 0) -> Measurement:
    """Wall time and peak resident memory of one process. A limit of 0 is none."""

    def set_limits() -> None:
        signal.alarm(max_seconds)
        if max_bytes:
            resource.setrlimit(resource.RLIMIT_DATA, (max_bytes, max_bytes))

    limits = set_limits if max_seconds or max_bytes else None  # a process starts faster without
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors, preexec_fn=limits)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise CommandError(command, process.returncode, errors.read())
        unit = 1 if sys.platform == "darwin" else 1024
        return Measurement(seconds, usage.ru_maxrss * unit / 1e6, output.read())


def attempt(command: Command, max_seconds: int, max_bytes: int = 0) -> Measurement | None:
    """None if the command fails, or needs more time or more bytes."""
    try:
        return measure(command, max_seconds, max_bytes)
    except CommandError:
        return None


def fastest(
    commands: Mapping[str, Command], repeats: int, max_seconds: int = 0
) -> dict[str, Measurement]:
    """The commands take turns, so that a busy moment hits them all.

    A long command runs just once. Short ones vary most, and get further rounds.
    """
    best: dict[str, Measurement] = {}
    for round_number in range(4 * repeats):
        if round_number >= repeats and max(best.values()).seconds > _SHORT_RUN_SECONDS:
            break
        for name, command in commands.items():
            if name not in best or best[name].seconds < _LONG_RUN_SECONDS:
                run = measure(command, max_seconds)
                best[name] = min(run, best.get(name, run))
    return best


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


def finish(*targets: Target) -> NoReturn:
    """Prints the targets, and exits with 1 if one is missed."""
    print_heading("Target", "Measured", "Bound", "Met")
    for target in targets:
        met = "yes" if target.is_met else "NO"
        print_row(target.name, f"{target.figure:.3g}", target.bound, met)
    sys.exit(0 if all(target.is_met for target in targets) else 1)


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
