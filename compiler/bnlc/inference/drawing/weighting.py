"""Likelihood weighting: variables are drawn in order, and evidence weighs the draw.

Two refinements keep the weights from being lopsided. A table that would weigh the sample is first
multiplied into the draw of its latest variable, and so handed on to that one's parents, for as
long as tables stay small. And a rare value is drawn more often than its chance, at a weight that
makes up for it, so that one rare event behind the evidence is not missed.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnlc.inference.domains.floats import Scaled, logarithms
from bnlc.inference.drawing.categorical import Categorical, row_numbers
from bnlc.inference.factor import Factor
from bnlc.inference.tables import Table, Tables

Doubles = NDArray[np.float64]
Values = dict[int, NDArray[Any]]  # of each variable in each lane, by index

_SMALL_TABLE = 2**12


class _Draw(NamedTuple):
    variable: int
    parents: Sequence[int]
    categorical: Categorical


class Weighting:
    """The mean weight is the sum of the product of the `conditionals` and the `conditions`.

    Parents have lower numbers than their children. `fixed` variables are not drawn.
    """

    def __init__(
        self,
        tables: Tables[Scaled],
        conditionals: Iterable[Table],
        conditions: Iterable[Table],
        fixed: Mapping[int, int],
    ) -> None:
        self._tables = tables
        self._waiting: dict[int, list[Factor[Scaled]]] = defaultdict(list)
        self._weights: list[Factor[Doubles]] = []  # logarithms
        own = {table.scope[-1]: tables.sliced(tables[table], fixed) for table in conditionals}
        for table in conditions:
            self._file(tables.sliced(tables[table], fixed))
        for variable in fixed.keys() & own.keys():
            self._file(own.pop(variable))
        chances = [self._absorb(variable, own[variable]) for variable in sorted(own, reverse=True)]
        self.is_constant = not self._weights
        self._constant = math.fsum(float(logarithms(each.array)) for each in self._waiting[-1])
        self._largest_met = np.full(len(self._weights), -np.inf)
        self._corrections: list[Factor[Doubles]] = []  # for values that are drawn too often
        self._draws = [self._draw(each, len(chances)) for each in reversed(chances)]

    def sample(self, count: int, generator: np.random.Generator) -> tuple[Values, Doubles]:
        """The values, and the natural logarithm of each lane's weight."""
        values: Values = {}
        for variable, parents, categorical in self._draws:
            values[variable] = categorical.draw(
                self._rows(parents, values), generator.random(count)
            )
        total = self.added_up(self._corrections, values, count) + self._constant
        for position, (scope, entries) in enumerate(self._weights):
            met = entries.take(self._rows(scope, values))
            self._largest_met[position] = max(self._largest_met[position], met.max())
            total += met
        return values, total

    def log_headroom(self) -> float:
        """How much heavier a sample could be through entries larger than any that was met."""
        largest = [entries.max() for _, entries in self._weights]
        return float(np.sum(largest - self._largest_met))

    def added_up(self, factors: Iterable[Factor[Doubles]], values: Values, count: int) -> Doubles:
        total = np.zeros(count)
        for scope, entries in factors:
            total += entries.take(self._rows(scope, values))
        return total

    def _rows(self, scope: Sequence[int], values: Values) -> NDArray[np.intp]:
        return row_numbers([values[v] for v in scope], [self._tables.sizes[v] for v in scope])

    def _file(self, factor: Factor[Scaled]) -> None:
        self._waiting[max(factor.scope, default=-1)].append(factor)

    def _absorb(self, variable: int, joint: Factor[Scaled]) -> Factor[Doubles]:
        """The logarithms of the variable's chances, given the rest of the scope before it."""
        tables, own = self._tables, joint
        for factor in sorted(self._waiting.pop(variable, ()), key=lambda each: len(each.scope)):
            both = {*joint.scope, *factor.scope}
            if tables.size(both) <= max(_SMALL_TABLE, tables.size(joint.scope)):
                joint = tables.multiply(joint, factor, both)
            else:
                self._weights.append(Factor(factor.scope, logarithms(factor.array).copy()))
        parents = [each for each in joint.scope if each != variable]
        chances = logarithms(tables.grouped(joint, parents, [variable]))
        if joint is not own:
            self._file(summed := tables.multiply(joint, tables.ones([variable]), parents))
            totals = logarithms(tables.grouped(summed, parents, []))
            chances -= np.where(np.isfinite(totals), totals, 0)
        return Factor((*parents, variable), chances)

    def _draw(self, chances: Factor[Doubles], draws: int) -> _Draw:
        *parents, variable = chances.scope
        weights, is_possible = np.exp(chances.array), np.isfinite(chances.array)
        # With this floor, a sample has about one rare value, and its weight grows by less than e.
        floor = 0 if self.is_constant else 1 / (draws * weights.shape[1])
        if (is_possible & (weights < floor)).any():
            weights = np.maximum(weights, floor) * is_possible
            shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), floor)
            correction = chances.array - np.log(np.where(is_possible, shares, 1))
            self._corrections.append(Factor(chances.scope, correction))
        return _Draw(variable, parents, Categorical(weights))
