"""Refusing a job that would not fit in memory."""

from fractions import Fraction

from bnlc.support.errors import LimitError
from bnlc.support.rounding import significant
from bnlc.support.source import Span

_UNITS = ("bytes", "kB", "MB", "GB", "TB", "PB")


def require_memory(
    needed: int, limit: int, span: Span | None = None, alternative: str | None = None
) -> None:
    if needed > limit:
        raise LimitError.at(
            span,
            f"the analysis needs about {byte_size(needed)} of memory, "
            f"and the limit is {byte_size(limit)}",
            "raise --max-memory" + (f", or {alternative}" if alternative else ""),
        )


def byte_size(count: int) -> str:
    power = 0
    while power < len(_UNITS) - 1 and count >= 1000 ** (power + 1):
        power += 1
    return f"{significant(Fraction(count, 1000**power), 3)} {_UNITS[power]}"
