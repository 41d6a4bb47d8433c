"""Expressions over many states at once, in exact arithmetic."""

from collections.abc import Mapping
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnlc.analysis.scalars import SymbolicError, make_ring
from bnlc.language import syntax as ast
from bnlc.support.numbers import MONUS, OPERATORS, Value
from bnlc.support.source import Span

Entries = NDArray[Any]
Columns = Mapping[str, Entries]

LongFloat = np.longdouble  # has 64 bits of mantissa on x86, and is a plain double on some machines
EPSILON = np.finfo(LongFloat).eps
MOST_BITS = (
    np.finfo(LongFloat).maxexp // 4
)  # so that a product of three such numbers is a float still

LARGEST = 2**62  # the sum of two smaller numbers still fits in 64 bits
_ONE = np.ones(1, np.int64)


class Ratio(NamedTuple):
    """Not in lowest terms. An array of length 1 stands for all states.

    `bottom` is positive, or 0 where there is no value. That spreads as a NaN does.
    Numbers that could overflow are Python's own, in an array of objects.
    """

    top: Entries
    bottom: Entries = _ONE

    def floats(self) -> Entries:
        """Within 3 `EPSILON`. NaN where there is no value, or one too large or too small."""
        if self.bottom is _ONE and self.top.dtype != object:
            return self.top.astype(LongFloat)
        if max(_size(self.top), _size(self.bottom)) < LARGEST:
            top, bottom = (each.astype(np.int64).astype(LongFloat) for each in self)
            quotient: Entries = top / np.where(bottom == 0, np.nan, bottom)
            return quotient
        pairs = zip(*(each.tolist() for each in np.broadcast_arrays(*self)), strict=True)
        return np.array([_float(*pair) for pair in pairs], LongFloat)

    def whole(self) -> tuple[Entries, Entries]:
        """The values in 64 bits, and where they are right."""
        if self.bottom is _ONE and self.top.dtype != object:
            return self.top, _ONE != 0
        divisor = np.maximum(self.bottom, 1)
        value = self.top // divisor
        fits = (self.bottom != 0) & (self.top % divisor == 0) & (abs(value) < LARGEST)
        return np.where(fits, value, 0).astype(np.int64), fits


def evaluate(expr: ast.Expr, columns: Columns) -> Ratio:
    match expr:
        case ast.Variable(name):
            return Ratio(columns[name])
        case ast.Number() | ast.Boolean() | ast.State():
            return constant(expr.value)
        case ast.Arithmetic(operands, signs):
            result = evaluate(operands[0], columns)
            for sign, other in zip(signs, operands[1:], strict=True):
                result = applied(sign, result, evaluate(other, columns))
            return result
        case ast.Comparison(relation, left, right):
            return applied(relation, evaluate(left, columns), evaluate(right, columns))
        case ast.Unary(sign, operand):
            top, bottom = evaluate(operand, columns)
            if sign == "-":
                return Ratio(-top, bottom)
            return _truth((top == 0) == (sign == "!"), bottom)
        case ast.Junction(joint, operands):
            parts = [evaluate(operand, columns) for operand in operands]
            return reduce(lambda a, b: _joined(a, b, decisive=joint == "||"), parts)
    raise not_a_number(expr.name, expr.span)


def not_a_number(name: str, span: Span | None) -> SymbolicError:
    return SymbolicError(make_ring([name]).symbols[name], span)


@lru_cache(maxsize=1024)
def constant(value: Value) -> Ratio:
    top, bottom = (
        np.array([int(part)], np.int64 if abs(part) < LARGEST else object)
        for part in value.as_integer_ratio()
    )
    return Ratio(top) if value.denominator == 1 else Ratio(top, bottom)


def applied(sign: str, left: Ratio, right: Ratio) -> Ratio:
    if sign == "*":
        return Ratio(_times(left.top, right.top), _times(left.bottom, right.bottom))
    if sign == "/":
        return applied("*", left, _inverse(right))
    if sign == "^":
        return _power(left, right)
    first, second, bottom = left.top, right.top, left.bottom
    if bottom is not right.bottom and not np.array_equal(bottom, right.bottom):
        first, second = _times(first, right.bottom), _times(second, bottom)
        bottom = _times(bottom, right.bottom)
    if sign == "%":
        return Ratio(first % np.where(second == 0, 1, second), bottom * (second != 0))
    if sign in ("+", "-", MONUS):
        if _size(first) + _size(second) >= LARGEST:
            first = first.astype(object)
        top = first + second if sign == "+" else first - second
        return Ratio(np.maximum(top, 0) if sign == MONUS else top, bottom)
    compare: Any = OPERATORS[sign]
    return _truth(compare(first, second), bottom)


def _size(numbers: Entries) -> int:
    return int(abs(numbers[0] if len(numbers) == 1 else abs(numbers).max(initial=0)))


def _times(left: Entries, right: Entries) -> Entries:
    if left is _ONE or right is _ONE:
        return right if left is _ONE else left
    return (left if _size(left) * _size(right) < LARGEST else left.astype(object)) * right


def _inverse(ratio: Ratio) -> Ratio:
    top, bottom = ratio
    return Ratio(np.where(top < 0, -bottom, bottom), abs(top) * (bottom != 0))


def _truth(holds: Entries, bottom: Entries) -> Ratio:
    return Ratio(holds.astype(np.int64), _ONE if bottom is _ONE else (bottom != 0).astype(np.int64))


def _joined(first: Ratio, second: Ratio, *, decisive: bool) -> Ratio:
    """Where the first decides, it does not matter whether the second has a value."""
    is_decided = (first.top != 0) == decisive
    holds = np.where(is_decided, decisive, second.top != 0)
    if first.bottom is second.bottom is _ONE:
        return _truth(holds, _ONE)
    return _truth(holds, (first.bottom != 0) & (is_decided | (second.bottom != 0)))


def _power(base: Ratio, exponent: Ratio) -> Ratio:
    times, is_fine = exponent.whole()
    top, bottom = (np.where(times < 0, *pair) for pair in zip(_inverse(base), base, strict=True))
    is_fine, times = is_fine & (bottom != 0), abs(times)
    size = np.maximum(abs(top), bottom)
    if _size(size).bit_length() * _size(times) >= LARGEST.bit_length():
        bits = np.frompyfunc(int.bit_length, 1, 1)(size.astype(object))
        is_fine = is_fine & ((bits - 1) * times <= MOST_BITS)
        top, bottom, times = (each.astype(object) for each in (top, bottom, times * is_fine))
    return Ratio(top**times, bottom**times * is_fine)


def _float(top: int, bottom: int) -> Any:
    """The leading 64 bits of a quotient whose sides may be too large for floats."""
    if top == 0 and bottom:
        return 0
    shift = 63 - top.bit_length() + bottom.bit_length()
    if bottom == 0 or abs(shift - 63) > MOST_BITS:
        return np.nan
    digits = (abs(top) << max(shift, 0)) // (bottom << max(-shift, 0))
    return np.ldexp(LongFloat(np.uint64(digits)) * (1 if top > 0 else -1), -shift)
