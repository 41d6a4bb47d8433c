"""Fractions of any size as decimals of a few digits."""

from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction

_KEPT_BITS = 256


def significant(
    number: Fraction, digits: int, rounding: str | None = None, plain_below: int = 12
) -> str:
    """At most this many digits, with an exponent only if the number is very large or small."""
    decimal = decimal_context(digits, rounding).normalize(as_decimal(number, digits + 50))
    if -5 < decimal.adjusted() < plain_below:
        return f"{decimal:f}"
    return f"{decimal:e}".replace("e+", "e")


def decimal_context(digits: int, rounding: str | None = None) -> Context:
    return Context(prec=digits, rounding=rounding, Emin=MIN_EMIN, Emax=MAX_EMAX)


def as_decimal(number: Fraction, digits: int) -> Decimal:
    """Drops the low bits first, as converting a long integer takes quadratic time."""
    wide = decimal_context(digits + 20)
    top_shift = max(0, number.numerator.bit_length() - _KEPT_BITS)
    bottom_shift = max(0, number.denominator.bit_length() - _KEPT_BITS)
    ratio = wide.divide(number.numerator >> top_shift, number.denominator >> bottom_shift)
    return decimal_context(digits).multiply(ratio, wide.power(2, top_shift - bottom_shift))
