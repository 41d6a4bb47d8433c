"""Emitted samplers treat their streams as the command does."""

import os
import pty
import subprocess
from pathlib import Path

import pytest

from samplers import EMITTED, Sampler


@pytest.mark.parametrize("kind", EMITTED)
def test_terminals_closed_pipes_and_closed_streams(cli, kind):
    Path("bell.bnl").write_text('var x in {"a\ab", c}; x := "a\ab"')
    command = Sampler(cli, kind, "bell.bnl").command

    screen, terminal = pty.openpty()
    subprocess.run(command, stdin=subprocess.DEVNULL, stdout=terminal, check=True)
    os.close(terminal)
    shown = b""
    while shown.count(b"\n") < 2:
        shown += os.read(screen, 100)
    os.close(screen)
    assert shown.split() == [b"x", b"a?b"]

    reader, writer = os.pipe()
    os.close(reader)
    spanish = os.environ | {"LC_ALL": "C.UTF-8", "LANGUAGE": "es"}
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, env=spanish, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")

    def redirected(words):
        line = ["sh", "-c", f'"$@" {words}', "sh", *command]
        return subprocess.run(line, capture_output=True, check=False)

    assert redirected("--max-steps 0 2>&-").stdout == b"x\n"
    for words in (">&-", ">/dev/full"):
        done = redirected(words)
        assert (done.returncode, done.stderr[:13]) == (1, b"cannot write:")
