"""Shows from a program's text that an expression is never negative at its end."""

from bnlc.language import syntax as ast
from bnlc.language.evaluate import constant
from bnlc.language.traversal import assignments, conjuncts
from bnlc.support.numbers import MONUS


def is_never_negative(expr: ast.Expr, program: ast.Program) -> bool:
    """Variables count as not negative until an assignment casts doubt on them."""
    doubtful = {
        each.name
        for each in program.declared_variables()
        if each.initial is not None and constant(each.initial) < 0
    }
    assigned = assignments(program.body)
    while new := {each.target for each in assigned if not _holds(each.draw, doubtful)} - doubtful:
        doubtful |= new
    return _holds(expr, doubtful)


def _holds(draw: ast.Draw, doubtful: set[str]) -> bool:
    match draw:
        case ast.Variable(name):
            return name not in doubtful
        case ast.Distribution(_, values):
            return all(_holds(value, doubtful) for value in values)
        case ast.Uniform(low, _):
            return _holds(low, doubtful)
        case ast.Unary("-") | ast.Parameter():
            return False
        case ast.Arithmetic((base, exponent), ("^",)):
            is_even = isinstance(exponent, ast.Number) and exponent.value % 2 == 0
            return is_even or _holds(base, doubtful)
        case ast.Arithmetic((ast.Unary("[]", guard), factor), ("*",)) if _bounds(guard, factor):
            return True
        case ast.Arithmetic(operands, operators):
            result = _holds(operands[0], doubtful)
            for operator, operand in zip(operators, operands[1:], strict=True):
                right = operator != "-" and _holds(operand, doubtful)
                result = operator == MONUS or (right and (result or operator == "%"))
            return result
    return True


def _bounds(guard: ast.Expr, factor: ast.Expr) -> bool:
    """Whether the guard says that the factor is at least 0, as in [x > 0]*x and [x < 0]*-x."""
    relations, subject = (">", ">="), factor
    if isinstance(factor, ast.Unary) and factor.operator == "-":
        relations, subject = ("<", "<="), factor.operand
    zero = ast.Number.of("0")
    return any(ast.Comparison(sign, subject, zero) in conjuncts(guard) for sign in relations)
