"""No command loses data or ends in a traceback, however its files, streams and signals are set."""

import os
import pty
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from bnlc.cli import files
from bnlc.cli.output import is_terminal
from bnlc.support.signals import signals_held

BNLC = [sys.executable, "-m", "bnlc"]
INPUTS = {
    "coin.bnl": "x :~ 1/4*<0> + 3/4*<1>\n",
    "seen.txt": "x=1\n",
    "cases.csv": "x\n0\n",
    "net.uai": "BAYES 1 2 1 1 0 2 0.25 0.75\n",
    "net.evid": "1 0 1\n",
}


@pytest.fixture(autouse=True)
def inputs(cli):
    for name, text in INPUTS.items():
        Path(name).write_text(text)


def are_inputs_alone():
    return {path.name: path.read_text() for path in Path().iterdir()} == INPUTS


def shell(line, *prefix):
    """`"$@"` is bnlc."""
    command = [*prefix, "sh", "-c", line, "sh", *BNLC]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout, done.stderr


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize(
    ("command", "victim"),
    [
        *((f"{name} coin.bnl", "coin.bnl") for name in ("analyze", "sample", "explain")),
        ("forecast coin.bnl", "coin.bnl"),
        ("compile coin.bnl --to python", "coin.bnl"),
        ("fmt coin.bnl --evidence seen.txt", "seen.txt"),
        ("analyze coin.bnl --cases cases.csv", "cases.csv"),
        ("fmt net.uai", "net.uai"),
        ("analyze net.uai", "net.evid"),
    ],
)
def test_no_output_replaces_an_input(cli, command, victim, link):
    if link:
        link(victim, "alias")
    result = cli(*command.split(), "-o", "alias" if link else victim)
    assert (result.status, "would overwrite" in result.err) == (2, True)
    Path("alias").unlink(missing_ok=True)
    assert are_inputs_alone()


def test_nor_the_file_behind_standard_input():
    assert shell('"$@" analyze - -o coin.bnl < coin.bnl')[0] == 2
    assert are_inputs_alone()


def test_a_program_is_compiled_in_place(cli):
    assert cli("coin.bnl", "-e", "x=1", "-o", "coin.bnl").status == 0
    assert "until" in Path("coin.bnl").read_text()


@pytest.mark.parametrize("name", ["new/", "new/.", "missing/../coin.bnl", "coin.bnl/.", ".", ""])
def test_a_folder_is_not_made_a_file(cli, name):
    assert cli("explain", "coin.bnl", "-o", name).status in (1, 2)
    assert are_inputs_alone()


def test_a_read_only_file_is_refused_even_to_root(cli):
    Path("seen.txt").chmod(0o444)
    result = cli("fmt", "coin.bnl", "-o", "seen.txt")
    assert (result.status, "read-only" in result.err, are_inputs_alone()) == (1, True, True)


def test_a_file_in_a_read_only_folder_is_written():
    like_a_user = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    Path().chmod(0o555)
    status, _, err = shell('! touch new && "$@" fmt coin.bnl -o seen.txt', *like_a_user)
    Path().chmod(0o755)
    assert (status, Path("seen.txt").read_text()) == (0, INPUTS["coin.bnl"]), err


@pytest.mark.parametrize("data", [b"", b"y", b"longer than before"])
def test_a_file_that_cannot_be_replaced_is_overwritten(monkeypatch, data):
    def refuse(*_):
        raise PermissionError(13, "open in another program")

    monkeypatch.setattr(Path, "replace", refuse)
    files.write(iter([data, b"!"]), Path("seen.txt"))
    assert Path("seen.txt").read_bytes() == data + b"!"
    assert {path.name for path in Path().iterdir()} == set(INPUTS)


@pytest.mark.parametrize("folder", ["/dev/fd", "/proc/self/fd"])
def test_a_descriptor_is_written_where_it_stands(cli, folder):
    with Path("log").open("wb", buffering=0) as log:
        Path("link").symlink_to(f"{folder}/{log.fileno()}")
        log.write(b"before\n")
        assert cli("fmt", "coin.bnl", "-o", "link").status == 0
        log.write(b"after\n")
    assert Path("log").read_text() == f"before\n{INPUTS['coin.bnl']}after\n"


def test_standard_output_by_name_appends():
    assert shell('"$@" coin.bnl -o /dev/stdout >> seen.txt') == (0, "", "")
    assert Path("seen.txt").read_text() == INPUTS["seen.txt"] + INPUTS["coin.bnl"]


def test_a_terminal_is_one_by_any_name():
    screen, terminal = pty.openpty()
    names = (os.ttyname(terminal), f"/dev/fd/{terminal}", os.devnull, "seen.txt")
    assert [is_terminal(name) for name in names] == [True, True, False, False]
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("check - <&-", "cannot read '<stdin>'"),
        ("coin.bnl >&-", "cannot write to standard output"),
        ("--help > /dev/full", "cannot write to standard output"),
    ],
)
def test_a_stream_that_is_needed_and_unusable(line, message):
    status, _, err = shell(f'"$@" {line}')
    assert (status, err.startswith(f"error: {message}"), err.count("\n")) == (1, True, 2)


@pytest.mark.parametrize("streams", ["2>&- <&-", "2>/dev/full"])
def test_a_note_that_cannot_be_shown_is_dropped(cli, streams):
    assert shell(f'"$@" coin.bnl -O1 {streams}') == (0, cli("coin.bnl", "-O1").out, "")


def test_ctrl_c_in_an_import_that_would_disguise_it():
    Path("typer.py").write_text(
        "import signal\n"
        "try: signal.raise_signal(signal.SIGINT)\n"
        "except BaseException: raise ImportError('broken')\n"
    )
    assert shell('"$@" coin.bnl', "env", "--default-signal=INT") == (130, "", "")


def test_nothing_is_on_the_disk_before_the_first_piece():
    def pieces():
        assert are_inputs_alone()
        yield b"row\n"

    files.write(pieces(), Path("out.csv"))


def test_a_signal_waits_for_the_end_of_a_write():
    events = []
    before = signal.signal(signal.SIGTERM, lambda *_: events.append("signal"))
    with signals_held():
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)  # as `timeout` sends two
        events.append("written")
    signal.signal(signal.SIGTERM, before)
    assert events == ["written", "signal"]


def test_sigterm_leaves_nothing_of_a_calibration(tmp_path):
    command = [*BNLC, "calibrate", "coin.bnl", "--backend=python", "--seconds=60"]
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}) as run:
        while not list(tmp_path.glob("*/Sampler.py")) and run.poll() is None:
            time.sleep(0.02)
        run.terminate()
    assert (run.returncode, are_inputs_alone()) == (-signal.SIGTERM, True)


def test_the_help_has_whole_summaries(cli):
    assert "..." not in cli("--help").out.partition("Commands:")[2]
