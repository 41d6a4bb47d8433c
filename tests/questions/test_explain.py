import random
import shlex
from pathlib import Path

import pytest

import random_networks
from conftest import SAMPLES

GREENHOUSE = SAMPLES / "greenhouse.bif"


@pytest.mark.parametrize("seed", range(40))
def test_prices_blocks_and_conflicts_against_enumeration(cli, seed):
    rng = random.Random(seed)
    nodes = random_networks.network(rng)
    evidence = {node.name: rng.choice(node.states) for node in nodes[:4]}
    worlds = list(random_networks.worlds(nodes))
    steps = {node.name: sum(p * node.steps(world, "if") for world, p in worlds) for node in nodes}

    def chance(names):
        return sum(p for world, p in worlds if all(world[name] == evidence[name] for name in names))

    def names_in(texts):
        return [text.partition(" = ")[0].strip("`").replace("\\`", "`") for text in texts]

    Path("net.bif").write_text(random_networks.bif(nodes), "utf-8")
    found = cli("explain", "net.bif", *(f"-e{n}={s}" for n, s in evidence.items()), "--json").json
    assert {b["variable"]: b["steps_per_pass"]["value"] for b in found["blocks"]} == pytest.approx(
        steps
    )

    names = names_in(each["observation"] for each in found["observations"])
    assert sorted(names) == sorted(evidence)
    costs = [
        (sum(steps.values()) + bool(rest)) / chance(rest) if chance(rest) else None
        for rest in (set(evidence) - {name} for name in names)
    ]
    assert [each["ert_without"]["value"] for each in found["observations"]] == pytest.approx(costs)
    if chance(evidence):
        ert = (sum(steps.values()) + 1) / chance(evidence)
        prices = [each["price"]["value"] for each in found["observations"]]
        assert prices == pytest.approx(sorted((ert / cost for cost in costs), reverse=True))
        assert found["conflict"] == []
    else:
        conflict = set(names_in(found["conflict"]))
        assert chance(conflict) == 0
        assert all(chance(conflict - {name}) for name in conflict)


def test_a_program_with_several_stages(cli):
    found = cli("explain", SAMPLES / "dice.bnl", "--json").json
    assert found["observations"][0]["price"]["exact"] == "59/20"
    assert [block["share"] for block in found["blocks"]] == pytest.approx([2.45 / 5.9, 1 / 5.9])
    assert [level["exact"] for level in found["levels"].values()] == ["59/10", "59/10", "3"]


def test_a_loop_that_only_some_runs_never_leave(cli):
    Path("two.bnl").write_text(
        "repeat { x :~ Unif[0..3] } until (x < 3);repeat { y :~ Unif[0..3] } until (y > x && y = 1)"
    )
    assert cli("explain", "two.bnl", "--json").json["conflict"] == ["y > x", "y = 1"]
    assert "impossible" not in cli("explain", "two.bnl").out


def test_the_commands_that_it_suggests_run(cli):
    commands = cli("explain", GREENHOUSE, "-eTemperature=>30", "-eVent=stuck", "--json").json[
        "next"
    ]
    assert "-O" in commands[1]
    assert [cli(*shlex.split(command)[1:]).status for command in commands] == [0, 0]
