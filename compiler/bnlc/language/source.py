"""Input text, and places in it."""

import re
from bisect import bisect_right
from functools import cached_property
from typing import NamedTuple


class Source:
    """A decoded input whose lines end in a line feed."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    def whole(self) -> "Span":
        return Span(self, 0, len(self.text))


class Span(NamedTuple):
    """A range of characters. Lines and columns count from 1 and are worked out on demand."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    def narrowed_to(self, word: str) -> "Span":
        """The first place in this span where `word` stands on its own, or else the whole span."""
        found = re.search(rf"(?<![\w.]){re.escape(word)}(?![\w.])", self.text)
        if found is None:
            return self
        return Span(self.source, self.start + found.start(), self.start + found.end())

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"
