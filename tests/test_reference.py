"""The answers in ../shared, which come from the paper and from independent programs."""

from fractions import Fraction
from functools import lru_cache

import pytest

import bnlc
from conftest import SHARED, needs_shared, reference

pytestmark = needs_shared

NETWORKS = reference("reference/networks.json")
WILD = reference("wild/EXPECTED.json")


@lru_cache(maxsize=1)
def network(name):
    return bnlc.load(SHARED / "networks" / f"{name}.bif.gz")


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("style", ["switch", "if"])
@pytest.mark.parametrize("name", NETWORKS)
def test_network_cases_directly_and_through_bnl(name, style):
    pass_steps = NETWORKS[name][f"pass_steps_{style}"]
    cases = NETWORKS[name]["cases"]
    compiled = bnlc.parse(bnlc.emit(bnlc.translate(network(name), style=style)))
    assert bnlc.analyze(compiled).ert.value == close(pass_steps)

    for case_name, case in cases.items():
        evidence, chance = case["evidence"], case["p_evidence"]
        if case_name == "all-leaves":
            translated = bnlc.translate(network(name), evidence, style=style)
            program = bnlc.parse(bnlc.emit(translated))
            assert program == translated
        else:
            program = bnlc.translate(compiled, evidence)
        for analysis in (bnlc.analyze(network(name), evidence, style=style), bnlc.analyze(program)):
            assert analysis.acceptance.value == close(chance), case_name
            assert analysis.steps_per_pass.value == close(1 + pass_steps), case_name
            if chance:
                assert analysis.ert.value == close((1 + pass_steps) / chance), case_name
            else:
                assert analysis.ert.is_infinite, case_name


@pytest.mark.parametrize(
    "row", reference("reference/paper_table.json"), ids=lambda row: row["network"]
)
def test_table_3_of_the_paper(row):
    ert = bnlc.analyze(network(row["network"]), row["evidence"], style="switch").ert
    assert float(f"{ert.value:.4g}") == row["ert_switch"]


@pytest.mark.parametrize(
    "case",
    [case for case in reference("reference/programs.json") if case["needs"] == "bnl"],
    ids=lambda case: case["file"],
)
def test_programs(cli, case):
    path = SHARED / "reference/programs" / case["file"]
    answer = cli("analyze", path, *case["args"], "--json").json
    assert answer["ert"]["exact"] == case["ert"]
    assert [query["exact"] for query in answer["queries"]] == case.get("queries", [])
    if case["ert"] != "inf":
        assert answer["ert"]["value"] == float(Fraction(case["ert"]))


@pytest.mark.parametrize(
    ("name", "is_bnl"),
    sorted(
        {(case["file"], case["is_bnl"]) for case in reference("reference/programs.json")}
        - {("observe.pgcl", False), ("sprinkler.bif", True)}  # syntax that bnlc does not read
    ),
)
def test_check_tells_bnl_from_the_rest(cli, name, is_bnl):
    result = cli("check", SHARED / "reference/programs" / name)
    assert result.status == (0 if is_bnl else 1)
    assert ("is not BNL" in result.err) != is_bnl


@pytest.mark.parametrize("name", [name for name in WILD if name.endswith(".bif")])
def test_public_bif_files(cli, name):
    expected, path = WILD[name], SHARED / "wild" / name
    if expected["verdict"] == "refuse":
        assert cli("check", path).status == 1
        return
    assert f"{expected['nodes']} nodes" in cli("check", path).out
    # Stored observations are left out here, so that they count only if the reader found them.
    probe = expected["probe"]["evidence"].items() - expected["stored_evidence"].items()
    answer = cli("analyze", path, *(f"-e{node}={state}" for node, state in probe), "--json").json
    assert answer["acceptance"]["value"] == close(expected["probe"]["p"])
