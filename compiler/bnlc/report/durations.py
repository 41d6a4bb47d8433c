"""Seconds in the units that people think in."""

from fractions import Fraction

from bnlc.results.quantity import Quantity, finite, formula_of, lower_bound, quotient, rounded

_UNITS = {
    "nanosecond": Fraction(1, 10**9),
    "microsecond": Fraction(1, 10**6),
    "millisecond": Fraction(1, 10**3),
    "second": Fraction(1),
    "minute": Fraction(60),
    "hour": Fraction(3600),
    "day": Fraction(86_400),
    "year": Fraction(31_557_600),
}


def measured(number: float) -> Quantity:
    return Quantity(Fraction(number), False)


def seconds_for(steps: Quantity, steps_per_second: float) -> Quantity | None:
    """None for a formula."""
    if steps.is_infinite or formula_of(steps) is not None:
        return steps if steps.is_infinite else None
    seconds = quotient(steps, measured(steps_per_second))
    return lower_bound(seconds) if steps.is_lower_bound else seconds


def duration(seconds: Quantity) -> str:
    """Two digits, which is as well as a timing carries over to another run."""
    if seconds.is_infinite:
        return "forever"
    fitting = [name for name, length in _UNITS.items() if finite(seconds) >= length]
    unit = fitting[-1] if fitting else "nanosecond"
    amount = _significant(finite(seconds) / _UNITS[unit], 2)
    about = "at least about" if seconds.is_lower_bound else "about"
    return f"{about} {amount} {unit}{'' if amount == '1' else 's'}"


def rate_text(steps_per_second: float) -> str:
    return _significant(Fraction(steps_per_second), 3)


def _significant(number: Fraction, digits: int) -> str:
    text = rounded(Quantity(number), digits)
    if not text.isdigit():
        return text
    if len(text) <= 6:
        return f"{round(int(text), digits - len(text)):,}"
    mantissa, exponent = f"{int(text):.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"
