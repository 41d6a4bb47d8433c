"""The examples in the manual and in `--help` run, and print what the manual shows."""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from bnlc.cli.app import COMMANDS
from conftest import ROOT, SAMPLES, fenced

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture(autouse=True)
def samples_at_hand(cli):
    Path("samples").symlink_to(SAMPLES)


@pytest.mark.parametrize("page", [page for page in PAGES if fenced(page, "console")], ids=str)
def test_console_sessions(cli, page):
    for session in fenced(page, "console"):
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", session, re.M):
            program, *arguments = shlex.split(command)
            assert program == "bnlc"
            result = cli(*arguments)
            printed = result.err + result.out
            assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("page", [page for page in PAGES if fenced(page, "pycon")], ids=str)
@pytest.mark.filterwarnings("ignore:builtin type")  # from importing pyAgrum
def test_python_sessions(page):
    text = "\n".join(fenced(page, "pycon"))
    session = doctest.DocTestParser().get_doctest(text, {}, page.name, None, None)
    assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session).failed == 0


@pytest.mark.parametrize("page", [page for page in PAGES if fenced(page, "bnl")], ids=str)
def test_programs_are_canonical_bnl(cli, page):
    for text in fenced(page, "bnl"):
        Path("shown.bnl").write_text(text, "utf-8")
        assert cli("check", "shown.bnl").status == 0
        assert cli("fmt", "shown.bnl").out == text


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_every_help_has_an_example_that_runs(cli, command):
    examples = re.findall(r"^ +bnlc (.*)", cli(*command, "--help").out, re.M)
    assert examples
    for example in examples:
        assert cli(*shlex.split(example)).status == 0


@pytest.mark.parametrize("page", PAGES, ids=str)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]


@pytest.mark.parametrize(
    "name", sorted(set(re.findall(r"NAME=(\w+)", (ROOT / "docs/benchmarks.md").read_text("utf-8"))))
)
def test_benchmarks_start(name):
    """They take minutes, and judge times, so they are not run here."""
    script = ROOT / "benchmarks" / f"{name}.py"
    assert "usage" in subprocess.check_output([sys.executable, script, "--help"], text=True)
