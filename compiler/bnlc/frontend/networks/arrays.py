"""The entries of a large table as one array of floats. Their digits are kept as text."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from itertools import compress
from typing import Any, cast

import numpy as np

from bnlc.frontend.networks.orders import FlatTable, TableOrder
from bnlc.frontend.networks.tables import Miss
from bnlc.language.network import Rescaled
from bnlc.language.nodes import ArrayRows, Weights
from bnlc.language.syntax import Number
from bnlc.language.weights import SILENT, SUM_DIGITS, TOLERATED
from bnlc.support.limits import MAX_DIGITS
from bnlc.support.source import Span

_PLAIN = b"0123456789.eE+- "
_SMALLEST = 2.0**-1000

Convert = Callable[[Iterable[str]], tuple[Number, ...]]


class Decimals(Sequence[Number]):
    """`text` has the entries with one space between them. `convert` makes nodes of their texts."""

    def __init__(self, floats: Any, text: str, convert: Convert) -> None:
        self.floats = floats
        self._text, self._convert = text, convert

    @staticmethod
    def of(words: Sequence[str], convert: Convert) -> "Decimals | None":
        """None unless each is a plain decimal that a float holds well."""
        text = " ".join(words)
        if text.encode(errors="replace").translate(None, _PLAIN):
            return None
        try:
            floats = np.fromiter(map(float, words), float, len(words))
        except ValueError:
            return None
        if floats.min() < 0 or floats.max() > 2 or _has_a_long_word(text, words):
            return None
        tiny = set(compress(words, (floats < _SMALLEST).tolist()))
        if any(each.approx for each in convert(tiny)):
            return None
        return Decimals(floats, text, convert)

    def __len__(self) -> int:
        return len(self.floats)

    def __getitem__(self, index: Any) -> Any:
        return self._all[index]

    def rows(self, places: Any) -> list[tuple[Number, ...]]:
        """The entries at a matrix of positions. Equal rows are one object."""
        if places.min() >= len(self) - places.size:  # the last row alone needs only the text's end
            words = self._text.rsplit(" ", places.size)[-places.size :]
            places = places - places.min()
        else:
            words = self._text.split(" ")
        texts = [tuple([words[k] for k in row]) for row in places.tolist()]
        distinct = {row: self._convert(row) for row in set(texts)}
        return [distinct[row] for row in texts]

    @cached_property
    def _all(self) -> tuple[Number, ...]:
        return self._convert(self._text.split(" "))


def _has_a_long_word(text: str, words: Sequence[str]) -> bool:
    return len(text) > MAX_DIGITS and max(map(len, words)) > MAX_DIGITS


def as_rows(flat: FlatTable, order: TableOrder) -> ArrayRows:
    return ArrayRows(flat.sizes, flat.arranged(flat.floats, order), partial(_written, flat, order))


def _written(flat: FlatTable, order: TableOrder, numbers: Sequence[int]) -> Sequence[Weights]:
    places = flat.arranged(np.arange(len(flat.entries), dtype=np.int32), order)
    return cast(Decimals, flat.entries).rows(places[np.asarray(numbers, np.intp)])


def misses_of(node: str, rows: ArrayRows, span: Span) -> list[Miss] | None:
    """The rows that miss 1 noticeably. None if one may be too far off, which floats cannot tell."""
    totals = rows.matrix.sum(axis=1)
    distances = abs(totals - 1).round(SUM_DIGITS)
    if distances.max() >= float(TOLERATED):
        return None
    numbers = np.flatnonzero(distances > SILENT)
    # The last axis is there so that a table without parents has one.
    indices = (axis.tolist() for axis in np.unravel_index(numbers, [*rows.sizes, 1]))
    givens = [index[:-1] for index in zip(*indices, strict=True)]
    sums = totals[numbers].round(SUM_DIGITS).tolist()
    misses = zip(givens, sums, distances[numbers].tolist(), strict=True)
    return [Miss(Rescaled(node, given, total), distance, span) for given, total, distance in misses]
