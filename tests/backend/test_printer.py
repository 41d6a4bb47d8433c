import random
import re
from pathlib import Path

import pytest

import bnlc
import random_programs
from conftest import SAMPLES

STORED = Path(__file__).parent.with_name("stored")


def formatted(text):
    return bnlc.emit(bnlc.parse(text))


@pytest.mark.parametrize(
    "path", [*SAMPLES.glob("*.bnl"), *SAMPLES.glob("*.pgcl"), *STORED.glob("*.pgcl")], ids=str
)
def test_canonical_text_is_left_as_it_is(path):
    assert formatted(path.read_text("utf-8")) == path.read_text("utf-8")


@pytest.mark.parametrize(
    "statement",
    [
        "x := a - (b - c)",
        "x := (a + b) + c",
        "x := (a^b)^c",
        "x := a^(b^c)",
        "x := (-a)^2 - -a^2",
        "x := a/(b*c) % 2",
        "x := (a || b) && !(c && d)",
        "x := (a = b) = (c < d)",
        "x :~ (a + b)*<(c = 1)> + -a*<-1>",
        "x :~ Unif[1. .. .2e1]",
        '`a\\`b\\\\c\\u{a}"` := 1',
    ],
)
def test_brackets_and_escapes_that_matter_are_kept(statement):
    assert formatted(statement) == statement + "\n"


def test_a_free_variable_is_not_printed_as_a_state():
    text = "var x in {a, b};\n\nx := `a`;\ny := x = `z`\n"
    assert formatted(text) == text


def test_a_comment_stays_in_its_branch():
    chain = "if (x = 1) {\n  // one\n  y := 1\n} else {\n  // two\n  y := 2\n}\n"
    switch = "switch (x) {\n  case (1):\n    // one\n    y := 1;\n  default:  y := 2;\n}\n"
    assert (formatted(chain), formatted(switch)) == (chain, switch)


def test_long_lists_are_wrapped():
    names = [f"variable_{index}" for index in range(40)]
    guard = " && ".join(f"{name} = 1" for name in names)
    program = bnlc.parse(f"var x in {{{', '.join(names).upper()}}}; repeat {{ }} until ({guard})")
    text = bnlc.emit(program)
    assert max(map(len, text.splitlines())) <= 100
    assert bnlc.parse(text) == program


@pytest.mark.parametrize("seed", range(60))
def test_comments_are_kept_in_order_wherever_they_stand(seed):
    rng = random.Random(seed)
    words = random_programs.program_text(random_programs.program(rng)[0]).split(" ")
    kinds = ["// c{}\n", "\n# c{}\n\n", "/* c{} */", "/* c{}\n */"]
    for index in range(12):
        words[rng.randrange(len(words))] += " " + rng.choice(kinds).format(index)
    text = " ".join(words)
    once = formatted(text)
    assert re.findall(r"c\d+", once) == re.findall(r"c\d+", text)
    assert bnlc.parse(once) == bnlc.parse(text)
    assert formatted(once) == once


def test_a_file_compiled_by_version_0_1_keeps_its_meaning():
    """Stored files must open in every later release, so this one is never regenerated."""
    analysis = bnlc.analyze(bnlc.load(STORED / "bakery-0.1.bnl"))
    assert analysis.ert == bnlc.analyze(bnlc.load(SAMPLES / "bakery.bif")).ert
    assert analysis.acceptance.value == pytest.approx(0.9 * 0.182 + 0.1 * 0.7475)
