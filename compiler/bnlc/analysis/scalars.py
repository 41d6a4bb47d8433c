"""Expressions as fast functions of a state, whose values may be rational functions of symbols."""

import operator
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

from bnlc.language import syntax as ast
from bnlc.language.evaluate import arithmetic_error
from bnlc.support.errors import LimitError
from bnlc.support.limits import MAX_TERMS
from bnlc.support.numbers import OPERATORS, TooLargeError, UndefinedError
from bnlc.support.source import Span

if TYPE_CHECKING:
    from bnlc.inference.domains.polynomials import Ring

Scalar = Any  # an int, a Fraction or a RationalFunction, which is imported only where one occurs
Values = Sequence[Scalar]
Evaluator = Callable[[Values], Scalar]

_FIELD_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


class SymbolicError(Exception):
    """A number is needed where there is a formula. `names` are the symbols in it."""

    def __init__(self, formula: Scalar, span: Span | None) -> None:
        super().__init__()
        self.names: list[str] = formula.names
        self.span = span


def is_number(value: Scalar) -> bool:
    return isinstance(value, int | Fraction)


def number(value: Scalar, span: Span | None) -> int | Fraction:
    if isinstance(value, int | Fraction):
        return value
    raise SymbolicError(value, span)


def make_ring(names: Sequence[str]) -> "Ring":
    from bnlc.inference.domains.polynomials import Ring

    return Ring(names, MAX_TERMS)


def too_many_terms(span: Span | None = None) -> LimitError:
    return LimitError.at(
        span,
        f"a polynomial here needs more than {MAX_TERMS:,} terms, or a degree above 10,000",
        "fix some of the parameters with --set",
    )


def evaluator(expr: ast.Expr, slots: Mapping[str, int], symbols: Mapping[str, Scalar]) -> Evaluator:
    """Variables are read from their `slots` in the state, and parameters are their `symbols`."""
    inner = partial(evaluator, slots=slots, symbols=symbols)
    span = expr.span
    match expr:
        case ast.Variable(name):
            return operator.itemgetter(slots[name])
        case ast.Parameter(name):
            return lambda _: symbols[name]
        case ast.Unary(sign, operand):
            first = inner(operand)
            if sign == "-":
                return lambda values: -first(values)
            return lambda values: (number(first(values), span) == 0) == (sign == "!")
        case ast.Comparison(relation, left, right):
            first, second, compare = inner(left), inner(right), OPERATORS[relation]
            return lambda values: compare(number(first(values) - second(values), span), 0)
        case ast.Junction(joint, operands):
            parts, combine = list(map(inner, operands)), all if joint == "&&" else any
            return lambda values: combine(number(part(values), span) for part in parts)
        case ast.Arithmetic(operands, signs):
            first, *rest = map(inner, operands)
            return partial(_folded, first, list(zip(signs, rest, strict=True)), span)
    value = expr.value
    return lambda _: value


def _folded(
    first: Evaluator, rest: Sequence[tuple[str, Evaluator]], span: Span | None, values: Values
) -> Scalar:
    result = first(values)
    for sign, operand in rest:
        other = operand(values)
        try:
            if is_number(result) and is_number(other):
                result = OPERATORS[sign](result, other)
            else:
                result = _symbolic(sign, result, other, span)
        except ArithmeticError as fault:
            if isinstance(fault, UndefinedError | TooLargeError):
                raise arithmetic_error(fault, span) from None
            raise too_many_terms(span) from None
    return result


def _symbolic(sign: str, left: Scalar, right: Scalar, span: Span | None) -> Scalar:
    if sign == "/" and right == 0:
        raise UndefinedError("division by zero")
    if sign in _FIELD_OPERATORS:
        return _FIELD_OPERATORS[sign](left, right)
    if sign == "^" and number(right, span).denominator == 1:
        return left ** int(right)
    raise SymbolicError(right if is_number(left) else left, span)
