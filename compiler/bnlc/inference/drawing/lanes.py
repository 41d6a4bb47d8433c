"""Many draws side by side: each variable has an array of values, with a *lane* for each draw."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnlc.inference.domains.domain import Indices
from bnlc.inference.domains.floats import Doubles, Scaled, logarithms
from bnlc.inference.drawing.categorical import Categorical, row_numbers
from bnlc.inference.factor import Factor

LaneValues = dict[int, NDArray[Any]]  # for each variable, the index of its value in each lane


class ChildDraw(NamedTuple):
    """`categorical` has a row for each combination of the parents."""

    child: int
    parents: Sequence[int]
    categorical: Categorical


def draw_in_order(
    draws: Iterable[ChildDraw],
    values: LaneValues,
    sizes: Sequence[int],
    lanes: int,
    generator: np.random.Generator,
) -> None:
    """Adds each child to `values`, which must have its parents by then."""
    for child, parents, categorical in draws:
        values[child] = categorical.draw(rows_at(parents, values, sizes), generator.random(lanes))


def rows_at(scope: Sequence[int], values: LaneValues, sizes: Sequence[int]) -> Indices:
    return row_numbers([values[v] for v in scope], [sizes[v] for v in scope])


def sum_at(
    factors: Iterable[Factor[Doubles]], values: LaneValues, sizes: Sequence[int], lanes: int
) -> Doubles:
    """For each lane, the sum of the factors' entries at its values."""
    total = np.zeros(lanes)
    for scope, entries in factors:
        total += entries.take(rows_at(scope, values, sizes))
    return total


def in_logarithms(factor: Factor[Scaled]) -> Factor[Doubles]:
    """The copy is laid out row by row, or else every `take` would make one."""
    return Factor(factor.scope, logarithms(factor.array).copy())
