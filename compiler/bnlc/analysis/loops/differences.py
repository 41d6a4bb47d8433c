"""The difference equation of a walk: y(j) = r(j) + Σ w(d)·y(j + d), on the levels j."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy

from bnlc.analysis.algebra.field import Field, solution
from bnlc.analysis.algebra.normal import ONE, ZERO, normal, raised
from bnlc.analysis.algebra.values import modulus
from bnlc.analysis.loops.loop import PremiseError, text
from bnlc.results.terms import Root, Term

_LEVEL, _ROOT = sympy.Dummy("j"), sympy.Dummy("r")
_MOST_IRRATIONAL_ROOTS = 4

Modes = dict[Term, Term]  # a polynomial in the level for each root: the sum of p(j)·root^j


@dataclass(frozen=True)
class Steps:
    """The chance w(d) of each step d, and the sign of their mean."""

    weights: Mapping[int, Term]
    direction: int

    @property
    def down(self) -> int:
        return -min(self.weights)

    @property
    def up(self) -> int:
        return max(self.weights)

    @property
    def is_whole(self) -> bool:
        """Whether the chances add up to 1, so that only a barrier stops the walk."""
        return bool(normal(sum(self.weights.values())) == 1)

    def described(self) -> str:
        return ", ".join(f"{d:+} with {text(w)}" for d, w in sorted(self.weights.items()))

    def roots(self, *, are_all_wanted: bool) -> dict[Term, int]:
        """Of Σ w(d)·λ^d = 1, with their multiplicities: all, or the smallest `down` of them."""
        ones = self.is_whole * (2 if self.direction == 0 else 1)
        if are_all_wanted:
            return {**({ONE: ones} if ones else {}), **self._other_roots(ones)}
        small = {ONE: 1} if ones and self.direction <= 0 else {}
        if len(small) < self.down:
            others = self._other_roots(ones)
            if not any(root.free_symbols for root in others):
                # Steps with a common divisor have roots of unity, which go as 1 does.
                period = math.gcd(*self.weights)
                like_one = [root for root in others if normal(root**period) == 1]
                small |= dict.fromkeys(like_one if small else [], 1)
                others = {r: k for r, k in others.items() if r not in like_one and modulus(r) < 1}
            small |= others
        if sum(small.values()) != self.down:
            raise PremiseError("it cannot be told which roots of its steps are below 1")
        return small

    def _other_roots(self, ones: int) -> dict[Term, int]:
        powers = sum(w * _ROOT ** (d + self.down) for d, w in self.weights.items())
        whole = normal(powers - _ROOT**self.down)
        field = Field([_ROOT, whole])
        coefficients = field.coefficients(field.element(whole).numerator, _ROOT)
        for _ in range(ones):  # divides by λ - 1
            coefficients = [sum(coefficients[k:]) for k in range(1, len(coefficients))]
        rest = field.element(sum(field.term(c) * _ROOT**k for k, c in enumerate(coefficients)))
        found = {}
        for factor, times in field.factors(rest.numerator):
            parts = list(map(field.term, field.coefficients(factor.numerator, _ROOT)))
            if len(parts) == 2:
                found[normal(-parts[0] / parts[1])] = times
            elif len(parts) > 2:
                if len(parts) > _MOST_IRRATIONAL_ROOTS + 1 or not all(c.is_Rational for c in parts):
                    raise PremiseError("the roots of its steps have no short form")
                roots = [Root(k, *parts) for k in range(len(parts) - 1)]
                if len(parts) == 3:
                    roots = sympy.Poly(parts[::-1], _ROOT).all_roots()
                found |= dict.fromkeys(map(normal, roots), times)
        return found


class Profile(NamedTuple):
    """A solution: listed on some levels near the barriers, and a sum of modes on the others."""

    listed: Mapping[Term, Term]
    modes: Modes

    def at(self, level: Term) -> Term:
        if level in self.listed:
            return self.listed[level]
        parts = (p.xreplace({_LEVEL: level}) * raised(r, level) for r, p in self.modes.items())
        return sum(parts, ZERO)

    def constant(self) -> Term | None:
        value = self.modes.get(ONE, ZERO)
        values = {value, *self.listed.values()}
        is_flat = all(root == 1 or each == 0 for root, each in self.modes.items())
        return value if is_flat and len(values) == 1 and not value.has(_LEVEL) else None


Inflow = Sequence[tuple[Term, int, Profile]]  # r(j) is a sum of weight·profile(j + step)


@dataclass(frozen=True)
class Stretch:
    """The levels 1 to `width`, or all. Those within the `margins` have steps of their own."""

    steps: Steps
    margins: Sequence[int]
    width: Term | None

    @cached_property
    def _roots(self) -> dict[Term, int]:
        return self.steps.roots(are_all_wanted=self.width is not None)

    def solved(
        self,
        steps: Mapping[Term | None, Mapping[int, Term]],
        gains: Mapping[Term | None, Term],
        inflows: Mapping[Term | None, Inflow],
    ) -> Profile:
        """r is a gain plus an inflow, on each level of the margins and (for None) between them."""
        forcing = {ONE: gains[None]}
        for weight, step, profile in inflows[None]:
            for root, polynomial in profile.modes.items():
                moved = weight * root**step * polynomial.xreplace({_LEVEL: _LEVEL + step})
                forcing[root] = forcing.get(root, ZERO) + moved
        margin, listed = [level for level in steps if level is not None], self._listed_levels()
        particular = Profile(
            dict.fromkeys(listed, ZERO),
            {root: self._particular(root, normal(each)) for root, each in forcing.items()},
        )
        free = [Profile({**particular.listed, level: ONE}, {}) for level in listed] + [
            Profile(particular.listed, {root: _LEVEL**power})
            for root, times in self._roots.items()
            for power in range(times)
        ]

        def excess(profile: Profile, level: Term) -> Term:
            onward = (w * profile.at(normal(level + d)) for d, w in steps[level].items())
            return profile.at(level) - sum(onward)

        rows = [[normal(excess(each, level)) for each in free] for level in margin]
        sides = [
            normal(
                gains[level]
                + sum(w * each.at(normal(level + d)) for w, d, each in inflows[level])
                - excess(particular, level)
            )
            for level in margin
        ]
        field = Field([*sides, *(entry for row in rows for entry in row)])
        try:
            amounts, _ = solution(
                (dict(enumerate(map(field.element, row))), field.element(side))
                for row, side in zip(rows, sides, strict=True)
            )
        except ZeroDivisionError:
            raise PremiseError("it may be caught for ever") from None
        modes = dict(particular.modes)
        for k, each in enumerate(free):
            for root, power in each.modes.items():
                modes[root] = normal(modes.get(root, ZERO) + field.term(amounts[k]) * power)
        return Profile(
            {level: normal(field.term(amounts[k])) for k, level in enumerate(listed)}, modes
        )

    def _listed_levels(self) -> list[Term]:
        """Those that no step from between the margins reaches."""
        levels = list(map(sympy.Integer, range(1, self.margins[0] - self.steps.down + 1)))
        if self.width is not None:
            levels += [normal(self.width - k) for k in range(self.margins[1] - self.steps.up)]
        return levels

    def _particular(self, root: Term, forcing: Term) -> Term:
        """The polynomial u for which u(j)·root^j is a solution, if r(j) = forcing(j)·root^j."""
        if forcing == 0:
            return ZERO
        skipped = self._roots.get(root, 0)
        if root == 1 and self.steps.is_whole:
            if self.width is None and self.steps.direction >= 0:
                raise PremiseError("its data may grow for ever")
            skipped = 2 if self.steps.direction == 0 else 1

        def moment(order: int) -> Term:
            total = sum(w * root**d * d**order for d, w in self.steps.weights.items())
            return normal(total - int(order == 0))

        wanted = sympy.Poly(forcing, _LEVEL).all_coeffs()[::-1]
        found: dict[int, Term] = {}
        for power in reversed(range(len(wanted))):
            higher = sum(c * math.comb(k, power) * moment(k - power) for k, c in found.items())
            scale = math.comb(power + skipped, power) * moment(skipped)
            found[power + skipped] = normal(-(wanted[power] + higher) / scale)
        return sum(c * _LEVEL**k for k, c in found.items())
