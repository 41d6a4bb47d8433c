"""The syntax and the names of programs."""

from fractions import Fraction

import pytest

import bnlc
from faults import assert_fault

RAIN = "var Rain in {no, yes};\n"


def value_of(expression):
    return bnlc.analyze(bnlc.parse("x := 0"), queries=[expression]).queries[0].exact


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 + 2*3", 7),
        ("10 - 3 - 2", 5),
        ("12/2/3", 2),
        ("2^3^2", 512),
        ("-2^2", -4),
        ("2^-1", Fraction(1, 2)),
        ("-7 % 3", 2),
        ("0.1 + 0.2 = 0.3", 1),
        ("1e-05 + .5 + 1.", Fraction(150001, 100000)),
        ("true || false && false", 1),
        ("!1 = 2", 1),
        ("not true or true and true", 1),
        ("3*[1 < 2] + [2 <= 1]", 3),
    ],
)
def test_operators(expression, value):
    assert value_of(expression) == value


@pytest.mark.parametrize(
    ("spelling", "canonical"),
    [
        ("x :≈ 1/2·⟨0⟩ + 1/2·⟨1⟩", "x :~ 1/2*<0> + 1/2*<1>"),
        ("x :≈ Unif[1…6]", "x :~ Unif[1..6]"),
        ("x := ¬(a ≤ 1) ∧ b ≥ 2 \N{LOGICAL OR} c ≠ 3", "x := !(a <= 1) && b >= 2 || c != 3"),
        ("x := a == 1 and not b or c", "x := a = 1 && !b || c"),
        ("x :~ <y + 1>", "x := y + 1"),
        ("x :~ y + 1;", "x := ((y + 1))"),
        ("# one\nx /* two */ := 1 // three", "x := 1"),
        ("`x` := 1", "x := 1"),
        (
            "if (a) {skip} else {if (b) {skip} else {skip}};",
            "if (a) {skip} else if (b) {skip} else {skip}",
        ),
        ("x := 1 y := 2;; abort", "x := 1; y := 2; diverge"),
        ("if (a & b) {x := 1} {x := 2}", "if (a && b) {x := 1} else {x := 2}"),
        ("x := y + 1 : 1/3 + 0 : 2/3", "x :~ 1/3*<y + 1> + 2/3*<0>"),
        ("x := unif(1, n) y := unif_d(0, 1)", "x :~ Unif[1..n]; y :~ Unif[0..1]"),
        ("x := bernoulli(p)", "x :~ (1 - p)*<0> + p*<1>"),
        ("if (a) {skip} else {}", "if (a) {skip}"),
        ("switch (a) { case 0: {x := 1; skip} }", "switch (a) { case (0): x := 1; skip; }"),
        (f'{RAIN}Rain := "yes"', f"{RAIN}Rain := yes"),
        ('var x in {"0", "1"}; x := "1"', "var x in {0, 1}; x := 1"),
        ("var x in {true, false}; x := true", 'var x in {"true", "false"}; x := "true"'),
    ],
)
def test_spellings_of_one_program(spelling, canonical):
    assert bnlc.parse(spelling) == bnlc.parse(canonical)


def test_a_name_may_start_with_a_keyword():
    names = ["iffy", "order", "android", "note", "variable", "skipped", "case1", "elsewhere", "int"]
    names += ["nat", "real", "bool", "const", "loop", "tick", "observe", "abort", "rparam", "unif"]
    text = "".join(f"{name} := 1; if ({name} = 1) {{ x := 1 }} else {{ x := 2 }}" for name in names)
    assert bnlc.analyze(bnlc.parse(text), queries=["+".join(names)]).queries[0].exact == len(names)


def test_a_state_is_looked_up_in_its_own_variable():
    program = bnlc.parse(f"{RAIN}var Sun in {{yes, no}}; Rain := yes; Sun := yes")
    queries = ["Rain", "Sun", "yes = Rain", "(Sun) != no"]
    assert [each.exact for each in bnlc.analyze(program, queries=queries).queries] == [1, 0, 1, 1]


def test_a_state_named_true_is_not_the_number_one():
    program = bnlc.parse('var x in {"true", "false"}; x :~ 0.9*<"true"> + 0.1*<"false">')
    assert bnlc.analyze(program, queries="x = true").queries[0].exact == Fraction(9, 10)


@pytest.mark.parametrize(
    ("query", "value", "warning"),
    [("x = 1", 0, "this is a number"), ("x > 5", 0, "this is a number"), ("x + 1", 1, "count as")],
)
def test_a_number_that_looks_like_a_state_is_a_number_with_a_warning(query, value, warning):
    with pytest.warns(bnlc.InputWarning, match=warning):
        program = bnlc.parse(f'var x in {{"1", "10"}}; x := "1"; ?Ex[{query}]')
    assert bnlc.analyze(program).queries[0].exact == value


@pytest.mark.parametrize("query", ["x = 5-12", "x = -1", "x > 1", "y = 2", "y = z"])
def test_comparisons_that_only_look_like_names_get_a_warning(query):
    declarations = 'var x in {"5-12", "-1", "3"}; var y in {a, b}; var z in {b, a};'
    with pytest.warns(bnlc.InputWarning, match="count"):
        bnlc.parse(f'{declarations} x := "3"; y := a; z := a; ?Pr[{query}]')


