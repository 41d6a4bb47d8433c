"""Seconds in the units that people think in."""

from fractions import Fraction

from bnlc.results.quantity import (
    Quantity,
    number_of,
    rounded,
    seconds_for,
)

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


def duration(seconds: Quantity) -> str:
    """Two digits, which is as well as a timing carries over to another run."""
    if seconds.is_infinite:
        return "forever"
    fitting = [name for name, length in _UNITS.items() if number_of(seconds) >= length]
    unit = fitting[-1] if fitting else "nanosecond"
    amount = _significant(number_of(seconds) / _UNITS[unit], 2)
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


def time_text(steps: Quantity, rate: float) -> str:
    seconds = seconds_for(steps, rate)
    if seconds is None:
        return "needs a value for each parameter and variable (--set)"
    text = f"{duration(seconds)}, at {rate_text(rate)} steps per second"
    low, high = map(duration, seconds.interval or (seconds, seconds))
    if seconds.is_lower_bound or low == high:
        return text
    return f"{text} (an estimate: {low.removeprefix('about ')} to {high.removeprefix('about ')})"
