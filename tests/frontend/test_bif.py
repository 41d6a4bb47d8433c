"""Reading BIF: its dialects, its checks, and where its faults are reported."""

import codecs
import gzip
from fractions import Fraction

import pytest

import bnlc
from faults import assert_fault

NODES = """network n { }
variable A { type discrete [ 2 ] { a0, a1 }; }
variable B { type discrete [ 3 ] { b0, b1, b2 }; }
variable C { type discrete [ 2 ] { c0, c1 }; }
probability ( A ) { table 0.3, 0.7; }
probability ( B ) { table 0.2, 0.3, 0.5; }
"""
ROWS = """(a0, b0) 0.1, 0.9; (a0, b1) 0.2, 0.8; (a0, b2) 0.3, 0.7;
(a1, b0) 0.4, 0.6; (a1, b1) 0.5, 0.5;"""
FLAT = "table 0.1 0.2 0.3 0.4 0.5 0.6 0.9 0.8 0.7 0.6 0.5 0.4;"


def with_table(entries, heading="C | A, B"):
    return f"{NODES}probability ( {heading} ) {{\n{entries}\n}}"


def program(text):
    return bnlc.translate(bnlc.parse(text))


def one_node(weights, states="{ u, v }"):
    return (
        f"variable X {{ type discrete [ 2 ] {states}; }} probability ( X ) {{ table {weights}; }}"
    )


LABELLED = with_table(f"{ROWS} (a1, b2) 0.6, 0.4;")


@pytest.mark.parametrize(
    "text",
    [
        with_table(FLAT),
        with_table(FLAT, heading='"C" "A" "B"'),
        with_table(FLAT, heading="C A B"),
        with_table(f"default 0.6, 0.4; {ROWS}"),
        with_table(f"{ROWS} default 0.6 0.4;"),
        with_table(f"(a0, b1) 0.2, 0.8; {FLAT.replace('0.2', '0.9').replace('0.8', '0.1')}"),
        with_table(f'{ROWS} ("a1" "b2") 0.6 /* half */ 0.4; // done'),
        with_table(f"{ROWS} ( a1 b2 ) +0.6, 0.4; property note = a (b), c;"),
        with_table(f'property "a; b" ; property no semicolon\n{ROWS} (a1,b2)0.6,0.4;'),
        LABELLED.replace("table 0.3", "default 0.3").replace("( A )", "(A |)"),
        LABELLED.replace("{ b0, b1, b2 }", '{ "b0" "b1" // second\n "b2" }'),
        LABELLED.replace("network n { }", "network n {") + "}",
        LABELLED.replace("network n { }", "/* none */"),
        LABELLED.replace("\n", "\r\n"),
        LABELLED[LABELLED.index("probability") :] + LABELLED[: LABELLED.index("probability")],
    ],
)
def test_dialects_give_one_program(text):
    assert program(text) == program(LABELLED)


def test_rows_keep_the_order_of_the_file():
    rare_first = with_table("(a0) 1, 0; (a1) 0, 1;", "C | A")
    assert "if (A = a0) { C := c0 }" in bnlc.emit(program(rare_first))
    common_first = with_table("(b2) 1, 0; (b1) 0, 1; (b0) 0, 1;", "C | B")
    half = Fraction(1, 2)
    assert bnlc.analyze(bnlc.parse(common_first)).ert.exact == 3 + half + 2 * half


def test_blocks_come_in_layers_with_file_order_within_each():
    parents = {"d": "|c", "c": "|z", "b": "|a", "z": "", "a": ""}
    text = "".join(
        f"variable {name} {{type discrete [1] {{s}};}} probability ({name}{given}) {{table 1;}}"
        for name, given in parents.items()
    )
    assert [block.target for block in program(text).body] == ["z", "a", "c", "b", "d"]


@pytest.mark.parametrize(
    "states",
    [
        ["<5", ">=7.5"],
        ["Asy/Patch", "12+"],
        ["0 to 35", "_35_45]"],
        ["table", "default"],
        ["a|b", "é"],
    ],
)
def test_unquoted_states(states):
    (node,) = bnlc.parse(one_node("0.5, 0.5", f"{{ {', '.join(states)} }}")).nodes
    assert list(node.states) == states


def test_a_wrong_count_does_not_split_a_name():
    with pytest.warns(bnlc.InputWarning, match="announces 3"):
        (node,) = bnlc.parse(one_node("1, 0", "{very low, high}").replace("[ 2 ]", "[3]")).nodes
    assert node.states == ("very low", "high")


def test_a_url_is_a_name_and_not_a_comment():
    (node,) = bnlc.parse(one_node("0.5, 0.5").replace("X", "<http://a.example/b>")).nodes
    assert node.name == "<http://a.example/b>"


@pytest.mark.parametrize(
    ("stored", "given", "acceptance"),
    [
        ('property "observed a1" ;', {}, Fraction(7, 10)),
        ("property observed a1;", {"B": "b0"}, Fraction(7, 50)),
        ("property observed a1;", {"A": "a0"}, Fraction(3, 10)),
        ("property position = (1, 2)\n property observed a1;", {}, Fraction(7, 10)),
        ('property "observed a1" /* seen */ ;', {}, Fraction(7, 10)),
        ('property pipe = 5" ; property observed a1; property x = 3" ;', {}, Fraction(7, 10)),
        ("property observed a1; property position =\n (1, 2)", {}, Fraction(7, 10)),
        ("property observable = false; property observed = no;", {}, 1),
    ],
)
def test_stored_evidence(stored, given, acceptance):
    network = bnlc.parse(LABELLED.replace("a1 };", f"a1 }}; {stored}"))
    assert bnlc.analyze(network, given).acceptance.exact == acceptance


