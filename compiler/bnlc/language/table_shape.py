"""Recognises the blocks that are tables: each branch fixes the same variables to literals."""

from collections.abc import Sequence
from typing import NamedTuple, cast

from bnlc.language import syntax as ast
from bnlc.language.node_blocks import arms_of
from bnlc.language.traversal import beyond_literals, equality, operands
from bnlc.support.numbers import Value


class TableShape(NamedTuple):
    """`keys` has the variables' values for each branch but an `else` or `default`.

    A merged row joins several keys with `||`; `branches` says whose each key is.
    """

    variables: list[str]
    keys: Sequence[tuple[Value, ...]]
    branches: Sequence[int]


def table_shape(block: ast.If | ast.Switch) -> TableShape | None:
    if (arms := arms_of(block)) is not None:
        return TableShape(
            list(arms.node.parents), list(arms.node.rows)[: len(arms)], range(len(arms))
        )
    return _of_chain(block) if isinstance(block, ast.If) else _of_switch(block)


def _of_chain(chain: ast.If) -> TableShape | None:
    known: dict[int, tuple[str, Value]] = {}  # by identity, as rows share their comparisons
    names: tuple[str, ...] | None = None
    keys, branches = [], []
    for position, branch in enumerate(chain.branches):
        for guard in operands(branch.guard, "||"):
            parts = operands(guard, "&&")
            for part in parts:
                if id(part) not in known:
                    test = equality(part)
                    if test is None:
                        return None
                    known[id(part)] = (test.name, test.literal.value)
            tested, key = zip(*[known[id(part)] for part in parts], strict=True)
            names = names or tested
            if tested != names:
                return None
            keys.append(key)
            branches.append(position)
    return TableShape(list(names or ()), keys, branches)


def _of_switch(switch: ast.Switch) -> TableShape | None:
    names = [subject.name for subject in switch.subjects if isinstance(subject, ast.Variable)]
    labels = [label for case in switch.cases for label in case.labels]
    if len(names) < len(switch.subjects) or beyond_literals(labels):
        return None
    values = [label.value for label in cast(list[ast.Literal], labels)]
    columns = [values[column :: len(names)] for column in range(len(names))]
    keys = list(zip(*columns, strict=True))
    return TableShape(names, keys, range(len(keys)))
