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
from bnlc.support.numbers import MONUS, OPERATORS, TooLargeError, UndefinedError
from bnlc.support.source import Span

if TYPE_CHECKING:
    from bnlc.inference.domains.polynomials import Ring

Scalar = Any  # an int, a Fraction or a RationalFunction, which is imported only where one occurs
Values = Sequence[Scalar]
Evaluator = Callable[[Values], Scalar]
_Operator = Callable[[Any, Any], Any]

_FIELD_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_WHOLE_OPERATORS: dict[str, _Operator] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    MONUS: lambda left, right: left - right if left > right else 0,
}
_NUMBERS = (int, Fraction)
_SMALL = 2**1000


class SymbolicError(Exception):
    """A number is needed where there is a formula. `names` are the symbols in it."""

    def __init__(self, formula: Scalar, span: Span | None) -> None:
        super().__init__()
        self.names: list[str] = formula.names
        self.span = span


def is_number(value: Scalar) -> bool:
    return isinstance(value, _NUMBERS)


def number(value: Scalar, span: Span | None) -> int | Fraction:
    if isinstance(value, _NUMBERS):
        return value
    raise SymbolicError(value, span)


def make_ring(names: Sequence[str]) -> "Ring":
    from bnlc.inference.domains.polynomials import Ring

    return Ring(names, MAX_TERMS)


def parameter_ring(program: ast.Program) -> "Ring":
    return make_ring([parameter.name for parameter in program.open_parameters()])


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
            compare = OPERATORS[relation]
            return _binary(
                compare, lambda a, b: compare(number(a - b, span), 0), inner(left), right, inner
            )
        case ast.Junction(joint, operands):
            return _junction(list(map(inner, operands)), span, decisive=joint == "||")
        case ast.Arithmetic((left, right), (sign,)) if sign in _WHOLE_OPERATORS:
            general = partial(_applied, sign, span)
            return _binary(_WHOLE_OPERATORS[sign], general, inner(left), right, inner)
        case ast.Arithmetic(operands, signs):
            first, *rest = map(inner, operands)
            return partial(_folded, first, list(zip(signs, rest, strict=True)), span)
    value = expr.value
    return lambda _: value


def _binary(
    on_small: _Operator,
    on_any: _Operator,
    first: Evaluator,
    right: ast.Expr,
    inner: Callable[[ast.Expr], Evaluator],
) -> Evaluator:
    """Most operands are small whole numbers, which need no checks, and many are literals."""
    if isinstance(right, ast.Literal) and type(b := right.value) is int and b < _SMALL:
        return lambda values: (
            on_small(a, b) if type(a := first(values)) is int and abs(a) < _SMALL else on_any(a, b)
        )
    second = inner(right)

    def apply(values: Values) -> Scalar:
        a, b = first(values), second(values)
        is_small = type(a) is type(b) is int and abs(a) < _SMALL and abs(b) < _SMALL
        return on_small(a, b) if is_small else on_any(a, b)

    return apply


def _junction(parts: Sequence[Evaluator], span: Span | None, *, decisive: bool) -> Evaluator:
    """The first part whose truth is `decisive` ends the evaluation: true for ||, false for &&."""

    def holds(values: Values) -> bool:
        for part in parts:
            truth = part(values)
            if (truth if type(truth) is bool else number(truth, span) != 0) is decisive:
                return decisive
        return not decisive

    return holds


def _folded(
    first: Evaluator, rest: Sequence[tuple[str, Evaluator]], span: Span | None, values: Values
) -> Scalar:
    result = first(values)
    for sign, operand in rest:
        result = _applied(sign, span, result, operand(values))
    return result


def _applied(sign: str, span: Span | None, left: Scalar, right: Scalar) -> Scalar:
    try:
        if isinstance(left, _NUMBERS) and isinstance(right, _NUMBERS):
            return OPERATORS[sign](left, right)
        return _symbolic(sign, left, right, span)
    except (UndefinedError, TooLargeError) as fault:
        raise arithmetic_error(fault, span) from None
    except ArithmeticError:
        raise too_many_terms(span) from None


def _symbolic(sign: str, left: Scalar, right: Scalar, span: Span | None) -> Scalar:
    if sign == "/" and right == 0:
        raise UndefinedError("division by zero")
    if sign in _FIELD_OPERATORS:
        return _FIELD_OPERATORS[sign](left, right)
    if sign == "^" and number(right, span).denominator == 1:
        return left ** int(right)
    raise SymbolicError(right if is_number(left) else left, span)
