"""Numbers that know whether they are exact, and that need not fit in a float."""

import math
import sys
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

from bnlc.results.formulas import ByInputs, ClosedForm, Composite, Piecewise, Unknown
from bnlc.results.notation import (
    INFINITE,
    Notation,
    latex_decimal,
    spell_fraction,
    spell_rational_function,
)
from bnlc.support.rounding import as_decimal, decimal_context, significant

if TYPE_CHECKING:
    from bnlc.inference.domains.polynomials import RationalFunction

Finite: TypeAlias = "Fraction | RationalFunction"  # what arithmetic works on
Formula: TypeAlias = "RationalFunction | Composite"

_LONGEST_REPR = 60


@dataclass(frozen=True, repr=False)
class Quantity:
    """A result: a number, infinity, or a formula; exact, rounded, a bound or an estimate."""

    _number: "Fraction | Formula | None"  # None is infinity
    _is_exact: bool = True
    _is_lower_bound: bool = False
    _interval: tuple[Fraction, Fraction | None] | None = None  # which may have no upper end
    _has_value: bool = True  # an estimate may have only its interval
    _closed_form: ClosedForm | None = None  # what the number is rounded from

    @property
    def is_infinite(self) -> bool:
        return self._number is None

    @property
    def is_lower_bound(self) -> bool:
        """If so, the true value may be any larger one, or infinite."""
        return self._is_lower_bound

    @property
    def is_unknown(self) -> bool:
        """If so, neither a value nor a bound was found, although other answers were."""
        return isinstance(self._number, Unknown)

    @property
    def interval(self) -> "tuple[Quantity, Quantity] | None":
        """Only an estimate has one: the ends between which the true value very likely lies."""
        if self._interval is None:
            return None
        return Quantity(self._interval[0], False), Quantity(self._interval[1], False)

    @property
    def exact(self) -> Fraction | None:
        """The fraction, if the quantity is a number that was computed exactly. Zero always is."""
        return self._number if isinstance(self._number, Fraction) and is_exact(self) else None

    @property
    def formula(self) -> str | None:
        """Text that sympy can parse, if the quantity depends on parameters or variables.

        So has a number such as exp(-1). A table of estimates has none, as that would lose their
        intervals.
        """
        return exact_text(self) if formula_of(self) is not None or self._closed_form else None

    @property
    def value(self) -> float | None:
        """The nearest float, unless the quantity is no number within a float's range."""
        number = self._number
        if not isinstance(number, Fraction) or not self._has_value:
            return None
        if number and not sys.float_info.min <= abs(number) <= sys.float_info.max:
            return None
        is_too_high = self._is_lower_bound and float(number) > number
        return math.nextafter(float(number), -math.inf) if is_too_high else float(number)

    @property
    def log10(self) -> float | None:
        """The logarithm, if the quantity is a positive number."""
        if not isinstance(self._number, Fraction) or self._number <= 0 or not self._has_value:
            return None
        return float(decimal_context(20).log10(as_decimal(self._number, 40)))

    def __float__(self) -> float:
        if self.is_infinite:
            return math.inf
        if self.value is None:
            raise ValueError(f"no float holds {self}; see log10, exact and formula")
        return self.value

    def __format__(self, spec: str) -> str:
        return format(float(self) if spec[-1:] in tuple("eEfFgG%") else str(self), spec)

    def __str__(self) -> str:
        if self._interval is not None and (high := self._interval[1]) is not None:
            return _estimate_text(
                number_of(self) if self._has_value else None, self._interval[0], high
            )
        text = rounded(self, 6) if formula_of(self) is None else spelled(self, "plain")
        return f"at least {text}" if self._is_lower_bound else text

    def __repr__(self) -> str:
        text = exact_text(self) if is_exact(self) else None
        return f"<Quantity {text if text and len(text) <= _LONGEST_REPR else self}>"

    def _repr_latex_(self) -> str | None:
        text = spelled(self, "latex")
        is_plain = self._interval or self._is_lower_bound or len(text) > 10 * _LONGEST_REPR
        return None if is_plain else f"${text}$"


ZERO = Quantity(Fraction(0))
ONE = Quantity(Fraction(1))
INFINITY = Quantity(None)
UNKNOWN = Quantity(Unknown(), False)


def number_of(quantity: Quantity) -> Fraction:
    """Of a quantity that is a plain number, exact or not."""
    assert isinstance(quantity._number, Fraction)
    return quantity._number


def finite(quantity: Quantity) -> Finite:
    assert not isinstance(quantity._number, Composite | None)
    return quantity._number


def measured(number: float | Fraction) -> Quantity:
    return Quantity(Fraction(number), False)


def closed_number(number: Fraction, form: Piecewise, *, can_be_parsed: bool) -> Quantity:
    return Quantity(number, False, _closed_form=ClosedForm(form, can_be_parsed))


