"""The paper's soundness theorem: a translated network has the network's posterior."""

import random

import pytest

import bnlc
import random_networks


@pytest.mark.parametrize("style", ["if", "switch"])
@pytest.mark.parametrize("seed", range(80))
def test_translation_agrees_with_the_enumerated_joint(seed, style):
    rng = random.Random(seed)
    nodes = random_networks.network(rng)
    evidence = random_networks.evidence(rng, nodes)
    worlds = list(random_networks.worlds(nodes))
    acceptance = sum(p for world, p in worlds if random_networks.holds(evidence, world))
    steps = sum(p * node.steps(world, style) for world, p in worlds for node in nodes)
    probes = rng.sample(worlds, min(len(worlds), 8))

    network = bnlc.parse(random_networks.bif(nodes))
    translated = bnlc.translate(network, evidence, style=style)
    program = bnlc.parse(bnlc.emit(translated))
    assert program == translated
    assert bnlc.check(program) == []

    queries = [random_networks.as_guard(world) for world, _ in probes]
    analysis = bnlc.analyze(program, queries=queries, exact=True)
    assert analysis.acceptance.exact == acceptance
    if acceptance:
        assert analysis.ert.exact == (steps + bool(evidence)) / acceptance
    else:
        assert analysis.ert.is_infinite
    assert [query.exact for query in analysis.queries] == [
        p / acceptance if p and random_networks.holds(evidence, world) else 0 for world, p in probes
    ]


@pytest.mark.parametrize("seed", range(30))
def test_shortcut_rows_mean_what_the_general_rule_means(seed):
    text = random_networks.bif(random_networks.network(random.Random(seed)))
    commented = text.replace(";", " /* c */ ;")
    assert bnlc.translate(bnlc.parse(commented)) == bnlc.translate(bnlc.parse(text))
