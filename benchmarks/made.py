"""Networks of any size, with two states for each node, and programs of any length."""

import math
import random
import re
from collections.abc import Mapping, Sequence
from itertools import combinations, count, product

_EIGHTHS = ((3, 1), (2, 4))


def _bif(parents: Mapping[str, Sequence[str]]) -> str:
    generator = random.Random(0)
    lines = [f"variable {name} {{ type discrete [ 2 ] {{ a, b }}; }}" for name in parents]
    for name, given in parents.items():
        lines.append(f"probability ( {name}{' | ' * bool(given)}{', '.join(given)} ) {{")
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
    places = product(range(width), repeat=2)
    return _bif(
        {
            f"g{row}_{column}": [
                f"g{r}_{c}" for r, c in ((row - 1, column), (row, column - 1)) if min(r, c) >= 0
            ]
            for row, column in places
        }
    )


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
