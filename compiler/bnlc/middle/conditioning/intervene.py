"""Interventions: a variable's blocks become an assignment."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from bnlc.language import syntax as ast
from bnlc.language.blocks import target
from bnlc.language.evidence import Observation
from bnlc.language.traversal import expressions, statements, targets, variables
from bnlc.middle.conditioning.observe import observable
from bnlc.middle.conditioning.values import resolved, value_of
from bnlc.middle.validate import violations
from bnlc.support.diagnostics import quoted
from bnlc.support.errors import InputError, UnsupportedError, warn


def intervene(
    program: ast.Program, settings: Sequence[Observation]
) -> tuple[ast.Program, dict[str, ast.Expr]]:
    """The program, and the value that each variable is set to."""
    if violations(program):
        cause = "only a network or a BNL program has blocks to intervene on"
        raise UnsupportedError.at(settings[0].span, cause, "`bnlc check` says why this is not BNL")
    known = observable(program)
    assigned = targets(program.body)
    if program.is_optimised:
        cause = "this program is optimised, so its blocks need not be the network's causes"
        warn(settings[0].span, cause, "intervene on the network, and optimise that")
    values = {}
    for setting in settings:
        setting = resolved(setting, known, program.noun, f"{program.noun}s")
        declaration = known[setting.name]
        if setting.name not in assigned:
            cause = f"{quoted(setting.name)} has no block to replace"
            raise InputError.at(setting.span, cause, "give it a value with --set")
        values[setting.name] = value_of(setting, declaration)

    def changed(statement: ast.Statement) -> ast.Statement:
        if isinstance(statement, ast.Repeat | ast.Times):
            return replace(statement, body=tuple(map(changed, statement.body)))
        name = next(iter(targets((statement,))))
        return ast.Assign(name, values[name], span=statement.span) if name in values else statement

    # A number that the variable never had may leave a later switch without its case.
    is_bnl = program.is_known_bnl and all((each := known[name]) and each.states for name in values)
    program = replace(program, body=tuple(map(changed, program.body)))
    return _without_parts_of(values, program).vouched(is_bnl), values


def _without_parts_of(names: Collection[str], program: ast.Program) -> ast.Program:
    """The helpers that led to these variables go too, unless something else reads one."""
    parts = {each.name for each in program.declared_variables() if each.part_of in names}
    if not parts:
        return program

    def kept(body: ast.Body) -> ast.Body:
        return tuple(
            replace(each, body=kept(each.body))
            if isinstance(each, ast.Repeat | ast.Times)
            else each
            for each in body
            if isinstance(each, ast.Repeat | ast.Times) or target(each) not in parts
        )

    body = kept(program.body)
    read = [expr for each in statements(body) for expr in expressions(each)]
    if any(each.name in parts for each in variables([*read, *(q.expr for q in program.queries)])):
        return program
    declarations = tuple(each for each in program.declarations if each.name not in parts)
    return replace(program, declarations=declarations, body=body)
