"""Quantities and rows of a report, as text for a person."""

import textwrap
from collections.abc import Iterable, Sequence

from bnlc.results.quantity import (
    Quantity,
    closed_form_text,
    exact_text,
    formula_of,
    rounded,
    spelled,
)

WIDTH = 100
LABEL_WIDTH = 18
_DIGITS = 6
_LONGEST_FRACTION = 60
_LONGEST_IF_ASKED = 1000


def row(label: str, text: str, width: int = LABEL_WIDTH) -> str:
    """Further lines of the text stay under its first."""
    head = f"{label} ".ljust(width)
    return head + text.replace("\n", "\n" + " " * len(head))


def prose(label: str, text: str) -> str:
    return row(label, textwrap.fill(text, WIDTH - LABEL_WIDTH, break_on_hyphens=False))


def table(cells: Sequence[Sequence[str]]) -> list[str]:
    flat = [[cell.replace("\n", "; ") for cell in line] for line in cells]
    widths = [max(map(len, column)) for column in zip(*flat, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in flat]


def short_text(quantity: Quantity) -> str:
    """Six digits, or a formula."""
    if quantity.interval and not quantity.is_lower_bound:
        return str(quantity)
    if quantity.is_infinite or formula_of(quantity) is not None:
        text = "\n".join(map(_shortened, spelled(quantity, "plain").split("\n")))
    else:
        text = rounded(quantity, _DIGITS)
        text = f"{int(text):,}" if text.isdigit() and len(text) > _DIGITS else text
    if quantity.is_lower_bound and "\n" in text:
        return f"lower bounds:\n{text}"
    return f"at least {text} (a lower bound)" if quantity.is_lower_bound else text


def full_text(quantity: Quantity, *, is_exact_asked: bool = False) -> str:
    """The decimal, and the fraction if one is known and says more."""
    decimal = short_text(quantity)
    if closed := closed_form_text(quantity, "plain"):
        return f"{decimal} (exactly {_shortened(closed)})"
    fraction = None if quantity.exact is None else exact_text(quantity)
    if fraction is None or fraction == decimal.replace(",", ""):
        return decimal
    if len(fraction) > (_LONGEST_IF_ASKED if is_exact_asked else _LONGEST_FRACTION):
        fraction = "/".join(map(_abbreviated, fraction.split("/"))) + "; whole in --json"
    return f"{decimal} (exactly {fraction})"


def _abbreviated(digits: str) -> str:
    return digits if len(digits) <= 24 else f"{digits[:8]}...[{len(digits):,} digits]"


def _shortened(formula: str) -> str:
    if len(formula) <= _LONGEST_IF_ASKED:
        return formula
    return f"{formula[:_LONGEST_FRACTION]}...[{len(formula):,} characters]; whole in --json"


def aligned(rows: Sequence[tuple[str, str]], least: int = LABEL_WIDTH) -> list[str]:
    width = max([least, *(len(label) + 2 for label, _ in rows)])
    return [row(label, text, width) for label, text in rows]


def paragraphs(sections: Iterable[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"
