"""The slips of other tools, formats that are only named, and what a parser must not trust."""

import json
import os
from fractions import Fraction
from pathlib import Path

import pytest

import bnlc
from bnlc.frontend.text.cache import private_cache_file
from faults import assert_fault


def xmlbif(first="a", table="0.3 0.7", between=""):
    return f"""<BIF VERSION="0.3"><NETWORK><VARIABLE><NAME>V</NAME>{between}
        <OUTCOME>{first}</OUTCOME><OUTCOME>z</OUTCOME></VARIABLE>
        <DEFINITION><FOR>V</FOR><TABLE>{table}</TABLE></DEFINITION></NETWORK></BIF>"""


def chance(text, evidence):
    return bnlc.analyze(bnlc.parse(text), evidence).acceptance.exact


@pytest.mark.parametrize(
    "split", ["p<!-- x\ny -->q", "p<![CDATA[q]]>", "p<?note x?>q", "p<!- x->q", "<!---->pq<?a?>"]
)
def test_xml_text_goes_on_across_markup(split):
    assert bnlc.parse(xmlbif(split)).nodes[0].states == ("pq", "z")


@pytest.mark.parametrize("table", ["0.<!-- x -->3 0.7", "0.3<!-- x -->0.7", "0.3 <?a?> 0.7"])
def test_comments_among_numbers(table):
    assert chance(xmlbif(table=table, between="<!- see <b> ->"), {"V": "a"}) == Fraction(3, 10)


def test_places_after_a_comment_of_several_lines():
    assert_fault("<BIF><!--\n\né--> <NETWORK>\n«&»x;</NETWORK></BIF>", "never expanded")


@pytest.mark.parametrize("spelling", ["(1.5-4]", "'(1.5-4]'", r"'\'(1.5-4]\''"])
def test_weka_intervals(spelling):
    network = bnlc.parse(xmlbif(r"'\'(1.5-4]\''"))
    assert bnlc.analyze(network, {"V": spelling}).acceptance.exact == Fraction(3, 10)
    query = f"V = {json.dumps(spelling)}"
    assert bnlc.analyze(network, queries=query).queries[0].exact == Fraction(3, 10)


def hugin(roots, parents, data):
    nodes = "".join(f'node {n}\n{{ states = ("u" "v"); }}\n' for n in (*roots, "leaf node 1"))
    priors = "".join(f"potential ( {n} ) {{ data = (0.1 0.9); }}\n" for n in roots)
    return f"net {{ }}\n{nodes}{priors}potential ( {parents} ) {{ data = ({data}); }}"


def test_names_with_spaces_in_hugin():
    roots = ("soil", "type", "soil type")
    text = hugin(roots[::2], "leaf node 1 | soil type soil", "1 0 1 0 1 0 0 1")
    assert chance(text, {"leaf node 1": "v"}) == Fraction(81, 100)
    for data, parents in (("1 0 " * 2, ("soil type",)), ("1 0 " * 4, ("soil", "type"))):
        assert bnlc.parse(hugin(roots, "leaf node 1 | soil type", data)).nodes[3].parents == parents
    text = hugin(("a", "a b", "b c", "c"), "«leaf node 1 | a b c»", "1 0 " * 4)
    assert_fault(text, "these parents may be")


def test_names_with_spaces_in_dsc():
    kind = '{ type : discrete [ 2 ] = { "u", "v" }; }'
    text = f"""belief network "n" node soil type {kind} node pH {kind} node crop yield {kind}
        probability ( soil type ) {{ 0.1, 0.9; }} probability ( pH ) {{ 0.5, 0.5; }}
        probability ( crop yield | soil type, pH ) {{ (1, 0) : 0, 1; default : 1, 0; }}"""
    assert chance(text, {"crop yield": "v"}) == Fraction(45, 100)


