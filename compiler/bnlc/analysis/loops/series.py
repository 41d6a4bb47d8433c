"""Sequences that obey a linear recurrence, each held as its generating function Σ s(k)·Z^k."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from math import prod
from typing import NamedTuple, TypeVar

import sympy

from bnlc.analysis.algebra.expectations import INFINITY, Algebra, Expectation
from bnlc.analysis.algebra.field import Field, atoms, solution
from bnlc.analysis.algebra.normal import ONE, ZERO, normal, power_sum, raised
from bnlc.analysis.loops.loop import PremiseError
from bnlc.analysis.scalars import Scalar
from bnlc.results.terms import Term

Z = sympy.Dummy("z")

Recurrence = tuple[Term, ...]  # (c0, ..., cn): the rates r are the roots of r^(n+1) = Σ ck·r^k
_Key = TypeVar("_Key", bound=Hashable)


def fixed_point(
    flows: Mapping[_Key, Mapping[_Key, Term]], start: Mapping[_Key, Term]
) -> dict[_Key, Term]:
    """Solves x[j] = start[j] + Σ x[i]·flows[i][j]."""
    field, values, _ = _solved(flows, start)
    return {key: field.term(value) for key, value in values.items() if value != 0}


def times_z(matrix: Mapping[_Key, Mapping[_Key, Term]]) -> dict[_Key, dict[_Key, Term]]:
    return {key: {to: Z * entry for to, entry in row.items()} for key, row in matrix.items()}


def eigenvalues(matrix: Mapping[_Key, Mapping[_Key, Term]]) -> set[Recurrence]:
    """The eigenvalues other than 0, from the factors of det(1 - Z·matrix)."""
    field, _, pivots = _solved(times_z(matrix), {})
    return {each for each, _ in _recurrences(field, prod(pivots, start=Fraction(1)).numerator)}


def _solved(
    flows: Mapping[_Key, Mapping[_Key, Term]], start: Mapping[_Key, Term]
) -> tuple[Field, dict[_Key, Scalar], list[Scalar]]:
    field = Field([Z, *start.values(), *(each for row in flows.values() for each in row.values())])
    equations: dict[_Key, dict[_Key, Scalar]] = {key: {key: 1} for key in flows}
    for source, row in flows.items():
        for target, weight in row.items():
            equations[target][source] = equations[target].get(source, 0) - field.element(weight)
    sides = (field.element(start.get(key, ZERO)) for key in equations)
    return field, *solution(zip(equations.values(), sides, strict=True))


def _recurrences(field: Field, polynomial: Scalar) -> Iterable[tuple[Recurrence, int]]:
    for factor, times in field.factors(polynomial):
        first, *others = field.coefficients(factor.numerator, Z)
        if others:
            yield tuple(normal(field.term(-each / first)) for each in reversed(others)), times


def rates(series: Term) -> list[tuple[Recurrence, int]]:
    """The rates at which the terms grow or shrink, each with its multiplicity."""
    field = Field([Z, series])
    return list(_recurrences(field, field.element(series).denominator))


def total(
    algebra: Algebra, series: Term, shrinks: Callable[[Recurrence], Expectation]
) -> Expectation:
    """The sum of the terms. It is ∞ unless each rate `shrinks`, or has no part in the sequence."""
    for recurrence, times in rates(series):
        if (is_small := shrinks(recurrence)) == 1:
            continue
        # The series is rest/bottom + excess/(factor·bottom). Only the excess has this rate.
        factor = (1 - sum(c * Z**k for k, c in enumerate(reversed(recurrence), 1))) ** times
        top, bottom = sympy.fraction(sympy.together(normal(series * factor)))
        rest, excess = _divided(top, factor)
        if len(recurrence) > 1 and any(not a.free_symbols for e in excess for a in atoms(e)):
            raise PremiseError("some moment may grow faster than the chance to go on shrinks")
        result = total(algebra, normal(rest / bottom), shrinks)
        for coefficient in excess:
            result = algebra.by_sign(coefficient, INFINITY, result, INFINITY)
        if is_small == 0:
            return result
        others = partial(_assuming, recurrence, shrinks)
        return algebra.where(is_small, total(algebra, series, others), result)
    return algebra.simplified(series.xreplace({Z: ONE}))


def _assuming(
    assumed: Recurrence, shrinks: Callable[[Recurrence], Expectation], recurrence: Recurrence
) -> Expectation:
    """As `shrinks`, where one rate is known to."""
    return ONE if recurrence == assumed else shrinks(recurrence)


def _divided(top: Term, divisor: Term) -> tuple[Term, list[Term]]:
    """The quotient of two polynomials in Z, and the coefficients of the remainder."""
    field = Field([Z, top, divisor])
    rest, by = (_coefficients(field, field.element(each)) for each in (top, divisor))
    quotient = ZERO
    while len(rest) >= len(by):
        shift, scale = len(rest) - len(by), rest.pop() / by[-1]
        quotient += field.term(scale) * Z**shift
        rest[shift:] = [a - scale * b for a, b in zip(rest[shift:], by, strict=False)]
    return quotient, [normal(field.sides(each)[0]) for each in rest]


def _coefficients(field: Field, polynomial: Scalar) -> list[Scalar]:
    (divisor,) = field.coefficients(polynomial.denominator, Z)
    return [each / divisor for each in field.coefficients(polynomial.numerator, Z)]


class SequenceFormula(NamedTuple):
    """The first terms are listed. The formula gives the others, where no `divisor` is 0."""

    first: Sequence[Term]
    formula: Term
    divisors: Sequence[Term]


def closed_form(series: Term, index: Term) -> SequenceFormula:
    """A term is a weighted sum of modes: powers of its index, each times the power of a rate.

    The weights are fitted to as many terms as there are modes.
    """
    found = rates(series)
    modes = tuple(
        (recurrence, power, shift)
        for recurrence, times in found
        for power in range(times)
        for shift in range(len(recurrence))
    )
    first, later = _leading_terms(series, len(modes))
    table = [[_mode(*each, sympy.Integer(k)) for each in modes] for k in range(len(modes))]
    field = Field([*later, *(entry for row in table for entry in row)])
    weights = field.solve(table, later)
    formula = sum(field.term(w) * _mode(*modes[k], index - len(first)) for k, w in weights.items())
    divisors = [field.term(f) for w in weights.values() for f, _ in field.factors(w.denominator)]
    divisors += [sympy.fraction(recurrence[0])[0] for recurrence, _ in found]
    return SequenceFormula(first, ZERO + formula, list(dict.fromkeys(map(normal, divisors))))


def _leading_terms(series: Term, order: int) -> tuple[list[Term], list[Term]]:
    """The terms before the recurrence of this order sets in, and the first `order` after them."""
    field = Field([Z, series])
    element = field.element(series)
    top, bottom = (field.coefficients(each, Z) for each in (element.numerator, element.denominator))
    irregular = max(0, len(top) - order)
    values: list[Scalar] = []
    for k in range(irregular + order):
        earlier = sum(a * b for a, b in zip(bottom[1:], reversed(values), strict=False))
        values.append(((top[k] if k < len(top) else 0) - earlier) / bottom[0])
    terms = list(map(field.term, values))
    return terms[:irregular], terms[irregular:]


@lru_cache(maxsize=2**12)
def _mode(recurrence: Recurrence, power: int, shift: int, index: Term) -> Term:
    if len(recurrence) == 1:
        return index**power * raised(recurrence[0], index)
    return index**power * power_sum(recurrence, index + shift)
