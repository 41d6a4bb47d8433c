"""Noisy-MAX nodes that are too large for one table."""

import math
from fractions import Fraction
from pathlib import Path

import pytest

import bnlc

GRADES = ("high", "mild", "none")
PRESENT = Fraction(1, 10)
LEAK = (Fraction(1, 100), Fraction(4, 100), Fraction(95, 100))


def effect(cause):
    return Fraction(1 + cause % 3, 10), Fraction(2, 10), Fraction(7 - cause % 3, 10)


def xdsl(count, prefix="c"):
    """The first state of a cause is its absence, so the strengths have to turn them round."""
    names = [f"{prefix}{k}" for k in range(count)]
    two = '<state id="no"/><state id="yes"/>'
    causes = "".join(
        f'<cpt id="{n}">{two}<probabilities>.9 .1</probabilities></cpt>' for n in names
    )
    numbers = [*(x for k in range(count) for x in (*effect(k), 0, 0, 1)), *LEAK]
    return f"""<smile><nodes>{causes}
        <noisymax id="fever">{"".join(f'<state id="{each}"/>' for each in GRADES)}
        <parents>{" ".join(names)}</parents><strengths>{"1 0 " * count}</strengths>
        <parameters>{" ".join(str(float(x)) for x in numbers)}</parameters></noisymax>
        <cpt id="rest">{two}<parents>fever</parents>
        <probabilities>.1 .9 .5 .5 1 0</probabilities></cpt></nodes></smile>"""


def chances(count, known=()):
    """Of each grade, if the causes in `known` are present."""
    present = [1 if k in known else PRESENT for k in range(count)]
    tails = [
        sum(LEAK[grade:])
        * math.prod(1 - p + p * sum(effect(k)[grade:]) for k, p in enumerate(present))
        for grade in range(3)
    ]
    return [tails[0] - tails[1], tails[1] - tails[2], tails[2]]


def figures(cli, *arguments):
    found = cli("analyze", *arguments, "--exact", "--json").json
    return [Fraction(each["exact"]) for each in (found["acceptance"], *found["queries"])]


@pytest.fixture
def wide(cli):
    Path("wide.xdsl").write_text(xdsl(21))
    return "wide.xdsl"


def test_200_parents():
    found = bnlc.analyze(bnlc.parse(xdsl(200)), {"fever": "mild"})
    assert found.acceptance.value == pytest.approx(float(chances(200)[1]), rel=1e-9)


def test_a_file_that_fits_keeps_its_one_block():
    assert len(bnlc.translate(bnlc.parse(xdsl(8))).body) == 10


@pytest.mark.parametrize("level", ["-O0", "-O1", "-O2"])
def test_posteriors_without_helpers_also_when_compiled(cli, wide, level):
    assert cli(wide, "-efever=mild", level, "--exact", "-o", "wide.bnl").status == 0
    found = cli("analyze", "wide.bnl", "--marginals", "--json").json["marginals"]
    nodes = {"fever", "rest", *(f"c{k}" for k in range(21))}
    assert found.keys() == nodes
    expected = PRESENT * chances(21, [4])[1] / chances(21)[1]
    assert found["c4"]["yes"]["value"] == pytest.approx(float(expected), rel=1e-9)
    assert set(cli("sample", "wide.bnl", "-n", "1").out.splitlines()[0].split(",")) == nodes


def test_other_evidence(cli, wide):
    high, mild, none = chances(21, [20])
    assert figures(cli, wide, "--do", "c20=yes", "--likelihood", "fever=4,2,1") == [
        high + mild / 2 + none / 4
    ]
    assert figures(cli, wide, "--input", "c20", "--set", "c20=yes", "-efever=high") == [high]
    Path("cases.csv").write_text("c20,fever\nyes,none\n")
    row = cli("analyze", wide, "--cases", "cases.csv", "--exact").out.splitlines()[1]
    assert Fraction(row.split(",")[2]) == PRESENT * none


@pytest.mark.parametrize("options", [("--do", "fever=mild"), ("--input", "fever")])
def test_helpers_go_with_the_table(cli, wide, options):
    result = cli(wide, *options, "-erest=yes")
    assert (result.status, "_part" in result.out) == (0, False)


def test_reports_speak_of_nodes(cli, wide):
    assert cli("check", wide, "--json").json["nodes"] == 23
    found = bnlc.explain(bnlc.load(wide), {"rest": "yes", "c0": "yes"}, style="switch")
    assert (found.blocks[0].variable, found.blocks[0].steps_per_pass.value) == ("fever", 42)
    assert len(found.blocks) == 23
    prices = {each.observation: each.ert_without.value for each in found.observations}
    assert prices["rest = yes"] == pytest.approx((21 + 42 + 2 + 1) / PRESENT)


def test_helpers_avoid_the_names_of_nodes():
    found = bnlc.analyze(bnlc.parse(xdsl(21, "fever_part")), {"fever": "high"}, exact=True)
    assert found.acceptance.exact == chances(21)[0]


def test_for_is_still_a_name():
    program = bnlc.parse("var x in {a, b} for := 2; x := b")
    assert bnlc.analyze(program, queries="for").queries[0].exact == 2
