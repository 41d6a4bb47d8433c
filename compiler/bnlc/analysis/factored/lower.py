"""Lowers a valid BNL program whose inputs all have a value to a `Model`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import compress
from typing import cast

import numpy as np

from bnlc.analysis.factored.model import Block, Loop, Model, Named, SignedSum
from bnlc.analysis.factored.selection import Run, select
from bnlc.analysis.factored.terms import CERTAIN, Tabulator, Term, point_masses
from bnlc.analysis.scalars import Scalar, evaluator, is_number
from bnlc.inference.domains.domain import Indices, Mask, Row, Weight
from bnlc.inference.tables import Function
from bnlc.language import syntax as ast
from bnlc.language.costs import Costs
from bnlc.language.evaluate import constant
from bnlc.language.traversal import branches, conjuncts, equality, variables
from bnlc.language.weights import Folded, constant_weight, negative_weight
from bnlc.support.numbers import Value


def lower(
    program: ast.Program,
    queries: Sequence[ast.Expr],
    costs: Costs,
    symbols: Mapping[str, Scalar],
    max_memory: int,
    *,
    keeps_observed: bool = False,
) -> Model:
    """`symbols` has a rational function for each parameter.

    With `keeps_observed`, what follows a loop does not rely on its conditions.
    """
    lowering = _Lowering(costs, symbols, max_memory, keeps_observed)
    lowering.program(program, queries)
    return lowering.model


def lower_loops(program: ast.Program, max_memory: int) -> Model:
    """Only the distribution, and only as far as the last loop."""
    ends = [at for at, each in enumerate(program.body, 1) if isinstance(each, ast.Repeat)]
    return lower(
        replace(program, body=program.body[: max(ends, default=0)]), (), Costs(), {}, max_memory
    )


class _Lowering:
    def __init__(
        self, costs: Costs, symbols: Mapping[str, Scalar], max_memory: int, keeps_observed: bool
    ) -> None:
        self._keeps_observed = keeps_observed
        self._costs = costs
        self._symbols = symbols
        self.model = Model()
        self._named: dict[int, Named] = {}
        self._tabulator = Tabulator(self.model, max_memory)
        self.current = self.model.final = self._tabulator.current

    def program(self, program: ast.Program, queries: Sequence[ast.Expr]) -> None:
        for declaration in program.declared_variables():
            if declaration.initial is not None:
                self.current[declaration.name] = Term.constant(constant(declaration.initial))
        self._sequence(program.body)
        for query in queries:
            self._query(query)

    def _sequence(self, body: ast.Body) -> None:
        for statement in body:
            if isinstance(statement, ast.Repeat):
                self._loop(statement)
            else:
                assert isinstance(statement, ast.Assign | ast.If | ast.Switch)
                self._block(statement)

    def _query(self, query: ast.Expr) -> None:
        """Expectation is linear, so the terms of a sum need no joint table."""
        if sides := equality(query):
            self.model.queries.append(_chance_of(self.current[sides[0]], sides[1].value))
            return
        parts: Sequence[ast.Expr] = (query,)
        signs = ["+"]
        if isinstance(query, ast.Arithmetic) and query.operators[0] in "+-":
            parts, signs = query.operands, ["+", *query.operators]
        lowered = SignedSum([], [])
        for part, sign in zip(parts, signs, strict=True):
            term = self._tabulator.checked(self._tabulator.term(part))
            positive = term.map(lambda value: max(value, 0)).table()
            negative = term.map(lambda value: max(-value, 0)).table()
            lowered.added.append(positive if sign == "+" else negative)
            lowered.subtracted.append(negative if sign == "+" else positive)
        self.model.queries.append(lowered)

    def _loop(self, repeat: ast.Repeat) -> None:
        model, tabulator = self.model, self._tabulator
        guard_steps = self._costs.guard + self._costs.iteration
        loop = model.open_loop = Loop(repeat.span, guard_steps, len(model.sizes))
        self._sequence(repeat.body)
        parts = [tabulator.term(part) for part in conjuncts(repeat.guard)]
        if any(part.errors for part in parts):  # then it matters which part is evaluated first
            parts = [tabulator.checked(tabulator.term(repeat.guard))]
        for part in parts:
            holds = part.map(bool)
            loop.conditions.append(holds.table())
            allowed = np.flatnonzero(holds.where(lambda value: value is True, holds.scope))
            is_fixed = (
                len(holds.scope) == len(allowed) == 1 and model.loop_of[holds.scope[0]] is loop
            )
            loop.fixes.append((holds.scope[0], int(allowed[0])) if is_fixed else None)
        loop.observed = dict(filter(None, loop.fixes))
        model.open_loop = None
        model.loops.append(loop)

        # From here on an observed variable is a constant, so no later table has it as an axis.
        for variable in () if self._keeps_observed else variables([repeat.guard]):
            term = tabulator.current[variable.name]
            if term.scope and term.scope[0] in loop.observed:
                value = term.values[loop.observed[term.scope[0]]]
                tabulator.current[variable.name] = Term.constant(value)
        self._name_variables(loop)

    def _name_variables(self, loop: Loop) -> None:
        current, model = self._tabulator.current, self.model
        for block in loop.blocks:
            if not current[block.variable].scope:
                loop.settled[block.variable] = cast(Value, current[block.variable].values[0])
        tables = [*loop.conditions, *(model.conditionals[variable] for variable in loop.variables)]
        for variable in {variable for table in tables for variable in table.scope}:
            named = self._named.get(variable)
            if named and current[named.name].scope == (variable,):
                loop.named[variable] = named

    def _block(self, block: ast.Assign | ast.If | ast.Switch) -> None:
        """The value passes along a chain with one link for each run of guards.

        Until the last link it may take one more value, `undecided`: no guard has held so far.
        A table's rows form a single run, and so a single variable.
        """
        target, values, rows, row_of = self._draws(branches(block))
        if isinstance(block, ast.Assign):
            runs = [Run(0, 0, (), np.zeros((), np.intp), [])]
        else:
            runs = select(block, self._tabulator, len(values))
        guard = self._costs.guard * isinstance(block, ast.Switch)
        self.model.stage.blocks.append(Block(target, self._costs.assignment + guard))

        undecided = len(values)
        copies = len(rows) + np.arange(undecided)  # the rows that hand a value on
        previous: tuple[int, ...] = ()
        for run in runs:
            scope = (*previous, *run.scope)
            size, picks = undecided, row_of[run.start : run.start + run.length + 1]
            if run is not runs[-1]:
                size, picks = undecided + 1, np.append(picks[:-1], len(rows) + undecided)
            choice = picks[run.first_match, ...]
            guards_tried = np.asarray(np.minimum(run.first_match + 1, run.length))
            errors = run.errors
            if previous:
                self._tabulator.require_room(self._tabulator.size(scope), block.span)
                idle = np.zeros(undecided, np.intp)
                choice, guards_tried = _linked(copies, choice), _linked(idle, guards_tried)
                errors = [(error, _linked(idle, where) > 0) for error, where in errors]

            for error, where in errors:
                self._tabulator.add_hazard(error, scope, where)
            if isinstance(block, ast.If) and self._costs.guard:
                self._charge(scope, guards_tried, run.length)
            offered = rows if len(runs) == 1 else rows + point_masses(size)
            previous = (self.model.add_variable(size, scope, choice, offered),)
        self._tabulator.current[target] = Term.of_variable(previous[0], values)
        self._named[previous[0]] = Named(target, values)

    def _charge(self, scope: Sequence[int], steps: Indices, most: int) -> None:
        if steps.min() == steps.max():
            self.model.stage.blocks[-1].fixed_steps += int(steps.max())
        else:
            self.model.stage.blocks[-1].step_tables.append(Function(scope, steps, range(most + 1)))

    def _draws(self, assigns: list[ast.Assign]) -> tuple[str, list[Value], list[Row], Indices]:
        """The variable, its possible values, the distinct draws, and the draw of each branch."""
        distinct = {id(assign.draw): assign for assign in assigns}
        column: dict[Value, int] = {}
        rows = []
        for assign in distinct.values():
            values, weights = self._outcomes(assign)
            rows.append(Row([column.setdefault(value, len(column)) for value in values], weights))
        index = dict(zip(distinct, range(len(rows)), strict=True))
        row_of = np.array([index[id(assign.draw)] for assign in assigns], np.intp)
        return assigns[0].target, list(column), rows, row_of

    def _outcomes(self, assign: ast.Assign) -> tuple[Sequence[Value], Sequence[Weight]]:
        """The values that have a positive weight, and those weights."""
        match assign.draw:
            case ast.Distribution(written_weights, written_values):
                weights = list(
                    map(self._weight if self._symbols else constant_weight, written_weights)
                )
                is_possible = [weight.approx for weight in weights]
                values = list(map(constant, compress(written_values, is_possible)))
                return values, list(compress(weights, is_possible))
            case ast.Uniform(low, high):
                first, last = int(constant(low)), int(constant(high))
                self._tabulator.require_room(last - first + 1, assign.draw.span)
                return range(first, last + 1), [CERTAIN] * (last - first + 1)
        assert not isinstance(assign.draw, ast.Distribution | ast.Uniform | ast.Counting)
        return [constant(assign.draw)], [CERTAIN]

    def _weight(self, expr: ast.Expr) -> Weight:
        if isinstance(expr, ast.Number):
            return expr
        value = evaluator(expr, {}, self._symbols)(())
        if is_number(value) and value < 0:
            raise negative_weight(expr.span)
        return Folded(value, float(value != 0))


def _chance_of(variable: Term, value: Value) -> SignedSum:
    """One entry of its marginal, which is far quicker to get where there are thousands."""
    if value not in variable.values:
        return SignedSum([Term.constant(0).table()], [], 0)
    entry = variable.values.index(value)
    choice = _one_hot(len(variable.values), entry).reshape(variable.choice.shape)
    return SignedSum([Function(variable.scope, choice, (0, 1))], [], entry)


@lru_cache(maxsize=1024)
def _one_hot(size: int, index: int) -> Indices:
    return np.asarray(np.arange(size) == index, np.intp)


def _linked(decided: Indices, undecided: Indices | Mask) -> Indices:
    """Adds an axis for the link before: an entry for each of its values, then a whole table."""
    linked = np.empty((len(decided) + 1, *undecided.shape), np.intp)
    linked[:-1] = decided.reshape(-1, *[1] * undecided.ndim)
    linked[-1] = undecided
    return linked
