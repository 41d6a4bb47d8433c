"""Users' names as cells of CSV and HTML, where they must stay text."""

import re
from collections.abc import Iterable, Sequence

from bnlc.support.numbers import DECIMAL

ROWS_SHOWN = 10  # in a notebook

_FORMULA = re.compile(r"[\t\r\n]| *[=+@-]")
_NUMBER = re.compile(rf"[+-]?{DECIMAL.pattern}")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def cell(text: str, *, is_raw: bool, is_terminal: bool = False) -> str:
    """Text for a cell that neither a spreadsheet nor a terminal will act on."""
    if not is_raw:
        if is_terminal:
            text = _CONTROL.sub("?", text)
        if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
            text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def html_table(titles: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> str:
    from html import escape

    def line(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>"

    head = f"<thead>{line('th', titles)}</thead>" if titles else ""
    body = "".join(line("td", row) for row in rows)
    # These classes keep MathJax from reading a name with dollar signs as a formula.
    table = f'<table class="tex2jax_ignore mathjax_ignore">{head}<tbody>{body}</tbody></table>'
    return f"{table}<p>{escape(caption)}</p>" if caption else table


def html_rows(*rows: tuple[str, object], caption: str = "") -> str:
    """Labelled figures, without those that are None."""
    return html_table((), [row for row in rows if row[1] is not None], caption)
