"""The factored engine: the paper's rules for BNL, computed by contraction.

For `repeat {A} until (ψ)`, with p = wp(A, [ψ]) and both sides functions of the state before it:

    ert = (1 + ert(A, 0)) / p          wp(f) = wp(A, [ψ]·f) / p
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import compress
from typing import Generic

from bnlc.analysis.factored.lower import lower
from bnlc.analysis.factored.model import Loop, SignedSum, Stage
from bnlc.analysis.factored.schedule import LoopSchedule, Schedule
from bnlc.analysis.scalars import make_ring
from bnlc.inference.domains.domain import Array, Domain
from bnlc.inference.domains.floats import ScaledFloats
from bnlc.inference.domains.rationals import Rationals
from bnlc.inference.factor import Factor
from bnlc.inference.joints import Scope
from bnlc.inference.tables import Table, Tables
from bnlc.language import syntax as ast
from bnlc.language.costs import COUNTS
from bnlc.results.analysis import Analysis, BlockCost, Details, LoopCost
from bnlc.results.quantity import (
    INFINITY,
    ONE,
    ZERO,
    Quantity,
    are_alike,
    finite,
    is_exact,
    number_of,
    quotient,
    total,
)
from bnlc.support.memory import require_memory
from bnlc.support.settings import Settings

# A job within both bounds is done exactly without being asked, as that takes only milliseconds.
_SMALL_WORK = 20_000
_SMALL_BITS = 4_000
_EXACT_DEARNESS = 50

# A difference this much smaller than its terms has lost too many of a float's digits.
_CANCELLATION = Fraction(1, 10**5)


class _CancellationError(ArithmeticError):
    """Floats cannot give a query's value to the promised accuracy."""


def analyze_bnl(
    program: ast.Program,
    queries: Sequence[ast.Expr],
    settings: Settings,
    *,
    wants_blocks: bool = False,
) -> Analysis:
    costs, exact, max_memory = COUNTS[settings.count], settings.exact, settings.max_memory
    ring = None
    if parameters := [parameter.name for parameter in program.open_parameters()]:
        ring = make_ring(parameters)
    model = lower(program, queries, costs, ring.symbols if ring else {}, max_memory)
    schedule = Schedule(model, _EXACT_DEARNESS if exact or ring else 1, keeps_parts=bool(ring))
    if (needed := _peak_bytes(schedule, is_exact=False)) > max_memory:
        require_memory(needed, max_memory, alternative=_way_out(program, schedule, max_memory))
    if ring:
        from bnlc.inference.domains.polynomials import RationalFunctions

        require_memory(_peak_bytes(schedule, is_exact=True), max_memory, alternative="use --set")
        return _Evaluation(schedule, RationalFunctions(ring)).analysis()
    alternative: str | None
    if exact:
        alternative = "leave out --exact"
    elif _is_small(schedule) and _peak_bytes(schedule, is_exact=True) <= max_memory:
        alternative = None
    else:
        try:
            return _Evaluation(schedule, ScaledFloats(), wants_blocks=wants_blocks).analysis()
        except _CancellationError:
            alternative = "query the terms one by one: they nearly cancel, which takes fractions"
    require_memory(_peak_bytes(schedule, is_exact=True), max_memory, alternative=alternative)
    return _Evaluation(schedule, Rationals(), wants_blocks=wants_blocks).analysis()


def _peak_bytes(schedule: Schedule, *, is_exact: bool) -> int:
    return max((job.peak_bytes(is_exact=is_exact) for job in schedule.contractions()), default=0)


def _way_out(program: ast.Program, schedule: Schedule, max_memory: int) -> str | None:
    """What else can be done about a plan that is too large."""
    model = schedule.model
    if program.open_parameters() or (model.loops and len(program.body) > 1):
        return None
    rest = [*schedule.queries.sweeps, *(job for each in schedule.loops for job in each.acceptances)]
    if program.is_from_network and all(
        job.peak_bytes(is_exact=False) <= max_memory for job in rest
    ):
        return "use --style switch, whose passes need no inference, or `bnlc analyze --estimate`"
    return "settle for `bnlc analyze --estimate`"


def _is_small(schedule: Schedule) -> bool:
    jobs = list(schedule.contractions())
    work = sum(job.operations + job.table_entries for job in jobs)
    return work <= _SMALL_WORK and all(job.exact_bits <= _SMALL_BITS for job in jobs)


