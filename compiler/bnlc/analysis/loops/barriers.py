"""The equations of a walk, near its barriers and between them, solved moment by moment."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

import sympy

from bnlc.analysis.algebra.cases import each_value, indicator
from bnlc.analysis.algebra.expectations import INFINITY, Expectation
from bnlc.analysis.algebra.normal import ZERO, normal
from bnlc.analysis.algebra.regions import Region
from bnlc.analysis.loops import basis
from bnlc.analysis.loops.basis import CHANCE, BasisFunction
from bnlc.analysis.loops.differences import (
    INTERIOR,
    DifferenceEquation,
    Inflow,
    Profile,
    Site,
    Steps,
)
from bnlc.analysis.loops.levels import Levels, Moves, require_even, targets_of
from bnlc.analysis.loops.loop import PremiseError, described, quoted_names, text
from bnlc.analysis.loops.moments import moments
from bnlc.results.terms import Term
from bnlc.support.intervals import Range

_Image = dict[Site, Moves]  # Q·b at each site, for one element b
_Matrix = dict[BasisFunction, _Image]


def require_way_in(near: Levels) -> None:
    """That a run can climb from the margin into the interior."""
    for level in range(1, near.margin + 1):
        if region := near.part(near.loop.domain, level, level):
            moves = near.moves(CHANCE, region)
            if not any(change > 0 and each == CHANCE for change, each in moves):
                raise PremiseError(f"{text(near.form)} cannot rise from every level")


class Barriers:
    """Solves a walk with one or two `ends`. Levels count from the first.

    It `is_endless` if it takes infinitely many passes on average.
    """

    def __init__(
        self, ends: Sequence[Levels], interior: Region, steps: Steps, *, is_endless: bool
    ) -> None:
        self._ends, self._interior, self._steps = ends, interior, steps
        self._is_endless = is_endless
        self._loop = ends[0].loop
        self._width: Term | None = None  # the number of levels between two barriers
        if len(ends) == 2:
            if not all(each.values.is_whole for each in ends):
                raise PremiseError(f"{text(ends[0].form)} may not be a whole number")
            self._width = normal(ends[0].index + ends[1].index - 1)

    def value(self) -> Expectation:
        """Y. Where the margins overlap, there are so few levels that they are finite control."""
        loop, width = self._loop, self._width
        if width is None:
            return self._wide(loop.domain)
        least = sum(each.margin for each in self._ends)
        wide = loop.domain.where(width, Range(least))
        narrow = loop.domain.where(width, Range(1, least - 1))
        if wide is None:
            raise PremiseError("its barriers are too close")
        if narrow is None:
            return self._wide(wide)

        def few_states(part: Region) -> Expectation:
            return moments(loop.within(part.beyond(loop.domain))).value

        is_wide = indicator(loop.algebra, wide.beyond(loop.domain))
        few = each_value(loop.algebra, width, narrow, few_states)
        return loop.algebra.where(is_wide, self._wide(wide), few)

    def _index(self, end: Levels, level: int) -> Term:
        """Counts a level from the first end, given its count from `end`."""
        if end is self._ends[0] or self._width is None:
            return sympy.Integer(level)
        return normal(self._width + 1 - level)

    def _wide(self, domain: Region) -> Expectation:
        """For barriers so far apart that their margins do not overlap."""
        loop, near = self._loop, self._ends[0]
        sites = self._sites(domain)
        gains = {site: basis.coordinates(loop, loop.gain, part) for site, part in sites.items()}

        def image(element: BasisFunction) -> _Image:
            moves = {site: near.moves(element, part) for site, part in sites.items()}
            require_even(targets_of(moves[INTERIOR]), self._ends)
            return moves

        seeds = [CHANCE, *(element for gain in gains.values() for element in gain)]
        matrix = basis.closure(loop, seeds, image, _targets)
        _require_only_additions(matrix)

        equation = DifferenceEquation(self._steps, [end.margin for end in self._ends], self._width)
        profiles: dict[BasisFunction, Profile] = {}
        for element, sources in _in_order(matrix):
            inflows = {
                site: [
                    (weight, change, profiles[source])
                    for source in sources
                    for (change, target), weight in matrix[source][site].items()
                    if target == element
                ]
                for site in sites
            }
            if self._is_endless and self._steps.direction == 0 and profiles:
                (top,) = profiles.values()
                return self._without_drift(matrix, top, inflows[INTERIOR])
            own = {site: gain.get(element, ZERO) for site, gain in gains.items()}
            profiles[element] = equation.solved(_own_steps(matrix, element), own, inflows)
        return self._assembled(profiles)

    def _sites(self, domain: Region) -> dict[Site, Region]:
        sites = {INTERIOR: self._interior}
        for end in self._ends:
            for level in range(1, end.margin + 1):
                if (region := end.part(domain, level, level)) is None:
                    raise PremiseError("its barriers are too close")
                sites[self._index(end, level)] = region
        return sites

    def _without_drift(self, matrix: _Matrix, top: Profile, inflow: Inflow) -> Expectation:
        """By the converse of Wald's identity, a sum of steps whose mean is not 0 has no mean.

        `top` is the solution for the highest moment, and `inflow` what it hands to the next.
        """
        data = {symbol for each in matrix for symbol in each.monomial.free_symbols}
        is_sum = len(data) == 1 and all(each.monomial.is_polynomial() for each in matrix)
        if is_sum and (scale := top.constant()) is not None:
            mean = normal(scale * sum(weight for weight, _, _ in inflow))
            if not self._loop.domain.bounds(mean).holds(0):
                require_way_in(self._ends[0])
                return INFINITY
        raise PremiseError(f"without drift, no bound is known for {quoted_names(data)}")

    def _assembled(self, profiles: dict[BasisFunction, Profile]) -> Expectation:
        algebra, near = self._loop.algebra, self._ends[0]

        def at(index: Term) -> Expectation:
            parts = (each.monomial * profile.at(index) for each, profile in profiles.items())
            return algebra.simplified(sum(parts))

        result = at(near.index)
        for end, reach in zip(self._ends, (self._steps.down, self._steps.up), strict=False):
            listed = [at(self._index(end, k)) for k in range(1, end.margin - reach + 1)]
            result = end.by_level(listed, result)
        return result


def _targets(image: _Image) -> list[BasisFunction]:
    return [each for moves in image.values() for each in targets_of(moves)]


def _own_steps(matrix: _Matrix, element: BasisFunction) -> dict[Site, dict[int, Term]]:
    """At each site, the weight with which the element itself goes on, by each step."""
    return {
        site: {change: weight for (change, each), weight in moves.items() if each == element}
        for site, moves in matrix[element].items()
    }


def _require_only_additions(matrix: _Matrix) -> None:
    """If a pass only adds to the data, each moment goes on with the walk's own chances."""
    chances = _own_steps(matrix, CHANCE)
    for element in matrix:
        if element.conditions:
            raise PremiseError(f"it also depends on whether {described(element.conditions)}")
        for site, steps in _own_steps(matrix, element).items():
            # On a single level, the walk's own variable is a number, and so has no steps.
            if steps != chances[site] and (steps or site is INTERIOR):
                raise PremiseError(f"a pass does more than add to {text(element.monomial)}")


def _in_order(matrix: _Matrix) -> list[tuple[BasisFunction, list[BasisFunction]]]:
    """Each element with the others that flow into it, which all come before it."""
    sources = {
        element: [each for each in matrix if each != element and element in _targets(matrix[each])]
        for element in matrix
    }
    try:
        return [(each, sources[each]) for each in TopologicalSorter(sources).static_order()]
    except CycleError:
        raise PremiseError("its data feed each other") from None
