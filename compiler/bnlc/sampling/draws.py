"""Random draws for many lanes at once."""

import math
import random
from bisect import bisect
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from bnlc.backend.sampler.instructions import Table
from bnlc.language.numbers import Value, approximate
from bnlc.language.source import Span
from bnlc.language.weights import Folded, check_bounds, miss, negative_weight
from bnlc.sampling.frame import Column, Lanes


class ArrayTable:
    """A table's distinct rows, padded to one width that is a power of two."""

    def __init__(self, table: Table) -> None:
        rows = {id(row): row for row in table.rows}
        self._width = 1 << (max(len(row.values) for row in rows.values()) - 1).bit_length()
        self._thresholds = np.full(len(rows) * self._width, np.inf)
        self._values = np.zeros(len(rows) * self._width, np.int32)
        starts = dict(zip(rows, range(0, len(self._values), self._width), strict=True))
        for start, (weights, values) in zip(starts.values(), rows.values(), strict=True):
            *sums, total = accumulate(weights)
            self._thresholds[start : start + len(sums)] = [part / total for part in sums]
            self._values[start : start + len(values)] = values

        self._sizes = table.sizes
        row_of_key = np.full(math.prod(table.sizes), len(table.keys))
        if table.keys:
            keys = np.ravel_multi_index(tuple(np.array(table.keys).T), table.sizes)
            distinct, first_rows = np.unique(keys, return_index=True)
            row_of_key[distinct] = first_rows
        self._starts = np.array([starts[id(row)] for row in table.rows])[row_of_key]
        self.keys_tried = np.minimum(row_of_key + 1, len(table.keys))

    def keys(self, subjects: Sequence[Column], count: int) -> Lanes:
        if not subjects:
            return np.zeros(count, np.intp)
        keys = subjects[0].astype(np.intp)
        for subject, size in zip(subjects[1:], self._sizes[1:], strict=True):
            keys *= size
            keys += subject
        return keys

    def draw(self, keys: Lanes, generator: np.random.Generator) -> Column:
        """A binary search in each lane's row, with all lanes taking each halving together."""
        positions = self._starts.take(keys)
        drawn = generator.random(len(keys))
        half = self._width // 2
        while half:
            is_beyond = drawn >= self._thresholds[half - 1 :].take(positions)
            positions += is_beyond if half == 1 else is_beyond * half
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
