"""Which branch of a block is taken, as tables over the variables that its guards read."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from operator import is_
from typing import NamedTuple

from bnlc.analysis.factored.terms import SMALL_TABLE, Entry, Tabulated, Tabulator
from bnlc.inference.domains.domain import Mask, Picks
from bnlc.inference.listed import Listed
from bnlc.language import syntax as ast
from bnlc.language.node_blocks import arms_of
from bnlc.language.nodes import ArrayRows
from bnlc.language.table_shape import table_shape
from bnlc.language.traversal import switch_guards
from bnlc.support.errors import BnlcError

_ENTRIES_PER_ROW = 16  # a table this much larger than the block's own text is still cheap


class GuardRun(NamedTuple):
    """Consecutive guards that read few enough variables to share a table.

    `first_match` counts from `start`, the run's first branch. It is `length` where no guard holds.
    """

    start: int
    length: int
    scope: tuple[int, ...]
    first_match: Picks
    errors: list[tuple[BnlcError, Mask]]


def select(block: ast.If | ast.Switch, tabulator: Tabulator, values: int) -> list[GuardRun]:
    """Runs for every branch but the last, which is taken if no guard holds.

    Between runs, tables have two more axes over the block's `values`, so then runs are shorter.
    """
    count = len(block.branches) if isinstance(block, ast.If) else len(block.cases) - 1
    if (arms := arms_of(block)) is not None and isinstance(arms.node.rows, ArrayRows):
        return [_of_array(arms.node.rows, [tabulator.current[name] for name in arms.node.parents])]
    table = table_shape(block)
    budget = max(SMALL_TABLE, _ENTRIES_PER_ROW * (len(table.keys) if table else count))
    if table:
        terms = [tabulator.current[name] for name in table.variables]
        scope = tuple(variable for term in terms for variable in term.scope)
        if len(set(scope)) == len(scope) and tabulator.size(scope) <= budget:
            # The rows of a table: look each state up, instead of trying each guard on it.
            first: dict[tuple[Entry, ...], int] = dict(
                zip(reversed(table.keys), reversed(table.branches), strict=True)
            )
            matches = [first.get(key, count) for key in product(*(term.values for term in terms))]
            shape = [tabulator.model.sizes[variable] for variable in scope]
            return [GuardRun(0, count, scope, Listed(matches, shape), [])]

    if isinstance(block, ast.Switch):
        for subject in block.subjects:
            tabulator.checked(tabulator.term(subject, budget))
    terms = [tabulator.term(guard, budget) for guard in _guards(block)]
    if tabulator.size({variable for term in terms for variable in term.scope}) > budget:
        budget = min(budget, _ENTRIES_PER_ROW * budget // values**2)
    return list(_runs(terms, tabulator, budget))


def _of_array(rows: ArrayRows, parents: Sequence[Tabulated]) -> GuardRun:
    """Each parent is a variable of its own, or a constant."""
    import numpy as np

    matches = np.arange(len(rows)).reshape(rows.sizes)
    for axis, parent in enumerate(parents):
        matches = matches.take(np.array(parent.values, np.intp), axis)
    scope = tuple(variable for parent in parents for variable in parent.scope)
    shape = [len(parent.values) for parent in parents if parent.scope]
    return GuardRun(0, len(rows) - 1, scope, matches.reshape(shape), [])


def _guards(block: ast.If | ast.Switch) -> list[ast.Expr]:
    if isinstance(block, ast.If):
        return [branch.guard for branch in block.branches]
    return switch_guards(block)[: len(block.cases) - 1]


def _runs(guards: Sequence[Tabulated], tabulator: Tabulator, budget: int) -> Iterator[GuardRun]:
    start = 0
    scope: set[int] = set()
    for position, guard in enumerate(guards):
        widened = scope.union(guard.scope)
        if tabulator.size(widened) > max(budget, tabulator.size(scope), guard.choice.size):
            yield _run(start, guards[start:position], sorted(scope), tabulator)
            start, widened = position, set(guard.scope)
        scope = widened
    yield _run(start, guards[start:], sorted(scope), tabulator)


def _run(
    start: int, guards: Sequence[Tabulated], scope: Sequence[int], tabulator: Tabulator
) -> GuardRun:
    import numpy as np

    count = len(guards)
    first_match = np.full([tabulator.model.sizes[variable] for variable in scope], count, np.intp)
    errors = []
    for position, guard in enumerate(guards):
        is_open = first_match == count
        for error in guard.errors:
            errors.append((error, is_open & guard.where(partial(is_, error), scope)))
        first_match = np.where(is_open & guard.where(bool, scope), position, first_match)
    return GuardRun(start, count, tuple(scope), first_match, errors)