@pytest.mark.parametrize(
    ("name", "text", "named"),
    [
        ("m.net", "net Farm\n{ node A { TYPE = CPT; }; };", ".dsl"),
        ("m.dsl", "anything", ".dsl"),
        ("m", '// Bayesian Network\nbnet "m" { }', "Elvira"),
        ("m.xml", '<?xml version="1.0"?><ProbModelXML ></ProbModelXML>', "ProbModelXML"),
        ("m.bif", "<!DOCTYPE html><html><br></html>", "HTML"),
        ("m", "version https://git-lfs.github.com/spec/v1", "Git LFS"),
        ("m", "dtmc\nmodule m endmodule", "PRISM"),
        ("m", "digraph G { a -> b }", "Graphviz"),
        ("m", "model { x ~ dbern(0.5) }", "BUGS"),
        ("m", '{"nodes": []}', "JSON"),
        ("m.CSV", "a,b\n1,2", "table of data"),
        ("m.neta", "\0\1\2\3", ".neta format"),
    ],
)
def test_other_formats_are_named(cli, name, text, named):
    Path(name).write_text(text)
    result = cli("check", name)
    assert (result.status, named in result.err.partition("\n")[0]) == (1, True)


def test_a_program_is_read_whatever_its_name(cli):
    Path("m.dsl").write_text("model := 1")
    assert cli("check", "m.dsl").status == 0


DOSE = """variable D { type discrete [ 5 ] { 0.5, 1, 2.50, 1000, 3.5-4.5 }; }
probability ( D ) { table 0.1, 0.2, 0.3, 0.25, 0.15; }"""


@pytest.mark.parametrize("row", ["{}", "{};x", '"{}",x', "{}\tx"])
def test_decimal_commas_in_cases(cli, row):
    Path("d.bif").write_text(DOSE)
    cells = ("D", "0,5", "1,0", "2,5", "3,5-4,5", "1,000")
    Path("d.csv").write_text("\n".join(map(row.format, cells)))
    *rows, ambiguous = cli("analyze", "d.bif", "--cases", "d.csv").out.splitlines()[1:]
    assert [each.split(",")[-3] for each in rows] == ["0.1", "0.2", "0.3", "0.15"]
    assert "has no state" in ambiguous


@pytest.mark.parametrize("gap", ["null", "NaN"])
def test_a_gap_in_json_is_not_observed(cli, gap):
    Path("m.net").write_text(hugin(["a"], "leaf node 1 | a", "1 0 0 1"))
    Path("seen.json").write_text(f'{{"leaf node 1": {gap}, "a": "u"}}')
    assert cli("analyze", "m.net", "--evidence", "seen.json", "--json").json["evidence"] == {
        "a": "u"
    }


@pytest.mark.parametrize("opening", ["(", "[", "-", "!", "2^", "iid(", "1; while (true) { x := "])
def test_deep_nesting_is_refused_before_the_rest_is_read(opening):
    with pytest.raises(bnlc.LimitError, match="nested more than") as raised:
        bnlc.parse("x := " + opening * 200_000)
    assert raised.value.diagnostics[0].span.start < 20_000


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="owners and modes are POSIX")
def test_only_a_private_cache_is_used(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    file = private_cache_file("tables")
    file.touch(0o600)
    for path, mode in (
        (file, 0o666),
        (file.parent, 0o770),
        (file.parent, 0o1777),
        (tmp_path, 0o777),
    ):
        path.chmod(mode)
        assert private_cache_file("tables") is None
        path.chmod(0o700)
        assert private_cache_file("tables") == file
    another = os.getuid() + 1
    monkeypatch.setattr(os, "getuid", lambda: another)
    assert private_cache_file("tables") is None


def test_without_owners_the_cache_must_be_in_the_profile(tmp_path, monkeypatch):
    monkeypatch.delattr(os, "getuid", raising=False)
    monkeypatch.setattr(Path, "home", lambda: tmp_path / "me")
    for folder, is_used in (("me/cache", True), ("public", False)):
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / folder))
        assert (private_cache_file("tables") is not None) == is_used
