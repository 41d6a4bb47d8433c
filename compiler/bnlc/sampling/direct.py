"""Draws a loop's outcome from its posterior, however rarely a pass would be accepted."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bnlc.analysis.lower import lower_loops
from bnlc.analysis.model import Named
from bnlc.analysis.posterior import Draw, Posterior, posteriors
from bnlc.inference.floats import ScaledFloats, as_doubles
from bnlc.inference.tables import Tables
from bnlc.language import syntax as ast
from bnlc.language.errors import LimitError
from bnlc.sampling.frame import Column, Frame, Lanes

_BYTES_PER_ENTRY = 32  # the thresholds, and the products that they are made from


class DirectLoop:
    def __init__(self, posterior: Posterior, draws: Sequence[Draw[Any]]) -> None:
        self._settled = posterior.loop.settled
        self._draws = [(draw.child, draw.parents, _thresholds(draw)) for draw in draws]

    def run(self, frame: Frame, lanes: Lanes, generator: np.random.Generator) -> None:
        indices: dict[str, Column] = {}  # of each variable's value, among its possible ones
        for child, parents, thresholds in self._draws:
            rows = np.zeros(len(lanes), np.intp)
            for parent in parents:
                if parent.name not in indices:
                    indices[parent.name] = _indices(parent, frame.read(parent.name, lanes))
                rows *= len(parent.values)
                rows += indices[parent.name]
            width = len(child.values)
            found = _search(thresholds, rows * width, width, generator.random(len(lanes)))
            indices[child.name] = found.astype(np.min_scalar_type(-width))
            values = np.array(child.values, frame.column(child.name).dtype)
            frame.write(child.name, lanes, values.take(found))
        for name, value in self._settled.items():
            frame.write(name, lanes, np.array([value], frame.column(name).dtype))


def direct_loops(program: ast.Program, max_memory: int) -> list[DirectLoop | None]:
    """One for each loop of a BNL program, or None where its tables do not fit in what is left."""
    try:
        model = lower_loops(program, max_memory)
    except LimitError:
        return [None for each in program.body if isinstance(each, ast.Repeat)]
    tables = Tables(ScaledFloats(), model.sizes)
    found: list[DirectLoop | None] = []
    for posterior in posteriors(model):
        needed = posterior.entries * _BYTES_PER_ENTRY
        draws = (
            posterior.draws(tables) if posterior.is_expressible and needed <= max_memory else None
        )
        found.append(None if draws is None else DirectLoop(posterior, draws))
        max_memory -= needed * (draws is not None)
    return found


def _thresholds(draw: Draw[Any]) -> Column:
    sums = as_doubles(draw.chances).cumsum(axis=1)
    np.divide(sums, sums[:, -1:].copy(), out=sums, where=sums[:, -1:] > 0)
    return np.asarray(sums.ravel())


def _search(thresholds: Column, starts: Lanes, width: int, uniform: Column) -> Lanes:
    """How many of its row's thresholds each number reaches, by halving in all lanes together."""
    positions = starts.copy()
    while width > 1:
        half = width // 2
        positions += (uniform >= thresholds[half - 1 :].take(positions)) * half
        width -= half
    return positions - starts


def _indices(variable: Named, column: Column) -> Column:
    index = dict(zip(variable.values, range(len(variable.values)), strict=True))
    return np.array([index[value] for value in column.tolist()])
