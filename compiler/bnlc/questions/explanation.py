"""Where a BNL program's time goes: what each observation costs, and which ones conflict."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from bnlc.analysis.factored.engine import analyze_bnl
from bnlc.analysis.factored.lower import lower_loops
from bnlc.analysis.factored.model import Model
from bnlc.analysis.methods import Options, analyze_program
from bnlc.inference.contraction import Marginal, Product, Sweep
from bnlc.inference.domains.floats import ScaledFloats
from bnlc.inference.planning.plan import OPERATIONS_PER_TABLE
from bnlc.inference.tables import Tables
from bnlc.language import syntax as ast
from bnlc.language.blocks import loop as rebuilt
from bnlc.language.costs import COUNTS
from bnlc.language.traversal import conjuncts, only_loop, outer_loops
from bnlc.middle.conditioning.bind import require_set
from bnlc.optimizer.levels import Costed, Settings, levels
from bnlc.optimizer.passes.hoist import hoist_blocks
from bnlc.optimizer.pipeline import as_bnl
from bnlc.results.analysis import Analysis, details_of
from bnlc.results.quantity import INFINITY, Quantity, finite, quotient
from bnlc.support.memory import require_memory


class Price(NamedTuple):
    """`factor` is the runtime over that `without` the observation, if the latter is finite."""

    observation: ast.Expr
    without: Quantity
    factor: Quantity | None


class Explanation(NamedTuple):
    analysis: Analysis
    prices: Sequence[Price]  # the dearest first
    conflict: Sequence[ast.Expr]  # a minimal set, if the runtime is infinite
    levels: Sequence[Costed]


def explain(program: ast.Program, settings: Settings) -> Explanation:
    """An observation is a conjunct of a loop's guard."""
    require_set(program, "an explanation")
    program = replace(as_bnl(program), queries=())
    analysis = analyze_bnl(
        program, (), COUNTS["steps"], False, settings.max_memory, wants_blocks=True
    )
    subsets = _subsets(program, analysis, settings.max_memory)

    ert = analysis.ert
    prices = [
        Price(
            observation,
            without,
            None if without.is_infinite else ert if ert.is_infinite else quotient(ert, without),
        )
        for observation, without in zip(subsets.observations, subsets.each_left_out(), strict=True)
    ]
    prices.sort(
        key=lambda price: (1, 0) if price.without.is_infinite else (0, finite(price.without))
    )
    conflict = _conflict(subsets, program, analysis) if ert.is_infinite else []
    return Explanation(analysis, prices, conflict, levels(program, 2, settings, ert))


def _subsets(program: ast.Program, analysis: Analysis, max_memory: int) -> "_Subsets":
    loop = only_loop(program)
    if loop and analysis.steps_per_pass and (count := len(conjuncts(loop.guard))) > 1:
        model = lower_loops(hoist_blocks(program), max_memory)
        if len(model.loops[0].conditions) == count:  # a guard that may fail stays in one piece
            return _SubsetsOfOneLoop(program, max_memory, model, analysis.steps_per_pass)
    return _Subsets(program, max_memory)


class _Subsets:
    """The runtime with only some of the observations, by analysing the program again."""

    def __init__(self, program: ast.Program, max_memory: int) -> None:
        self._program = program
        self._max_memory = max_memory
        self.observations = [
            part for loop in outer_loops(program) for part in conjuncts(loop.guard)
        ]

    def runtime(self, kept: Sequence[int]) -> Quantity:
        wanted = set(kept)
        body: list[ast.Statement] = []
        first = 0  # the number of the next loop's first observation
        for each in self._program.body:
            if isinstance(each, ast.Repeat):
                parts = conjuncts(each.guard)
                remaining = [part for index, part in enumerate(parts, first) if index in wanted]
                body += rebuilt(each, each.body, remaining)
                first += len(parts)
            else:
                body.append(each)
        program = replace(self._program, body=tuple(body))
        return analyze_program(program, Options(max_memory=self._max_memory)).ert

    def each_left_out(self) -> list[Quantity]:
        everything = range(len(self.observations))
        return [self.runtime([k for k in everything if k != left_out]) for left_out in everything]


class _SubsetsOfOneLoop(_Subsets):
    """A pass costs the same under any observations, so only their chance is computed again."""

    def __init__(
        self, program: ast.Program, max_memory: int, model: Model, steps_per_pass: Quantity
    ) -> None:
        super().__init__(program, max_memory)
        self._steps_per_pass = steps_per_pass
        self._model = model
        (self._loop,) = self._model.loops
        self._tables = Tables(ScaledFloats(), self._model.sizes)

    def runtime(self, kept: Sequence[int]) -> Quantity:
        if not kept:
            return super().runtime(kept)
        chance = Marginal(self._product(kept), self._model.sizes, ()).improved()
        require_memory(chance.peak_bytes(is_exact=False), self._max_memory)
        return self._for_chance(self._tables.domain.entries(chance.build(self._tables))[0])

    def each_left_out(self) -> list[Quantity]:
        """Everything outside a condition's table is the chance of the others, so one sweep gives
        them all. It cannot slice out the observed values, though, and so may be the dearer way.
        """
        sizes, conditions = self._model.sizes, self._loop.conditions
        sliced = self._product(range(len(conditions)))
        one = Marginal(sliced, sizes, ()).operations + OPERATIONS_PER_TABLE * len(sliced.tables)
        sweep = Sweep(sliced._replace(fixed={}), sizes, [()]).improved()
        if (
            sweep.operations > one * len(conditions)
            or sweep.peak_bytes(is_exact=False) > self._max_memory
        ):
            return super().each_left_out()
        tables = self._tables
        outsides = sweep.outside(tables, range(len(conditions)))
        sums = (tables.multiply(each, tables.ones(()), ()).array for each in outsides)
        return [self._for_chance(tables.domain.entries(each)[0]) for each in sums]

    def _product(self, kept: Sequence[int]) -> Product:
        """The conditions first, and then their ancestors."""
        tables = self._model.with_ancestors(self._loop.conditions[k] for k in kept)
        return Product(tables, dict(filter(None, (self._loop.fixes[k] for k in kept))))

    def _for_chance(self, chance: Fraction) -> Quantity:
        return quotient(self._steps_per_pass, Quantity(chance, False)) if chance else INFINITY


def _conflict(subsets: _Subsets, program: ast.Program, analysis: Analysis) -> list[ast.Expr]:
    """In the first loop that may never end, drops ever smaller groups while that stays so.

    Earlier loops keep their guards, as without them this one could be entered in other states.
    """
    reached = outer_loops(program)[: len(details_of(analysis).loops)]
    *earlier, size = (len(conjuncts(loop.guard)) for loop in reached)
    first = sum(earlier)
    kept = list(range(first, first + size))
    while size := size // 2:
        for group in [kept[start : start + size] for start in range(0, len(kept), size)]:
            rest = [index for index in kept if index not in group]
            if subsets.runtime([*range(first), *rest]).is_infinite:
                kept = rest
    return [subsets.observations[index] for index in kept]
