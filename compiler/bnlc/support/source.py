"""Input text, and places in it."""

import re
from bisect import bisect_right
from functools import cached_property
from pathlib import PurePath
from typing import NamedTuple

STANDARD_STREAM = "-"  # in place of a path

_WITHIN_A_WORD = re.compile(r"[\w.]")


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
        # A pattern with the word in it would have to be compiled anew for every node.
        text = self.text
        at = text.find(word)
        while at >= 0:
            end = at + len(word)
            if not _WITHIN_A_WORD.search(text[max(0, at - 1) : at] + text[end : end + 1]):
                return Span(self.source, self.start + at, self.start + end)
            at = text.find(word, at + 1)
        return self

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"


def suffix_of(name: str) -> str:
    """In lower case, and looking past a `.gz`."""
    return PurePath(name.lower().removesuffix(".gz")).suffix
