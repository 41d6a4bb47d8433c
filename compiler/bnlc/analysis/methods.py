"""Chooses how a program is analysed. Each method is imported only if it is used."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from bnlc.analysis.question import Patience, Question
from bnlc.analysis.scalars import SymbolicError, evaluator, parameter_ring, too_many_terms
from bnlc.language import syntax as ast
from bnlc.language.costs import COUNTS, Costs
from bnlc.language.evaluate import as_expression, constant
from bnlc.language.traversal import (
    assignments,
    beyond_literals,
    expressions,
    is_guard,
    statements,
    symbols,
    targets,
    variables,
)
from bnlc.middle.conditioning.bind import redeclared, unset
from bnlc.middle.desugar import desugared
from bnlc.results.analysis import Analysis, Derivation, details_of
from bnlc.results.arithmetic import total
from bnlc.results.quantity import Quantity
from bnlc.support.errors import LimitError, TooManyTermsError, UnsupportedError
from bnlc.support.settings import Settings

_NOTHING = ast.Number.of("0")
_WIDEST_DRAW = 10**8


def analyze_program(program: ast.Program, settings: Settings) -> Analysis:
    """Answers the program's own queries too."""
    program = _prepared(program)
    analyze = partial(_with_start, settings=settings, patience=Patience())
    inputs = [d for d in program.declared_variables() if d.is_input and d.states and not d.initial]
    if not inputs:
        return analyze(program)
    from bnlc.analysis.inputs import started_with, tabulated
    from bnlc.middle.facts.liveness import Liveness, names

    # An input that nothing depends on needs no rows, so any of its values will do.
    liveness = Liveness(COUNTS[settings.count], keeps_faults=True)
    live = liveness.before_all(program.body, names(query.expr for query in program.queries))
    program = started_with(program, {each.name: 0 for each in inputs if each.name not in live})
    inputs = [each for each in inputs if each.name in live]
    return tabulated(program, inputs, analyze)


def analyze_runtime(program: ast.Program, settings: Settings) -> Analysis:
    """Leaves out the program's queries, and what follows it."""
    return analyze_program(replace(program, queries=(), post=None), settings)


def derivations(program: ast.Program, settings: Settings) -> list[Derivation]:
    """How the calculus finds the runtime and each query, as far as it gets."""
    from bnlc.analysis.calculus.answers import Calculus

    program = _prepared(program)
    found = []
    for question in _questions(program):
        calculus, ending = Calculus(program, COUNTS[settings.count]), None
        try:
            calculus.answer(question, is_traced=True)
        except (LimitError, UnsupportedError) as error:
            ending = error.diagnostics[0].cause
        found.append(Derivation(question.kind == "runtime", question.post, calculus.steps, ending))
    return found


def _prepared(program: ast.Program) -> ast.Program:
    """Desugared, and with the post-runtime as its first query, so that passes treat it alike."""
    post = ast.Query("Ex", program.post or _NOTHING)
    return desugared(replace(program, queries=(post, *program.queries), post=None))


def _questions(program: ast.Program) -> list[Question]:
    post, *queries = program.queries
    return [Question("runtime", post.expr)] + [
        Question("distribution" if q.keyword == "Pr" and not is_guard(q.expr) else "value", q.expr)
        for q in queries
    ]


def _with_start(program: ast.Program, settings: Settings, patience: Patience) -> Analysis:
    """For a program whose inputs with states all have a value."""
    try:
        analysis = _by_best_method(program, settings, patience)
    except TooManyTermsError:
        raise too_many_terms() from None
    if not program.open_parameters() or details_of(analysis).table:
        return analysis
    from bnlc.analysis.singularities import singularities

    def rerun(name: str, value: Fraction) -> Quantity:
        fixed = ast.ParameterDeclaration(name, None, value=as_expression(value))
        at_point = replace(redeclared(program, {name: fixed}), queries=program.queries[:1])
        return _by_best_method(desugared(at_point), replace(settings, exact=True), patience).ert

    found = tuple(singularities(program, parameter_ring(program), analysis.ert, rerun))
    return replace(analysis, _details=details_of(analysis)._replace(singularities=found))


def _by_best_method(program: ast.Program, settings: Settings, patience: Patience) -> Analysis:
    costs, questions = COUNTS[settings.count], _questions(program)
    if _suits_factored_engine(program, questions, costs):
        return _by_factored_engine(program, questions, settings)

    from bnlc.analysis.general import FewStartsError, analyze_general
    from bnlc.analysis.inputs import tabulated

    try:
        return analyze_general(program, questions, costs, patience)
    except FewStartsError as error:
        inputs = error.inputs
    return tabulated(program, inputs, partial(_with_start, settings=settings, patience=patience))


def _by_factored_engine(
    program: ast.Program, questions: Sequence[Question], settings: Settings
) -> Analysis:
    from bnlc.analysis.factored.engine import analyze_bnl

    post, *queries = [question.post for question in questions]
    if post is _NOTHING:
        return analyze_bnl(program, queries, settings)
    # ert(C, f) = ert(C, 0) + wp(C, f)
    found = analyze_bnl(program, [post, *queries], settings)
    return replace(found, ert=total(found.ert, found.queries[0]), queries=found.queries[1:])


def _suits_factored_engine(
    program: ast.Program, questions: Sequence[Question], costs: Costs
) -> bool:
    """BNL in which every variable gets a value, and parameters make up rational weights only."""
    posts = [question.post for question in questions]
    if any(question.kind == "distribution" for question in questions):
        return False
    if any(isinstance(symbol, ast.Parameter) for symbol in symbols(posts)):
        return False
    if not program.is_known_bnl:
        from bnlc.middle.validate import violations

        if violations(program) or any(map(_is_too_wide, assignments(program.body))):
            return False
    if _reads_free_variable(program, posts):
        return False
    # A loop that is free, and may never end, would have to be weighed into later costs.
    is_free = not (costs.guard or costs.iteration)
    if is_free and any(isinstance(each, ast.Repeat) and not each.body for each in program.body):
        return False
    return not program.open_parameters() or _has_only_rational_weights(program)


def _reads_free_variable(program: ast.Program, posts: Sequence[ast.Expr]) -> bool:
    """For BNL, where every block is reached. That often spares a walk through the program."""
    read = {variable.name for variable in variables(posts)}
    has_input = any(each.is_input for each in program.declared_variables())
    if not has_input and (not read or read <= targets(program.body).keys()):
        return False
    return bool(unset(program).keys() - {each.name for each in program.open_parameters()})


def _has_only_rational_weights(program: ast.Program) -> bool:
    known = parameter_ring(program).symbols
    for statement in statements(program.body):
        if not isinstance(statement, ast.Assign):
            if any(isinstance(each, ast.Parameter) for each in symbols(expressions(statement))):
                return False
        elif isinstance(statement.draw, ast.Distribution):
            try:
                for weight in beyond_literals(statement.draw.weights):
                    evaluator(weight, {}, known)(())
            except SymbolicError:
                return False
    return True


def _is_too_wide(assign: ast.Assign) -> bool:
    """Whether a draw has too many values for a table. The calculus can still sum it."""
    draw = assign.draw
    return isinstance(draw, ast.Uniform) and constant(draw.high) - constant(draw.low) > _WIDEST_DRAW
