"""Numbers that know whether they are exact, and that need not fit in a float."""

import math
import sys
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction

from bnlc.language.numbers import fraction_text

_KEPT_BITS = 256


@dataclass(frozen=True, repr=False)
class Quantity:
    """A result: a rational number or infinity, computed exactly or in floating point."""

    _number: Fraction | None  # None is infinity
    _is_exact: bool = True

    @property
    def is_infinite(self) -> bool:
        return self._number is None

    @property
    def exact(self) -> Fraction | None:
        """The fraction, if the quantity is finite and was computed exactly. Zero always is."""
        return self._number if self._is_exact or not self._number else None

    @property
    def value(self) -> float | None:
        """The nearest float, unless the quantity is infinite or outside a float's range."""
        number = self._number
        if number is None or (
            number and not sys.float_info.min <= abs(number) <= sys.float_info.max
        ):
            return None
        return float(number)

    @property
    def log10(self) -> float | None:
        """The logarithm, if the quantity is positive and finite."""
        if self._number is None or self._number <= 0:
            return None
        return float(_context(20).log10(_decimal(self._number, 40)))

    def __str__(self) -> str:
        return rounded(self, 6)

    def __repr__(self) -> str:
        return f"<Quantity {exact_text(self) or rounded(self, 15)}>"


ZERO = Quantity(Fraction(0))
ONE = Quantity(Fraction(1))
INFINITY = Quantity(None)


def finite(quantity: Quantity) -> Fraction:
    """The number behind a finite quantity, exact or not."""
    assert quantity._number is not None
    return quantity._number


def is_exact(quantity: Quantity) -> bool:
    return quantity.is_infinite or quantity.exact is not None


def total(*terms: Quantity) -> Quantity:
    if any(term.is_infinite for term in terms):
        return INFINITY
    return Quantity(sum(map(finite, terms), Fraction(0)), all(map(is_exact, terms)))


def quotient(dividend: Quantity, divisor: Quantity) -> Quantity:
    """Of finite quantities, with the paper's conventions that 0/0 = 0 and a/0 is infinite."""
    if not finite(divisor):
        return INFINITY if finite(dividend) else ZERO
    return Quantity(finite(dividend) / finite(divisor), is_exact(dividend) and is_exact(divisor))


def exact_text(quantity: Quantity) -> str | None:
    if quantity.is_infinite:
        return "inf"
    return None if quantity.exact is None else fraction_text(quantity.exact)


def rounded(quantity: Quantity, digits: int) -> str:
    """Decimal text with at most this many significant digits, but all of a modest whole part."""
    if quantity.is_infinite:
        return "inf"
    number = finite(quantity)
    if 10**digits <= abs(number) < 10**12:
        return str(round(number))
    decimal = _context(digits).normalize(_decimal(number, digits))
    if -5 < decimal.adjusted() < 12:
        return f"{decimal:f}"
    return f"{decimal:e}".replace("e+", "e")


def geometric_quantile(acceptance: Quantity, level: Fraction) -> Quantity:
    """The fewest passes after which a sample has come with probability `level` or more."""
    chance = finite(acceptance)
    if not chance:
        return INFINITY
    if chance >= level:
        return ONE
    context = _context(50)
    scale = context.ln(_decimal(1 - level, 50))
    if chance < 1e-12:  # too many passes to name the very one; here ln(1 - p) is -p
        return Quantity(Fraction(scale) / -chance, False)
    passes = math.ceil(context.divide(scale, context.ln(_decimal(1 - chance, 50))))
    return Quantity(Fraction(passes), is_exact(acceptance))


def _context(digits: int) -> Context:
    return Context(prec=digits, Emin=MIN_EMIN, Emax=MAX_EMAX)


def _decimal(number: Fraction, digits: int) -> Decimal:
    """Drops the low bits first, as converting a long integer takes quadratic time."""
    wide = _context(digits + 20)
    top, bottom = (max(0, part.bit_length() - _KEPT_BITS) for part in number.as_integer_ratio())
    ratio = wide.divide(number.numerator >> top, number.denominator >> bottom)
    return _context(digits).multiply(ratio, wide.power(2, top - bottom))
