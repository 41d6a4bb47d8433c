"""The value of an expression in one state."""

from collections.abc import Mapping
from fractions import Fraction

from bnlc.language import syntax as ast
from bnlc.support.diagnostics import quoted
from bnlc.support.errors import BnlcError, InputError, LimitError
from bnlc.support.numbers import OPERATORS, TooLargeError, Value, decimal_text, fraction_text
from bnlc.support.source import Span


def evaluate(expr: ast.Expr, state: Mapping[str, Value]) -> Value:
    match expr:
        case ast.State() | ast.Number() | ast.Boolean():
            return expr.value
        case ast.Variable() | ast.Parameter():
            if expr.name not in state:
                raise InputError.at(
                    expr.span, f"{quoted(expr.name)} has no value here", "use a constant"
                )
            return state[expr.name]
        case ast.Unary():
            return apply_unary(expr.operator, evaluate(expr.operand, state))
        case ast.Comparison():
            return OPERATORS[expr.operator](evaluate(expr.left, state), evaluate(expr.right, state))
        case ast.Junction():
            combine = all if expr.operator == "&&" else any
            return combine(evaluate(operand, state) for operand in expr.operands)
        case ast.Arithmetic():
            result = evaluate(expr.operands[0], state)
            for operator, operand in zip(expr.operators, expr.operands[1:], strict=True):
                try:
                    result = OPERATORS[operator](result, evaluate(operand, state))
                except ArithmeticError as fault:
                    raise arithmetic_error(fault, expr.span) from None
            return result


def constant(expr: ast.Expr) -> Value:
    """The value of an expression without variables or parameters."""
    return expr.value if isinstance(expr, ast.Literal) else evaluate(expr, {})


def as_expression(value: Value) -> ast.Expr:
    """A decimal where there is one, and otherwise a fraction."""
    decimal = decimal_text(abs(Fraction(value)))
    digits = ast.Number.of(decimal or fraction_text(abs(value.numerator)))
    signed: ast.Expr = ast.Unary("-", digits) if value < 0 else digits
    if decimal:
        return signed
    return ast.Arithmetic((signed, ast.Number.of(fraction_text(value.denominator))), ("/",))


def apply_unary(operator: str, operand: Value) -> Value:
    if operator == "-":
        return -operand
    return not operand if operator == "!" else bool(operand)


def arithmetic_error(fault: ArithmeticError, span: Span | None) -> BnlcError:
    if isinstance(fault, TooLargeError):
        return LimitError.at(span, str(fault), "use smaller numbers")
    return InputError.at(
        span, str(fault), "change the expression, or rule the case out with an earlier guard"
    )
