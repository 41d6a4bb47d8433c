"""Made inputs for the benchmarks: networks of any size, and programs of any length."""

import gzip
import math
import random
import re
from collections.abc import Mapping, Sequence
from itertools import combinations, count, product
from pathlib import Path
from typing import NamedTuple

_EIGHTHS = ((3, 1), (2, 4))


def _bif(parents: Mapping[str, Sequence[str]]) -> str:
    generator = random.Random(0)
    lines = [f"variable {name} {{ type discrete [ 2 ] {{ a, b }}; }}" for name in parents]
    for name, given in parents.items():
        heading = f"{name} | {', '.join(given)}" if given else name
        lines.append(f"probability ( {heading} ) {{")
        for states in product("ab", repeat=len(given)):
            percent = generator.randint(5, 95)
            label = f"({', '.join(states)})" if given else "table"
            lines.append(f"  {label} {percent / 100}, {(100 - percent) / 100};")
        lines.append("}")
    return "\n".join(lines)


def band(length: int) -> str:
    """Each node depends on the two before it."""
    return _bif({f"n{k}": [f"n{p}" for p in (k - 1, k - 2) if p >= 0] for k in range(length)})


def grid(width: int) -> str:
    """Each node depends on the ones above it and to its left."""
    names = [f"g{row}_{column}" for row, column in product(range(width), repeat=2)]
    parents = ([names[k] for k in given] for given in _grid_parents(width))
    return _bif(dict(zip(names, parents, strict=True)))


def _grid_parents(width: int) -> list[list[int]]:
    """The nodes are numbered row by row."""
    return [
        [r * width + c for r, c in ((row - 1, column), (row, column - 1)) if min(r, c) >= 0]
        for row, column in product(range(width), repeat=2)
    ]


def alarmed_pairs(faults: int) -> tuple[str, dict[str, str], float]:
    """Faults of prior 0.01, and a ringing alarm for each pair; with log10 P(evidence), by algebra.

    An alarm rings with 0.46 if both its faults are present, and else with 0.3.
    """
    pairs = {f"a{i}_{j}": f"f{i}, f{j}" for i, j in combinations(range(faults), 2)}
    names = [f"f{k}" for k in range(faults)]
    lines = [f"variable {name} {{ type discrete [ 2 ] {{ a, b }}; }}" for name in (*names, *pairs)]
    lines += [f"probability ( {name} ) {{ table 0.99, 0.01; }}" for name in names]
    rows = "default 0.7, 0.3; (b, b) 0.54, 0.46;"
    lines += [
        f"probability ( {alarm} | {parents} ) {{ {rows} }}" for alarm, parents in pairs.items()
    ]
    chance = sum(
        math.comb(faults, k)
        * 99 ** (faults - k)
        * 46 ** math.comb(k, 2)
        * 30 ** (len(pairs) - math.comb(k, 2))
        for k in range(faults + 1)
    )
    return (
        "\n".join(lines),
        dict.fromkeys(pairs, "b"),
        math.log10(chance) - 2 * (faults + len(pairs)),
    )


def loops(length: int, back: int, style: str = "if") -> str:
    """Each loop draws by the outcomes of the `back` loops before it."""
    lines = [f"v{k} :~ 1/2*<0> + 1/2*<1>" for k in range(back)]
    for k in range(back, back + length):
        read = [f"v{k - step}" for step in range(1, back + 1)]
        usual, other = (f"v{k} :~ {a}/8*<0> + {b}/8*<1> + {8 - a - b}/8*<2>" for a, b in _EIGHTHS)
        if not back:
            block = usual
        elif style == "if":
            block = f"if ({' + '.join(read)} = 0) {{ {other} }} else {{ {usual} }}"
        else:
            cases = f"case ({', '.join('0' * back)}): {other}; default: {usual}"
            block = f"switch ({', '.join(read)}) {{ {cases} }}"
        lines.append(f"repeat {{ {block} }} until (v{k} < 2)")
    return ";\n".join(lines)


def countdowns(length: int) -> str:
    """`while` loops, each on a variable of its own."""
    return ";\n".join(
        f"c{k} := 3; while (c{k} > 0) {{ {{ c{k} := c{k} - 1 }} [3/4] {{ skip }} }}"
        for k in range(length)
    )


