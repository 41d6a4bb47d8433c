"""Chooses how a program is analysed."""

from collections.abc import Sequence

from bnlc.analysis.results import Analysis
from bnlc.language import syntax as ast
from bnlc.language.diagnostics import Diagnostic, quoted
from bnlc.language.errors import UnsupportedError


def analyze_program(
    program: ast.Program, queries: Sequence[ast.Expr], *, exact: bool, max_memory: int
) -> Analysis:
    if not program.is_translated:
        _require_bnl(program)
    for declaration in program.declarations:
        if isinstance(declaration, ast.ParameterDeclaration) or (
            declaration.is_input and declaration.initial is None
        ):
            raise UnsupportedError.at(
                declaration.span,
                f"the analysis needs a value for {quoted(declaration.name)}",
                f"add --set {declaration.name}=VALUE",
            )
    from bnlc.analysis.engine import analyze_bnl

    return analyze_bnl(program, queries, exact=exact, max_memory=max_memory)


def _require_bnl(program: ast.Program) -> None:
    from bnlc.middle.validate import violations

    if found := violations(program):
        summary = Diagnostic(
            "only BNL programs can be analysed, and this one is not BNL",
            None,
            "rewrite the places above",
        )
        raise UnsupportedError(*found, summary)
