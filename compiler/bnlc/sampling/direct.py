"""Draws a loop's outcome from its posterior, however rarely a pass would be accepted."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bnlc.analysis.lower import lower_loops
from bnlc.analysis.model import Named
from bnlc.analysis.posterior import Draw, Posterior, posteriors
from bnlc.inference.categorical import Categorical, row_numbers
from bnlc.inference.floats import ScaledFloats, as_doubles
from bnlc.inference.tables import Tables
from bnlc.language import syntax as ast
from bnlc.language.errors import LimitError
from bnlc.sampling.frame import Column, Frame, Lanes

_BYTES_PER_ENTRY = 32  # the thresholds, and the products that they are made from


class DirectLoop:
    def __init__(self, posterior: Posterior, draws: Sequence[Draw[Any]]) -> None:
        self._settled = posterior.loop.settled
        self._draws = [
            (child, parents, Categorical(as_doubles(chances))) for child, parents, chances in draws
        ]

    def run(self, frame: Frame, lanes: Lanes, generator: np.random.Generator) -> None:
        indices: dict[str, Column] = {}  # of each variable's value, among its possible ones
        for child, parents, categorical in self._draws:
            for parent in parents:
                if parent.name not in indices:
                    indices[parent.name] = _indices(parent, frame.read(parent.name, lanes))
            rows = row_numbers(
                [indices[name] for name, _ in parents], [len(values) for _, values in parents]
            )
            indices[child.name] = categorical.draw(rows, generator.random(len(lanes)))
            values = np.array(child.values, frame.column(child.name).dtype)
            frame.write(child.name, lanes, values.take(indices[child.name]))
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


def _indices(variable: Named, column: Column) -> Column:
    index = dict(zip(variable.values, range(len(variable.values)), strict=True))
    return np.array([index[value] for value in column.tolist()])