@pytest.mark.parametrize("state", ["<5", "Asy/Patch"])
def test_a_query_is_told_to_quote_a_state(state):
    program = bnlc.parse(f'var x in {{"{state}"}}; x := "{state}"')
    with pytest.raises(bnlc.InputError, match=f'needs quotes: "{state}"'):
        bnlc.analyze(program, queries=[f"x = {state}"])


def test_a_bare_name_is_the_variable_even_if_that_is_assigned_later():
    with pytest.warns(bnlc.InputWarning, match="means the variable here"):
        program = bnlc.parse(f"{RAIN}Rain := yes; yes := 0")
    assert program == bnlc.parse(f"{RAIN}Rain := `yes`; yes := 0")


def test_weights_are_rescaled_as_in_networks():
    with pytest.warns(bnlc.InputWarning, match="rescaled 2 rows"):
        program = bnlc.parse("x :~ 0.5*<0> + 0.49*<1>; y :~ 1/2*<0> + 0.49*<1>")
    analysis = bnlc.analyze(program, queries=["x", "y"])
    assert [each.exact for each in analysis.queries] == [Fraction(49, 99)] * 2


@pytest.mark.parametrize(
    ("marked", "message"),
    [
        ("x := «gaussain»(0, 1)", "no distribution 'gaussain'"),
        ("x := «unif(1)»", "takes 2 arguments"),
        ("const k := «x»; skip", "not a constant"),
        ("{skip} [«3/2»] {skip}", "negative"),
        ("param a; x :~ «a*<0> + (0.5 - a)*<1>»", "sum to 0.5"),
        ("x «=» 1", "expected ':=' or ':~'"),
        ("x := «;»", "unexpected ';'"),
        ("repeat { x := 1«»", "close the open block"),
        ("repeat { x := 1 } «while» (x = 1)", "expected 'until'"),
        ("x := 0 < y «<» 2", "syntax error"),
        ("x := «$»", "unexpected '$'"),
        ("x := «`»y", "close the backticks"),
        ("«else» := 1", "the keyword 'else'"),
        ("x := «until»", "the keyword 'until'"),
        ("// nothing«»", "no statements"),
        ("x :~ «0.5*<0> + 0.4*<1>»", "sum to 0.9"),
        ("x :~ «0.5*<0> + 0.4*<1>»;", "sum to 0.9"),
        ("x :~ 1.5*<0> + «-0.5»*<1>", "negative"),
        ("x :~ «1/0»*<0>", "division by zero"),
        ("x :~ «Unif[3..1]»", "range is empty"),
        ("x :~ «Unif[0.5..2]»", "whole number"),
        ("param a in [«1, 0»]; skip", "range is empty"),
        ("param a; «a» := 1", "cannot be assigned"),
        ("var x in {a}; «var x in {b}»; skip", "declared twice"),
        ("var x in {a, «a»}; skip", "is repeated"),
        ("var x in {«1», 2}; skip", "stands for 0"),
        (f"{RAIN}Rain := «yse»;", "did you mean 'yes'"),
        (f"{RAIN}Rain :~ 0.5*<no> + 0.5*<«yse»>;", "did you mean 'yes'"),
        (f"{RAIN}if (Rain = «true») {{ x := 1 }}", "has no state 'true'"),
        (f"{RAIN}switch (Rain) {{ case («maybe»): x := 1; }}", "the states are 'no' and 'yes'"),
        (f"{RAIN}Rain := «2»;", "not a state of 'Rain'"),
        (f"{RAIN}Rain :~ Unif[0..«2»]", "not a state of 'Rain'"),
        (f"{RAIN}if («Rain») {{ skip }}", "not a guard by itself"),
        ('x := «"yes"»', "no variable with declared states"),
        ("if («x + 1») { skip }", "expected a guard"),
        ("x := 1 + («y = 1»)", "expected a number"),
        ("switch (a, b) { «case (0): x := 1;» }", "1 label, but its switch has 2"),
        ("switch (a) { «case (0, 1): skip» }", "2 labels, but its switch has 1"),
    ],
)
def test_faults_are_located(marked, message):
    assert_fault(marked, message)


@pytest.mark.parametrize(
    "text",
    [
        "x := 1e999999999",
        "x :~ 1e-999999999*<0> + 1*<1>;",
        "x :~ Unif[0..9^9^9^9]",
        "x := " + "-" * 5000 + "1",
        "repeat {" * 5000 + "skip" + "} until (true)" * 5000,
    ],
    ids=range(5),
)
def test_limits(text):
    with pytest.raises(bnlc.LimitError):
        bnlc.parse(text)


def test_long_chains_need_no_recursion():
    nested = "".join(f"if (x = {k}) {{ y := {k} }} else {{" for k in range(1500))
    long_sum = "(" * 2000 + "+".join("1" * 2000) + ")" * 2000
    text = f"x :~ Unif[0..1]; {nested} y := {long_sum}" + "}" * 1500
    program = bnlc.parse(text)
    assert bnlc.parse(bnlc.emit(program)) == program
    assert bnlc.analyze(program).ert.exact == Fraction(7, 2)


def test_nesting_up_to_the_limit_works_in_every_pass():
    program = bnlc.parse(f"x :~ Unif[0..1]; repeat {{ }} until ({'-' * 98}x < 2)")
    assert bnlc.parse(bnlc.emit(program)) == program
    assert bnlc.analyze(program).ert.exact == 2
