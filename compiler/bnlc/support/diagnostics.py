"""Messages about an input: what is wrong, where, and what to do about it."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bnlc.support.source import Span

_EXCERPT_WIDTH = 100
_LONGEST_QUOTE = 80
_LONGEST_LIST = 8


class Note(NamedTuple):
    """A second place that is involved in a fault."""

    message: str
    span: Span | None


@dataclass(frozen=True)
class Diagnostic:
    """One fault. `rule` names the BNL rule that it breaks, if any."""

    cause: str
    span: Span | None
    remedy: str
    notes: tuple[Note, ...] = ()
    rule: str | None = None

    def render(self, severity: str = "error") -> str:
        cause = f"{self.cause} [{self.rule}]" if self.rule else self.cause
        lines = _located(severity, cause, self.span)
        for note in self.notes:
            lines += _located("note", note.message, note.span)
        lines.append(f"  help: {self.remedy}")
        return "\n".join(map(printable, lines))

    def __str__(self) -> str:
        return self.render()


def printable(text: str) -> str:
    """Spell out control characters, so that text from a file cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(text: str) -> str:
    if len(text) > _LONGEST_QUOTE:
        text = text[:_LONGEST_QUOTE] + "..."
    return f"'{text}'"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    if len(words) > _LONGEST_LIST:
        words = [*words[: _LONGEST_LIST - 1], f"{len(words) - _LONGEST_LIST + 1:,} more"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def suggestion(name: str, known: Iterable[str], plural: str) -> str:
    """A remedy for an unknown name: the nearest known names, or a list if none is near."""
    from difflib import get_close_matches

    names = list(known)
    folded = dict.fromkeys(candidate.casefold() for candidate in names)
    close = get_close_matches(name.casefold()[:_LONGEST_QUOTE], folded)
    nearest = [candidate for key in close for candidate in names if candidate.casefold() == key]
    if nearest:
        return f"did you mean {listed([quoted(near) for near in nearest], 'or')}?"
    if not names:
        return f"there are no {plural}"
    return f"the {plural} are {listed([quoted(candidate) for candidate in names])}"


def _located(severity: str, message: str, span: Span | None) -> list[str]:
    if span is None:
        return [f"{severity}: {message}"]
    text = span.source.text
    line_start = span.start - span.column + 1
    line_end = text.find("\n", span.start)
    if line_end < 0:
        line_end = len(text)

    # A table row can be thousands of characters long: show a window around the fault.
    first = max(line_start, min(span.start - _EXCERPT_WIDTH // 2, line_end - _EXCERPT_WIDTH))
    last = min(line_end, first + _EXCERPT_WIDTH)
    mark_end = min(span.end, last)
    before, marked, after = (
        printable(piece.replace("\t", " "))
        for piece in (text[first : span.start], text[span.start : mark_end], text[mark_end:last])
    )
    if first > line_start:
        before = f"...{before}"
    if last < line_end:
        after += "..."
    gutter = f"{span.line:>5}"
    return [
        f"{span}: {severity}: {message}",
        f"{gutter} | {before}{marked}{after}".rstrip(),
        f"{' ' * len(gutter)} | {' ' * cells_wide(before)}{'^' * max(1, cells_wide(marked))}",
    ]


def cells_wide(text: str) -> int:
    """Terminal cells: East Asian characters take two, combining marks none."""
    return sum(
        2 if unicodedata.east_asian_width(char) in ("W", "F") else 1
        for char in text
        if not unicodedata.combining(char)
    )
