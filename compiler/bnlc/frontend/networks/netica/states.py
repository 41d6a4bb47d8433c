"""The states of a Netica node, which go by name, title, number or value."""

import math
import re
from itertools import pairwise

from bnlc.frontend.networks.builder import numbered_states
from bnlc.frontend.networks.netica.fields import NodeBlock
from bnlc.frontend.refusals import (
    not_supported,
)
from bnlc.language.names import looked_up
from bnlc.support.diagnostics import counted, quoted
from bnlc.support.errors import InputError
from bnlc.support.source import Span


class States:
    """`levels` are the values of a discrete node's states, or the bounds between the intervals."""

    def __init__(self, node: NodeBlock) -> None:
        self._node = node
        texts = node.items("levels")
        levels = [_level(text, node.fields["levels"]) for text in texts]
        if node.word("discrete").upper() != "FALSE":
            self._ranges, labels = [(level, level) for level in levels], texts
        elif len(levels) > 1:
            self._ranges = [(min(pair), max(pair)) for pair in pairwise(levels)]
            labels = [_label(*sorted(pair, key=float)) for pair in pairwise(texts)]
        else:
            what = f"{quoted(node.name)} is a continuous node without levels, and those are"
            raise not_supported(node.span, what)
        self.names = node.items("states") or self._unnamed(labels)
        if labels and len(labels) != len(self.names):
            cause = f"these levels make {counted(len(labels), 'state')}, not {len(self.names)}"
            raise InputError.at(node.fields["levels"], cause, "correct the levels or the states")
        self._positions = {name: position for position, name in enumerate(self.names)}

    def position(self, text: str, span: Span) -> int:
        """Of a name, an index such as `#0`, or a value."""
        if re.fullmatch(r"#[0-9]{1,9}", text) and int(text[1:]) < len(self.names):
            return int(text[1:])
        if self._ranges and (value := _number(text)) is not None:
            return self._holding(value, span.narrowed_to(text))
        cause = f"{quoted(self._node.name)} has no state {quoted(text)}"
        return self._positions[looked_up(text, self._positions, span, cause, "states")]

    def is_named(self, text: str) -> bool:
        """Whether this entry of a table is a state, and so no probability."""
        return text.startswith("#") or (text[:1].isalpha() and text in self._positions)

    def _holding(self, value: float, span: Span) -> int:
        """A bound belongs to an interval of no width, or else to the one above it if any."""
        holders = [
            (low != high, value == high, position)
            for position, (low, high) in enumerate(self._ranges)
            if low <= value <= high
        ]
        if not holders:
            cause = f"no state of {quoted(self._node.name)} has the value {value:g}"
            raise InputError.at(span, cause, "correct it, or the node's levels")
        return min(holders)[-1]

    def _unnamed(self, labels: list[str]) -> list[str]:
        """The first that are all distinct: the titles, the labels of the levels, or indices."""
        titles = self._node.padded_items("statetitles")
        plain = labels or self._numbered() or list(map(str, range(len(titles))))
        titles += [""] * (len(plain) - len(titles))
        titled = [title or label for title, label in zip(titles, plain, strict=False)]
        choices = (titled, plain, list(map(str, range(len(plain)))))
        return next(names for names in choices if len(set(names)) == len(names))

    def _numbered(self) -> list[str]:
        span = self._node.fields.get("numstates")
        return numbered_states(self._node.word("numstates"), span) if span else []


def _number(text: str) -> float | None:
    """Netica's INFINITY is one too."""
    try:
        return None if math.isnan(value := float(text)) else value
    except ValueError:
        return None


def _level(text: str, span: Span) -> float:
    if (value := _number(text)) is None:
        cause = f"the level {quoted(text)} is not a number"
        raise InputError.at(span.narrowed_to(text), cause, "write a decimal, or INFINITY")
    return value


def _label(low: str, high: str) -> str:
    if float(low) == float(high):
        return low
    if math.isinf(float(low)):
        return f"< {high}"
    return f">= {low}" if math.isinf(float(high)) else f"{low} to {high}"
