"""Evidence sets for a network, taken from one seeded sample of it so that they are possible."""

import random
from pathlib import Path

import bnlc
from bnlc.language.network import in_layers
from bnlc.language.weights import constant_weight

Cases = dict[str, dict[str, str]]


def prior_sample(network: bnlc.Network, generator: random.Random) -> dict[str, str]:
    drawn: dict[str, int] = {}
    for node in in_layers(network.nodes):
        row = node.rows[tuple(drawn[parent] for parent in node.parents)]
        weights = [constant_weight(weight).approx for weight in row]
        drawn[node.name] = generator.choices(range(len(row)), weights)[0]
    return {node.name: node.states[drawn[node.name]] for node in network.nodes}


def network_at(path: Path) -> bnlc.Network:
    network = bnlc.load(path)
    assert isinstance(network, bnlc.Network)
    return network


def leaves(network: bnlc.Network) -> list[str]:
    parents = {parent for node in network.nodes for parent in node.parents}
    return [node.name for node in network.nodes if node.name not in parents]


def sampled_cases(path: Path) -> Cases:
    network, generator = network_at(path), random.Random(path.stem)
    sample = prior_sample(network, generator)
    chosen = {"all-leaves": leaves(network)}
    for count in (2, 5, 20):
        if count < len(sample):
            chosen[f"{count}-random"] = generator.sample(list(sample), count)
    return {case: {name: sample[name] for name in names} for case, names in chosen.items()}
