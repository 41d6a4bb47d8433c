"""Once constants are known, a program means what it would with the numbers written out."""

from fractions import Fraction

import pytest

import bnlc
from bnlc.middle.facts.coverage import with_defaults


@pytest.mark.parametrize(
    ("trials", "mean"), [("k - 3", 0), ("k - 3 + 4", 2), ("k", Fraction(1, 2))]
)
def test_a_nat_stops_constant_trials_at_zero(trials, mean):
    program = bnlc.parse(f"const k := 1; nat x; x := binomial({trials}, 1/2)")
    assert bnlc.analyze(program, queries="x").queries[0].exact == mean


SWITCH = "y := 5; switch (x) { case a: y := 0; case b: y := 1 }"


@pytest.mark.parametrize("switch", [SWITCH, SWITCH.replace(" }", "; default: y := 5 }")])
@pytest.mark.parametrize(
    ("draw", "mean"),
    [
        ("x := k", 5),
        ("x :~ Unif[0..k]", 2),
        ("x :~ 0.5*<a> + 0.5*<1/k>", Fraction(5, 2)),
        ("x := binomial(3, 1/2)", Fraction(23, 8)),
    ],
)
def test_a_constant_beyond_the_states_matches_no_case(draw, mean, switch):
    program = bnlc.parse(f"var x in {{a, b}}; const k := 2; {draw}; {switch}")
    assert bool(bnlc.check(program)) == ("default" not in switch)
    for level in (0,) if bnlc.check(program) else (0, 1, 2):
        assert bnlc.analyze(program, queries="y", level=level).queries[0].exact == mean
    assert bnlc.sample(program, n=4000, seed=1)["y"].mean() == pytest.approx(float(mean), abs=0.2)


@pytest.mark.parametrize("draw", ["geometric(1/2)", "poisson(2)", "iid(bernoulli(1/2), 3)"])
def test_a_count_beyond_the_states_matches_no_case(draw):
    program = bnlc.parse(f"var x in {{a, b}}; x := {draw}; {SWITCH}")
    assert with_defaults(program) == program


def test_a_value_beyond_the_states_survives_the_removal_of_a_loop():
    program = bnlc.parse("var x in {a, b}; repeat { x := binomial(3, 1/2) } until (x != a)")
    found = bnlc.analyze(program, queries="x + 0", level=2, exact=True)
    assert (found.ert.exact, found.queries[0].exact) == (1, Fraction(12, 7))
