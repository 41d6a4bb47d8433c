"""Random draws for many lanes at once."""

import math
import random
from bisect import bisect
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from bnlc.backend.sampler.instructions import Outcomes, Table
from bnlc.language.numbers import Value, approximate
from bnlc.language.source import Span
from bnlc.language.weights import Folded, check_bounds, miss, negative_weight
from bnlc.sampling.frame import Column, Lanes

_FEW_VALUES = 6


class ArrayTable:
    """A table as arrays that are indexed by key."""

    def __init__(self, table: Table) -> None:
        self._sizes = table.sizes
        self._key_type = np.min_scalar_type(-math.prod(table.sizes) - 1)
        row_of_key = np.full(math.prod(table.sizes), len(table.keys))
        if table.keys:
            keys = np.ravel_multi_index(tuple(np.array(table.keys).T), table.sizes)
            present, first_rows = np.unique(keys, return_index=True)
            row_of_key[present] = first_rows
        self.keys_tried = np.minimum(row_of_key + 1, len(table.keys))

        distinct = {id(row): row for row in table.rows}
        position = dict(zip(distinct, range(len(distinct)), strict=True))
        of_key = np.array([position[id(row)] for row in table.rows])[row_of_key]
        rows = list(distinct.values())
        has_few = all(min(row.values) >= 0 and max(row.values) < _FEW_VALUES for row in rows)
        self.draw = _ByCounting(rows, of_key) if has_few else _BySearch(rows, of_key)

    def keys(self, subjects: Sequence[Column]) -> Lanes:
        """A table without subjects has one key, which is left to broadcast."""
        if not subjects:
            return np.zeros(1, np.intp)
        keys = subjects[0].astype(self._key_type)  # the narrower, the faster
        for subject, size in zip(subjects[1:], self._sizes[1:], strict=True):
            keys *= size
            keys += subject
        return keys.astype(np.intp)


class _ByCounting:
    """The value is the number of its row's thresholds that a uniform number reaches."""

    def __init__(self, rows: Sequence[Outcomes], of_key: Lanes) -> None:
        width = max(max(row.values) for row in rows) + 1
        sums = np.array([np.bincount(row.values, row.weights, width) for row in rows]).cumsum(1)
        self._thresholds = (sums[:, :-1] / sums[:, -1:])[of_key].T.copy()

    def __call__(self, keys: Lanes, uniform: NDArray[np.float64]) -> Column:
        values = np.zeros(len(uniform), np.int8)
        for thresholds in self._thresholds:
            values += (uniform >= thresholds.take(keys)).view(np.int8)
        return values


class _BySearch:
    """A binary search in rows padded to a power of two, with all lanes halving together."""

    def __init__(self, rows: Sequence[Outcomes], of_key: Lanes) -> None:
        self._width = 1 << (max(len(row.values) for row in rows) - 1).bit_length()
        self._starts = of_key * self._width
        self._thresholds = np.full(len(rows) * self._width, np.inf)
        self._values = np.zeros(len(rows) * self._width, np.int32)
        for index, (weights, values) in enumerate(rows):
            start = index * self._width
            *sums, total = accumulate(weights)
            self._thresholds[start : start + len(sums)] = [part / total for part in sums]
            self._values[start : start + len(values)] = values

    def __call__(self, keys: Lanes, uniform: NDArray[np.float64]) -> Column:
        positions = self._starts.take(keys) + np.zeros(len(uniform), np.intp)
        half = self._width // 2
        while half:
            positions += (uniform >= self._thresholds[half - 1 :].take(positions)) * half
            half //= 2
        return np.asarray(self._values.take(positions))


def draw_between(low: Value, high: Value, generator: random.Random, span: Span | None) -> int:
    check_bounds((low, high), span)
    return generator.randint(int(low), int(high))


def draw_index(weights: Sequence[Value], generator: random.Random, span: Span | None) -> int:
    if min(weights) < 0:
        raise negative_weight(span)
    miss([Folded(weight, approximate(weight)) for weight in weights], span)
    scale = math.lcm(*(weight.denominator for weight in weights))
    sums = list(accumulate(int(weight * scale) for weight in weights))
    return bisect(sums, generator.randrange(sums[-1]))
