"""Where a BNL program's time goes: what each observation costs, and which ones conflict."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from bnlc.analysis.factored.engine import analyze_bnl
from bnlc.analysis.factored.lower import lower_loops
from bnlc.analysis.factored.model import Model
from bnlc.backend.bnl.expressions import ExpressionPrinter
from bnlc.inference.contraction import Marginal, Product, Sweep
from bnlc.inference.domains.floats import ScaledFloats
from bnlc.inference.planning.plan import OPERATIONS_PER_TABLE
from bnlc.language import syntax as ast
from bnlc.language.blocks import loop as rebuilt
from bnlc.language.blocks import target
from bnlc.language.evidence import Evidence
from bnlc.language.traversal import conjuncts, only_loop, outer_loops, variables
from bnlc.middle.conditioning.bind import require_set
from bnlc.optimizer.levels import analyze_at_level, levels
from bnlc.optimizer.passes.hoist import hoist_blocks
from bnlc.optimizer.pipeline import as_bnl
from bnlc.results.analysis import Analysis, details_of
from bnlc.results.explanation import Explanation, Price
from bnlc.results.quantity import INFINITY, Quantity, number_of, quotient
from bnlc.support.settings import Settings, unwatched


def explain(program: ast.Program, settings: Settings) -> Explanation:
    """An observation is a conjunct of a loop's guard. Figures are at the level of the settings."""
    require_set(program, "an explanation")
    program = replace(as_bnl(program), queries=())
    written = analysis = analyze_bnl(program, (), settings, wants_blocks=True)
    costed = levels(program, 2, settings, written.ert)
    subsets = priced = _subsets(program, written, replace(settings, level=0))
    if settings.level:
        analysis = analyze_bnl(costed[settings.level].program, (), settings, wants_blocks=True)
        priced = _Subsets(program, settings)

    ert, printer = analysis.ert, ExpressionPrinter(program)
    texts = [printer.text(finding.guard) for finding in subsets.findings]
    prices = [
        Price(
            text,
            None if rest.is_infinite else ert if ert.is_infinite else quotient(ert, rest),
            rest,
        )
        for text, rest in zip(texts, priced.each_left_out(), strict=True)
    ]
    prices.sort(key=lambda each: math.inf if each.price is None else number_of(each.ert_without))
    conflict = _conflict(subsets, program, written) if ert.is_infinite else []
    return Explanation(
        ert,
        analysis.acceptance,
        tuple(prices),
        tuple(sorted(details_of(analysis).blocks, key=lambda block: -block.share)),
        tuple(texts[index] for index in conflict),
        {f"O{level}": each.ert for level, each in enumerate(costed)},
        analysis,
        dict(zip(texts, subsets.findings, strict=True)),
        bool(outer_loops(costed[-1].program)),
    )


def _subsets(program: ast.Program, analysis: Analysis, settings: Settings) -> "_Subsets":
    loop = only_loop(program)
    if loop and analysis.steps_per_pass and (count := len(conjuncts(loop.guard))) > 1:
        model = lower_loops(hoist_blocks(program), settings.max_memory)
        if len(model.loops[0].conditions) == count:  # a guard that may fail stays in one piece
            return _SubsetsOfOneLoop(program, settings, model, analysis.steps_per_pass)
    return _Subsets(program, settings)


class _Subsets:
    """The runtime with only some of the observations, by analysing the program again."""

    def __init__(self, program: ast.Program, settings: Settings) -> None:
        self._program = program
        # The block of a likelihood goes together with its observation.
        self._helpers = program.helpers()
        self._progress = settings.progress
        self._settings = replace(settings, progress=unwatched)  # one bar at a time
        self.findings = [f for loop in outer_loops(program) for f in Evidence.of_guard(loop.guard)]

    def runtime(self, kept: Sequence[int]) -> Quantity:
        wanted = set(kept)
        body: list[ast.Statement] = []
        first = 0  # the number of the next loop's first observation
        for each in self._program.body:
            if isinstance(each, ast.Repeat):
                parts = conjuncts(each.guard)
                remaining = [part for index, part in enumerate(parts, first) if index in wanted]
                unused = self._helpers - {variable.name for variable in variables(remaining)}
                body += rebuilt(each, [b for b in each.body if target(b) not in unused], remaining)
                first += len(parts)
            else:
                body.append(each)
        return analyze_at_level(
            replace(self._program, body=tuple(body)).vouched(), self._settings
        ).ert

    def each_left_out(self) -> list[Quantity]:
        everything = range(len(self.findings))
        found = []
        with self._progress(len(everything), "observations") as advance:
            for left_out in everything:
                found.append(self.runtime([k for k in everything if k != left_out]))
                advance(1)
        return found


class _SubsetsOfOneLoop(_Subsets):
    """A pass costs the same under any observations, so only their chance is computed again."""

    def __init__(
        self, program: ast.Program, settings: Settings, model: Model, steps_per_pass: Quantity
    ) -> None:
        super().__init__(program, settings)
        self._steps_per_pass = steps_per_pass
        self._model = model
        (self._loop,) = self._model.loops
        self._tables = model.tables(ScaledFloats(), self._settings)

    def runtime(self, kept: Sequence[int]) -> Quantity:
        if not kept or self._helpers - {self.findings[k].name for k in kept}:
            return super().runtime(kept)
        chance = Marginal(self._product(kept), self._model.sizes, ())
        return self._for_chance(self._tables.domain.entries(chance.build(self._tables))[0])

    def each_left_out(self) -> list[Quantity]:
        """Everything outside a condition's table is the chance of the others, so one sweep gives
        them all. It cannot slice out the observed values, though, and so may be the dearer way.
        """
        sizes, conditions = self._model.sizes, self._loop.conditions
        sliced = self._product(range(len(conditions)))
        one = min(Marginal(sliced, sizes, ()).operations, 100 * sliced.cheap)
        one += OPERATIONS_PER_TABLE * len(sliced.tables)
        sweep = Sweep(sliced._replace(fixed={}), sizes, [()]).improved()
        if sweep.operations > one * len(conditions) or not sweep.fits(self._settings):
            return super().each_left_out()
        tables = self._tables
        outsides = sweep.outside(tables, range(len(conditions)))
        sums = (tables.multiply(each, tables.ones(()), ()).array for each in outsides)
        found = [self._for_chance(tables.domain.entries(each)[0]) for each in sums]
        for index, finding in enumerate(self.findings):
            if finding.name in self._helpers:
                found[index] = self.runtime([k for k in range(len(found)) if k != index])
        return found

    def _product(self, kept: Sequence[int]) -> Product:
        """The conditions first, and then their ancestors."""
        tables = self._model.with_ancestors(self._loop.conditions[k] for k in kept)
        return Product(tables, dict(filter(None, (self._loop.fixes[k] for k in kept))))

    def _for_chance(self, chance: Fraction) -> Quantity:
        return quotient(self._steps_per_pass, Quantity(chance, False)) if chance else INFINITY


def _conflict(subsets: _Subsets, program: ast.Program, analysis: Analysis) -> list[int]:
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
    return kept