def closed_form_text(quantity: Quantity, notation: Notation) -> str | None:
    return None if quantity._closed_form is None else quantity._closed_form.form.spell(notation)


def formula_of(quantity: Quantity) -> "Formula | None":
    return None if isinstance(quantity._number, Fraction) else quantity._number


def is_exact(quantity: Quantity) -> bool:
    if quantity._is_lower_bound or quantity._interval:
        return False
    return quantity._is_exact or quantity.is_infinite or quantity._number == 0


def is_point(quantity: Quantity) -> bool:
    """A finite number, exact or rounded: no formula, bound or estimate."""
    is_number = isinstance(quantity._number, Fraction)
    return is_number and not quantity._is_lower_bound and not quantity._interval


def lower_bound(quantity: Quantity) -> Quantity:
    return quantity if quantity.is_infinite else Quantity(quantity._number, False, True)


def estimated(number: Fraction | None, low: Fraction, high: Fraction | None) -> Quantity:
    """Without an upper end, all that can be said is a lower bound."""
    if high is None:
        return Quantity(low, False, True, (low, None))
    return Quantity(
        high if number is None else number, False, False, (low, high), number is not None
    )


def has_value(quantity: Quantity) -> bool:
    """False for an estimate that has only its interval."""
    return quantity._has_value


def is_estimate(quantity: Quantity) -> bool:
    if isinstance(quantity._number, ByInputs):
        return any(is_estimate(each) for _, each in quantity._number.rows)
    return quantity._interval is not None


def ends(quantity: Quantity) -> tuple[Fraction, Fraction | None]:
    """The interval of an estimate, and for any other number that number twice."""
    return quantity._interval or (number_of(quantity), number_of(quantity))


def are_alike(first: Quantity | None, second: Quantity | None) -> bool:
    """Equal, up to the rounding of floats."""
    if first is None or second is None:
        return first is second
    if first.is_lower_bound != second.is_lower_bound or first._interval != second._interval:
        return False
    a, b = first._number, second._number
    if isinstance(a, Fraction) and isinstance(b, Fraction):
        return abs(a - b) <= (0 if is_exact(first) and is_exact(second) else abs(a) / 10**12)
    return spelled(first, "sympy") == spelled(second, "sympy")


def at_most_one(chance: Quantity) -> Quantity:
    """For a probability whose interval, or rounding, reaches beyond 1."""
    one, (low, high) = Fraction(1), ends(chance)
    if chance._interval is None:
        return replace(chance, _number=min(low, one))
    is_told = chance._has_value and high is not None
    return estimated(
        min(number_of(chance), one) if is_told else None, min(low, one), min(high or one, one)
    )


def exact_text(quantity: Quantity) -> str | None:
    if quantity.is_infinite:
        return "inf"
    if quantity._closed_form and quantity._closed_form.can_be_parsed:
        return closed_form_text(quantity, "sympy")
    if quantity.is_unknown:
        return None
    is_spelled = is_exact(quantity) or (formula_of(quantity) and not is_estimate(quantity))
    return spelled(quantity, "sympy") if is_spelled else None


def spelled(quantity: Quantity, notation: Notation) -> str:
    number = quantity._number
    if number is None:
        return INFINITE[notation]
    if isinstance(number, Composite):
        return number.spell(notation, partial(spelled, notation=notation))
    if not isinstance(number, Fraction):
        return spell_rational_function(number, notation)
    if quantity._interval and notation == "plain":
        return str(quantity)
    if is_exact(quantity):
        return spell_fraction(number, notation)
    if (closed := quantity._closed_form) and closed.can_be_parsed and notation != "plain":
        return closed.form.spell(notation)
    text = rounded(quantity, 15 if notation == "sympy" else 6)
    return latex_decimal(text) if notation == "latex" else text


def rounded(quantity: Quantity, digits: int) -> str:
    """Decimal text with at most this many significant digits, but all of a modest whole part."""
    if quantity.is_infinite:
        return "inf"
    number = number_of(quantity)
    if 10**digits <= abs(number) < 10**12:
        return str(math.floor(number) if quantity.is_lower_bound else round(number))
    return significant(number, digits, ROUND_FLOOR if quantity.is_lower_bound else None)


def _estimate_text(number: Fraction | None, low: Fraction, high: Fraction) -> str:
    """With the digits that the interval warrants. Its ends are rounded outwards."""
    digits = next((n for n in range(3, 6) if (high - low) * 10 ** (n - 1) >= abs(number or 0)), 6)
    text = partial(significant, digits=digits, plain_below=6)
    lowest, highest = text(low, rounding=ROUND_FLOOR), text(high, rounding=ROUND_CEILING)
    if number is None:
        return f"between {lowest} and {highest}" if low else f"at most {highest}"
    return f"about {text(number)} (an estimate: {lowest} to {highest})"
