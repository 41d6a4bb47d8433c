"""Simplifies a block, given the values that its guards' variables can have."""

import math
from collections.abc import Mapping, Set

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
    if sides := equality(guard):
        domain = domains.get(sides[0])
        if domain is not None and (sides[1].value not in domain or len(domain) == 1):
            return sides[1].value in domain
        return guard
    state = {
        s.name: min(domains[s.name]) for s in symbols([guard]) if len(domains.get(s.name, ())) == 1
    }

    def change(node: ast.Located) -> ast.Located:
        # Whole comparisons only: a state's name means nothing without its variable.
        if isinstance(node, ast.Comparison) and all(s.name in state for s in symbols([node])):
            return ast.Boolean(bool(evaluate(node, state)))
        return node

    try:
        if all(symbol.name in state for symbol in symbols([guard])):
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
    return not isinstance(guard, ast.Comparison) or not any(
        map(is_guard, (guard.left, guard.right))
    )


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
    shape = table_shape(result) if isinstance(result, ast.If) else None
    if shape and len(set(shape.variables)) == len(shape.variables):
        sizes = [len(domains.get(name, ())) for name in shape.variables]
        fitting = {
            k
            for k in shape.keys
            if all(v in domains.get(n, ()) for n, v in zip(shape.variables, k, strict=True))
        }
        if len(fitting) == math.prod(sizes) > 0:  # the guards leave nothing for the `else`
            return chain(block, arms[:-1], arms[-1].body)
    return result


def _switch(block: ast.Switch, domains: Domains) -> ast.Statement:
    if symbols(label for case in block.cases for label in beyond_literals(case.labels)):
        return block
    columns = [domains.get(s.name) if isinstance(s, ast.Variable) else None for s in block.subjects]
    kept = [at for at, domain in enumerate(columns) if domain is None or len(domain) > 1]
    cases: dict[tuple[Value, ...], ast.Case] = {}
    for case in block.cases:
        key = tuple(map(constant, case.labels))
        if key not in cases and all(
            d is None or v in d for d, v in zip(columns, key, strict=False)
        ):
            is_whole = len(kept) == len(columns) or not key
            cases[key] = (
                case if is_whole else ast.Case(tuple(case.labels[at] for at in kept), case.body)
            )
    found = list(cases.values()) or [block.cases[-1]]
    return switch(block, [block.subjects[at] for at in kept], found if kept else found[:1])
