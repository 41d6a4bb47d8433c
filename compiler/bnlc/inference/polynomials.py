"""Rational functions of parameters, and tables of them, on FLINT's polynomials."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import flint
import numpy as np

from bnlc.inference.domain import Row
from bnlc.inference.errors import TooManyTermsError
from bnlc.inference.rationals import Rationals, Ratios

Polynomial = Any  # flint.fmpz_mpoly; in a table, a plain int stands for a constant

_HIGHEST_DEGREE = 10_000
_PRODUCTS_PER_TERM = 100  # how many products of terms are allowed for each term of the limit


class Ring:
    """The polynomials in some named symbols."""

    def __init__(self, names: Sequence[str], max_terms: int) -> None:
        self.names = list(names)
        self.max_terms = max_terms
        self._context = flint.fmpz_mpoly_ctx.get([f"x{k}" for k in range(len(names))], "deglex")
        one = self.polynomial(1)
        self.symbols = {
            name: RationalFunction(self, generator, one)
            for name, generator in zip(names, self._context.gens(), strict=True)
        }

    def polynomial(self, value: Polynomial) -> Polynomial:
        return self._context.constant(value) if isinstance(value, int) else value

    def require_product(self, left_terms: int, right_terms: int) -> None:
        if left_terms * right_terms > _PRODUCTS_PER_TERM * self.max_terms:
            raise TooManyTermsError

    def times(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self.require_product(_terms(left), _terms(right))
        return left * right

    def ratio(self, top: Polynomial, bottom: Polynomial) -> "Scalar":
        """In lowest terms, and a `Fraction` if no symbol is left."""
        top, bottom = self.polynomial(top), self.polynomial(bottom)
        if max(len(top), len(bottom)) > self.max_terms:
            raise TooManyTermsError
        if max(top.total_degree(), bottom.total_degree()) > _HIGHEST_DEGREE:
            raise TooManyTermsError
        common = top.gcd(bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
        top, bottom = top / common, bottom / common
        if top.is_constant() and bottom.is_constant():
            return Fraction(int(top.leading_coefficient()), int(bottom.leading_coefficient()))
        return RationalFunction(self, top, bottom)


class RationalFunction:
    """A quotient of polynomials that is not a constant. It mixes with `int` and `Fraction`."""

    def __init__(self, ring: Ring, numerator: Polynomial, denominator: Polynomial) -> None:
        self.ring = ring
        self.numerator = numerator
        self.denominator = denominator

    def __add__(self, other: "Scalar") -> "Scalar":
        times = self.ring.times
        top = times(self.numerator, other.denominator) + times(other.numerator, self.denominator)
        return self.ring.ratio(top, times(self.denominator, other.denominator))

    def __mul__(self, other: "Scalar") -> "Scalar":
        times = self.ring.times
        return self.ring.ratio(
            times(self.numerator, other.numerator), times(self.denominator, other.denominator)
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "RationalFunction":
        return RationalFunction(self.ring, -self.numerator, self.denominator)

    def __sub__(self, other: "Scalar") -> "Scalar":
        return self + -other

    def __rsub__(self, other: "Scalar") -> "Scalar":
        return -self + other

    def __truediv__(self, other: "Scalar") -> "Scalar":
        return self * (Fraction(1) / other)

    def __rtruediv__(self, other: "Scalar") -> "Scalar":
        return RationalFunction(self.ring, self.denominator, self.numerator) * other

    def __pow__(self, exponent: int) -> "Scalar":
        if exponent < 0:
            return Fraction(1) / self**-exponent
        if exponent > _HIGHEST_DEGREE:
            raise TooManyTermsError
        if exponent < 2:
            return self if exponent else 1
        half = self ** (exponent // 2)
        return half * half * (self if exponent % 2 else 1)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RationalFunction) and bool(
            self.numerator == other.numerator and self.denominator == other.denominator
        )

    def __hash__(self) -> int:
        return hash((*self.numerator.monoms()[:4], *map(int, self.numerator.coeffs()[:50])))

    @property
    def size(self) -> int:
        return len(self.numerator) + len(self.denominator)

    @property
    def names(self) -> list[str]:
        degrees = zip(self.numerator.degrees(), self.denominator.degrees(), strict=True)
        return [name for name, pair in zip(self.ring.names, degrees, strict=True) if max(pair) > 0]

    def at(self, point: Mapping[str, int | Fraction]) -> Fraction | None:
        """None where the denominator is 0."""
        values = [point.get(name, 0) for name in self.ring.names]
        top, bottom = (
            sum(
                c * math.prod(v**e for v, e in zip(values, es, strict=True) if e)
                for es, c in terms(p)
            )
            for p in (self.numerator, self.denominator)
        )
        return Fraction(top) / bottom if bottom else None

    def factors(self, polynomial: Polynomial) -> list["RationalFunction"]:
        one = self.ring.polynomial(1)
        return [RationalFunction(self.ring, factor, one) for factor, _ in polynomial.factor()[1]]


Scalar = int | Fraction | RationalFunction


def terms(polynomial: Polynomial) -> Iterator[tuple[tuple[int, ...], int]]:
    """The exponents and the coefficient of each term, the highest first."""
    for exponents, coefficient in polynomial.terms():
        yield tuple(map(int, exponents)), int(coefficient)


class RationalFunctions(Rationals):
    """As `Rationals`, with polynomials wherever a parameter is involved."""

    def __init__(self, ring: Ring) -> None:
        self._ring = ring

    def matmul(self, left: Ratios, right: Ratios) -> Ratios:
        sizes = [_term_counts(each.numerators) for each in (left, right)]
        self._ring.require_product(int((sizes[0].sum(axis=1) * sizes[1].sum(axis=2)).sum()), 1)
        product = super().matmul(left, right)
        if _term_counts(product.numerators).max() > self._ring.max_terms:
            raise TooManyTermsError
        return product

    def support(self, array: Ratios) -> Any:
        return np.asarray(array.numerators != 0, bool)

    def entries(self, array: Ratios) -> list[Any]:
        return [self._ring.ratio(entry, array.denominator) for entry in array.numerators.ravel()]

    def numbers(self, values: Sequence[Any]) -> Ratios:
        if not any(isinstance(value, RationalFunction) for value in values):
            return super().numbers(values)
        denominator = self._ring.polynomial(1)
        for value in values:
            part = self._ring.polynomial(value.denominator)
            denominator = self._ring.times(denominator, part / part.gcd(denominator))
        numerators = np.empty(len(values), object)
        for index, value in enumerate(values):
            numerators[index] = value.numerator * (denominator / value.denominator)
        return Ratios(numerators, denominator)

    def distributions(self, rows: Sequence[Row], width: int) -> Ratios:
        if not any(isinstance(w.value, RationalFunction) for row in rows for w in row.weights):
            return super().distributions(rows, width)
        shares = self.numbers([share for row in rows for share in row.shares(width)])
        return self.rearrange(shares, lambda entries: entries.reshape(len(rows), width))


def _terms(polynomial: Polynomial) -> int:
    return 1 if isinstance(polynomial, int) else len(polynomial)


def _term_counts(entries: Any) -> Any:
    return np.frompyfunc(_terms, 1, 1)(entries).astype(np.int64)
