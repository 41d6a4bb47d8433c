"""Expectations: sympy expressions under case distinctions.

A `Split` compares one expression with some numbers. Splits nest in a fixed order and equal
neighbours are merged, so a distinction that makes no difference disappears. That is how the
calculus sees that an expectation does not depend on a variable.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any

import sympy

from bnlc.language.evaluate import arithmetic_error
from bnlc.support.errors import BnlcError, InputError, LimitError
from bnlc.support.numbers import OPERATORS

Term = Any  # a sympy expression, which may be oo
ZERO, ONE, INFINITY = sympy.S.Zero, sympy.S.One, sympy.oo

_WORK = 500_000  # about the number of operations on plain numbers
_SYMBOLIC_WORK = 60
_MOST_TERMS = 2000
_HIGHEST_DEGREE = 1000


class Split:
    """`parts` alternates between the open intervals that the `cuts` leave, and the cuts."""

    def __init__(
        self, base: Term, cuts: Sequence[Fraction], parts: Sequence["Expectation"]
    ) -> None:
        self.base = base
        self.cuts = cuts
        self.parts = parts
        self.order = (not base.is_Symbol, str(base))
        self.symbols: frozenset[Term] = frozenset(base.free_symbols).union(*map(symbols_of, parts))

    def region(self, point: Fraction, side: int = 0) -> int:
        """The index of the part that holds the point, or just below or above it."""
        index = bisect_left(self.cuts, point)
        is_cut = index < len(self.cuts) and self.cuts[index] == point
        return 2 * index + (1 + side) * is_cut


# An error is a value, because it counts only in the states that lead to it.
Leaf = Term | BnlcError
Expectation = Any  # a Split or a Leaf


def symbols_of(expectation: Expectation) -> frozenset[Term]:
    if isinstance(expectation, Split):
        return expectation.symbols
    return frozenset(() if isinstance(expectation, BnlcError) else expectation.free_symbols)


def leaves(expectation: Expectation) -> Iterator[Leaf]:
    pending, seen = [expectation], set()
    while pending:
        each = pending.pop()
        if not isinstance(each, Split):
            yield each
        elif each not in seen:
            seen.add(each)
            pending += each.parts


def rational(value: int | Fraction) -> Term:
    return sympy.Rational(int(value.numerator), int(value.denominator))


def fraction(number: Term) -> Fraction:
    return Fraction(int(number.p), int(number.q))


class Algebra:
    """Builds expectations within one budget of work. Equal splits are one object."""

    def __init__(self) -> None:
        self._splits: dict[tuple[object, ...], Split] = {}
        self._simplified: dict[Term, Leaf] = {}
        self._work = 0

    def spend(self, work: int) -> None:
        self._work += work
        if self._work > _WORK:
            raise _too_large()

    def simplified(self, term: Term) -> Leaf:
        """One quotient of expanded polynomials, so that equal terms look equal."""
        if term.is_Rational or term.is_Symbol or term is INFINITY:
            return term
        if term not in self._simplified:
            if term.has(sympy.zoo, sympy.nan):
                return InputError.at(None, "division by zero", "rule that state out with a guard")
            count, degree = _growth(term)
            if count > _MOST_TERMS or degree > _HIGHEST_DEGREE:
                raise _too_large()
            self.spend(_SYMBOLIC_WORK * (1 + count // 4))
            self._simplified[term] = term.expand() if term.is_polynomial() else sympy.cancel(term)
        return self._simplified[term]

    def split(
        self, base: Term, cuts: Sequence[Fraction], parts: Sequence[Expectation]
    ) -> Expectation:
        """The parts may split only on later bases."""
        kept_cuts, kept = [], [parts[0]]
        for cut, at, above in zip(cuts, parts[1::2], parts[2::2], strict=True):
            if not kept[-1] == at == above:
                kept_cuts.append(cut)
                kept += [at, above]
        if not kept_cuts:
            return kept[0]
        key = (base, *kept_cuts, *kept)
        if key not in self._splits:
            self.spend(len(kept))
            self._splits[key] = Split(base, kept_cuts, kept)
        return self._splits[key]

    def combine(self, operation: Callable[..., Leaf], *operands: Expectation) -> Expectation:
        """Applies an operation on leaves in every case that any operand tells apart."""
        done: dict[tuple[Expectation, ...], Expectation] = {}

        def visit(*parts: Expectation) -> Expectation:
            if parts not in done:
                self.spend(len(parts))
                splits = [part for part in parts if isinstance(part, Split)]
                done[parts] = across(parts, splits) if splits else operation(*parts)
            return done[parts]

        def across(parts: Sequence[Expectation], splits: list[Split]) -> Expectation:
            first = min(splits, key=lambda split: split.order)
            same = [split for split in splits if split.base == first.base]
            cuts = sorted({cut for split in same for cut in split.cuts})
            regions = [(cuts[0], -1), *((cut, side) for cut in cuts for side in (0, 1))]
            rows = ([p.parts[p.region(*at)] if p in same else p for p in parts] for at in regions)
            return self.split(first.base, cuts, [visit(*row) for row in rows])

        return visit(*operands)

    def cases(
        self, term: Term, cuts: Sequence[Fraction], part: Callable[[int], Expectation]
    ) -> Expectation:
        """Distinguishes where any term lies among the cuts. Only the parts that occur are built."""
        if term.is_Rational:
            index = bisect_left(cuts, fraction(term))
            return part(2 * index + (index < len(cuts) and cuts[index] == fraction(term)))
        shift, rest = term.as_coeff_Add()
        scale, base = rest.as_content_primitive()
        if base.could_extract_minus_sign():
            scale, base = -scale, -base
        moved = [(cut - fraction(shift)) / fraction(scale) for cut in cuts]
        parts = [part(index) for index in range(2 * len(cuts) + 1)]
        if scale < 0:
            moved, parts = moved[::-1], parts[::-1]
        which = self.split(base, moved, [sympy.Integer(index) for index in range(len(parts))])
        if all(each.order > which.order for each in parts if isinstance(each, Split)):
            return self.split(base, moved, parts)
        distinct = list(dict.fromkeys(parts))
        place = [distinct.index(each) for each in parts]
        return self.combine(lambda index, *found: found[place[index]], which, *distinct)

    def by_sign(
        self, term: Term, below: Expectation, at: Expectation, above: Expectation
    ) -> Expectation:
        return self.cases(term, [Fraction(0)], [below, at, above].__getitem__)

    def then(
        self, expectation: Expectation, function: Callable[[Term], Expectation]
    ) -> Expectation:
        """Replaces each term by an expectation, and hands errors on."""
        done: dict[Expectation, Expectation] = {}

        def visit(part: Expectation) -> Expectation:
            if part not in done:
                if isinstance(part, Split):
                    done[part] = self.cases(part.base, part.cuts, lambda k: visit(part.parts[k]))
                else:
                    done[part] = part if isinstance(part, BnlcError) else function(part)
            return done[part]

        return visit(expectation)

    def substitute(self, expectation: Expectation, symbol: Term, value: Term) -> Expectation:
        done: dict[Expectation, Expectation] = {}

        def term(old: Term) -> Leaf:
            try:
                return self.simplified(_replaced(old, symbol, value))
            except ArithmeticError as fault:
                return arithmetic_error(fault, None)

        def visit(part: Expectation) -> Expectation:
            if symbol not in symbols_of(part):
                return part
            if part not in done:
                self.spend(5)
                if not isinstance(part, Split):
                    done[part] = term(part)
                elif isinstance(base := term(part.base), LimitError):
                    done[part] = base
                elif isinstance(base, BnlcError):  # an outer guard keeps clear of this division
                    done[part] = visit(part.parts[0])
                else:
                    done[part] = self.cases(base, part.cuts, lambda k: visit(part.parts[k]))
            return done[part]

        return visit(expectation)

    def plus(self, *operands: Expectation) -> Expectation:
        def add(*terms: Leaf) -> Leaf:
            errors = [term for term in terms if isinstance(term, BnlcError)]
            if errors or INFINITY in terms:
                return errors[0] if errors else INFINITY
            return self.simplified(sympy.Add(*terms))

        return self.combine(add, *operands)

    def times(self, weight: Expectation, operand: Expectation) -> Expectation:
        """A weight of 0 also cancels an infinity or an error."""

        def multiply(left: Leaf, right: Leaf) -> Leaf:
            if isinstance(left, BnlcError) or left == 0:
                return left
            if isinstance(right, BnlcError) or right is INFINITY:
                return right
            return self.simplified(left * right)

        return self.combine(multiply, weight, operand)

    def where(self, guard: Expectation, if_true: Expectation, if_false: Expectation) -> Expectation:
        """[φ]·f + [¬φ]·g, for a guard whose terms are 1 and 0."""

        def pick(holds: Leaf, first: Leaf, second: Leaf) -> Leaf:
            return holds if isinstance(holds, BnlcError) else first if holds else second

        return self.combine(pick, guard, if_true, if_false)


def _replaced(term: Term, symbol: Term, value: Term) -> Term:
    """As `xreplace`, but with the limit on the size of numbers."""
    if term == symbol or symbol not in term.free_symbols:
        return value if term == symbol else term
    arguments = [_replaced(argument, symbol, value) for argument in term.args]
    if (term.is_Pow or term.func is sympy.Mod) and all(each.is_Rational for each in arguments):
        return rational(OPERATORS["^" if term.is_Pow else "%"](*map(fraction, arguments)))
    if term.is_Pow and arguments[1].is_Rational and abs(arguments[1]) > _HIGHEST_DEGREE:
        raise _too_large()
    return term.func(*arguments)


def _growth(term: Term) -> tuple[int, int]:
    """Bounds on the number of terms and on the degree, once the term is multiplied out."""
    if not term.args:
        return 1, int(term.is_Symbol)
    counts, degrees = zip(*map(_growth, term.args), strict=True)
    if term.is_Mul:
        return math.prod(counts), sum(degrees)
    if term.is_Pow:
        constant = abs(term.exp.as_coeff_Add()[0])
        power = min(int(constant) + (not term.exp.is_Integer), 2 * _HIGHEST_DEGREE)
        return math.comb(min(counts[0], _MOST_TERMS) + power - 1, power), max(1, degrees[0]) * power
    return sum(counts), max(degrees)


def _too_large() -> LimitError:
    return LimitError.at(
        None,
        "the formulas of the calculus grow beyond its limits",
        "fix more variables and parameters with --set",
    )
