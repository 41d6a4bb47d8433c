"""Answers a question about a program by the calculus, and shows how."""

import sympy

from bnlc.analysis.calculus.expectations import (
    INFINITY,
    ONE,
    ZERO,
    Algebra,
    Expectation,
    fraction,
    leaves,
    rational,
)
from bnlc.analysis.calculus.formulas import MOST_CASES, piecewise, tidied
from bnlc.analysis.calculus.meaning import Meaning
from bnlc.analysis.calculus.transformers import RESTART_CHANCE, WP, Mode, Recorder, Transformer
from bnlc.analysis.question import Question
from bnlc.language import syntax as ast
from bnlc.language.costs import Costs
from bnlc.language.evaluate import constant
from bnlc.language.traversal import assignments, contains
from bnlc.results.analysis import RuleApplied
from bnlc.results.quantity import Quantity
from bnlc.support.errors import BnlcError, LimitError, UnsupportedError, warn


class Calculus:
    """Raises `PremiseError` at a loop that is not i.i.d., and `LimitError` beyond its budget."""

    def __init__(self, program: ast.Program, costs: Costs) -> None:
        self._program = program
        self._runtime = Mode(costs, on_divergence=INFINITY)
        self._algebra = Algebra()
        self._start = {
            each.name: rational(constant(each.initial))
            for each in program.declared_variables()
            if each.initial is not None
        }
        assigned = {assign.target for assign in assignments(program.body)}
        fixed = {name: value for name, value in self._start.items() if name not in assigned}
        self._meaning = Meaning(self._algebra, [p.name for p in program.open_parameters()], fixed)
        self._transformer = Transformer(self._algebra, self._meaning)
        self.steps: list[RuleApplied] = []

    def answer(self, question: Question, *, is_traced: bool = False) -> Quantity:
        if question.kind == "distribution":
            raise UnsupportedError.at(
                question.post.span,
                "the calculus gives no whole distribution",
                "ask for single values, as in ?Pr[x = 0]; fix free variables with --set",
            )
        mode = self._runtime if question.kind == "runtime" else WP
        post = self._meaning.of(question.post)
        attempt = self._from_start(mode, post, self._record if is_traced else None)
        return self._quantity(self._transformer.repeated(attempt, self._restart_chance()))

    def acceptance(self) -> Quantity:
        return self._quantity(
            self._algebra.plus(ONE, self._algebra.times(-ONE, self._restart_chance()))
        )

    def _restart_chance(self) -> Expectation:
        if not contains(self._program.body, ast.Observe):
            return ZERO
        return self._from_start(RESTART_CHANCE, ZERO, None)

    def _from_start(self, mode: Mode, post: Expectation, record: Recorder | None) -> Expectation:
        try:
            result = self._transformer.sequence(self._program.body, mode, post, record)
            for name, value in self._start.items():
                result = self._algebra.substitute(result, sympy.Symbol(name), value)
        except RecursionError:
            raise _too_many_cases() from None
        return result

    def _record(self, statement: ast.Statement, rule: str, result: Expectation) -> None:
        cases = piecewise(result)
        text = cases.spell("plain") if len(cases.pieces) <= 16 else "(more than 16 cases)"
        self.steps.append(RuleApplied(statement, rule.rstrip(","), text))

    def _quantity(self, expectation: Expectation) -> Quantity:
        declared = {declaration.name: declaration for declaration in self._program.declarations}
        expectation = tidied(self._algebra, expectation, declared)
        found = list(leaves(expectation))
        errors = [leaf for leaf in found if isinstance(leaf, BnlcError)]
        for error in errors:
            if len(errors) == len(found) or isinstance(error, LimitError):
                raise error
        for fault in {error.diagnostics[0] for error in errors}:
            warn(
                fault.span,
                f"in some initial states, {fault.cause}",
                "there the answer is undefined",
            )
        if expectation is INFINITY:
            return Quantity(None)
        if isinstance(expectation, sympy.Rational):
            return Quantity(fraction(expectation))
        cases = piecewise(expectation)
        if len(cases.pieces) > MOST_CASES:
            raise _too_many_cases()
        return Quantity(cases)


def _too_many_cases() -> LimitError:
    return LimitError.at(
        None,
        f"the answer tells more than {MOST_CASES} cases apart",
        "fix some of the free variables with --set",
    )
