"""Arithmetic on quantities, which carries their exactness and their intervals along."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce

from bnlc.results.quantity import (
    INFINITY,
    ONE,
    ZERO,
    Quantity,
    ends,
    estimated,
    finite,
    formula_of,
    has_value,
    is_exact,
    lower_bound,
    measured,
    number_of,
)
from bnlc.support.rounding import as_decimal, decimal_context


def _on_intervals(
    operation: Callable[[Fraction, Fraction], Fraction],
    left: Quantity,
    right: Quantity,
    *,
    is_falling: bool = False,
) -> Quantity:
    """For an operation that rises with `left`, and with `right` too unless it `is_falling`."""
    (least, most), (low, high) = ends(left), ends(right)
    have_values = has_value(left) and has_value(right)
    number = operation(number_of(left), number_of(right)) if have_values else None
    if is_falling:
        lowest = Fraction(0) if high is None else operation(least, high)
        return estimated(number, lowest, operation(most, low) if most is not None and low else None)
    return estimated(
        number,
        operation(least, low),
        None if most is None or high is None else operation(most, high),
    )


def total(*terms: Quantity) -> Quantity:
    if any(term.is_infinite for term in terms):
        return INFINITY
    if any(term.interval for term in terms):
        return reduce(partial(_on_intervals, operator.add), terms)
    return Quantity(sum(map(finite, terms), Fraction(0)), all(map(is_exact, terms)))


def times(left: Quantity, right: Quantity) -> Quantity:
    """Of finite quantities that are not negative."""
    if left.interval or right.interval:
        return _on_intervals(operator.mul, left, right)
    return Quantity(finite(left) * finite(right), is_exact(left) and is_exact(right))


def larger(left: Quantity, right: Quantity) -> Quantity:
    if left.interval or right.interval:
        return _on_intervals(max, left, right)
    return max(left, right, key=number_of)


def quotient(dividend: Quantity, divisor: Quantity) -> Quantity:
    """Of finite quantities, with the paper's conventions that 0/0 = 0 and a/0 is infinite."""
    if not finite(divisor):
        return INFINITY if finite(dividend) else ZERO
    if dividend.interval or divisor.interval:  # these are not negative
        return _on_intervals(operator.truediv, dividend, divisor, is_falling=True)
    return Quantity(finite(dividend) / finite(divisor), is_exact(dividend) and is_exact(divisor))


def geometric_quantile(acceptance: Quantity, level: Fraction) -> Quantity:
    """The fewest passes after which a sample has come with probability `level` or more."""
    chance = number_of(acceptance)
    if not chance:
        return INFINITY
    if chance >= level:
        return ONE
    context = decimal_context(50)
    scale = context.ln(as_decimal(1 - level, 50))
    if chance < 1e-12:  # too many passes to name the very one; here ln(1 - p) is -p
        return Quantity(Fraction(scale) / -chance, False)
    passes = math.ceil(context.divide(scale, context.ln(as_decimal(1 - chance, 50))))
    return Quantity(Fraction(passes), is_exact(acceptance))


def seconds_for(steps: Quantity, steps_per_second: float) -> Quantity | None:
    """None for a formula."""
    if steps.is_infinite or formula_of(steps) is not None:
        return steps if steps.is_infinite else None
    seconds = quotient(steps, measured(steps_per_second))
    return lower_bound(seconds) if steps.is_lower_bound and not steps.interval else seconds
