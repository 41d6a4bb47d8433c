"""The public functions. Each imports its own stages, as start-up is most of a small run."""

import os
from collections.abc import Iterable, Mapping, Sequence

from bnlc.analysis.results import Analysis
from bnlc.frontend.files import read_source, text_source
from bnlc.frontend.formats import read_model
from bnlc.language import syntax as ast
from bnlc.language.diagnostics import Diagnostic, quoted
from bnlc.language.errors import UnsupportedError
from bnlc.language.limits import DEFAULT_MAX_MEMORY
from bnlc.language.network import LocatedEvidence, Network, Observation
from bnlc.language.syntax import Program
from bnlc.middle.observe import observe
from bnlc.middle.translate import Style, translate_network

Evidence = Mapping[str, str] | Mapping[str, int] | Mapping[str, str | int]


def load(path: str | os.PathLike[str]) -> Network | Program:
    """Reads a BIF network or a pGCL program, gzipped or not. `"-"` is standard input."""
    return read_model(read_source(os.fspath(path)))


def parse(text: str, *, name: str = "<text>") -> Network | Program:
    """As `load`, from text. `name` stands for the file in messages."""
    return read_model(text_source(name, text))


def translate(
    model: Network | Program, evidence: Evidence | None = None, *, style: Style = "if"
) -> Program:
    """The program that samples `model` by rejection until the evidence holds.

    The evidence maps names to state names. It adds to the observations that the model has, and
    overrides them name by name. `style` applies to networks; a program stays as it is written.
    """
    if style not in ("if", "switch"):
        raise ValueError(f"style must be 'if' or 'switch', not {style!r}")
    if isinstance(evidence, LocatedEvidence):
        observations = evidence.observations
    else:
        observations = [Observation(name, str(state)) for name, state in (evidence or {}).items()]
    if isinstance(model, Program):
        return observe(model, observations, "variable")
    return observe(translate_network(model, style), [*model.evidence, *observations], "node")


def check(program: Program) -> list[Diagnostic]:
    """Every violation of BNL's rules, in reading order. The list is empty for a BNL program."""
    from bnlc.middle.validate import violations

    return violations(program)


def emit(program: Program) -> str:
    """The program as canonical text, with its comments."""
    from bnlc.backend.bnl import print_program

    return print_program(program)


def analyze(
    model: Network | Program,
    evidence: Evidence | None = None,
    *,
    queries: Iterable[str] = (),
    style: Style = "if",
    exact: bool = False,
    max_memory: int = DEFAULT_MAX_MEMORY,
) -> Analysis:
    """The expected runtime of `translate(model, evidence, style=style)`.

    A query is a guard, whose probability is wanted, or an expression, whose expected value is.
    Small jobs are computed exactly, and with `exact` all are. `max_memory` is in bytes.
    """
    program = translate(model, evidence, style=style)
    texts = [queries] if isinstance(queries, str) else list(queries)
    return analyze_program(
        program,
        read_queries(program, texts),
        is_translated=isinstance(model, Network),
        exact=exact,
        max_memory=max_memory,
    )


def read_queries(program: Program, texts: Sequence[str]) -> list[ast.Expr]:
    if not texts:
        return []
    from bnlc.frontend.pgcl import query_scope, read_query

    scope = query_scope(program)
    return [read_query(text_source("<query>", text), scope) for text in texts]


def analyze_program(
    program: Program,
    queries: Sequence[ast.Expr],
    *,
    is_translated: bool,
    exact: bool,
    max_memory: int,
) -> Analysis:
    """A program that was translated from a network is BNL by construction, and is not checked."""
    if not is_translated:
        _require_analyzable(program)
    from bnlc.analysis.engine import analyze_bnl

    return analyze_bnl(program, queries, exact=exact, max_memory=max_memory)


def _require_analyzable(program: Program) -> None:
    if violations := check(program):
        summary = Diagnostic(
            "only BNL programs can be analysed, and this one is not BNL",
            None,
            "rewrite the places above",
        )
        raise UnsupportedError(*violations, summary)
    for declaration in program.declarations:
        if isinstance(declaration, ast.ParameterDeclaration) or declaration.is_input:
            raise UnsupportedError.at(
                declaration.span,
                f"the analysis needs a value for {quoted(declaration.name)}",
                "put a number in place of a parameter, and assign an input at the top",
            )
