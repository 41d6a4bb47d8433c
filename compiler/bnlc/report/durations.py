"""Seconds in the units that people think in."""

from fractions import Fraction

from bnlc.report.figures import round_text
from bnlc.results.arithmetic import seconds_for
from bnlc.results.quantity import Quantity, number_of
from bnlc.support.rounding import significant

UNITS = {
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
    if seconds.is_infinite:
        return "forever"
    about = "at least about" if seconds.is_lower_bound else "about"
    return f"{about} {_in_units(number_of(seconds))}"


def duration_range(seconds: Quantity) -> str:
    """As `duration`, but both ends of an estimate where they differ."""
    if not seconds.interval or seconds.is_lower_bound:
        return duration(seconds)
    low, high = (_in_units(number_of(end)) for end in seconds.interval)
    return f"about {low}" if low == high else f"about {low} to {high}"


def rate_text(steps_per_second: float) -> str:
    return significant(Fraction(steps_per_second), 3, plain_below=4)


def time_text(steps: Quantity, rate: float) -> str:
    seconds = seconds_for(steps, rate)
    if seconds is None:
        return "needs a value for each parameter and variable (--set)"
    note = " (an estimate)" if duration_range(seconds) != duration(seconds) else ""
    return f"{duration_range(seconds)}{note}, at {rate_text(rate)} steps per second"


def _in_units(seconds: Fraction) -> str:
    """Two digits, which is as well as a timing carries over to another run."""
    fitting = [name for name, length in UNITS.items() if seconds >= length]
    unit = fitting[-1] if fitting else "nanosecond"
    amount = round_text(seconds / UNITS[unit], 2)
    return f"1 {unit}" if amount == "1" else f"{amount} {unit}s"
