"""Moves the blocks that a loop's guard does not depend on behind the loop."""

from bnlc.language import syntax as ast
from bnlc.language.blocks import loop, on_loops, reads, target
from bnlc.language.traversal import variable_names


def hoist_blocks(program: ast.Program) -> ast.Program:
    return on_loops(program, _hoisted)


def _hoisted(repeat: ast.Repeat) -> ast.Body:
    """A block also stays if it would pass one that overwrites what it reads or assigns."""
    needed = variable_names([repeat.guard])
    overwritten: set[str] = set()
    staying, moved = [], []
    for block in reversed(repeat.body):
        name, read = target(block), reads(block)
        if name in needed or name in overwritten or read & overwritten:
            staying.append(block)
            needed |= read
            overwritten.add(name)
        else:
            moved.append(block)
    return (*loop(repeat, staying[::-1], [repeat.guard]), *moved[::-1])
