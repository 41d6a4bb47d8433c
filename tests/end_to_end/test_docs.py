"""The examples in the manual and in `--help` run, and print what the manual shows."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import bnlc
from bnlc.cli.app import COMMANDS
from conftest import ROOT, SAMPLES, fenced
from manual import follow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = ("tutorial.md", "paper.md")


@pytest.fixture
def samples_at_hand(cli):
    Path("samples").symlink_to(SAMPLES)


def pages_with(*languages):
    found = [page for page in PAGES if any(fenced(page, each) for each in languages)]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pages_with("console", "pycon")
@pytest.mark.filterwarnings("ignore:builtin type")  # from importing pyAgrum
def test_examples_print_what_is_shown(cli, short_trials, page):
    if page.name not in TUTORIALS:  # those need no clone
        Path("samples").symlink_to(SAMPLES)
    follow(page, cli)
    if page.name == "tutorial.md":
        built, sample = map(bnlc.load, ("servers.bif", SAMPLES / "servers.bif"))
        asked = {"evidence": {"DiskLost": "yes"}, "queries": ["Storm = yes", "WetFloor = Reboot"]}
        assert list(map(float, bnlc.analyze(built, **asked).queries)) == pytest.approx(
            list(map(float, bnlc.analyze(sample, **asked).queries))
        )


@pages_with("bnl")
def test_programs_are_canonical_bnl(cli, page):
    for text in fenced(page, "bnl"):
        Path("shown.bnl").write_text(text, "utf-8")
        assert cli("check", "shown.bnl").status == 0
        assert cli("fmt", "shown.bnl").out == text


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=str)
def test_every_help_has_an_example_that_runs(cli, samples_at_hand, short_trials, command):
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
