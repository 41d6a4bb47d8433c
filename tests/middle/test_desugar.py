"""Once constants are known, a program means what it would with the numbers written out."""

from fractions import Fraction

import pytest

import bnlc
from bnlc.middle.facts.coverage import with_defaults
from faults import assert_points_at, unmarked


@pytest.mark.parametrize(
    ("trials", "mean"), [("k - 3", 0), ("k - 3 + 4", 2), ("k", Fraction(1, 2))]
)
def test_a_nat_stops_constant_trials_at_zero(trials, mean):
    program = bnlc.parse(f"const k := 1; nat x; x := binomial({trials}, 1/2)")
    assert bnlc.analyze(program, queries="x").queries[0].exact == mean


SWITCH = "y := 5; switch (x) { case a: y := 0; case b: y := 1 }"


@pytest.mark.parametrize(
    "marked",
    [
        f"var x in {{a, b}}; const k := 2; x := «k»; {SWITCH}",
        f"var x in {{a, b}}; const k := 2; x :~ Unif[0..«k»]; {SWITCH}",
        f"var x in {{a, b}}; const k := 2; x :~ 0.5*<a> + 0.5*<«1/k»>; {SWITCH}",
        f"var x in {{a, b}}; x := «binomial(3, 1/2)»; {SWITCH}",
        "var x in {a}; x := «bernoulli(1/2)»",
    ],
)
def test_no_constant_leaves_the_declared_states(marked):
    with pytest.raises(bnlc.InputError, match="not a state of 'x'") as raised:
        bnlc.analyze(bnlc.parse(unmarked(marked)))
    assert_points_at(raised.value.diagnostics[0], marked)


@pytest.mark.parametrize("draw", ["geometric(1/2)", "poisson(2)", "iid(bernoulli(1/2), 3)"])
def test_a_count_beyond_the_states_matches_no_case(draw):
    program = bnlc.parse(f"var x in {{a, b}}; x := {draw}; {SWITCH}")
    assert with_defaults(program) == program
