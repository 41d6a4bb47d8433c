"""The reader for a table of cases, as a spreadsheet exports it."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

from bnlc.frontend.refusals import (
    given_twice,
)
from bnlc.language.names import matching
from bnlc.support.diagnostics import counted, listed, quoted, suggestion
from bnlc.support.errors import InputError, warn
from bnlc.support.limits import MAX_INPUT_BYTES
from bnlc.support.source import Source, Span

_ANNOUNCED = re.compile(r'"?sep=(.)"?$', re.MULTILINE)  # a first line that Excel knows
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")
_HEADER_WITHIN = 20  # rows that are not blank

_NodeOf = Callable[[str], str | None]  # the node that a cell names


class Record(NamedTuple):
    """`fault` is set if the line is no row of the table."""

    cells: list[str]
    span: Span
    fault: InputError | None = None


class CaseTable(NamedTuple):
    """Each record has as many cells as the `header`. `columns` has the position of each node."""

    header: list[str]
    columns: dict[str, int]
    records: list[Record]


class _Header(NamedTuple):
    delimiter: str
    position: int  # among the rows that are not blank
    record: Record


def read_cases(source: Source, names: Collection[str], noun: str) -> CaseTable:
    @cache
    def node_of(cell: str) -> str | None:
        if not cell:
            return None
        return matching(cell, names) or matching(cell.removeprefix("'"), names)

    delimiter, position, header = _find_header(source, node_of, noun)
    rows = _records(source, delimiter)
    for above in islice(rows, position):
        if any(map(node_of, above.cells)):
            cause = f"this line is taken for a title, and line {header.span.line} for the header"
            warn(above.span, cause, f"if that is wrong, spell the {noun}s exactly")
    columns = _columns(header, node_of, names, noun)
    records = list(islice(rows, 1, None))
    first, last, width = min(columns.values()), max(columns.values()), len(header.cells)
    if short := [each for each in records if first < len(each.cells) <= last and not each.fault]:
        cause = f"{counted(len(short), 'row')} with fewer cells than the header, from this one on"
        warn(short[0].span, cause, "the missing cells are taken as empty")
    return CaseTable(header.cells, columns, [_fitted(each, first, width) for each in records])


def _find_header(source: Source, node_of: _NodeOf, noun: str) -> _Header:
    """The header is the early row, under any delimiter, that names the most nodes."""

    def merit(candidate: _Header) -> tuple[int, int, int]:
        cells = candidate.record.cells
        nodes = set(map(node_of, cells)) - {None}
        # Exact names count first, as a row of states may match nodes but for case.
        return len(nodes.intersection(cells)), len(nodes), len(list(filter(None, cells)))

    candidates = [
        _Header(delimiter, position, record)
        for delimiter in _delimiters(source.text)
        for position, record in enumerate(islice(_records(source, delimiter), _HEADER_WITHIN))
    ]
    if not candidates:
        raise InputError.at(
            Span(source, 0, 0), "this file is empty", f"start with a row of {noun}s"
        )
    return max(candidates, key=merit)


def _delimiters(text: str) -> str:
    """The likeliest first, which is the one that a table with a single column gets."""
    if announced := _ANNOUNCED.match(text):
        return announced[1]
    return ";,\t|" if _DECIMAL_COMMA.search(text) else ",;\t|"


def _columns(header: Record, node_of: _NodeOf, names: Collection[str], noun: str) -> dict[str, int]:
    columns: dict[str, int] = {}
    for index, cell in enumerate(header.cells):
        if (name := node_of(cell)) is not None and columns.setdefault(name, index) != index:
            raise given_twice(f"a column for {quoted(name)}", header.span.narrowed_to(cell), None)
    others = [cell for cell in header.cells if cell.strip() and node_of(cell) is None]
    if not columns:
        remedy = suggestion(others[0] if others else "", names, f"{noun}s")
        raise InputError.at(header.span, f"no column is named for a {noun}", remedy)
    if others:
        warn_of_others(others, header.span, set(names).difference(columns), noun)
    return columns


def respellings(cell: str, states: Collection[str]) -> Iterator[str]:
    """What a cell that is no state may stand for."""
    if cell.startswith("'"):  # the guard that `bnlc sample` puts before a formula
        cell = cell[1:]
        yield cell
    # `1,000` may be a thousand as well as one.
    is_grouped = re.fullmatch(r"\s*-?[1-9][0-9]{0,2},[0-9]{3}\s*", cell) is not None
    is_ambiguous = is_grouped and (not states or matching(cell.replace(",", ""), states))
    if not is_ambiguous:
        yield _DECIMAL_COMMA.sub(".", cell)


def warn_of_others(
    others: Sequence[str], span: Span | None, unused: Collection[str], noun: str
) -> None:
    """A misspelt name would otherwise drop its observations in silence."""
    culprit, remedy = others[0], f"to observe a column, name it for a {noun}"
    for cell in others[:_HEADER_WITHIN]:
        hint = suggestion(cell, sorted(unused), "")
        if hint.startswith("did you mean"):
            culprit, remedy = cell, f"for {quoted(cell)}, {hint}"
            break
    cells = listed(list(map(quoted, others)))
    cause = f"carried through, and not observed, as there is no such {noun}: {cells}"
    warn(span and span.narrowed_to(culprit), cause, remedy)


def _records(source: Source, delimiter: str) -> Iterator[Record]:
    """Those that are not blank. A stray quote spoils its own line, and not the rest of the file."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_INPUT_BYTES))
    starts = [*source.line_starts, len(source.text) + 1]
    count = len(starts) - 1
    first = 0
    while first < count:
        lines = (source.text[starts[k] : starts[k + 1]] for k in range(first, count))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        offset = first
        try:
            for cells in reader:
                start, first = starts[first], offset + reader.line_num
                if any(map(str.strip, cells)):
                    yield Record(cells, Span(source, start, starts[first] - 1))
        except csv.Error:
            span = Span(source, starts[first], starts[first + 1] - 1)
            fault = InputError.at(
                span, "a quote here is not closed, or has text after it", "mend it"
            )
            yield Record(span.text.split(delimiter), span, fault)
            first += 1


def _fitted(record: Record, first_node: int, width: int) -> Record:
    """Spreadsheets leave out empty cells at the end of a row, or add some."""
    cells, span, fault = record
    if len(cells) == width:
        return record
    if fault is None and (len(cells) <= first_node or any(map(str.strip, cells[width:]))):
        cause = f"this row has {counted(len(cells), 'cell')}, and the header has {width}"
        fault = InputError.at(
            span, cause, "give one for each column, in quotes if it has a delimiter"
        )
    return Record(cells[:width] + [""] * (width - len(cells)), span, fault)
