"""Expectations as answers, without the cases that cannot occur."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby, islice

from bnlc.analysis.calculus.expectations import (
    Algebra,
    Expectation,
    Split,
    rational,
)
from bnlc.language import syntax as ast
from bnlc.middle.conditioning.values import is_whole, value_range
from bnlc.results.formulas import Condition, Piecewise
from bnlc.support.errors import BnlcError

MOST_CASES = 500


def piecewise(expectation: Expectation) -> Piecewise:
    """Cut off just beyond the most cases."""
    return Piecewise(list(islice(_paths(expectation), MOST_CASES + 1)))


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


def _paths(expectation: Expectation) -> Iterator[tuple[object, list[Condition]]]:
    if not isinstance(expectation, Split):
        yield None if isinstance(expectation, BnlcError) else expectation, []
        return
    base, cuts, parts = expectation.base, expectation.cuts, expectation.parts
    ranges: list[tuple[Expectation, list[Condition]]] = []
    if len(parts) == 3 and parts[0] == parts[2]:
        ranges = [(parts[k], [Condition(base, sign, cuts[0])]) for k, sign in ((1, "="), (0, "!="))]
    for part, group in () if ranges else groupby(range(len(parts)), parts.__getitem__):
        regions = list(group)
        first, last = regions[0], regions[-1]
        bounds = []
        if first == last and first % 2:
            bounds = [Condition(base, "=", cuts[first // 2])]
        else:
            if first > 0:
                bounds.append(Condition(base, ">=" if first % 2 else ">", cuts[(first - 1) // 2]))
            if last < len(parts) - 1:
                bounds.append(Condition(base, "<=" if last % 2 else "<", cuts[last // 2]))
        ranges.append((part, bounds))
    for part, bounds in ranges:
        for leaf, inner in _paths(part):
            yield leaf, [*bounds, *inner]
