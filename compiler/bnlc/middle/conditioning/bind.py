"""Gives values to parameters, inputs and free variables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bnlc.language import syntax as ast
from bnlc.language.blocks import target
from bnlc.language.evaluate import constant
from bnlc.language.evidence import Observation
from bnlc.language.names import matching
from bnlc.language.traversal import blocks, targets, variables
from bnlc.middle.conditioning.values import is_whole, resolved, value_of, value_range
from bnlc.middle.desugar import desugared
from bnlc.support.diagnostics import Diagnostic, Note, listed, quoted
from bnlc.support.errors import InputError
from bnlc.support.source import Span

ALL_OTHERS = "*"


def unset(program: ast.Program) -> dict[str, Span | None]:
    """The parameters, inputs and free variables that have no value yet, and where they appear."""
    program = desugared(program)
    found = {parameter.name: parameter.span for parameter in program.open_parameters()}
    initialized = set()
    for declaration in program.declared_variables():
        if declaration.initial is not None:
            initialized.add(declaration.name)
        elif declaration.is_input:
            found[declaration.name] = declaration.span
    asked = [query.expr for query in program.queries]
    if program.is_known_bnl:  # it reads nothing that is not set, and every block assigns
        initialized.update(map(target, blocks(program)))
        free = variables(asked)
    else:
        from bnlc.middle.facts.coverage import with_defaults
        from bnlc.middle.facts.dataflow import flow

        free = list(flow(with_defaults(program).body, then=asked).free.values())
    return found | {
        v.name: v.span for v in free if v.name not in initialized and v.name not in found
    }


def require_set(program: ast.Program, purpose: str) -> None:
    if missing := unset(replace(program, queries=())):
        name, span = next(iter(missing.items()))
        raise InputError.at(
            span,
            f"{purpose} needs a value for {listed([quoted(each) for each in missing])}",
            f"add --set {name}=VALUE"
            + (", and likewise for the others" if len(missing) > 1 else ""),
        )


def bind(program: ast.Program, settings: Sequence[Observation]) -> ast.Program:
    """A parameter becomes a `const`, and a variable an `input` that starts with its value."""
    if not settings:
        return program
    declared = {declaration.name: declaration for declaration in program.declarations}
    # A variable that some runs leave unassigned has its initial value in a later query.
    ends = [ast.Query("Ex", ast.Variable(each.name)) for each in program.declared_variables()]
    open_names = unset(replace(program, queries=(*program.queries, *ends)))
    exact = {*declared, *targets(program.body)}
    settable = [*open_names, *(each.name for each in program.declared_variables() if each.initial)]
    chosen = {
        each.name if each.name in exact else matching(each.name, settable) or each.name: each
        for each in settings
    }
    if fallback := chosen.pop(ALL_OTHERS, None):
        others = (
            n for n in open_names if not isinstance(declared.get(n), ast.ParameterDeclaration)
        )
        chosen = {name: fallback._replace(name=name) for name in others} | chosen

    for name, setting in chosen.items():
        declaration = declared.get(name) or ast.VariableDeclaration(name, ())
        is_input = isinstance(declaration, ast.VariableDeclaration) and declaration.is_input
        if name not in open_names and not is_input:
            raise _not_settable(program, setting, list(open_names))
        value = value_of(setting, declaration)
        _require_in_range(declaration, value, setting)
        if isinstance(declaration, ast.ParameterDeclaration):
            declared[name] = ast.ParameterDeclaration(
                name, None, value=value, span=declaration.span
            )
        else:
            declared[name] = replace(declaration, is_input=True, initial=value)
    program = redeclared(program, declared)
    try:
        desugared(program, warns=True)
    except InputError as error:
        fault = error.diagnostics[0]
        cause = f"with the values that are set, {fault.cause}"
        raise InputError(Diagnostic(cause, fault.span, "choose other values")) from None
    return program


def redeclared(program: ast.Program, changed: Mapping[str, ast.Declaration]) -> ast.Program:
    """For declarations that only gain a value, which keeps BNL valid."""
    declared = {each.name: each for each in program.declarations} | dict(changed)
    return replace(program, declarations=tuple(declared.values())).vouched(program.is_known_bnl)


def _not_settable(program: ast.Program, setting: Observation, open_names: list[str]) -> InputError:
    if setting.name not in targets(program.body):
        resolved(setting, open_names, "parameter or input", "names to set")
    return InputError.at(
        setting.span,
        f"{quoted(setting.name)} is assigned before it is read, so setting it changes nothing",
        "to observe it, use -e; to intervene on it, use --do",
    )


def _require_in_range(declaration: ast.Declaration, value: ast.Expr, setting: Observation) -> None:
    number = constant(value)
    low, high = value_range(declaration)
    is_inside = (low is None or low <= number) and (high is None or number <= high)
    if not is_inside or (is_whole(declaration) and number.denominator != 1):
        raise InputError.at(
            setting.span,
            f"this value is outside the range of {quoted(setting.name)}",
            "choose one within it",
            Note("it is declared here", declaration.span),
        )
