"""Which programs are BNL, and how each violation is reported."""

import pytest

import bnlc
from faults import assert_points_at, unmarked

X = "x :~ Unif[0..1];"
ON_X = "if (x = 0) { y := 0 } else { y := 1 }"


@pytest.mark.parametrize(
    "text",
    [
        f"{X} {ON_X} {X} {ON_X}",
        f"input x; {ON_X}",
        f"{X} repeat {{ {ON_X} }} until (y >= x)",
        f"{X} repeat {{ {X} {ON_X} {X} }} until (y = x)",
        f"repeat {{ {X} }} until (x = 0); repeat {{ {ON_X} }} until (true)",
        f"{X} if (x = 0) {{ x := 1 }} else {{ if (x < 1) {{ x := 2 }} else {{ x := 3 }} }}",
        f"{X} switch (x) {{ case 0: y := 0; case 1: y := 1 }}",
        f"{X} switch (x % 2, 2*x) {{ case (0, 0): y := 0; case (1, 2): y := 1 }}",
        "param a; x :~ a*<-1/2> + (1 - a)*<2^3>",
    ],
)
def test_bnl_is_accepted(text):
    assert bnlc.check(bnlc.parse(text)) == []


@pytest.mark.parametrize(
    ("marked", "rule", "notes"),
    [
        ("«skip»", "program-structure", []),
        ("«diverge»", "program-structure", []),
        (f"{X} «while (x = 0) {{ {X} }}»", "program-structure", []),
        ("repeat { «repeat { } until (true)» } until (true)", "program-structure", ["repeat {"]),
        (f"{X} «if (x = 0) {{ y := 0 }}»", "block-discipline", []),
        (f"{X} if (x = 0) {{ y := 0 }} else {{ «z := 1» }}", "block-discipline", ["y := 0"]),
        (f"{X} if (x = 0) {{ y := 0; «y := 1» }} else {{ y := 1 }}", "block-discipline", ["if"]),
        (f"{X} if (x = 0) {{ y := 0 }} else {{ «skip» }}", "block-discipline", ["if"]),
        (f"{X} y := «x» + 1", "block-discipline", []),
        (f"{X} y :~ Unif[0..«x»]", "block-discipline", []),
        (f"{X} y :~ «x»*<0> + (1 - x)*<1>", "block-discipline", []),
        ("y := «1/0»", "block-discipline", []),
        ("param a; y := «a»", "block-discipline", []),
        (f"{X} «switch (x) {{ case 0: y := 0 }}»", "block-discipline", []),
        ("var x in {a, b}; x := a; «switch (x) { case a: y := 0 }»", "block-discipline", []),
        ("input x; «switch (x) { case 0: y := 0 }»", "block-discipline", []),
        ("x :~ Unif[0..10^12]; «switch (x) { case 0: y := 0 }»", "block-discipline", []),
        (f"{ON_X.replace('x', '«x»')} {X}", "initialized-guards", ["x :~"]),
        ("var x in {a}; repeat { y := 0 } until («x» = a)", "initialized-guards", []),
        (
            f"{X} repeat {{ {ON_X.replace('x', '«x»')} x := 1 }} until (y = 1)",
            "no-carry",
            ["x := 1", "repeat"],
        ),
        (
            f"{X} repeat {{ switch («x») {{ default: x := 1 }} }} until (true)",
            "no-carry",
            ["x := 1", "repeat"],
        ),
    ],
)
def test_a_violation_names_its_rule_and_its_places(marked, rule, notes):
    (violation,) = bnlc.check(bnlc.parse(unmarked(marked)))
    assert violation.rule == rule
    assert_points_at(violation, marked)
    for note, start in zip(violation.notes, notes, strict=True):
        assert note.span.text.startswith(start)


def test_every_violation_is_reported_in_one_run():
    text = """skip;
        x := 0;
        repeat {
          if (x = 0) { y := 0 } else { z := 1 }
          if (w = 0) { x := y }
        } until (v = 1)"""
    found = [(each.span.line, each.rule) for each in bnlc.check(bnlc.parse(text))]
    assert found == [
        (1, "program-structure"),
        (4, "no-carry"),
        (4, "block-discipline"),
        (5, "block-discipline"),
        (5, "initialized-guards"),
        (5, "block-discipline"),
        (6, "initialized-guards"),
    ]


@pytest.mark.parametrize("draw", ["x", "geometric(1/2)"])
def test_a_switch_with_every_state_is_not_blamed_for_a_computed_value(draw):
    text = f"var v in {{a, b}}; {X} v := {draw};\nswitch (v) {{ case a: y := 0; case b: y := 1 }}"
    assert [each.span.line for each in bnlc.check(bnlc.parse(text))] == [1]