def parametric_band(length: int) -> str:
    """As `band`, with a parameter of its own in each row."""
    numbers = count()

    def formulas(row: re.Match[str]) -> str:
        name = f"w{next(numbers)}"
        return f"{name}, {row[2]}*((1-{name})/(1-{row[1]}));"

    text = re.sub(r"(0\.\d+), (0\.\d+);", formulas, band(length))
    return "".join(f"parameter w{k} {{ }}\n" for k in range(next(numbers))) + text


class MadeNetwork(NamedTuple):
    """Each node's parents come before it, and its rows have the last parent changing fastest."""

    parents: Sequence[Sequence[int]]
    rows: Sequence[Sequence[Sequence[float]]]
    observed: Sequence[int]


def write_uai(stem: Path, network: MadeNetwork) -> Path:
    """As STEM.uai.gz and STEM.evid. The evidence is from one seeded sample, so it is possible."""
    generator, sizes = random.Random(0), [len(rows[0]) for rows in network.rows]
    lines = ["BAYES", str(len(sizes)), " ".join(map(str, sizes)), str(len(sizes))]
    sample: list[int] = []
    for node, (parents, rows) in enumerate(zip(network.parents, network.rows, strict=True)):
        lines.append(" ".join(map(str, [len(parents) + 1, *parents, node])))
        place = 0
        for parent in parents:
            place = place * sizes[parent] + sample[parent]
        sample += generator.choices(range(sizes[node]), rows[place])
    for rows in network.rows:
        lines += [str(len(rows) * len(rows[0])), *(" ".join(map("{:.7g}".format, r)) for r in rows)]
    pairs = (f"{node} {sample[node]}" for node in network.observed)
    stem.with_suffix(".evid").write_text(" ".join([str(len(network.observed)), *pairs]))
    path = stem.with_suffix(".uai.gz")
    path.write_bytes(gzip.compress("\n".join(lines).encode(), 1))
    return path


def _row(generator: random.Random, width: int, certain_share: float = 0) -> list[float]:
    weights = [generator.random() for _ in range(width)]
    if generator.random() < certain_share:
        return [float(each == max(weights)) for each in weights]
    return [each / sum(weights) for each in weights]


def few_huge_tables() -> MadeNetwork:
    """24 nodes of 10 states, with 1.1 million entries."""
    generator = random.Random(0)
    parents = [generator.sample(range(6), 4) if node > 12 else [] for node in range(24)]
    rows = [[_row(generator, 10) for _ in range(10 ** len(each))] for each in parents]
    return MadeNetwork(parents, rows, range(18, 24))


def many_large_tables() -> MadeNetwork:
    """1,000 nodes of 12 states in a band, with 1.7 million entries, most of them 0."""
    generator = random.Random(0)
    parents = [list(range(max(0, node - 2), node)) for node in range(1000)]
    rows = [[_row(generator, 12, 0.9) for _ in range(12 ** len(each))] for each in parents]
    return MadeNetwork(parents, rows, range(9, 1000, 10))


def certain_grid(width: int, certain_share: float) -> MadeNetwork:
    """A grid in which this share of the rows has just one possible state."""
    generator = random.Random(width)
    parents = _grid_parents(width)
    rows = [[_row(generator, 2, certain_share) for _ in range(2 ** len(each))] for each in parents]
    return MadeNetwork(parents, rows, [width**2 - 1])


def diagnosis(diseases: int, findings: int) -> MadeNetwork:
    """Rare diseases, and observed findings that are each a noisy OR of three of them."""
    generator = random.Random(diseases)
    parents: list[list[int]] = [[] for _ in range(diseases)]
    parents += [generator.sample(range(diseases), 3) for _ in range(findings)]
    absent = [0.9 * 0.4 ** sum(given) for given in product((0, 1), repeat=3)]
    rows = [[[0.98, 0.02]]] * diseases + [[[each, 1 - each] for each in absent]] * findings
    return MadeNetwork(parents, rows, range(diseases, diseases + findings))
