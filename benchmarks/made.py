"""Networks of any size, with two states for each node and seeded tables."""

import random
from collections.abc import Mapping, Sequence
from itertools import product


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
