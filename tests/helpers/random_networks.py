"""Random networks with awkward names, as BIF text and as an enumerated joint distribution."""

import math
from fractions import Fraction
from itertools import product
from typing import NamedTuple

NODE_NAMES = ["A", "yes", "if", "blood gas", "7", "é", "a-b", "true", "x`y", "Unif"]
STATE_LISTS = [
    ["0", "1", "2"],
    ["1", "0", "7"],
    ["yes", "no", "A"],
    ["true", "false", "default"],
    ["<5", ">=7.5", "Asy/Patch"],
    ["0 to 35", "a&&b", "x:=1"],
    ["back\\slash", "*<", "1e5"],
]


class Node(NamedTuple):
    """`rows` maps the parents' states to weights as text, in the order of the file."""

    name: str
    states: list
    parents: list
    rows: dict

    def chance(self, world):
        row = [Fraction(text) for text in self.rows[tuple(world[p] for p in self.parents)]]
        return row[self.states.index(world[self.name])] / sum(row)

    def steps(self, world, style):
        if style == "switch":
            return 1 + bool(self.parents)
        position = list(self.rows).index(tuple(world[p] for p in self.parents)) + 1
        return 1 + min(position, len(self.rows) - 1)


def weights(rng, count):
    """Seven digits each, so that most rows miss 1 a little, as they do in real files."""
    counts = [rng.choice([0, 1, 2, 3, 7]) for _ in range(count)]
    counts[rng.randrange(count)] += 1
    return [f"{each / sum(counts):.7f}" for each in counts]


def network(rng):
    nodes = []
    for name in rng.sample(NODE_NAMES, rng.randint(1, 6)):
        states = rng.choice(STATE_LISTS)[: rng.choice([1, 2, 2, 3, 3])]
        parents = rng.sample(nodes, rng.randint(0, min(3, len(nodes))))
        labels = list(product(*(parent.states for parent in parents)))
        rng.shuffle(labels)
        rows = {label: weights(rng, len(states)) for label in labels}
        nodes.append(Node(name, states, [parent.name for parent in parents], rows))
    rng.shuffle(nodes)
    return nodes


def bif(nodes):
    lines = ["network unknown {", "}"]
    for node in nodes:
        listing = f"[ {len(node.states)} ] {{ {', '.join(node.states)} }}"
        lines += [f"variable {node.name} {{", f"  type discrete {listing};", "}"]
    for node in nodes:
        given = f" | {', '.join(node.parents)}" if node.parents else ""
        lines.append(f"probability ( {node.name}{given} ) {{")
        for label, row in node.rows.items():
            lines.append(
                f"  {'(' + ', '.join(label) + ')' if label else 'table'} {', '.join(row)};"
            )
        lines.append("}")
    return "\n".join(lines)


def worlds(nodes):
    """Each assignment of states to nodes, with its probability."""
    for states in product(*(node.states for node in nodes)):
        world = {node.name: state for node, state in zip(nodes, states, strict=True)}
        yield world, math.prod(node.chance(world) for node in nodes)


def evidence(rng, nodes):
    observed = rng.sample(nodes, rng.randint(0, min(2, len(nodes))))
    return {node.name: rng.choice(node.states) for node in observed}


def holds(observations, world):
    return observations.items() <= world.items()


def as_guard(world):
    def escaped(text):
        return text.replace("\\", "\\\\").replace("`", "\\`")

    return " && ".join(f'`{escaped(name)}` = "{escaped(state)}"' for name, state in world.items())


def sparse_network(rng):
    """Full of zeros, copies and parents that make no difference."""
    nodes = []
    for index in range(rng.randint(4, 7)):
        states = list("abc"[: rng.choice([2, 2, 3])])
        parents = rng.sample(nodes, rng.randint(min(1, index), min(3, index)))
        deciding = rng.sample(range(len(parents)), rng.randint(min(1, index), len(parents)))
        kind, shift, known, rows = (
            rng.choice(["copy", "certain", "chance", "chance"]),
            rng.randrange(3),
            {},
            {},
        )
        for label in product(*(parent.states for parent in parents)):
            row = weights(rng, len(states))
            if parents and kind != "chance":
                at = "abc".index(label[deciding[0]]) + shift if kind == "copy" else rng.randrange(3)
                row = [str(int(k == at % len(states))) for k in range(len(states))]
            rows[label] = known.setdefault(tuple(label[k] for k in deciding), row)
        nodes.append(Node(f"n{index}", states, [parent.name for parent in parents], rows))
    return nodes


def likely_evidence(rng, nodes):
    """Part of a world that can occur, but one time in five of any world."""
    is_any = rng.random() < 0.2
    world = rng.choice([world for world, chance in worlds(nodes) if chance or is_any])
    return {node.name: world[node.name] for node in [nodes[-1], *rng.sample(nodes, 2)]}


def grid(width, rng):
    nodes = []
    for row, column in product(range(width), repeat=2):
        parents = [f"g{r}_{c}" for r, c in ((row - 1, column), (row, column - 1)) if min(r, c) >= 0]
        labels = product("ab", repeat=len(parents))
        rows = {given: [str((k := rng.randint(1, 9)) / 10), str((10 - k) / 10)] for given in labels}
        nodes.append(Node(f"g{row}_{column}", ["a", "b"], parents, rows))
    return nodes
