"""Conditions a program on observations, by making it repeat until they hold."""

from collections.abc import Sequence
from dataclasses import replace

from bnlc.language import syntax as ast
from bnlc.language.network import Observation
from bnlc.language.traversal import (
    assignments,
    conjunction,
    conjuncts,
    contains,
    observation,
    only_loop,
    statements,
)
from bnlc.middle.conditioning.values import holds, resolved
from bnlc.support.errors import UnsupportedError


def observe(program: ast.Program, observations: Sequence[Observation], noun: str) -> ast.Program:
    """A later observation of a variable replaces an earlier one, also one in the loop's guard.

    `noun` is what the user calls a variable: "node" for a network.
    """
    if not observations:
        return program
    known: dict[str, ast.VariableDeclaration | None] = {
        declaration.name: declaration for declaration in program.declared_variables()
    }
    if any(each.name not in known for each in observations):
        known = observable(program)  # which has to walk every row
    observations = [resolved(each, known, noun, f"{noun}s") for each in observations]
    tests = {each.name: holds(each, known[each.name]) for each in observations}

    if loop := only_loop(program):
        kept = [
            part
            for part in conjuncts(loop.guard)
            if (sides := observation(part)) is None or sides[0] not in tests
        ]
        guard = replace(conjunction([*kept, *tests.values()]), span=loop.guard.span)
        return replace(program, body=(replace(loop, guard=guard),))
    for statement in statements(program.body):
        if isinstance(statement, ast.Repeat | ast.While):
            raise UnsupportedError.at(
                statement.span,
                "observations apply only to a program without loops, or one that is a single loop",
                "write the observations into the guard of the loop that they belong to",
            )
    guard = conjunction(list(tests.values()))
    if program.is_translated or _leaves_nothing_behind(program):
        return replace(program, body=(ast.Repeat(program.body, guard),))
    return replace(program, body=(*program.body, ast.Observe(guard)))


def observable(program: ast.Program) -> dict[str, ast.VariableDeclaration | None]:
    """Every variable, with its declaration if it has one."""
    declared = {declaration.name: declaration for declaration in program.declared_variables()}
    return dict.fromkeys(assign.target for assign in assignments(program.body)) | declared


def _leaves_nothing_behind(program: ast.Program) -> bool:
    """Otherwise a rejected pass would affect the next, so the program must start afresh.

    One with an `observe` does so anyway, and then has one chance of acceptance and not two.
    """
    from bnlc.middle.facts.coverage import with_defaults
    from bnlc.middle.facts.dataflow import flow

    if contains(program.body, ast.Times | ast.Observe):
        return False
    free, assigned, surely_assigned = flow(with_defaults(program).body)
    return not free.keys() & assigned.keys() and surely_assigned >= assigned.keys()
