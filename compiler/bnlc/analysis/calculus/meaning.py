"""The expectation that an expression denotes, and the outcomes of a draw."""

from collections.abc import Iterable
from fractions import Fraction
from functools import partial, reduce

import sympy

from bnlc.analysis.calculus.expectations import (
    ONE,
    ZERO,
    Algebra,
    Expectation,
    Term,
    fraction,
    rational,
)
from bnlc.language import syntax as ast
from bnlc.language.evaluate import arithmetic_error
from bnlc.language.weights import check_bounds, negative_weight
from bnlc.support.errors import BnlcError, InputError, UnsupportedError
from bnlc.support.numbers import MONUS, OPERATORS, UndefinedError
from bnlc.support.source import Span

_TOLERATED = Fraction(1, 100)


class Meaning:
    """Parameters are taken to be generic: a formula in them alone is not 0 unless it always is."""

    def __init__(self, algebra: Algebra, parameters: Iterable[str], fixed: dict[str, Term]) -> None:
        self._algebra = algebra
        self._parameters = set(map(sympy.Symbol, parameters))
        self._fixed = fixed

    def is_generic(self, term: Term) -> bool:
        return not term.is_Rational and term.free_symbols <= self._parameters

    def truth(self, guard: ast.Expr) -> Expectation:
        """[φ]."""
        algebra = self._algebra
        return algebra.then(self.of(guard), lambda term: algebra.by_sign(term, ONE, ZERO, ONE))

    def of(self, expr: ast.Expr) -> Expectation:
        algebra = self._algebra
        match expr:
            case ast.Variable(name) | ast.Parameter(name):
                return self._fixed.get(name, sympy.Symbol(name))
            case ast.Unary("-", operand):
                return algebra.times(-ONE, self.of(operand))
            case ast.Unary(operator, operand):
                holds = self.truth(operand)
                return algebra.where(holds, ZERO, ONE) if operator == "!" else holds
            case ast.Comparison(relation, left, right):
                signs = [rational(OPERATORS[relation](sign, 0)) for sign in (-1, 0, 1)]
                difference = self._apply("-", expr.span, self.of(left), self.of(right))
                return algebra.then(difference, lambda term: algebra.by_sign(term, *signs))
            case ast.Junction("&&", operands):
                return reduce(lambda a, b: algebra.where(a, b, ZERO), map(self.truth, operands))
            case ast.Junction(_, operands):
                return reduce(lambda a, b: algebra.where(a, ONE, b), map(self.truth, operands))
            case ast.Arithmetic(operands, operators):
                result = self.of(operands[0])
                for operator, operand in zip(operators, operands[1:], strict=True):
                    result = self._apply(operator, expr.span, result, self.of(operand))
                return result
        assert isinstance(expr, ast.Literal)
        return rational(expr.value)

    def outcomes(self, draw: ast.Draw, *, is_read: bool) -> list[tuple[Expectation, Expectation]]:
        """Each value with its chance. Unless the result `is_read`, one value may stand for all."""
        algebra = self._algebra
        match draw:
            case ast.Distribution():
                weights = [self._weight(weight) for weight in draw.weights]
                scale = algebra.then(algebra.plus(*weights), partial(self._rescaling, draw.span))
                chances = [algebra.times(scale, weight) for weight in weights]
                return list(zip(map(self.of, draw.values), chances, strict=True))
            case ast.Uniform():
                low, high = self.of(draw.low), self.of(draw.high)
                if isinstance(low, sympy.Rational) and isinstance(high, sympy.Rational):
                    check_bounds((fraction(low), fraction(high)), draw.span)
                    count = int(high - low) + 1 if is_read else 1
                    algebra.spend(10 * count)
                    return [(low + step, sympy.Rational(1, count)) for step in range(count)]
            case ast.Binomial():
                pass
            case _:
                return [(self.of(draw), ONE)]
        raise UnsupportedError.at(
            draw.span,
            "the calculus needs a fixed number of outcomes, and this draw has none",
            "fix the variables that it depends on with --set",
        )

    def not_negative(self, expr: ast.Expr, error: BnlcError) -> Expectation:
        def checked(term: Term) -> Expectation:
            return term if self.is_generic(term) else self._algebra.by_sign(term, error, ZERO, term)

        return self._algebra.then(self.of(expr), checked)

    def _weight(self, weight: ast.Expr) -> Expectation:
        return self.not_negative(weight, negative_weight(weight.span))

    def _rescaling(self, span: Span | None, total: Term) -> Expectation:
        error = InputError.at(span, "these probabilities do not sum to 1", "correct them")
        if self.is_generic(total):
            return self._algebra.simplified(1 / total)
        return self._algebra.cases(
            total,
            [1 - _TOLERATED, 1 + _TOLERATED],
            lambda region: error if region in (0, 4) else self._algebra.simplified(1 / total),
        )

    def _apply(
        self, operator: str, span: Span | None, left: Expectation, right: Expectation
    ) -> Expectation:
        then, operate = self._algebra.then, partial(self._operate, operator, span)
        return then(left, lambda first: then(right, partial(operate, first)))

    def _operate(self, operator: str, span: Span | None, left: Term, right: Term) -> Expectation:
        algebra = self._algebra
        if left.is_Rational and right.is_Rational:
            try:
                return rational(OPERATORS[operator](fraction(left), fraction(right)))
            except ArithmeticError as fault:
                return arithmetic_error(fault, span)
        if operator in ("+", "*"):
            return algebra.simplified(left + right if operator == "+" else left * right)
        if operator in ("-", MONUS):
            difference = algebra.simplified(left - right)
            return (
                difference
                if operator == "-"
                else algebra.by_sign(difference, ZERO, ZERO, difference)
            )
        if operator == "^":
            if right.is_Rational and not right.is_Integer:
                return arithmetic_error(UndefinedError("the exponent is not a whole number"), span)
            if not right.is_negative:
                return algebra.simplified(sympy.Pow(left, right, evaluate=False))
            operator, left, right = (
                "/",
                ONE,
                algebra.simplified(sympy.Pow(left, -right, evaluate=False)),
            )
        error = arithmetic_error(UndefinedError("division by zero"), span)
        if right == 0:
            return error
        result = algebra.simplified(left / right if operator == "/" else sympy.Mod(left, right))
        return result if self.is_generic(right) else algebra.by_sign(right, result, error, result)
