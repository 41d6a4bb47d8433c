"""Simplifies a block, given the values that its guards' variables can have."""

import math
from collections.abc import Mapping, Set
from operator import contains

from bnlc.language import syntax as ast
from bnlc.language.blocks import chain, switch
from bnlc.language.evaluate import constant, evaluate
from bnlc.language.rewrite import rewritten
from bnlc.language.table_shape import table_shape
from bnlc.language.traversal import (
    beyond_literals,
    conjunction,
    conjuncts,
    equality,
    is_guard,
    symbols,
)
from bnlc.support.errors import InputError
from bnlc.support.numbers import Value

Domains = Mapping[str, Set[Value]]  # a variable that is left out can be anything


def restricted(block: ast.Statement, domains: Domains) -> ast.Statement:
    if isinstance(block, ast.If):
        return _chain(block, domains)
    return _switch(block, domains) if isinstance(block, ast.Switch) else block


def _remaining(
    guard: ast.Expr, domains: Domains, known: dict[int, ast.Expr | bool]
) -> list[ast.Expr] | None:
    """The conjuncts that are still open, or None if one cannot hold. `known` is a cache."""
    parts = []
    for part in conjuncts(guard):
        if id(part) not in known:
            known[id(part)] = _folded(part, domains)
        found = known[id(part)]
        if found is False:
            return None
        if found is not True:
            parts.append(found)
    return parts


def _folded(guard: ast.Expr, domains: Domains) -> ast.Expr | bool:
    """The guard's truth value if the domains settle it, and otherwise what is left of it."""
    if test := equality(guard):
        domain, value = domains.get(test.name), test.literal.value
        if domain is not None and (value not in domain or len(domain) == 1):
            return value in domain
        return guard
    names = (symbol.name for symbol in symbols([guard]))
    state = {name: min(domains[name]) for name in names if len(domains.get(name, ())) == 1}

    def is_settled(expr: ast.Expr) -> bool:
        return all(symbol.name in state for symbol in symbols([expr]))

    def change(node: ast.Located) -> ast.Located:
        # Whole comparisons only: a state's name means nothing without its variable.
        if isinstance(node, ast.Comparison) and is_settled(node):
            return ast.Boolean(bool(evaluate(node, state)))
        return node

    try:
        if is_settled(guard):
            return bool(evaluate(guard, state))
        return rewritten(guard, change) if state and _has_only_guards(guard) else guard
    except InputError:  # a division by zero, which stays where it is
        return guard


def _has_only_guards(guard: ast.Expr) -> bool:
    """Whether a comparison may turn into `true` anywhere in it."""
    if isinstance(guard, ast.Junction):
        return all(map(_has_only_guards, guard.operands))
    if isinstance(guard, ast.Unary) and guard.operator == "!":
        return _has_only_guards(guard.operand)
    if isinstance(guard, ast.Comparison):
        return not is_guard(guard.left) and not is_guard(guard.right)
    return True


def _chain(block: ast.If, domains: Domains) -> ast.Statement:
    known: dict[int, ast.Expr | bool] = {}
    arms: list[ast.Branch] = []
    otherwise = block.otherwise
    for branch in block.branches:
        parts = _remaining(branch.guard, domains, known)
        if parts == []:
            otherwise = branch.body
            break
        if parts is not None:
            arms.append(ast.Branch(conjunction(parts), branch.body))
    result = chain(block, arms, otherwise)
    if isinstance(result, ast.If) and _has_every_row(result, domains):
        return chain(block, arms[:-1], arms[-1].body)
    return result


def _has_every_row(block: ast.If, domains: Domains) -> bool:
    """Whether the guards leave nothing for the `else`."""
    shape = table_shape(block)
    if shape is None or len(set(shape.variables)) < len(shape.variables):
        return False
    columns = [domains.get(name, ()) for name in shape.variables]
    possible = {key for key in shape.keys if all(map(contains, columns, key))}
    return len(possible) == math.prod(map(len, columns)) > 0


def _switch(block: ast.Switch, domains: Domains) -> ast.Statement:
    """Drops the cases that cannot be taken, and the subjects that have only one value."""
    if symbols(label for case in block.cases for label in beyond_literals(case.labels)):
        return block
    columns = [
        domains.get(subject.name) if isinstance(subject, ast.Variable) else None
        for subject in block.subjects
    ]
    kept = [at for at, domain in enumerate(columns) if domain is None or len(domain) > 1]
    cases: dict[tuple[Value, ...], ast.Case] = {}
    for case in block.cases:
        key = tuple(map(constant, case.labels))  # empty for the `default`
        pairs = zip(columns, key, strict=False)
        if key not in cases and all(domain is None or value in domain for domain, value in pairs):
            if key and len(kept) < len(columns):
                case = ast.Case(tuple(case.labels[at] for at in kept), case.body)
            cases[key] = case
    found = list(cases.values()) or [block.cases[-1]]
    return switch(block, [block.subjects[at] for at in kept], found if kept else found[:1])
