"""The reader for UAI, and for its evidence files. Nodes are v0, v1, ..., and states 0, 1, ...

The format is a stream of counted numbers, which no context-free grammar describes.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from bnlc.frontend.networks.builder import NetworkBuilder, not_supported
from bnlc.frontend.networks.markov import child_fastest, children_of
from bnlc.frontend.networks.orders import Dialect, TableOrder
from bnlc.language.network import Network
from bnlc.support.diagnostics import quoted
from bnlc.support.errors import InputError, warn
from bnlc.support.source import Source, Span

_WORD = re.compile(r"#[^\n]*|([^\s#]+)")
_FEW_WORDS, _CHARACTERS_PER_WORD = 4, 32
_NAMED = re.compile(r"[^\S\n]+#[^\S\n]*\S")


class _Words:
    def __init__(self, source: Source) -> None:
        self._source = source
        self.span = Span(source, 0, 0)  # of what was taken last

    @property
    def _matches(self) -> Iterator[re.Match[str]]:
        return (match for match in _WORD.finditer(self._source.text, self.span.end) if match[1])

    def take(self, count: int, what: str) -> list[str]:
        return (count > _FEW_WORDS and self._at_once(count)) or self._one_by_one(count, what)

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
        for match in self._matches:
            raise InputError.at(
                Span(self._source, *match.span()),
                "there is more after the last table",
                "check the counts",
            )


def read(source: Source, order: TableOrder | None) -> Network:
    words = _Words(source)
    (kind,) = words.take(1, "BAYES")
    if kind.upper() not in ("BAYES", "MARKOV"):
        raise not_supported(words.span, f"a UAI model of the kind {quoted(kind)} is")
    is_markov, label = kind.upper() == "MARKOV", words.span
    builder = NetworkBuilder(source, "child-fastest" if is_markov else order)
    (count,) = words.integers(1, "the number of variables")
    room, sizes = len(source.text), {}
    for index in range(count):
        (size,) = words.integers(1, "a number of states", below=room)
        room, sizes[f"v{index}"] = room - size, size
        builder.declare(f"v{index}", words.span, list(map(str, range(size))))

    scopes: list[tuple[list[str], Span]] = []
    for _ in range(*words.integers(1, "the number of tables")):
        (length,) = words.integers(1, "the length of a scope")
        scope = [f"v{index}" for index in words.integers(max(length, 1), "a variable", below=count)]
        scopes.append((scope, words.span))
    dialect = Dialect("child-fastest") if is_markov else _dialect(scopes)
    children = children_of(scopes, sizes, label) if is_markov else None
    for number, (scope, span) in enumerate(scopes):
        (length,) = words.integers(1, "the length of a table")
        entries = builder.numbers.read_table(
            words.take(length, "the entries of a table"), words.span
        )
        position = 0 if dialect.usual == "child-slowest" else -1
        if children:
            position = scope.index(children[number])
            entries = child_fastest(
                entries, [sizes[name] for name in scope], position, label, words.span
            )
        builder.table(scope.pop(position), scope, span).place_flat(entries, words.span)
    words.require_end()
    return builder.build(dialect)


def _dialect(scopes: Sequence[tuple[list[str], Span]]) -> Dialect:
    if (
        len({scope[0] for scope, _ in scopes})
        == len(scopes)
        > len({scope[-1] for scope, _ in scopes})
    ):
        place = next(span for scope, span in scopes if len(scope) > 1)
        return Dialect(
            "child-slowest", mark=("each scope has its child first, as bn-pp writes it", place)
        )
    if scopes and all(_NAMED.match(span.source.text, span.end) for _, span in scopes):
        mark = ("the names behind the scopes show that aGrUM wrote this file", scopes[0][1])
        return Dialect("first-parent-fastest", mark=mark)
    return Dialect("child-fastest", other="reversed")  # the other is pgmpy's


def is_evidence(source: Source) -> bool:
    return re.fullmatch(r"\s*+(?:EVID)?[0-9\s]++", re.sub(r"#[^\n]*", "", source.text)) is not None


def read_evidence_indices(source: Source) -> list[tuple[int, int, Span]]:
    """Variables and states. A count of pairs comes first, or a count of samples and then that."""
    matches = [m for m in _WORD.finditer(source.text) if m[1] and m[1] != "EVID"]
    if matches and not is_evidence(source):
        raise InputError.at(source.whole(), "this is not UAI evidence", "give whole numbers only")
    numbers = [int(match[1][:18]) for match in matches]
    if not numbers:
        return []
    if len(numbers) > 1 and numbers[0] == 1 and len(numbers) == 2 + 2 * numbers[1]:
        start = 2
    else:
        start = 1
        _require_one_record(source, numbers, Span(source, *matches[0].span()))
    return [
        (numbers[at], numbers[at + 1], Span(source, matches[at].start(), matches[at + 1].end()))
        for at in range(start, len(numbers), 2)
    ]


def _require_one_record(source: Source, numbers: list[int], first: Span) -> None:
    at, records = 1, 0
    while at < len(numbers):
        at, records = at + 1 + 2 * numbers[at], records + 1
    fits_samples = at == len(numbers) and records == numbers[0] > 1
    lines = [
        line.split()
        for line in re.sub(r"#[^\n]*|EVID", "", source.text).splitlines()
        if line.strip()
    ]
    has_sample_lines = len(lines) == 1 + numbers[0] and all(len(line) % 2 for line in lines)
    fits_pairs = len(numbers) == 1 + 2 * numbers[0]
    if fits_samples and (has_sample_lines or not fits_pairs or "EVID" in source.text):
        raise InputError.at(
            first, f"this file holds {records} samples of evidence", "keep just one"
        )
    if not fits_pairs:
        raise InputError.at(first, "the count does not match the pairs that follow", "correct it")
    if fits_samples and len(lines) == 1:
        warn(
            first,
            "this is read as one set of pairs, but also fits several samples",
            "put each pair on a line",
        )
