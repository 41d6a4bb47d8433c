import os
import random
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import random_networks
from conftest import SAMPLES

GREENHOUSE = SAMPLES / "greenhouse.bif"
BROWSER = (
    shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
)

# Put in front of the page's own policy, which forbids scripts. It measures what the browser drew.
PROBE = """<script>addEventListener("load", () => {
  const boxes = [...document.querySelectorAll("#network .box")].map(b => b.getBoundingClientRect());
  const meet = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const overlaps = boxes.filter(a => boxes.some(b => a !== b && meet(a, b))).length;
  const curve = document.querySelector(".curve").getBoundingClientRect();
  document.title = ["drawn", boxes.filter(b => b.width > 50).length, overlaps, curve.height > 100,
    document.querySelectorAll("img, b").length,
    document.querySelectorAll(".observed").length].join();
})</script>"""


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


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
def test_the_page_in_a_browser(cli):
    hostile = "<img src=x><b>&amp"
    Path("net.bif").write_text(GREENHOUSE.read_text().replace("Vent", hostile))
    assert (
        cli(
            "explain", "net.bif", f'-e"{hostile}"=stuck', "-eLeaves=mouldy", "-o", "page.html"
        ).status
        == 0
    )
    page = Path("page.html").read_text("utf-8")
    assert not re.search(r"<script|href=|http://|https://|<[^>]*src=", page)
    Path("page.html").write_text(page.replace("<head>", f"<head>{PROBE}"), "utf-8")

    quiet = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    quiet += ["--disable-background-networking", "--disable-component-update"]
    quiet += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [BROWSER, "--headless", *quiet, f"--user-data-dir={Path('profile').resolve()}"]
    shown = subprocess.run(
        [*command, "--dump-dom", Path("page.html").resolve().as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
        check=True,
    ).stdout
    assert "<title>drawn,6,0,true,0,2</title>" in shown
    assert "&lt;img src=x&gt;&lt;b&gt;&amp;amp" in shown
