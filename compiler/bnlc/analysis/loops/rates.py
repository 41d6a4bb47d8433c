"""Whether the powers of a rate shrink to 0. A rate is an eigenvalue of the matrix of a pass."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property

import sympy

from bnlc.analysis.algebra.cases import pruned
from bnlc.analysis.algebra.expectations import Expectation
from bnlc.analysis.algebra.field import fraction
from bnlc.analysis.algebra.normal import ONE, ZERO, normal
from bnlc.analysis.algebra.regions import Region
from bnlc.analysis.loops.basis import BasisFunction, Vector, closure
from bnlc.analysis.loops.loop import Loop, PremiseError, text
from bnlc.analysis.loops.series import Recurrence, eigenvalues


class Rates:
    """Judges the rates of the matrix that has the row `image(element)` for each of the basis."""

    def __init__(
        self, loop: Loop, basis: Iterable[BasisFunction], image: Callable[[BasisFunction], Vector]
    ) -> None:
        self._loop = loop
        self._controls = [BasisFunction(each.conditions, ONE) for each in basis]
        self._image = image

    def shrinks(self, region: Region, recurrence: Recurrence) -> Expectation:
        """1 where all its roots are less than 1 in size, and 0 elsewhere."""
        algebra = self._loop.algebra
        if all(each.is_Rational for each in recurrence):
            return ONE if _is_stable([*(-fraction(c) for c in recurrence), Fraction(1)]) else ZERO
        gap = normal(1 - sum(recurrence))
        if len(recurrence) == 1:
            cuts = [Fraction(-1), Fraction(1)]
            is_between = algebra.among(recurrence[0], cuts, [ZERO, ZERO, ONE, ZERO, ZERO])
            found = pruned(algebra, is_between, region)
            if found in (ZERO, ONE) or recurrence not in self._of_chances:
                return found
            return pruned(algebra, algebra.unless_zero(gap, ZERO, ONE), region)
        # A matrix of chances has no rate above 1 in size, and none of size 1 unless one is 1.
        is_leaky = algebra.is_generic(gap) or not region.bounds(gap).holds(0)
        if is_leaky and recurrence in self._of_chances:
            return ONE
        raise PremiseError("it cannot be told whether the moments shrink")

    @cached_property
    def _of_chances(self) -> set[Recurrence]:
        """The rates of the control alone, without any data."""
        return eigenvalues(closure(self._loop, self._controls, self._image, list))


def _is_stable(polynomial: Sequence[Fraction]) -> bool:
    """Schur and Cohn's test that all roots of a monic polynomial lie inside the unit circle."""
    while len(polynomial) > 1:
        if abs(last := polynomial[0]) >= 1:
            return False
        pairs = zip(polynomial[1:], polynomial[-2::-1], strict=True)
        polynomial = [(a - last * b) / (1 - last * last) for a, b in pairs]
    return True


def described(recurrences: Iterable[Recurrence]) -> str:
    def named(recurrence: Recurrence) -> str:
        rate = sympy.Symbol("r")
        lower = sum(c * rate**k for k, c in enumerate(recurrence))
        polynomial = rate ** len(recurrence) - lower
        return f"the roots of {text(polynomial)}" if len(recurrence) > 1 else text(lower)

    return ", ".join(sorted(set(map(named, recurrences)))) or "0"
