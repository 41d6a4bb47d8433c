"""Which branch of a block is taken, as tables over the variables that its guards read."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from operator import is_
from typing import NamedTuple, cast

import numpy as np

from bnlc.analysis.terms import SMALL_TABLE, Outcome, Tabulator, Term
from bnlc.inference.domain import Indices, Mask
from bnlc.language import syntax as ast
from bnlc.language.errors import BnlcError
from bnlc.language.numbers import Value
from bnlc.language.traversal import beyond_literals, conjunction, equality

_ENTRIES_PER_BRANCH = 16  # a table this much larger than the block's own text is still cheap

_Key = tuple[Outcome, ...]


class Run(NamedTuple):
    """Consecutive guards that read few enough variables to share a table.

    `first_match` counts from `start`, the run's first branch. It is `length` where no guard holds.
    """

    start: int
    length: int
    scope: tuple[int, ...]
    first_match: Indices
    errors: list[tuple[BnlcError, Mask]]


def select(block: ast.If | ast.Switch, tabulator: Tabulator) -> list[Run]:
    """Runs for every branch but the last, which is taken if no guard holds."""
    count = len(block.branches) if isinstance(block, ast.If) else len(block.cases) - 1
    budget = max(SMALL_TABLE, _ENTRIES_PER_BRANCH * count)
    keyed = _if_keys(block) if isinstance(block, ast.If) else _switch_keys(block)
    if keyed is not None:
        names, keys = keyed
        terms = [tabulator.current[name] for name in names]
        scope = tuple(variable for term in terms for variable in term.scope)
        if len(set(scope)) == len(scope) and tabulator.size(scope) <= budget:
            # The rows of a table: look each state up, instead of trying each guard on it.
            first = dict(zip(reversed(keys), reversed(range(count)), strict=True))
            matches = [first.get(key, count) for key in product(*(term.values for term in terms))]
            shape = [tabulator.model.sizes[variable] for variable in scope]
            return [Run(0, count, scope, np.array(matches, np.intp).reshape(shape), [])]

    if isinstance(block, ast.Switch):
        for subject in block.subjects:
            tabulator.checked(tabulator.term(subject, budget))
    terms = [tabulator.term(guard, budget) for guard in _guards(block)]
    return list(_runs(terms, tabulator, budget))


def _guards(block: ast.If | ast.Switch) -> list[ast.Expr]:
    if isinstance(block, ast.If):
        return [branch.guard for branch in block.branches]
    return [
        conjunction(list(map(partial(ast.Comparison, "="), block.subjects, case.labels)))
        for case in block.cases[:-1]
    ]


def _if_keys(chain: ast.If) -> tuple[list[str], list[_Key]] | None:
    """The variables and each guard's values, if all guards fix the same variables in one order."""
    known: dict[int, tuple[str, Value]] = {}  # by identity, as rows share their comparisons
    names: tuple[str, ...] | None = None
    keys = []
    for branch in chain.branches:
        guard = branch.guard
        is_conjunction = isinstance(guard, ast.Junction) and guard.operator == "&&"
        parts = guard.operands if isinstance(guard, ast.Junction) and is_conjunction else (guard,)
        for part in parts:
            if id(part) not in known:
                sides = equality(part)
                if sides is None:
                    return None
                known[id(part)] = (sides[0], sides[1].value)
        tested, key = zip(*[known[id(part)] for part in parts], strict=True)
        if tested != (names := names or tested):
            return None
        keys.append(key)
    return list(names or ()), keys


def _switch_keys(switch: ast.Switch) -> tuple[list[str], list[_Key]] | None:
    names = [subject.name for subject in switch.subjects if isinstance(subject, ast.Variable)]
    labels = [label for case in switch.cases[:-1] for label in case.labels]
    if len(names) < len(switch.subjects) or beyond_literals(labels):
        return None
    values = iter([label.value for label in cast(list[ast.Literal], labels)])
    return names, list(zip(*[values] * len(names), strict=True))


def _runs(guards: Sequence[Term], tabulator: Tabulator, budget: int) -> Iterator[Run]:
    start = 0
    scope: set[int] = set()
    for position, guard in enumerate(guards):
        widened = scope.union(guard.scope)
        if tabulator.size(widened) > max(budget, tabulator.size(scope), guard.choice.size):
            yield _run(start, guards[start:position], sorted(scope), tabulator)
            start, widened = position, set(guard.scope)
        scope = widened
    yield _run(start, guards[start:], sorted(scope), tabulator)


def _run(start: int, guards: Sequence[Term], scope: Sequence[int], tabulator: Tabulator) -> Run:
    count = len(guards)
    first_match = np.full([tabulator.model.sizes[variable] for variable in scope], count, np.intp)
    errors = []
    for position, guard in enumerate(guards):
        is_open = first_match == count
        for error in guard.errors:
            errors.append((error, is_open & guard.where(partial(is_, error), scope)))
        first_match = np.where(is_open & guard.where(bool, scope), position, first_match)
    return Run(start, count, tuple(scope), first_match, errors)
