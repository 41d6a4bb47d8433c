"""What the passes need to know about a block, and how they rebuild one.

A block of BNL is an assignment, or an if-chain or switch that assigns one variable in each branch.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import cast

from bnlc.language import syntax as ast
from bnlc.language.node_blocks import arms_of
from bnlc.language.traversal import conjunction, guards, variable_names


def target(block: ast.Statement) -> str:
    """The variable that the block assigns."""
    if (arms := arms_of(block)) is not None:
        return arms.node.name
    if isinstance(block, ast.If):
        block = block.otherwise[0]
    elif isinstance(block, ast.Switch):
        block = block.cases[0].body[0]
    return cast(ast.Assign, block).target


def reads(block: ast.Statement) -> set[str]:
    """The variables that choose its branch."""
    if (arms := arms_of(block)) is not None:
        return set(arms.node.parents)
    if not isinstance(block, ast.If | ast.Switch):
        return set()
    return variable_names(guards(block))


def chain(like: ast.Statement, arms: Sequence[ast.Branch], otherwise: ast.Body) -> ast.Statement:
    """An if-chain at the place of `like`. Without arms, it is just the `else`."""
    return ast.If(tuple(arms), otherwise, span=like.span) if arms else otherwise[0]


def switch(
    like: ast.Statement, subjects: Sequence[ast.Expr], cases: Sequence[ast.Case]
) -> ast.Statement:
    """The last case becomes the `default`."""
    *first, last = cases
    if not first:
        return last.body[0]
    return ast.Switch(tuple(subjects), (*first, replace(last, labels=())), span=like.span)


def loop(like: ast.Repeat, body: Sequence[ast.Statement], parts: Sequence[ast.Expr]) -> ast.Body:
    """With nothing to wait for, the body runs once."""
    return (ast.Repeat(tuple(body), conjunction(parts), span=like.span),) if parts else tuple(body)


def on_loops(program: ast.Program, change: Callable[[ast.Repeat], ast.Body]) -> ast.Program:
    """Replaces each outer loop with the statements that `change` makes of it."""
    parts = (change(each) if isinstance(each, ast.Repeat) else (each,) for each in program.body)
    return replace(program, body=tuple(statement for part in parts for statement in part))
