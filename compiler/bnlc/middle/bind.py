"""Gives values to parameters, inputs and free variables."""

from collections.abc import Sequence
from dataclasses import replace

from bnlc.language import syntax as ast
from bnlc.language.diagnostics import Diagnostic, Note, listed, quoted
from bnlc.language.errors import InputError
from bnlc.language.evaluate import constant
from bnlc.language.network import Observation
from bnlc.language.rewrite import rewritten
from bnlc.language.source import Span
from bnlc.language.traversal import assignments
from bnlc.language.weights import RescaledRows, check_draw
from bnlc.middle.coverage import with_defaults
from bnlc.middle.dataflow import flow
from bnlc.middle.values import require_known, value_of

ALL_OTHERS = "*"


def unset(program: ast.Program) -> dict[str, Span | None]:
    """The parameters, inputs and free variables that have no value yet, and where they appear."""
    found: dict[str, Span | None] = {}
    initialized = set()
    for declaration in program.declarations:
        if isinstance(declaration, ast.ParameterDeclaration):
            found[declaration.name] = declaration.span
        elif declaration.initial is not None:
            initialized.add(declaration.name)
        elif declaration.is_input:
            found[declaration.name] = declaration.span
    for name, read in flow(with_defaults(program).body).free.items():
        if name not in initialized:
            found.setdefault(name, read.span)
    return found


def require_set(program: ast.Program, purpose: str) -> None:
    if missing := unset(program):
        name, span = next(iter(missing.items()))
        raise InputError.at(
            span,
            f"{purpose} needs a value for {listed([quoted(each) for each in missing])}",
            f"add --set {name}=VALUE" + ", and likewise for the others" * (len(missing) > 1),
        )


def bind(program: ast.Program, settings: Sequence[Observation]) -> ast.Program:
    """A parameter is replaced by its value. A variable becomes an `input` that starts with it."""
    if not settings:
        return program
    declared = {declaration.name: declaration for declaration in program.declarations}
    open_names = unset(program)
    chosen = {setting.name: setting for setting in settings}
    if fallback := chosen.pop(ALL_OTHERS, None):
        others = (
            n for n in open_names if not isinstance(declared.get(n), ast.ParameterDeclaration)
        )
        chosen = {name: fallback._replace(name=name) for name in others} | chosen

    parameters: dict[str, ast.Expr] = {}
    for name, setting in chosen.items():
        declaration = declared.get(name)
        is_input = isinstance(declaration, ast.VariableDeclaration) and declaration.is_input
        if name not in open_names and not is_input:
            raise _not_settable(program, setting, list(open_names))
        value = value_of(setting, declaration)
        if isinstance(declaration, ast.ParameterDeclaration):
            _require_in_range(declaration, value, setting)
            parameters[name] = value
            del declared[name]
        else:
            declaration = declaration or ast.VariableDeclaration(name, ())
            declared[name] = replace(declaration, is_input=True, initial=value)
    body = _substituted(program.body, parameters) if parameters else program.body
    return replace(program, declarations=tuple(declared.values()), body=body)


def _not_settable(program: ast.Program, setting: Observation, open_names: list[str]) -> InputError:
    if all(assign.target != setting.name for assign in assignments(program.body)):
        require_known(setting, open_names, "parameter or input", "names to set")
    return InputError.at(
        setting.span,
        f"{quoted(setting.name)} is assigned before it is read, so setting it changes nothing",
        "to observe it, use -e",
    )


def _require_in_range(
    declaration: ast.ParameterDeclaration, value: ast.Expr, setting: Observation
) -> None:
    if declaration.bounds:
        low, high = map(constant, declaration.bounds)
        if not low <= constant(value) <= high:
            raise InputError.at(
                setting.span,
                f"this value is outside the range of {quoted(setting.name)}",
                "choose one within it",
                Note("the range is declared here", declaration.span),
            )


def _substituted(body: ast.Body, values: dict[str, ast.Expr]) -> ast.Body:
    rescaled = RescaledRows()
    written = {id(assign.draw) for assign in assignments(body)}

    def change(node: ast.Located) -> ast.Located:
        if isinstance(node, ast.Parameter) and node.name in values:
            return replace(values[node.name], span=node.span)
        if isinstance(node, ast.Assign) and id(node.draw) not in written:
            check_draw(node.draw, rescaled)
        return node

    try:
        body = rewritten(body, change)
    except InputError as error:
        fault = error.diagnostics[0]
        cause = f"with the values that are set, {fault.cause}"
        raise InputError(Diagnostic(cause, fault.span, "choose other values")) from None
    rescaled.warn()
    return body
