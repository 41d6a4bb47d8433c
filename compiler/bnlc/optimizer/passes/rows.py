"""Drops the rows that cannot be taken, and merges those that draw alike."""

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
        if not any(
            isinstance(each, range) and each.stop - each.start > _MOST_VALUES for each in outcomes
        ):
            domains[target(block)] = set().union(*outcomes)
        return block

    return replace(program, body=tuple(map(visit, program.body)))


def merge_equal_rows(program: ast.Program) -> ast.Program:
    """No run tries more guards than before, as a row only ever joins an earlier one."""
    inside = on_loops(program, lambda loop: (replace(loop, body=tuple(map(_merged, loop.body))),))
    return replace(inside, body=tuple(map(_merged, inside.body)))


def _merged(block: ast.Statement) -> ast.Statement:
    if not isinstance(block, ast.If | ast.Switch):
        return block
    assigns = branches(block)
    kinds: dict[object, int] = {}
    by_identity = {id(each): each for each in assigns}
    kind_of = {
        key: kinds.setdefault(_content(each.draw), len(kinds)) for key, each in by_identity.items()
    }
    row_kinds = [kind_of[id(each)] for each in assigns]
    if len(kinds) == 1:
        return assigns[0]
    shape = table_shape(block)
    if len(kinds) == len(assigns) or shape is None or len(set(shape.keys)) < len(shape.keys):
        return block  # overlapping guards must keep their order

    if isinstance(block, ast.Switch):
        cases = [
            case for case, kind in zip(block.cases, row_kinds, strict=True) if kind != row_kinds[-1]
        ]
        return switch(block, block.subjects, [*cases, block.cases[-1]])
    groups: dict[int, list[ast.Branch]] = {}
    for branch, kind in zip(block.branches, row_kinds, strict=False):
        groups.setdefault(kind, []).append(branch)
    if next(reversed(groups)) == row_kinds[-1]:
        groups.popitem()
    arms = [
        ast.Branch(junction("||", [p for b in same for p in operands(b.guard, "||")]), same[0].body)
        for same in groups.values()
    ]
    return chain(block, arms, block.otherwise)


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
