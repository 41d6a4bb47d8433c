"""Evidence sets for a network, taken from one seeded sample of it so that they are possible."""

import random
from pathlib import Path

import bnlc
from bnlc.language.network import in_layers
from bnlc.language.weights import constant_weight

Cases = dict[str, dict[str, str]]


def sampled_cases(path: Path) -> Cases:
    network = bnlc.load(path)
    assert isinstance(network, bnlc.Network)
    generator = random.Random(path.stem)
    drawn: dict[str, int] = {}
    for node in in_layers(network.nodes):
        row = node.rows[tuple(drawn[parent] for parent in node.parents)]
        (drawn[node.name],) = generator.choices(
            range(len(row)), [constant_weight(w).approx for w in row]
        )
    sample = {node.name: node.states[drawn[node.name]] for node in network.nodes}

    parents = {parent for node in network.nodes for parent in node.parents}
    chosen = {"all-leaves": [name for name in sample if name not in parents]}
    for count in (2, 5, 20):
        if count < len(sample):
            chosen[f"{count}-random"] = generator.sample(list(sample), count)
    return {case: {name: sample[name] for name in names} for case, names in chosen.items()}