class _Evaluation(Generic[Array]):
    def __init__(
        self, schedule: Schedule, domain: Domain[Array], *, wants_blocks: bool = False
    ) -> None:
        self._wants_blocks = wants_blocks
        self._schedule = schedule
        self._domain = domain
        self._tables = Tables(domain, schedule.model.sizes)
        self._stages: list[tuple[Stage, Quantity, list[Quantity]]] = []

    def analysis(self) -> Analysis:
        schedule, model = self._schedule, self._schedule.model
        self._raise_hazards()
        joints = schedule.queries.run(self._tables)
        queries = tuple(self._query(query, joints) for query in model.queries)

        loops: list[LoopCost] = []
        for loop in schedule.loops:
            loops.append(self._loop(loop))
            if loops[-1].steps.is_infinite:
                ert = INFINITY
                break
        else:
            outside = self._steps(model.outside, ONE, schedule.outside.run(self._tables))
            ert = total(outside, *(loop.steps for loop in loops))

        passes = total(*(loop.passes for loop in loops)) if loops else ONE
        blocks = tuple(self._block_costs(loops, ert)) if self._wants_blocks else ()
        details = Details(("factored",), tuple(loops), passes, blocks=blocks)
        if not model.loops:
            return Analysis(ert, ONE, ert, queries, details)
        if len(model.loops) == 1:
            return Analysis(ert, loops[0].acceptance, loops[0].steps_per_pass, queries, details)
        return Analysis(ert, None, None, queries, details)

    def _raise_hazards(self) -> None:
        for hazards, reached in self._schedule.hazards:
            joints = reached.run(self._tables)
            for hazard in hazards:
                if self._sum([hazard.table], joints):
                    raise hazard.error

    def _query(self, query: SignedSum, joints: Mapping[Scope, Factor[Array]]) -> Quantity:
        added, subtracted = (self._sum(tables, joints) for tables in query)
        difference = added - subtracted
        if not self._domain.is_exact and abs(difference) < _CANCELLATION * (added + subtracted):
            raise _CancellationError
        return self._quantity(difference)

    def _loop(self, schedule: LoopSchedule) -> LoopCost:
        """Factors of the acceptance that are plain numbers stay out of the sweep over passes.

        So the cost of a pass is known even where the evidence is impossible.
        """
        loop, domain = schedule.loop, self._domain
        line = loop.span.line if loop.span else None
        entry_states = schedule.entry_states.run(self._tables)
        constant = Fraction(1)
        chances = []  # for each other factor, its values in the states that can occur
        for part in schedule.acceptances:
            entries = domain.entries(self._tables[part].array)
            if part.scope:
                occurs = domain.support(self._tables.grouped(entry_states[part.scope], part.scope))
                chances.append(set(compress(entries, occurs.tolist())))
            else:
                constant *= entries[0]

        acceptance = None
        if not constant or {0} in chances or all(map(self._are_equal, chances)):
            acceptance = self._quantity(constant * math.prod(next(iter(each)) for each in chances))
        if any(0 in values for values in chances):
            return LoopCost(
                line, INFINITY if loop.fixed_steps else ZERO, INFINITY, None, acceptance
            )

        joints = schedule.passes.run(self._tables)
        passes = self._quantity(*domain.entries(joints[()].array)) if chances else ONE
        steps = self._steps(loop, passes, joints)
        divisor = self._quantity(constant)
        return LoopCost(
            line,
            quotient(steps, divisor),
            quotient(passes, divisor),
            quotient(steps, passes),
            acceptance,
        )

    def _are_equal(self, values: set[Fraction]) -> bool:
        first, *others = map(self._quantity, values)
        return all(are_alike(first, other) for other in others)

    def _steps(
        self, stage: Stage, passes: Quantity, joints: Mapping[Scope, Factor[Array]]
    ) -> Quantity:
        """Also notes what each block takes in one pass."""
        found = []
        for block in stage.blocks:
            steps = Quantity(block.fixed_steps * finite(passes), is_exact(passes))
            if block.step_tables:
                steps = total(steps, self._quantity(self._sum(block.step_tables, joints)))
            found.append(steps)
        self._stages.append((stage, passes, found))
        return total(Quantity(stage.guard_steps * finite(passes), is_exact(passes)), *found)

    def _block_costs(self, loops: list[LoopCost], ert: Quantity) -> Iterator[BlockCost]:
        """A share is of the whole runtime, or of a pass if the runtime is infinite."""
        weights = dict(zip(self._schedule.model.loops, loops, strict=False))
        for stage, passes, found in self._stages:
            loop = weights.get(stage) if isinstance(stage, Loop) else None
            scale = quotient(loop.passes if loop else ONE, ert) if not ert.is_infinite else None
            if scale is None:
                scale = quotient(ONE, loop.steps_per_pass if loop and loop.steps_per_pass else ONE)
            for block, steps in zip(stage.blocks, found, strict=True):
                each = quotient(steps, passes)
                yield BlockCost(block.variable, each, float(number_of(each) * number_of(scale)))

    def _sum(self, tables: Iterable[Table], joints: Mapping[Scope, Factor[Array]]) -> Fraction:
        """Of the tables' expected values."""
        terms = (self._tables.multiply(joints[t.scope], self._tables[t], ()) for t in tables)
        return sum((self._domain.entries(t.array)[0] for t in terms), Fraction(0))

    def _quantity(self, number: Fraction) -> Quantity:
        return Quantity(number, self._domain.is_exact)
