"""Plain floats in lists, for a small job with a plain plan. It gives up before they underflow."""

from collections.abc import Sequence
from fractions import Fraction
from operator import add
from typing import Any

from bnlc.inference.domains.domain import Rational, Rearrangement, Row
from bnlc.inference.listed import Listed
from bnlc.support.numbers import approximate

_LARGEST = 2.0**490  # so that a product of two entries, and a sum of those, has all its digits


class PlainFloats:
    """Raises `OverflowError` for an entry that is too large or too small."""

    is_exact = False
    dearness = 1

    def numbers(self, values: Sequence[Rational]) -> Listed:
        return _checked(Listed(list(map(approximate, values))))

    def distributions(self, rows: Sequence[Row], width: int) -> Listed:
        entries = [0.0] * (len(rows) * width)
        for number, (columns, weights) in enumerate(rows):
            floats = [weight.approx for weight in weights]
            total = sum(floats)
            for column, weight in zip(columns, floats, strict=True):
                entries[number * width + column] += weight / total
        return _checked(Listed(entries, (len(rows), width)))

    def rearrange(self, array: Listed, how: Rearrangement) -> Listed:
        moved: Listed = how(array)
        return moved

    def matmul(self, left: Listed, right: Listed) -> Listed:
        return _checked(left @ right)

    def reciprocal(self, array: Listed) -> Listed:
        return array.astype(lambda entry: entry and 1 / entry)

    def add(self, left: Listed, right: Listed) -> Listed:
        return _checked(Listed(list(map(add, left.entries, right.entries)), left.shape))

    def is_constant_along(self, array: Listed, axis: int) -> bool:
        return array.shape[axis] == 1  # a small job is not simplified, so this is enough

    def support(self, array: Listed) -> Any:
        return array.astype(bool)

    def entries(self, array: Listed) -> list[Fraction]:
        return list(map(Fraction, array.entries))


def _checked(array: Listed) -> Listed:
    if min(filter(None, array.entries), default=1) * _LARGEST < 1 or max(array.entries) > _LARGEST:
        raise OverflowError
    return array
