"""The reader for UAI networks. Nodes are v0, v1, ..., and states 0, 1, ...

The format is a stream of counted numbers, which no context-free grammar describes.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from bnlc.frontend.networks.builder import NetworkBuilder
from bnlc.frontend.networks.markov import Heading, child_fastest, children_of
from bnlc.frontend.networks.orders import Dialect, Mark, TableOrder
from bnlc.frontend.refusals import (
    not_supported,
)
from bnlc.language.network import Network
from bnlc.support.diagnostics import quoted
from bnlc.support.errors import InputError
from bnlc.support.source import Source, Span

_WORD = re.compile(r"#[^\n]*|([^\s#]+)")
_FEW_WORDS, _CHARACTERS_PER_WORD = 4, 32
_NAMED = re.compile(r"[^\S\n]+#[^\S\n]*\S")


class _Words:
    """Hands out the words of the file in order, without its comments."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.span = Span(source, 0, 0)  # of what was taken last

    @property
    def _matches(self) -> Iterator[re.Match[str]]:
        return (match for match in _WORD.finditer(self._source.text, self.span.end) if match[1])

    def take(self, count: int, what: str) -> list[str]:
        if count > _FEW_WORDS and (words := self._at_once(count)):
            return words
        return self._one_by_one(count, what)

    def _at_once(self, count: int) -> list[str]:
        """Empty unless that many words follow soon, with no comment among them."""
        text, start = self._source.text, self.span.end
        window = text[start : start + _CHARACTERS_PER_WORD * count]
        words = window.split(None, count)
        if len(words) > count:
            window = window[: -len(words.pop())]
        elif start + len(window) < len(text):
            return []
        if len(words) < count or "#" in window:
            return []
        first = start + len(window) - len(window.lstrip())
        self.span = Span(self._source, first, start + len(window.rstrip()))
        return words

    def _one_by_one(self, count: int, what: str) -> list[str]:
        words, start, end = [], None, self.span.end
        for match in islice(self._matches, min(count, len(self._source.text))):
            words.append(match[1])
            start, end = match.start() if start is None else start, match.end()
        self.span = Span(self._source, end if start is None else start, end)
        if len(words) < count:
            raise InputError.at(
                self.span._replace(start=end), "the file ends too early", f"expected {what}"
            )
        return words

    def integer(self, what: str, below: int | None = None) -> int:
        return self.integers(1, what, below)[0]

    def integers(self, count: int, what: str, below: int | None = None) -> list[int]:
        words = self.take(count, what)
        # Each thing that is counted takes at least a character.
        limit = len(self._source.text) if below is None else below
        for word in words:
            if not (word.isascii() and word.isdigit() and len(word) <= 18 and int(word) < limit):
                raise InputError.at(
                    self.span.narrowed_to(word), f"{quoted(word)} is not {what}", "correct it"
                )
        return list(map(int, words))

    def require_end(self) -> None:
        if match := next(self._matches, None):
            raise InputError.at(
                Span(self._source, *match.span()),
                "there is more after the last table",
                "check the counts",
            )


def read(source: Source, order: TableOrder | None) -> Network:
    words = _Words(source)
    (kind,) = words.take(1, "BAYES")
    label = words.span
    if kind.upper() not in ("BAYES", "MARKOV"):
        raise not_supported(label, f"a UAI model of the kind {quoted(kind)} is")
    is_markov = kind.upper() == "MARKOV"
    builder = NetworkBuilder(source, "child-fastest" if is_markov else order)
    sizes = _variables(words, builder)
    headings = [_heading(words, len(sizes)) for _ in range(words.integer("the number of tables"))]
    dialect = Dialect("child-fastest") if is_markov else _dialect(headings)
    children = children_of(headings, sizes, label) if is_markov else None
    for number, (names, span) in enumerate(headings):
        length = words.integer("the length of a table")
        texts = words.take(length, "the entries of a table")
        entries = builder.numbers.read_table(texts, words.span)
        if children:
            position = names.index(children[number])
            shape = [sizes[name] for name in names]
            entries = child_fastest(entries, shape, position, label, words.span)
        else:
            position = 0 if dialect.usual == "child-slowest" else len(names) - 1
        parents = names[:position] + names[position + 1 :]
        builder.table(names[position], parents, span).place_flat(entries, words.span)
    words.require_end()
    return builder.build(dialect)


def _variables(words: _Words, builder: NetworkBuilder) -> dict[str, int]:
    """Declares them, and returns the number of states of each."""
    sizes = {}
    room = len(builder.source.text)  # every state needs an entry in a table
    for index in range(words.integer("the number of variables")):
        size = sizes[f"v{index}"] = words.integer("a number of states", below=room)
        room -= size
        builder.declare(f"v{index}", words.span, list(map(str, range(size))))
    return sizes


def _heading(words: _Words, variables: int) -> Heading:
    length = words.integer("the length of a scope")
    indices = words.integers(max(length, 1), "a variable", below=variables)
    return Heading([f"v{index}" for index in indices], words.span)


def _dialect(headings: Sequence[Heading]) -> Dialect:
    """The child usually comes last, and no two tables have the same child."""
    firsts = {heading.names[0] for heading in headings}
    lasts = {heading.names[-1] for heading in headings}
    if len(firsts) == len(headings) > len(lasts):
        place = next(heading.span for heading in headings if len(heading.names) > 1)
        mark = Mark("each scope has its child first, as bn-pp writes it", place)
        return Dialect("child-slowest", mark=mark)
    if headings and all(_NAMED.match(span.source.text, span.end) for _, span in headings):
        mark = Mark("the names behind the scopes show that aGrUM wrote this file", headings[0].span)
        return Dialect("first-parent-fastest", mark=mark)
    return Dialect("child-fastest", other="reversed")  # the other is pgmpy's
