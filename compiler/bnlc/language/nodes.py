"""A node of a network, with its table."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

from bnlc.language.syntax import Expr
from bnlc.support.source import Span

Weights = tuple[Expr, ...]
Rows = Mapping[tuple[int, ...], Weights]


class ArrayRows(Rows):
    """The rows of a large table, as a NumPy `matrix`, with the last parent changing fastest.

    `written` gives the rows of the given numbers with their exact digits, which is much slower.
    """

    def __init__(
        self,
        sizes: Sequence[int],
        matrix: Any,
        written: Callable[[Sequence[int]], Sequence[Weights]],
    ) -> None:
        self.sizes, self.matrix, self.written = sizes, matrix, written

    def __len__(self) -> int:
        return len(self.matrix)

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return product(*map(range, self.sizes))

    def __getitem__(self, given: tuple[int, ...]) -> Weights:
        return self._all[given]

    @cached_property
    def _all(self) -> Rows:
        return dict(zip(self, self.written(range(len(self))), strict=True))


def last_row(rows: Rows) -> Weights:
    if isinstance(rows, ArrayRows):
        return rows.written([len(rows) - 1])[0]
    return list(rows.values())[-1]


class Node(NamedTuple):
    """`rows` maps the parents' state indices to a weight for each state, in the file's order.

    A node that is too large for that has a `chain` instead, with a table for each parent. Each
    draws one of the node's states, given the draw before it, if any, and that parent.
    """

    name: str
    states: tuple[str, ...]
    parents: tuple[str, ...]
    rows: Rows
    span: Span | None
    chain: tuple[Rows, ...] = ()
