"""Samples as CSV. The emitted samplers follow the same rules."""

import time
from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np

from bnlc.sampling.machine.frame import Column, Frame, values_in
from bnlc.sampling.stream import Stream
from bnlc.sampling.weights import weight_texts, with_weight
from bnlc.support.display import cell
from bnlc.support.numbers import Value, fraction_text
from bnlc.support.settings import Advance

_CELLS_PER_PIECE = 2**18


class SampleRows:
    def __init__(self, stream: Stream, *, is_raw: bool = False, is_terminal: bool = False) -> None:
        sampler = stream.sampler
        self._titles = with_weight(sampler.columns) if stream.is_weighted else sampler.columns
        self._cell = partial(cell, is_raw=is_raw, is_terminal=is_terminal)
        self._states = {
            name: np.array(list(map(self._cell, sampler.registers[name].states)), object)
            for name in sampler.columns
        }

    def header(self) -> str:
        return ",".join(map(self._cell, self._titles)) + "\n"

    def text(self, frame: Frame) -> tuple[int, list[str]]:
        """How many rows there are, and their text in pieces of whole rows."""
        return len(frame.all), list(self._pieces(frame))

    def _pieces(self, frame: Frame) -> Iterator[str]:
        stride = max(1, _CELLS_PER_PIECE // max(1, len(self._states)))
        for start in range(0, len(frame.all), stride):
            lanes = frame.all[start : start + stride]
            columns = [self._cells(name, frame.read(name, lanes)) for name in self._states]
            if frame.log_weights is not None:
                columns.append(weight_texts(frame.log_weights[lanes]))
            rows = map(",".join, zip(*columns, strict=True)) if columns else [""] * len(lanes)
            # An empty line would be no row at all to most readers.
            yield "".join([f"{row}\n" if row else '""\n' for row in rows])

    def _cells(self, name: str, column: Column) -> list[str]:
        states = self._states[name]
        if column.dtype != object and column.min() >= 0 and column.max() < len(states):
            return list(states.take(column).tolist())
        values = values_in(column)
        texts: dict[Value | None, str] = {None: "", **dict(enumerate(states))}
        for value in set(values).difference(texts):
            texts[value] = self._cell(fraction_text(value or 0))
        return [texts[value] for value in values]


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


count_up = Frame.totals
