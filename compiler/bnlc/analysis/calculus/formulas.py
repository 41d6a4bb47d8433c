"""Expectations as answers: without the cases that cannot occur, and in each notation."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import groupby, islice
from typing import NamedTuple

import sympy
from sympy.printing.str import StrPrinter

from bnlc.analysis.calculus.expectations import (
    INFINITY,
    Algebra,
    Expectation,
    Split,
    Term,
    rational,
)
from bnlc.language import syntax as ast
from bnlc.middle.conditioning.values import is_whole, value_range
from bnlc.results.notation import Notation, spell_all, spell_cases, spell_fraction, spell_symbol
from bnlc.support.errors import BnlcError

MOST_CASES = 500

_LATEX_RELATIONS = {"<=": "\\le", ">=": "\\ge", "!=": "\\ne"}


class _Condition(NamedTuple):
    base: Term
    relation: str
    bound: Fraction


class Cases:
    def __init__(self, expectation: Expectation) -> None:
        self.cases = list(islice(_paths(expectation), MOST_CASES + 1))

    def spell(self, notation: Notation) -> str:
        if len(self.cases) == 1:
            return _term(self.cases[0][0], notation)
        spelled = [
            (_term(leaf, notation), spell_all([_condition(c, notation) for c in path], notation))
            for leaf, path in self.cases
        ]
        return spell_cases(spelled, notation)


def tidied(
    algebra: Algebra, expectation: Expectation, declared: Mapping[str, ast.Declaration]
) -> Expectation:
    """Gives a neighbour's formula to each region that is ruled out, or in which it also fits."""
    done: dict[Expectation, Expectation] = {}

    def visit(part: Expectation) -> Expectation:
        if isinstance(part, Split) and part not in done:
            parts = list(map(visit, part.parts))
            if part.base.is_Symbol:
                parts = _merged(algebra, part, parts, declared.get(part.base.name))
            done[part] = algebra.split(part.base, part.cuts, parts)
        return done.get(part, part)

    return visit(expectation)


def _merged(
    algebra: Algebra, split: Split, parts: list[Expectation], declaration: ast.Declaration | None
) -> list[Expectation]:
    for index, cut in enumerate(split.cuts):
        value = algebra.substitute(parts[2 * index + 1], split.base, rational(cut))
        for neighbour in (parts[2 * index], parts[2 * index + 2]):
            if algebra.substitute(neighbour, split.base, rational(cut)) == value:
                parts[2 * index + 1] = neighbour
    if declaration is None:
        return parts
    possible = [k for k in range(len(parts)) if _is_possible(split, k, declaration)]
    if not possible:
        return parts
    return [
        parts[max((p for p in possible if p <= k), default=possible[0])] for k in range(len(parts))
    ]


def _is_possible(split: Split, region: int, declaration: ast.Declaration) -> bool:
    low, high = value_range(declaration)
    if region % 2:
        cut = split.cuts[region // 2]
        is_inside = (low is None or low <= cut) and (high is None or cut <= high)
        return is_inside and (cut.denominator == 1 or not is_whole(declaration))
    start, end = [None, *split.cuts, None][region // 2 : region // 2 + 2]
    if is_whole(declaration):
        first = max(low or 0, 0 if start is None else math.floor(start) + 1)
        return (end is None or first < end) and (high is None or first <= high)
    return (end is None or low is None or low < end) and (
        start is None or high is None or start < high
    )


def _paths(expectation: Expectation) -> Iterator[tuple[object, list[_Condition]]]:
    if not isinstance(expectation, Split):
        yield expectation, []
        return
    base, cuts, parts = expectation.base, expectation.cuts, expectation.parts
    ranges: list[tuple[Expectation, list[_Condition]]] = []
    if len(parts) == 3 and parts[0] == parts[2]:
        ranges = [
            (parts[k], [_Condition(base, sign, cuts[0])]) for k, sign in ((1, "="), (0, "!="))
        ]
    for part, group in () if ranges else groupby(range(len(parts)), parts.__getitem__):
        regions = list(group)
        first, last = regions[0], regions[-1]
        bounds = []
        if first == last and first % 2:
            bounds = [_Condition(base, "=", cuts[first // 2])]
        else:
            if first > 0:
                bounds.append(_Condition(base, ">=" if first % 2 else ">", cuts[(first - 1) // 2]))
            if last < len(parts) - 1:
                bounds.append(_Condition(base, "<=" if last % 2 else "<", cuts[last // 2]))
        ranges.append((part, bounds))
    for part, bounds in ranges:
        for leaf, inner in _paths(part):
            yield leaf, [*bounds, *inner]


class _Printer(StrPrinter):  # type: ignore[misc]
    def __init__(self, notation: Notation) -> None:
        super().__init__()
        self._notation = notation

    def _print_Symbol(self, symbol: Term) -> str:  # noqa: N802  (sympy's naming)
        return spell_symbol(symbol.name, self._notation)

    def _print_Rational(self, number: Term) -> str:  # noqa: N802
        return spell_fraction(Fraction(int(number.p), int(number.q)), "plain")

    _print_Integer = _print_Rational  # noqa: N815


def _term(leaf: Term, notation: Notation) -> str:
    if isinstance(leaf, BnlcError):
        return {"plain": "undefined", "sympy": "nan", "latex": "\\text{undefined}"}[notation]
    if leaf is INFINITY:
        return {"plain": "\N{INFINITY}", "sympy": "oo", "latex": "\\infty"}[notation]
    if notation == "latex":
        names = {symbol: spell_symbol(symbol.name, notation) for symbol in leaf.free_symbols}
        return str(sympy.latex(leaf, symbol_names=names))
    text = str(_Printer(notation).doprint(leaf))
    return text.replace("**", "^") if notation == "plain" else text


def _condition(condition: _Condition, notation: Notation) -> str:
    base, relation = _term(condition.base, notation), condition.relation
    bound = spell_fraction(condition.bound, notation)
    if notation == "sympy" and relation in ("=", "!="):
        return f"{'Eq' if relation == '=' else 'Ne'}({base}, {bound})"
    sign = _LATEX_RELATIONS.get(relation, relation) if notation == "latex" else relation
    return f"{base} {sign} {bound}"
