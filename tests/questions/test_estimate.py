"""`--estimate`, against enumeration and exact analysis."""

import itertools
import random
from pathlib import Path

import pytest

import bnlc
import random_networks
from conftest import SAMPLES


@pytest.fixture(autouse=True)
def steady_clock(monkeypatch):
    """Each look at the clock takes a second, so that a seed gives the same samples anywhere."""
    monkeypatch.setattr("bnlc.questions.estimate.monotonic", itertools.count().__next__)


@pytest.fixture
def plain_weighting(monkeypatch):
    """No table is small enough to be handed on, as in a wide network."""
    monkeypatch.setattr("bnlc.inference.drawing.weighting._SMALL_TABLE", 0)


def holds(estimate, exact):
    low, high = estimate.interval or (estimate, estimate)
    return low.value <= float(exact) <= high.value


def grid(width):
    rng, nodes = random.Random(0), {}
    for row, column in itertools.product(range(width), repeat=2):
        parents = [f"g{r}_{c}" for r, c in ((row - 1, column), (row, column - 1)) if min(r, c) >= 0]
        labels = itertools.product("ab", repeat=len(parents))
        rows = {given: [str((k := rng.randint(1, 9)) / 10), str((10 - k) / 10)] for given in labels}
        nodes[row, column] = random_networks.Node(f"g{row}_{column}", ["a", "b"], parents, rows)
    return random_networks.bif(nodes.values())


@pytest.mark.parametrize("small_table", [0, 8, 4096])
def test_intervals_hold_the_enumerated_answers(monkeypatch, small_table):
    monkeypatch.setattr("bnlc.inference.drawing.weighting._SMALL_TABLE", small_table)
    verdicts = []
    for seed in range(100):
        rng = random.Random(seed)
        nodes = random_networks.network(rng)
        evidence, worlds = random_networks.evidence(rng, nodes), list(random_networks.worlds(nodes))
        chance = sum(p for world, p in worlds if random_networks.holds(evidence, world))
        steps = bool(evidence) + sum(p * n.steps(world, "if") for world, p in worlds for n in nodes)
        found = bnlc.estimate(
            bnlc.parse(random_networks.bif(nodes)), evidence, seconds=8, seed=seed
        )
        if not chance:
            assert found.acceptance is found.ert is None
            continue
        assert found.ert.value == pytest.approx(float(steps / chance), rel=0.15)
        verdicts += [holds(found.acceptance, chance), holds(found.ert, steps / chance)]
    assert len(verdicts) > 150
    assert verdicts.count(False) <= 3  # about 1 is expected


def test_a_grid_whose_weights_differ():
    network, evidence = bnlc.parse(grid(14)), {f"g13_{k}": "a" for k in range(14)}
    found, exact = (
        bnlc.estimate(network, evidence, seconds=8, seed=0),
        bnlc.analyze(network, evidence),
    )
    assert 200 < found.effective_samples < found.samples
    assert holds(found.acceptance, exact.acceptance.value)
    assert holds(found.ert, exact.ert.value)


@pytest.mark.usefixtures("plain_weighting")
def test_a_rare_cause_is_not_missed():
    program = bnlc.parse("""
        a :~ 1e-9*<1> + (1 - 1e-9)*<0>; b :~ Unif[0..1];
        if (a = 1 && b = 1) { e := 1 } else { e :~ 1e-15*<1> + (1 - 1e-15)*<0> }""")
    found = bnlc.estimate(program, {"e": 1}, seconds=8, seed=0)
    assert holds(found.acceptance, 0.5e-9 + 1e-15)


@pytest.mark.usefixtures("plain_weighting")
def test_a_cause_that_no_sample_meets_gives_no_interval(cli):
    """Every sample has the weight 1e-15, and yet the answer is 9e-13."""
    coins = [f"c{k}" for k in range(40)]
    Path("tree.bnl").write_text(
        "".join(f"{coin} :~ Unif[0..1];" for coin in coins)
        + f"if ({' + '.join(coins)} = 40) {{ e := 1 }} else {{ e :~ 1e-15*<1> + (1 - 1e-15)*<0> }}"
    )
    found = cli("analyze", "tree.bnl", "-ee=1", "--estimate", "--json").json
    assert found["effective_sample_size"] > 1000
    assert found["acceptance"]["value"] is None


def test_a_wide_network_is_refused_and_then_estimated(cli):
    Path("grid.bif").write_text(grid(30))
    options = ["analyze", "grid.bif", "-eg29_29=a", "--style=switch"]
    refusal = cli(*options)
    assert (refusal.status, refusal.out) == (3, "")
    assert "B of memory" in refusal.err
    assert "--estimate" in refusal.err

    found = cli(*options, "--estimate", "--seed=1", "--steps-per-second=1e6", "--json").json
    for key in ("ert", "acceptance", "passes", "seconds_per_sample"):
        low, high = found[key]["interval"]
        assert (found[key]["kind"], found[key]["exact"]) == ("estimate", None)
        assert low < found[key]["value"] < high
    assert found["steps_per_pass"]["exact"] == "1800"
    assert found["effective_sample_size"] > 200
    assert cli(*options, "--estimate").out.count("an estimate") == 3


@pytest.mark.usefixtures("plain_weighting")
@pytest.mark.parametrize("total", [0, 4, 6], ids=["impossible", "never met", "met a few times"])
def test_it_cannot_tell_and_never_says_zero(cli, total):
    draws = "; ".join(f"{name} :~ Unif[1..20]" for name in "abcd")
    Path("rare.bnl").write_text(f"repeat {{ {draws} }} until (a + b + c + d <= {total})")
    options = ["analyze", "rare.bnl", "--estimate", "--seed=1"]
    found = cli(*options, "--json").json
    unknown = {"value": None, "log10": None, "exact": None, "kind": "estimate", "interval": None}
    assert found["acceptance"] == found["ert"] == unknown
    assert "P(evidence)       cannot tell" in cli(*options).out


def test_a_chance_below_a_float():
    names = [f"x{k}" for k in range(5)]
    program = bnlc.parse(";".join(f"{x} :~ 1e-1000*<1> + (1 - 1e-1000)*<0>" for x in names))
    chance = bnlc.estimate(program, dict.fromkeys(names, 1)).acceptance
    assert chance.log10 == pytest.approx(-5000)
    assert chance.interval[0].log10 < -5000 < chance.interval[1].log10


def test_what_it_does_not_take(cli):
    assert cli("analyze", SAMPLES / "dice.bnl", "--estimate").status == 3
    assert cli("analyze", SAMPLES / "sprinkler.bnl", "--estimate").status == 1
    assert cli("analyze", SAMPLES / "mood.bif", "--estimate", "--query", "P=1").status == 2
    assert cli("analyze", SAMPLES / "mood.bif", "--seconds", 1).status == 2
