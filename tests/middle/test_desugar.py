"""Once constants are known, a program means what it would with the numbers written out."""

from fractions import Fraction

import pytest

import bnlc


@pytest.mark.parametrize(
    ("trials", "mean"), [("k - 3", 0), ("k - 3 + 4", 2), ("k", Fraction(1, 2))]
)
def test_a_nat_stops_constant_trials_at_zero(trials, mean):
    program = bnlc.parse(f"const k := 1; nat x; x := binomial({trials}, 1/2)")
    assert bnlc.analyze(program, queries="x").queries[0].exact == mean