@pytest.mark.parametrize(
    ("weights", "is_noticed"),
    [("0.5, 0.500001", False), ("0.5, 0.5000011", True), ("0.5, 0.49", True), ("0.5, 0.51", True)],
)
def test_rows_that_miss_one_are_rescaled(weights, is_noticed, recwarn):
    network = bnlc.parse(one_node(weights))
    assert len(recwarn) == is_noticed
    first, second = map(Fraction, weights.split(","))
    assert bnlc.analyze(network, {"X": "u"}).acceptance.exact == first / (first + second)
    assert weights.split()[1] in bnlc.emit(bnlc.translate(network))


def test_one_warning_counts_all_rescaled_rows():
    with pytest.warns(bnlc.InputWarning, match="rescaled 3 rows .* by 0.005") as caught:
        bnlc.parse(with_table("(b0) .5, .499; (b1) .5, .495; (b2) .5, .499;", "C | B"))
    assert len(caught) == 1


def test_a_wrong_count_of_states_is_a_warning():
    with pytest.warns(bnlc.InputWarning, match="announces 2 states but lists 3"):
        assert program(LABELLED.replace("[ 3 ]", "[ 2 ]")) == program(LABELLED)


@pytest.mark.parametrize(
    ("marked", "message"),
    [
        (with_table(ROWS, "«C | A, B»"), "missing the row (a1, b2)"),
        (with_table(f"{ROWS} («a0, b1») 0.6, 0.4;"), "row (a0, b1) of 'C' is repeated"),
        (with_table(f"{ROWS} (a1, b2) «1.0»;"), "has 1 number, but 'C' has 2 states"),
        (with_table(f"{ROWS} (a1, b2) «0.6, 0.3»;"), "sum to 0.9, not 1"),
        (with_table(f"{ROWS} (a1, b2) «0.5, 0.5101»;"), "sum to 1.0101"),
        (with_table(f"{ROWS} (a1, b2) 1.5, «-0.5»;"), "negative"),
        (with_table(f"{ROWS} (a1, b2) «0.6.1», 0.4;"), "not a probability"),
        (with_table(f"{ROWS} (a1, b2) «nan», 0.4;"), "not a probability"),
        (with_table(f"{ROWS} (a1, «b22») 0.6, 0.4;"), "did you mean 'b2'"),
        (with_table(f"{ROWS} («a1») 0.6, 0.4;"), "1 label, but 'C' has 2 parents"),
        (with_table(f"{ROWS} («a1, b2, c0») 0.6, 0.4;"), "3 labels"),
        (with_table(f"{ROWS} (a1, b2) 0.6, 0.4 «(a1)» 1;"), "';' missing"),
        (with_table("table «0.5, 0.5»;"), "2 numbers, but 'C' needs 12"),
        (with_table("table «0.1 0.9 0.2 0.7»;", "C | A"), "in the row (a0)"),
        (with_table(f"{FLAT} table «0.5»;"), "is repeated"),
        (with_table("«property function max;»"), "noisy-MAX"),
        (with_table(FLAT, "C | A, «Bb»"), "the parent 'Bb' is not declared"),
        (with_table(FLAT, "«D» | A"), "the node 'D' is not declared"),
        (with_table(FLAT, "C | «A», A"), "the parent 'A' is repeated"),
        (with_table("table 1, 0;", "«A»"), "the table of 'A' is repeated"),
        (NODES.replace("variable C", "variable «C»"), "has no table"),
        (NODES.replace("variable C", "variable «A»"), "the node 'A' is repeated"),
        (NODES.replace("c0, c1", "«c0», c0"), "the state 'c0' is repeated"),
        (NODES.replace("a1 };", "a1 }; property observed «a2»;"), "has no state 'a2'"),
        (NODES.replace("discrete [ 3 ]", "«continuous» [ 3 ]"), "only discrete"),
        (LABELLED[:-2] + "«»", "ends too early"),
        (LABELLED + "«/*» open", "close the comment"),
        ("«»network empty { }", "no nodes"),
        (
            LABELLED.replace("( A ) { table", "( A | «C» ) { default"),
            "cycle: A -> C -> A",
        ),
    ],
)
def test_faults_are_located(marked, message):
    assert_fault(marked, message)


def test_a_default_over_too_many_parents_is_not_expanded():
    roots = "".join(one_node("0.5, 0.5").replace("X", f"P{index}") for index in range(60))
    heading = "X | " + ", ".join(f"P{index}" for index in range(60))
    child = (
        f"variable X {{ type discrete [1] {{ s }}; }} probability ({heading}) {{ default «1»; }}"
    )
    text = roots + child
    assert_fault(text, "more than 1,048,576 entries", bnlc.LimitError)


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r").encode(),
    ],
)
def test_files_as_they_are_saved(tmp_path, encode):
    text = LABELLED.replace("a0", "é")
    (tmp_path / "saved").write_bytes(encode(text))
    assert bnlc.translate(bnlc.load(tmp_path / "saved")) == program(text)


def test_a_legacy_code_page_is_read_with_a_warning(tmp_path):
    text = LABELLED.replace("a0", "é")
    (tmp_path / "saved").write_bytes(text.encode("cp1252"))
    with pytest.warns(bnlc.InputWarning, match="saved:2:36.*Windows-1252"):
        assert bnlc.translate(bnlc.load(tmp_path / "saved")) == program(text)
