"""Interventions: a variable's blocks become an assignment."""

from collections.abc import Sequence
from dataclasses import replace

from bnlc.language import syntax as ast
from bnlc.language.evidence import Observation
from bnlc.language.traversal import assignments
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
    assigned = {assign.target for assign in assignments(program.body)}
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
        name = assignments((statement,))[0].target
        return ast.Assign(name, values[name], span=statement.span) if name in values else statement

    # A number that the variable never had may leave a later switch without its case.
    is_bnl = program.is_known_bnl and all((each := known[name]) and each.states for name in values)
    return replace(program, body=tuple(map(changed, program.body))).vouched(is_bnl), values
