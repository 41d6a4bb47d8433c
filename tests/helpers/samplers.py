"""Runs any of the three samplers through the same interface."""

import csv
import io
import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bnlc
import random_networks

SIGMAS = 5
needs_java = pytest.mark.skipif(not shutil.which("javac"), reason="needs a JDK, 17 or later")
EMITTED = ["python", pytest.param("java", marks=needs_java)]
ALL = [*EMITTED, "in process"]


class Sampler:
    """Builds in the current folder. `options` are those of `bnlc compile`."""

    def __init__(self, cli, kind, path, *options):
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
            subprocess.run(["javac", "-J-XX:TieredStopAtLevel=1", file], check=True)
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


def network_posterior(path, evidence, names):
    network = bnlc.load(path)
    outcomes = [(n.name, state) for n in network.nodes if n.name in names for state in n.states]
    queries = [random_networks.as_guard(dict([outcome])) for outcome in outcomes]
    answers = bnlc.analyze(network, evidence, queries=queries, style="switch").queries
    posterior = {name: {} for name in names}
    for (name, state), answer in zip(outcomes, answers, strict=True):
        posterior[name][state] = min(answer.value, 1)
    return posterior
