"""Every contraction that the analysis of a model needs. Each is planned when it is first asked."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from bnlc.analysis.factored.model import Hazard, Loop, Model
from bnlc.inference.contraction import Contraction, Marginal, Product
from bnlc.inference.joints import Joints, Scope
from bnlc.inference.tables import Reciprocal, Support, Table
from bnlc.support.graphs import connected


class LoopSchedule(NamedTuple):
    """The chance to accept is the product of the `acceptances`, given the state before the loop."""

    loop: Loop
    acceptances: list[Marginal]
    entry_states: Joints  # over the scope of each acceptance that has one
    passes: Joints  # over the step tables' scopes, each state counted once for each of its passes


class Schedule:
    """`dearness` is what an operation costs beside one on floats. With `keeps_parts`, independent
    parts of an acceptance are never multiplied out, as polynomials grow by that.
    """

    def __init__(self, model: Model, dearness: int = 1, *, keeps_parts: bool = False) -> None:
        self.model = model
        self._dearness = dearness
        self._keeps_parts = keeps_parts
        self._acceptances = {loop: self._plan_acceptance(loop) for loop in model.loops}
        parts = [part for each in self._acceptances.values() for part in each]
        self._normalizer = {part: Reciprocal(part) for part in parts}
        self._part_of = {table: part for part in parts for table in part.product.tables}
        self._survival = [list(map(Support, self._acceptances[loop])) for loop in model.loops]
        self.loops = [self._plan_loop(loop) for loop in model.loops]
        self.outside = self._joints(table.scope for table in model.outside.step_tables)
        self.queries = self._reached(
            [table.scope for query in model.queries for table in query.added + query.subtracted],
            len(model.loops),
        )
        hazards: dict[int, list[Hazard]] = defaultdict(list)
        for hazard in model.hazards:
            hazards[hazard.loops_before].append(hazard)
        self.hazards = [
            (group, self._reached([hazard.table.scope for hazard in group], loops_before))
            for loops_before, group in hazards.items()
        ]

    def contractions(self) -> Iterator[Contraction]:
        joints = [self.outside, self.queries, *(joints for _, joints in self.hazards)]
        for loop in self.loops:
            yield from loop.acceptances
            joints += [loop.entry_states, loop.passes]
        for each in joints:
            yield from each.sweeps

    def _plan_acceptance(self, loop: Loop) -> list[Marginal]:
        """wp(body, [guard]), as one factor for each set of earlier variables that matters."""
        model = self.model
        tables: list[Table] = list(loop.conditions)
        seen: set[int] = set()
        for table in tables:  # grows as it goes, to take in the ancestors within the loop
            for variable in table.scope:
                if variable not in seen and model.loop_of[variable] is loop:
                    seen.add(variable)
                    tables.append(model.conditionals[variable])

        groups: dict[tuple[Scope, int], list[Table]] = defaultdict(list)
        free = seen.difference(loop.observed)
        links = {table: [v for v in table.scope if v in free] for table in tables}
        for number, part in enumerate(connected(links)):
            earlier = {variable for table in part for variable in table.scope} - seen
            groups[tuple(sorted(earlier)), number * self._keeps_parts] += part
        return [
            Marginal(Product(part, loop.observed), model.sizes, scope)
            for (scope, _), part in groups.items()
        ]

    def _plan_loop(self, loop: Loop) -> LoopSchedule:
        dependent = [self._normalizer[part] for part in self._acceptances[loop] if part.scope]
        pass_scopes = [table.scope for table in loop.step_tables] + [()] * bool(dependent)
        return LoopSchedule(
            loop,
            self._acceptances[loop],
            self._joints(table.scope for table in dependent),
            self._joints(pass_scopes, dependent, unfinished=loop),
        )

    def _reached(self, scopes: Iterable[Scope], loops_before: int) -> Joints:
        """Joints that leave out the runs that are stuck in one of the first loops."""
        survival = [table for tables in self._survival[:loops_before] for table in tables]
        unfinished = self.model.loops[loops_before:]
        return self._joints(scopes, survival, unfinished[0] if unfinished else None)

    def _joints(
        self, scopes: Iterable[Scope], weights: Sequence[Table] = (), unfinished: Loop | None = None
    ) -> Joints:
        relevant = partial(self._relevant, weights, unfinished)
        return Joints(scopes, self.model.sizes, relevant, self._dearness)

    def _relevant(
        self, weights: Sequence[Table], unfinished: Loop | None, scopes: Sequence[Scope]
    ) -> Product:
        """The weights, and the tables of all that they and the scopes depend on.

        Everything else sums to 1. The variables of the `unfinished` loop are those of any one
        pass; the variables of other loops are those of the pass that was accepted.
        """
        model = self.model
        tables = list(weights)
        fixed: dict[int, int] = {}
        pending = [v for scope in (*scopes, *(table.scope for table in weights)) for v in scope]
        seen: set[int] = set()
        conditioned: set[Marginal] = set()
        while pending:
            variable = pending.pop()
            if variable in seen:
                continue
            seen.add(variable)
            added: list[Table] = [model.conditionals[variable]]
            loop = model.loop_of[variable]
            if loop is not None and loop is not unfinished:
                part = self._part_of.get(added[0])
                if variable in loop.observed:
                    fixed[variable], added = loop.observed[variable], []
                elif part is not None:  # it comes with all that the guard ties it to
                    added = (
                        []
                        if part in conditioned
                        else [*part.product.tables, self._normalizer[part]]
                    )
                    conditioned.add(part)
            tables += added
            pending += [v for table in added for v in table.scope]
        return Product(tables, fixed)
