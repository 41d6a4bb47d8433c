"""The terms of the calculus in each notation. Importing this imports sympy."""

from fractions import Fraction
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from bnlc.results.formulas import Condition
from bnlc.results.notation import INFINITE, Notation, spell_fraction, spell_symbol

_LATEX_RELATIONS = {"<=": "\\le", ">=": "\\ge", "!=": "\\ne"}


Term = Any  # a sympy expression


class Opaque(sympy.Function):  # type: ignore[misc]
    """A function that sympy leaves alone: it never tries to find its value or its sign."""

    is_number = False


class Raised(Opaque):
    """Raised(b, e) is b^e for a whole e, which may be far too large to work out."""


class PowerSum(Opaque):
    """PowerSum(e, c0, ..., cn) is the sum of r^e over the roots of r^(n+1) = c0 + ... + cn·r^n."""


class Root(Opaque):
    """Root(k, c0, ..., cn) is the k-th root of c0 + ... + cn·r^n, in sympy's order."""

    def spelled_out(self) -> Term:
        index, *coefficients = self.args
        return sympy.CRootOf(sympy.Poly(coefficients[::-1], sympy.Symbol("r0")), index)


class _Printer(StrPrinter):  # type: ignore[misc]
    def __init__(self, notation: Notation) -> None:
        super().__init__()
        self._notation = notation

    def _print_Symbol(self, symbol: Term) -> str:  # noqa: N802  (sympy's naming)
        return spell_symbol(symbol.name, self._notation)

    def _print_Rational(self, number: Term) -> str:  # noqa: N802
        return spell_fraction(Fraction(int(number.p), int(number.q)), "plain")

    _print_Integer = _print_Rational  # noqa: N815

    def _print_Exp1(self, _: Term) -> str:  # noqa: N802
        return "exp(1)"

    def _print_Raised(self, power: Term) -> str:  # noqa: N802
        return "**".join(self.parenthesize(part, PRECEDENCE["Pow"]) for part in power.args)

    def _print_Root(self, root: Term) -> str:  # noqa: N802
        return str(self.parenthesize(root.spelled_out(), PRECEDENCE["Pow"]))

    def _print_PowerSum(self, total: Term) -> str:  # noqa: N802
        root, polynomial, power = map(self._print, _over_roots(total))
        if self._notation == "plain":
            return f"sum({power} for {polynomial} = 0)"
        return f"RootSum({polynomial}, Lambda({root}, {power}), {root})"


class _LatexPrinter(LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: Term, style: str = "plain") -> str:  # noqa: N802
        return spell_symbol(symbol.name, "latex")

    def _print_Rational(self, number: Term) -> str:  # noqa: N802
        return spell_fraction(Fraction(int(number.p), int(number.q)), "latex")

    def _print_Raised(self, power: Term) -> str:  # noqa: N802
        base, exponent = power.args
        return f"{self.parenthesize(base, PRECEDENCE['Pow'])}^{{{self._print(exponent)}}}"

    def _print_Root(self, root: Term, exp: str = "") -> str:  # noqa: N802
        return _bracketed(self._print(root.spelled_out()), exp)

    def _print_PowerSum(self, total: Term, exp: str = "") -> str:  # noqa: N802
        _, polynomial, power = map(self._print, _over_roots(total))
        return _bracketed(f"\\sum_{{{polynomial} = 0}} {power}", exp)


def _bracketed(latex: str, exponent: str) -> str:
    return f"\\left({latex}\\right)" + (f"^{{{exponent}}}" if exponent else "")


def _over_roots(total: Term) -> tuple[Term, Term, Term]:
    """A name for the root, its polynomial, and what is summed."""
    exponent, *coefficients = total.args
    root = next(each for each in sympy.numbered_symbols("r") if not total.has(each))
    polynomial = root ** len(coefficients) - sum(c * root**k for k, c in enumerate(coefficients))
    return root, polynomial.as_content_primitive()[1], Raised(root, exponent)


def _gathered(product: Term) -> Term:
    """a^n·(1/a)^x reads better as a^(n - x)."""
    exponents: dict[Term, Term] = {}
    powers, others = sympy.sift(product.args, lambda each: isinstance(each, Raised), binary=True)
    for base, exponent in sorted((each.args for each in powers), key=_is_growing):
        inverse = next((each for each in exponents if sympy.cancel(each * base) == 1), None)
        base, exponent = (base, exponent) if inverse is None else (inverse, -exponent)
        exponents[base] = exponents.get(base, 0) + exponent
    return sympy.Mul(*others, *(Raised(*each) for each in exponents.items()))


def _is_growing(power: tuple[Term, Term]) -> bool:
    return bool(power[0].is_Rational and abs(power[0]) > 1)


def spell_term(leaf: Term, notation: Notation) -> str:
    if leaf is None:
        return {"plain": "undefined", "sympy": "nan", "latex": "\\text{undefined}"}[notation]
    if leaf is sympy.oo:
        return INFINITE[notation]
    leaf = leaf.replace(lambda each: each.is_Mul and each.has(Raised), _gathered)
    if notation == "latex":
        return str(_LatexPrinter().doprint(leaf))
    text = str(_Printer(notation).doprint(leaf))
    return text.replace("**", "^") if notation == "plain" else text


def spell_condition(condition: Condition, notation: Notation) -> str:
    base, relation = spell_term(condition.base, notation), condition.relation
    bound = spell_fraction(condition.bound, notation)
    if notation == "sympy" and relation in ("=", "!="):
        return f"{'Eq' if relation == '=' else 'Ne'}({base}, {bound})"
    sign = _LATEX_RELATIONS.get(relation, relation) if notation == "latex" else relation
    return f"{base} {sign} {bound}"
