"""Samples as CSV. The emitted samplers follow the same rules."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from bnlc.inference.drawing.categorical import row_numbers
from bnlc.sampling import columns as arrays
from bnlc.sampling.machine.frame import Column, Frame, distinct_values, holds_states
from bnlc.sampling.stream import Stream
from bnlc.sampling.weights import weight_texts, with_weight
from bnlc.support.display import cell
from bnlc.support.numbers import Value, fraction_text
from bnlc.support.settings import Advance

_CELLS_PER_PIECE = 2**17  # a piece stays in the cache until it is written
_MOST_PHRASES = 2**12  # for one run of columns
_CHARACTERS_IN_PHRASES = 2**22  # for all of them together

Texts = NDArray[np.object_]


class SampleRows:
    """Joining strings costs by their number. So neighbouring columns form a *run*, and the text of
    each combination of their states, a *phrase*, is made only once.
    """

    def __init__(self, stream: Stream, *, is_raw: bool = False, is_terminal: bool = False) -> None:
        sampler = stream.sampler
        self._titles = with_weight(sampler.columns) if stream.is_weighted else sampler.columns
        self._cell = partial(cell, is_raw=is_raw, is_terminal=is_terminal)
        self._last = None if stream.is_weighted or not sampler.columns else sampler.columns[-1]
        self._states = {
            name: [self._ended(name, state) for state in sampler.registers[name].states]
            for name in sampler.columns
        }
        self._runs = _runs(self._states)
        self._phrases: dict[tuple[str, ...], Texts] = {}

    def header(self) -> str:
        return ",".join(map(self._cell, self._titles)) + "\n"

    def text(self, frame: Frame) -> tuple[int, list[str]]:
        """How many rows there are, and their text in pieces of whole rows."""
        count = len(frame.all)
        parts = [part for run in self._runs for part in self._parts(run, frame)]
        if frame.log_weights is not None:
            parts.append(np.array(weight_texts(frame.log_weights), object) + "\n")
        table = np.stack(parts, axis=1) if parts else np.full((count, 1), '""\n', object)
        stride = max(1, _CELLS_PER_PIECE // max(1, len(self._titles)))
        pieces = (table[start : start + stride] for start in range(0, count, stride))
        return count, ["".join(piece.ravel().tolist()) for piece in pieces]

    def _parts(self, run: tuple[str, ...], frame: Frame) -> list[Texts]:
        states = [self._states[name] for name in run]
        columns, sizes = list(map(frame.column, run)), list(map(len, states))
        if not all(map(holds_states, columns, sizes)):
            return list(map(self._cells, run, columns))
        if run not in self._phrases:
            self._phrases[run] = np.array(list(map("".join, product(*states))), object)
        return [self._phrases[run].take(row_numbers(columns, sizes))]

    def _cells(self, name: str, column: Column) -> Texts:
        values, positions = distinct_values(column)
        texts: dict[Value | None, str] = dict(enumerate(self._states[name]))
        for value in values:
            if value not in texts:
                texts[value] = self._ended(name, "" if value is None else fraction_text(value))
        return np.array([texts[value] for value in values], object).take(positions)

    def _ended(self, name: str, text: str) -> str:
        """A cell with the comma or line end after it."""
        if not text and len(self._titles) == 1:
            return '""\n'  # an empty line would be no row at all to most readers
        return self._cell(text) + ("\n" if name == self._last else ",")


def csv_writer(stream: Stream) -> Callable[[Frame], object]:
    """What `bnlc sample` does with each chunk, which a forecast has to time as well."""
    return SampleRows(stream).text


def _runs(states: Mapping[str, Sequence[str]]) -> list[tuple[str, ...]]:
    width = sum(max(map(len, texts), default=0) for texts in states.values())
    most = min(_MOST_PHRASES, _CHARACTERS_IN_PHRASES // max(1, width))
    runs: list[list[str]] = []
    phrases = 0
    for name, texts in states.items():
        phrases *= len(texts)
        if not 0 < phrases <= most:
            runs.append([])
            phrases = len(texts)
        runs[-1].append(name)
    return list(map(tuple, runs))


def csv_pieces(
    header: str, texts: Iterator[tuple[int, list[str]]], advance: Advance
) -> Iterator[str]:
    """The header waits for the first rows, so that an early failure leaves no output."""
    for count, pieces in texts:
        for piece in pieces:
            yield header + piece
            header = ""
        advance(count)
    yield header


def stats_object(chunks: Iterator[dict[str, int]], advance: Advance) -> dict[str, object]:
    started = time.perf_counter()
    totals = Counter(samples=0, passes=0, steps=0)
    for chunk in chunks:
        totals.update(chunk)
        advance(chunk["samples"])
    return {**totals, "seconds": time.perf_counter() - started}


# For the command line, which may not import `sampling` itself.
count_up = Frame.totals
arrays_of = arrays.arrays_of
