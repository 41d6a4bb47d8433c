"""Random networks with every kind of evidence, and their answers by enumeration."""

import math
import random
from fractions import Fraction
from typing import NamedTuple

import random_networks


class Case(NamedTuple):
    text: str
    options: list
    keywords: dict
    chance: Fraction
    marginals: dict


def case(seed):
    rng = random.Random(seed)
    nodes = random_networks.sparse_network(rng)
    done, seen, soft, other = rng.sample(nodes, 4)
    value, excluded = rng.choice(done.states), rng.choice(other.states)
    state = random_networks.likely_evidence(rng, nodes).get(seen.name, rng.choice(seen.states))
    weights = [rng.choice([0, 1, 5]) for _ in soft.states[1:]] + [4]
    guard = f"{nodes[0].name} = a || {nodes[-1].name} != b"
    options = [
        f"--do={done.name}={value}",
        f"-e{seen.name}={state}",
        f"-e{other.name}!={excluded}",
        f"--given={guard}",
    ]
    options.append(f"--likelihood={soft.name}={','.join(map(str, weights))}")
    keywords = {
        "evidence": {
            seen.name: state,
            other.name: [each for each in other.states if each != excluded],
        },
        "given": guard,
        "likelihood": {soft.name: weights},
        "do": {done.name: value},
    }

    weighted = []
    for world, _ in random_networks.worlds(nodes):
        if world[done.name] == value and world[seen.name] == state:
            drawn = math.prod(node.chance(world) for node in nodes if node not in (done, seen))
            holds = world[other.name] != excluded and (
                world["n0"] == "a" or world[nodes[-1].name] != "b"
            )
            likelihood = Fraction(weights[soft.states.index(world[soft.name])], max(weights))
            weighted.append((world, drawn, holds * likelihood * seen.chance(world)))
    chance = sum(p * w for _, p, w in weighted)
    marginals = {
        node.name: {
            s: sum(p * w for world, p, w in weighted if world[node.name] == s) / (chance or 1)
            for s in node.states
        }
        for node in nodes
    }
    return Case(random_networks.bif(nodes), options, keywords, chance, marginals)
