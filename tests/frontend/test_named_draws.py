"""Reading `geometric`, `poisson` and `iid`, and the checks of their constant arguments."""

import pytest

import bnlc
from bnlc.middle.desugar import desugared
from bnlc.middle.facts.liveness import may_fail
from bnlc.middle.validate import violations
from faults import assert_fault


@pytest.mark.parametrize(
    ("marked", "message"),
    [
        ("x := geometric(«0»)", "above 0 and at most 1"),
        ("x := geometric(«3/2»)", "above 0 and at most 1"),
        ("x := iid(poisson(«-1»), 0)", "rate is negative"),
        ("x := iid(poisson(1), «1/2»)", "not a count"),
        ("x := iid(binomial(«-1», p), n)", "not a count"),
        ("x := iid(bernoulli(«2»), n)", "negative"),
        ("x := iid(«unif(2, 1)», n)", "range is empty"),
        ("x := «iid(poisson(1))»", "write iid(draw, n)"),
        ("x := poisson(«geometric(1/2)»)", "a draw cannot be an argument"),
        ("x := iid(«poison»(1), 2)", "poisson"),
    ],
)
def test_faults_are_located(marked, message):
    assert_fault(marked, message)


@pytest.mark.parametrize(
    ("marked", "message"),
    [
        ("x := iid(«1/2 + x/2», n)", "generating function"),
        ("x := iid(«x», n)", "generating function"),
        ("x := iid(«unif_c»(0, 1), n)", "'unif_c' is not supported"),
    ],
)
def test_other_distributions_are_refused_by_name(marked, message):
    assert_fault(marked, message, bnlc.UnsupportedError)


@pytest.mark.parametrize("draw", ["geometric(k + 1)", "poisson(k)", "iid(unif(0, 1), k)"])
def test_constants_are_checked_once_they_are_known(draw):
    with pytest.raises(bnlc.InputError):
        desugared(bnlc.parse(f"const k := -1; x := {draw}"))


def test_a_nat_stops_counts_at_zero_but_not_rates():
    program = desugared(bnlc.parse("nat x; x := iid(poisson(a - b), a - b)"))
    draw = program.body[0].draw
    assert (draw.draw.rate.operators, draw.count.operators) == (("-",), ("\N{DOT MINUS}",))


@pytest.mark.parametrize("draw", ["geometric({})", "poisson({})", "iid(bernoulli({}), 2)"])
def test_they_are_not_bnl_and_fail_only_through_their_arguments(draw):
    switch = "switch (x) { case 0: y := 1; case 1: y := 2 }"
    program = bnlc.parse(f"x := {draw.format(1)}; {switch}")
    assert len(violations(program)) == 2  # the draw, and the switch that may miss a case
    assert not may_fail(program.body[0].draw)
    assert may_fail(bnlc.parse(f"x := {draw.format('y')}").body[0].draw)
