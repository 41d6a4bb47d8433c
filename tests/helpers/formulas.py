"""Reading the formulas that bnlc prints."""

from fractions import Fraction

import sympy


def parsed(text):
    return sympy.oo if text == "inf" else sympy.sympify(text)


def is_same_formula(found, expected):
    return found == expected or sympy.cancel(parsed(found) - parsed(expected)) == 0


def at(quantity, point):
    """A fraction, or None for infinity."""
    if quantity.formula is None:
        return quantity.exact
    value = parsed(quantity.formula).subs({sympy.Symbol(name): v for name, v in point.items()})
    return None if value is sympy.oo else Fraction(value.p, value.q)
