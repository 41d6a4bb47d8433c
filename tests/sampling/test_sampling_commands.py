"""`sample`, `calibrate`, `--steps-per-second` and `--set`, beyond what the samplers share."""

import contextlib
import os
import pty
import signal
import subprocess
import sys
import time
import tracemalloc
from fractions import Fraction
from pathlib import Path

import pytest

import bnlc
from bnlc.report.durations import duration
from bnlc.results.quantity import measured
from conftest import SAMPLES
from samplers import EMITTED, needs_java

MOOD = SAMPLES / "mood.bif"
SPRINKLER = SAMPLES / "sprinkler.bnl"
RARE = "repeat { x :~ 1e-15*<0> + 0.999999999999999*<1> } until (x = 0)"


def started(*arguments, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "bnlc", "sample", *map(str, arguments)],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **{"stderr": subprocess.PIPE, **options},
    )


def test_impossible_evidence_is_refused_at_once(cli):
    result = cli("sample", SAMPLES / "greenhouse.bif", "-eSoil=dry", "-eLeaves=mouldy", "-o", "out")
    assert (result.status, "impossible" in result.err, Path("out").exists()) == (1, True, False)


def test_a_loop_that_is_almost_never_entered():
    """The expected number of passes is too small for a float."""
    program = bnlc.parse("x :~ 1e-400*<1> + 1*<0>; while (x = 1) { x := 0 }")
    assert bnlc.sample(program, n=2)["x"].tolist() == [0, 0]


@pytest.mark.usefixtures("cli")
def test_a_long_wait_is_announced_and_ctrl_c_leaves_no_draft():
    Path("rare.bnl").write_text(RARE)
    with started("rare.bnl", "--method", "rejection", "-n", 1000, "-o", "out.csv") as process:
        assert b"years" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (130, b"")
    assert [path.name for path in Path().iterdir()] == ["rare.bnl"]


@pytest.mark.usefixtures("cli")
def test_a_file_grows_by_whole_rows_under_a_progress_bar():
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with started(MOOD, "-n", 10**12, "-o", "out.csv", stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        while b"of 1,000,000,000,000 samples" not in shown or not Path("out.csv").exists():
            shown += os.read(screen, 4096)
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):
            while os.read(screen, 4096):
                pass
        assert process.wait(60) == 130
    os.close(screen)
    assert set(map(len, Path("out.csv").read_text().splitlines(keepends=True))) == {8}


def test_memory_does_not_grow_with_the_number_of_samples(cli):
    peaks = []
    for count in (1, 70_000, 300_000):
        tracemalloc.start()
        cli("sample", MOOD, "-n", count, "-o", os.devnull)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize("backend", EMITTED)
def test_calibration(cli, backend):
    found = cli("calibrate", MOOD, "-eP=1", "--backend", backend, "--seconds", 0.6, "--json").json
    assert found["predicted_steps_per_pass"]["exact"] == "201/25"
    low, high = found["measured_steps_per_pass"]["interval"] or (8, 8.08)
    assert 2 * low - high < 8.04 < 2 * high - low < 8.5
    assert found["seconds_per_sample"]["value"] == pytest.approx(26.8 / found["steps_per_second"])
    assert found["seconds_per_sample"]["kind"] == "estimate"


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (RARE, "years"),
        ("repeat { x := 1 } until (x = 0)", "forever"),
        ("x := 9; while (x > 0) { x :~ 0.5*<x + 1> + 0.5*<0> }", "second"),
        ("x := 1; while (x > 0) { x := x + 1 }", ""),
    ],
)
@pytest.mark.usefixtures("small_budgets")
def test_calibration_needs_neither_samples_nor_an_analysis(cli, text, shown):
    Path("p.pgcl").write_text(text)
    result = cli("calibrate", "p.pgcl", "--backend", "python", "--seconds", 0.2)
    (line,) = (line for line in result.out.splitlines() if line.startswith("Time per sample"))
    assert shown in line if shown else "about" not in line


def test_calibration_without_java_says_what_to_do(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("JAVA_HOME", raising=False)
    status, _, err = cli("calibrate", MOOD)
    assert (status, "install a JDK" in err, "--backend python" in err) == (3, True, True)


def test_a_rate_turns_steps_into_time(cli):
    Path("rare.bnl").write_text(RARE)
    arguments = ("analyze", "rare.bnl", "--steps-per-second", "1.76e7")
    assert "about 3.6 years" in cli(*arguments).out
    seconds = cli(*arguments, "--json").json["seconds_per_sample"]
    assert seconds["value"] == pytest.approx(2e15 / 1.76e7)
    assert [cli(*arguments[:3], rate).status for rate in ("0", "nan", "inf")] == [2, 2, 2]


@pytest.mark.parametrize(
    ("seconds", "text"),
    [
        (1, "1 second"),
        (0.000_123, "120 microseconds"),
        (5400, "1.5 hours"),
        (1e12, "32,000 years"),
        (1e18, "3.2e10 years"),
        (1e300, "3.2e292 years"),
    ],
)
def test_durations(seconds, text):
    assert duration(measured(seconds)) == f"about {text}"


@needs_java
@pytest.mark.parametrize("stem", ["String", "2 fast", "class"])
def test_any_file_name_gives_a_class_that_runs(cli, stem):
    cli(MOOD, "-o", f"{stem}.java")
    done = subprocess.run(["java", f"{stem}.java"], capture_output=True, text=True, check=True)
    assert done.stdout.startswith("D,P,G,M\n")


def test_set_fixes_a_parameter():
    analysis = bnlc.analyze(bnlc.load(SPRINKLER), values={"a": Fraction(1, 2)})
    a = Fraction(1, 2)
    assert analysis.ert.exact == (200 * a**2 - 20 * a - 780) / (89 * a**2 - 69 * a - 21)


def test_set_gives_a_variable_a_free_initial_value(cli):
    Path("p.bnl").write_text("var s in {a, b}; repeat { y :~ Unif[1..4] } until (y > x && s = b)")
    cli("p.bnl", "--set", "s=b", "--set", "*=2", "-o", "set.bnl")
    assert Path("set.bnl").read_text().startswith("input s in {a, b} := b;\ninput x := 2;\n")
    assert cli("analyze", "set.bnl", "--json").json["ert"]["exact"] == "4"
    assert cli("analyze", "set.bnl", "--set", "x=3", "--json").json["ert"]["exact"] == "8"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SPRINKLER,), "add --set a=VALUE"),
        ((SAMPLES / "circle.pgcl", "--set", "x=0"), "needs a value for 'y'"),
        ((SPRINKLER, "--set", "a=2"), "outside the range"),
        ((SPRINKLER, "--set", "a=half"), "not a number"),
        ((SPRINKLER, "--set", "aa=1"), "did you mean 'a'"),
        ((SPRINKLER, "--set", "R=1"), "to observe it, use -e"),
        (("free.bnl", "--set", "p=2"), "free.bnl:1:24: error: with the values that are set"),
    ],
)
def test_a_sampler_needs_sound_values(cli, arguments, message):
    Path("free.bnl").write_text("param p; x :~ p*<0> + (1 - p)*<1>")
    result = cli(*arguments, "-o", "out.py")
    assert (result.status, message in result.err, Path("out.py").exists()) == (1, True, False)
