"""Conditions a program on observations, by making it repeat until they hold."""

from collections.abc import Sequence
from dataclasses import replace

from bnlc.language import syntax as ast
from bnlc.language.blocks import target
from bnlc.language.evidence import Evidence, Observation
from bnlc.language.traversal import (
    assignments,
    blocks,
    contains,
    only_loop,
    statements,
    variables,
)
from bnlc.middle.conditioning.values import resolved, seen
from bnlc.support.errors import UnsupportedError


def evidence_from(observations: Sequence[Observation], program: ast.Program) -> Evidence:
    """A later observation of a variable replaces an earlier one."""
    known: dict[str, ast.VariableDeclaration | None] = {
        declaration.name: declaration for declaration in program.declared_variables()
    }
    if any(each.name not in known for each in observations):
        known = observable(program)  # which has to walk every row
    named = [resolved(each, known, program.noun, f"{program.noun}s") for each in observations]
    return Evidence({each.name: seen(each, known[each.name]) for each in named}.values())


def observe(program: ast.Program, evidence: Evidence) -> ast.Program:
    """The evidence overrides that which the program has."""
    if not evidence:
        return program
    if loop := only_loop(program):
        guard = replace(Evidence.of(program).overridden_by(evidence).guard, span=loop.guard.span)
        loop = replace(loop, guard=guard)
    else:
        _require_no_loop(program)
        if not _leaves_nothing_behind(program):
            return replace(program, body=(*program.body, ast.Observe(evidence.guard)))
        loop = ast.Repeat(program.body, evidence.guard)
    is_bnl = program.is_known_bnl and _have_values(program, evidence)
    return replace(program, body=(loop,)).vouched(is_bnl)


def observable(program: ast.Program) -> dict[str, ast.VariableDeclaration | None]:
    """Every variable, with its declaration if it has one."""
    declared = {declaration.name: declaration for declaration in program.declared_variables()}
    return dict.fromkeys(assign.target for assign in assignments(program.body)) | declared


def _require_no_loop(program: ast.Program) -> None:
    for statement in program.body if program.is_known_bnl else statements(program.body):
        if isinstance(statement, ast.Repeat | ast.While):
            raise UnsupportedError.at(
                statement.span,
                "observations apply only to a program without loops, or one that is a single loop",
                "write the observations into the guard of the loop that they belong to",
            )


def _inputs(program: ast.Program) -> set[str]:
    return {each.name for each in program.declared_variables() if each.is_input}


def _have_values(bnl: ast.Program, evidence: Evidence) -> bool:
    valued = _inputs(bnl).union(map(target, blocks(bnl)))
    return all(variable.name in valued for variable in variables([evidence.guard]))


def _leaves_nothing_behind(program: ast.Program) -> bool:
    """Otherwise a rejected pass would affect the next, so the program must start afresh.

    One with an `observe` does so anyway, and then has one chance of acceptance and not two.
    """
    if program.is_known_bnl and _inputs(program).isdisjoint(map(target, program.body)):
        return True
    from bnlc.middle.facts.coverage import with_defaults
    from bnlc.middle.facts.dataflow import flow

    if contains(program.body, ast.Times | ast.Observe):
        return False
    free, assigned, surely_assigned = flow(with_defaults(program).body)
    return not free.keys() & assigned.keys() and surely_assigned >= assigned.keys()
