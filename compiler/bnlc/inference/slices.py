"""Runs a plan slice by slice, here or on workers, and adds the results up."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import reduce
from typing import Generic, NamedTuple

from bnlc.inference.domains.domain import Array
from bnlc.inference.factor import Algebra, Factor
from bnlc.inference.listed import Listed
from bnlc.inference.planning.plan import OPERATIONS_PER_STEP, Cut, effort
from bnlc.inference.tables import Spread
from bnlc.support.settings import Progress

_EFFORT_PER_TASK = 10**9
_FEWEST_TASKS = 64
_WORTH_PRUNING = 200_000  # operations for each table


class Slices(NamedTuple, Generic[Array]):
    """The results are over the `scopes`: what is outside each table `asked`, or else the sum."""

    algebra: Algebra[Array]
    given: Sequence[Factor[Array]]
    cut: Cut
    asked: Sequence[int]
    scopes: Sequence[Sequence[int]]

    def run(self, spread: Spread, progress: Progress) -> list[Array]:
        """The tasks do not depend on the workers, so neither does the rounding."""
        count, plan = self.cut.slices, self.cut.plan
        if count == 1:
            return self._one(0)
        each = (effort(plan) + OPERATIONS_PER_STEP * len(plan.steps)) * self.algebra.domain.dearness
        size = max(1, min(_EFFORT_PER_TASK // each, count // _FEWEST_TASKS))
        starts = range(0, count, size)
        tasks = (range(start, min(start + size, count)) for start in starts)
        with progress(count, "slices") as advance, closing(spread(self._some, tasks)) as results:
            sums: list[Array] = []
            for start, found in zip(starts, results, strict=True):
                sums = self._added(sums, found)
                advance(min(size, count - start))
        return sums

    def _some(self, numbers: range) -> list[Array]:
        return reduce(self._added, map(self._one, numbers))

    def _added(self, sums: list[Array], found: list[Array]) -> list[Array]:
        return list(map(self.algebra.domain.add, sums, found)) if sums else found

    def _one(self, number: int) -> list[Array]:
        algebra, fixed = self.algebra, {}
        for variable in self.cut.variables:
            number, fixed[variable] = divmod(number, algebra.sizes[variable])
        given = [algebra.sliced(factor, fixed) for factor in self.given]
        plan = self.cut.plan
        if fixed and effort(plan) * algebra.domain.dearness > _WORTH_PRUNING * len(given):
            from bnlc.inference.planning.simplify import Simplified

            # The fixed values rule out further states, and often the whole slice.
            pruned = Simplified(algebra, given, set().union(*self.scopes), only_states=True)
            if pruned.is_zero:
                shapes = ([algebra.sizes[variable] for variable in scope] for scope in self.scopes)
                return [
                    algebra.picked([0], Listed([0] * math.prod(shape), shape)) for shape in shapes
                ]
            algebra, given = pruned.algebra, pruned.factors[: len(given)]
        found = (
            plan.outside(algebra, given, self.asked)
            if self.asked
            else plan.run(algebra, given).values()
        )
        return [self._placed(*pair, fixed) for pair in zip(found, self.scopes, strict=True)]

    def _placed(
        self, factor: Factor[Array], scope: Sequence[int], fixed: Mapping[int, int]
    ) -> Array:
        """A result has a sliced variable's axis again, and is 0 at its other values."""
        algebra = self.algebra
        for variable in fixed.keys() & scope:
            is_at = Listed([int(k == fixed[variable]) for k in range(algebra.sizes[variable])])
            only = Factor((variable,), algebra.picked((0, 1), is_at))
            factor = algebra.product([factor, only])
        return algebra.grouped(factor, *([variable] for variable in scope))
