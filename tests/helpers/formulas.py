"""Reading the formulas that bnlc prints."""

from fractions import Fraction
from functools import cache
from itertools import product

import sympy


@cache
def parsed(text):
    return sympy.oo if text == "inf" else sympy.sympify(text)


def is_same_formula(found, expected):
    return found == expected or sympy.cancel(parsed(found) - parsed(expected)) == 0


def at(quantity, point):
    """The value of a quantity at a point: a fraction, or None for infinity."""
    if quantity.formula is None:
        return quantity.exact
    value = parsed(quantity.formula).subs({sympy.Symbol(name): v for name, v in point.items()})
    return None if value is sympy.oo else Fraction(value.p, value.q)


def agrees(found, expected):
    """Whether two formulas are equal at some small natural numbers, and for p at some chances."""
    formulas = [parsed(found), parsed(expected)]
    names = sorted(set().union(*(each.free_symbols for each in formulas)), key=str)
    chances = [sympy.Rational(k, 6) for k in (1, 3, 5)]
    counts = (0, 1, 2, 3, 7, 104) if len(names) < 2 else (0, 1, 2, 5)
    for point in product(*(chances if name.name == "p" else counts for name in names)):
        first, second = (each.subs(dict(zip(names, point, strict=True))) for each in formulas)
        if first != second and not abs(complex((first - second).evalf(30))) < 1e-20:
            return False
    return True
