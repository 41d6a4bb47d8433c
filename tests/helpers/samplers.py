"""Runs any of the three samplers through the same interface."""

import atexit
import csv
import io
import json
import math
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import pytest

import bnlc
import random_networks

SIGMAS = 5
needs_java = pytest.mark.skipif(not shutil.which("javac"), reason="needs a JDK, 17 or later")
EMITTED = ["python", pytest.param("java", marks=needs_java)]
ALL = [*EMITTED, "in process"]

# Answers each line, which is a path, with the exit status of javac. It ends with its input.
_JAVAC_SERVER = """
class Server {
    public static void main(String[] arguments) {
        var javac = javax.tools.ToolProvider.getSystemJavaCompiler();
        var paths = new java.util.Scanner(System.in);
        while (paths.hasNextLine()) {
            var file = new java.io.File(paths.nextLine());
            int status = javac.run(null, System.err, null, "-cp", file.getParent(), file.getPath());
            System.out.println(status);
        }
    }
}
"""


@cache
def _javac_server():
    """One for all tests, as starting javac takes far longer than compiling a small sampler."""
    stack = ExitStack()
    atexit.register(stack.close)
    source = Path(stack.enter_context(tempfile.TemporaryDirectory()), "Server.java")
    source.write_text(_JAVAC_SERVER)
    command = ["java", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", source]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return stack.enter_context(subprocess.Popen(command, **pipes, text=True, cwd=source.parent))


def _shared_javac(file):
    server = _javac_server()
    print(file.resolve(), file=server.stdin, flush=True)
    assert server.stdout.readline() == "0\n", f"javac refused {file}"


def fresh_javac(file):
    """For tests of javac's own limits: once it is warm, it may need less stack."""
    subprocess.run(["javac", "-J-XX:TieredStopAtLevel=1", file], check=True)


def written(text, name="program.pgcl"):
    Path(name).write_text(text, "utf-8")
    return name


class Sampler:
    """Builds in the current folder. `options` are those of `bnlc compile`."""

    def __init__(self, cli, kind, path, *options, javac=_shared_javac):
        self._cli = cli
        method = "auto" if kind == "direct" else "rejection"
        self._arguments = ("sample", path, "--method", method, *options)
        self.command = None
        if kind in ("in process", "direct"):
            return
        file = Path("Net.java" if kind == "java" else "net.py")
        compiled = cli(path, *options, "-o", file)
        assert compiled.status == 0, compiled.err
        self.source = file.read_text("ascii")
        self.command = [sys.executable, "-I", "-S", file]
        if kind == "java":
            javac(file)
            self.command = ["java", "Net"]

    def run(self, *options):
        """The exit status, standard output and standard error."""
        if self.command is None:
            return self._cli(*self._arguments, *options)
        command = [*self.command, *map(str, options)]
        done = subprocess.run(command, capture_output=True, timeout=120, check=False)
        return done.returncode, done.stdout.decode(), done.stderr.decode()

    def _output(self, *options):
        status, out, err = self.run(*options)
        assert status == 0, err
        return out

    def rows(self, count, *options, seed=1):
        text = self._output("--samples", count, "--seed", seed, *options)
        rows = list(csv.DictReader(io.StringIO(text, newline=""), strict=True))
        assert len(rows) == count
        return rows

    def stats(self, count, seed=1):
        return json.loads(self._output("--samples", count, "--seed", seed, "--stats"))


def frequencies_agree(counts, posterior):
    """Rare outcomes are not normal, so each gets the slack of a few counts on top."""
    total = sum(counts.values())
    return all(posterior.get(outcome) for outcome in counts) and all(
        abs(counts[outcome] - total * p) <= SIGMAS * math.sqrt(total * p * (1 - p)) + SIGMAS
        for outcome, p in posterior.items()
    )


def network_posterior(network, evidence, names):
    """`network` may be a path."""
    if not isinstance(network, bnlc.Network):
        network = bnlc.load(network)
    outcomes = [(n.name, state) for n in network.nodes if n.name in names for state in n.states]
    queries = [random_networks.as_guard(dict([outcome])) for outcome in outcomes]
    answers = bnlc.analyze(network, evidence, queries=queries, style="switch").queries
    posterior = {name: {} for name in names}
    for (name, state), answer in zip(outcomes, answers, strict=True):
        posterior[name][state] = min(answer.value, 1)
    return posterior
