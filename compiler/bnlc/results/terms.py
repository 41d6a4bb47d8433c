"""The terms of the calculus in each notation. Importing this imports sympy."""

from fractions import Fraction
from typing import Any

import sympy
from sympy.printing.str import StrPrinter

from bnlc.results.formulas import Condition
from bnlc.results.notation import INFINITE, Notation, spell_fraction, spell_symbol

_LATEX_RELATIONS = {"<=": "\\le", ">=": "\\ge", "!=": "\\ne"}


class _Printer(StrPrinter):  # type: ignore[misc]
    def __init__(self, notation: Notation) -> None:
        super().__init__()
        self._notation = notation

    def _print_Symbol(self, symbol: Any) -> str:  # noqa: N802  (sympy's naming)
        return spell_symbol(symbol.name, self._notation)

    def _print_Rational(self, number: Any) -> str:  # noqa: N802
        return spell_fraction(Fraction(int(number.p), int(number.q)), "plain")

    _print_Integer = _print_Rational  # noqa: N815


def spell_term(leaf: Any, notation: Notation) -> str:
    if leaf is None:
        return {"plain": "undefined", "sympy": "nan", "latex": "\\text{undefined}"}[notation]
    if leaf is sympy.oo:
        return INFINITE[notation]
    if notation == "latex":
        names = {symbol: spell_symbol(symbol.name, notation) for symbol in leaf.free_symbols}
        return str(sympy.latex(leaf, symbol_names=names))
    text = str(_Printer(notation).doprint(leaf))
    return text.replace("**", "^") if notation == "plain" else text


def spell_condition(condition: Condition, notation: Notation) -> str:
    base, relation = spell_term(condition.base, notation), condition.relation
    bound = spell_fraction(condition.bound, notation)
    if notation == "sympy" and relation in ("=", "!="):
        return f"{'Eq' if relation == '=' else 'Ne'}({base}, {bound})"
    sign = _LATEX_RELATIONS.get(relation, relation) if notation == "latex" else relation
    return f"{base} {sign} {bound}"
