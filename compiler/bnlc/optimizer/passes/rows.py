"""Drops the rows that cannot be taken, and merges those that draw alike."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from bnlc.language import syntax as ast
from bnlc.language.blocks import chain, on_loops, switch, target
from bnlc.language.table_shape import table_shape
from bnlc.language.traversal import branches, junction, operands
from bnlc.middle.facts.coverage import possible_values
from bnlc.optimizer.passes.restrict import restricted
from bnlc.support.numbers import Value

_MOST_VALUES = 1000


def drop_dead_rows(program: ast.Program) -> ast.Program:
    """A row is dead if it tests for a value that the variable's last block never assigns."""
    domains: dict[str, set[Value]] = {}

    def visit(statement: ast.Statement) -> ast.Statement:
        if isinstance(statement, ast.Repeat):
            return replace(statement, body=tuple(map(visit, statement.body)))
        block = restricted(statement, domains)
        draws = {id(assign.draw): assign.draw for assign in branches(block)}.values()
        outcomes = list(map(possible_values, draws))
        domains.pop(target(block), None)
        if not any(map(_is_too_wide, outcomes)):
            domains[target(block)] = set().union(*outcomes)
        return block

    return replace(program, body=tuple(map(visit, program.body)))


def _is_too_wide(values: Iterable[Value]) -> bool:
    return isinstance(values, range) and values.stop - values.start > _MOST_VALUES


def merge_equal_rows(program: ast.Program) -> ast.Program:
    """No run tries more guards than before, as a row only ever joins an earlier one."""
    inside = on_loops(program, lambda loop: (replace(loop, body=tuple(map(_merged, loop.body))),))
    return replace(inside, body=tuple(map(_merged, inside.body)))


def _merged(block: ast.Statement) -> ast.Statement:
    if not isinstance(block, ast.If | ast.Switch):
        return block
    assigns = branches(block)
    kinds = _kinds(assigns)
    distinct = len(set(kinds))
    if distinct == 1:
        return assigns[0]
    if distinct == len(assigns):
        return block
    shape = table_shape(block)
    if shape is None or len(set(shape.keys)) < len(shape.keys):
        return block  # overlapping guards must keep their order
    if isinstance(block, ast.If):
        return _merged_chain(block, kinds)
    cases = [case for case, kind in zip(block.cases, kinds, strict=True) if kind != kinds[-1]]
    return switch(block, block.subjects, [*cases, block.cases[-1]])


def _merged_chain(block: ast.If, kinds: Sequence[int]) -> ast.Statement:
    groups: dict[int, list[ast.Branch]] = {}
    for branch, kind in zip(block.branches, kinds[:-1], strict=True):
        groups.setdefault(kind, []).append(branch)
    if next(reversed(groups)) == kinds[-1]:  # the `else` can take the group just before it
        groups.popitem()
    arms = []
    for group in groups.values():
        parts = [part for branch in group for part in operands(branch.guard, "||")]
        arms.append(ast.Branch(junction("||", parts), group[0].body))
    return chain(block, arms, block.otherwise)


def _kinds(assigns: Sequence[ast.Assign]) -> list[int]:
    """A number for each row, which is the same for rows that draw alike."""
    numbers: dict[object, int] = {}
    by_identity: dict[int, int] = {}
    for assign in assigns:
        if id(assign) not in by_identity:
            by_identity[id(assign)] = numbers.setdefault(_content(assign.draw), len(numbers))
    return [by_identity[id(assign)] for assign in assigns]


def _content(draw: ast.Draw) -> object:
    """Equal for equal draws, and quicker to hash than a large one."""
    if not isinstance(draw, ast.Distribution):
        return draw
    content: list[object] = []
    for part in (*draw.weights, *draw.values):
        if type(part) is ast.Number:
            content.append(part.text)
        elif type(part) is ast.State:
            content.append(part.value)  # its name may be the text of another number
        else:
            content.append(part)
    return tuple(content)
