"""The equations of a walk, near its barriers and between them, solved moment by moment."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

import sympy

from bnlc.analysis.algebra.cases import each_value, indicator
from bnlc.analysis.algebra.expectations import INFINITY, Expectation
from bnlc.analysis.algebra.normal import ONE, ZERO, normal
from bnlc.analysis.algebra.regions import Region
from bnlc.analysis.loops import basis
from bnlc.analysis.loops.basis import CHANCE, Element
from bnlc.analysis.loops.differences import Profile, Steps, Stretch
from bnlc.analysis.loops.levels import Levels, Moves, require_even
from bnlc.analysis.loops.loop import (
    PremiseError,
    described,
    names,
    text,
)
from bnlc.analysis.loops.moments import moments
from bnlc.results.terms import Term
from bnlc.support.intervals import Range


def require_way_in(near: Levels) -> None:
    for level in range(1, near.margin + 1):
        region = near.part(near.loop.domain, level, level)
        moves = near.moves(CHANCE, region) if region else {(1, CHANCE): ONE}
        if not any(change > 0 and each == CHANCE for change, each in moves):
            raise PremiseError(f"{text(near.form)} cannot rise from every level")


class Barriers:
    """The levels count from the first of the `ends`. The last one is `width`, if there is one."""

    def __init__(
        self, ends: Sequence[Levels], interior: Region, steps: Steps, is_endless: bool
    ) -> None:
        self._ends, self._interior, self._steps = ends, interior, steps
        self._is_endless = is_endless
        self._loop = ends[0].loop
        self._width = normal(ends[0].index + ends[1].index - 1) if ends[1:] else None
        if ends[1:] and not all(each.values.is_whole for each in ends):
            raise PremiseError(f"{text(ends[0].form)} may not be a whole number")

    def value(self) -> Expectation:
        loop, width = self._loop, self._width
        if width is None:
            return self._wide(loop.domain)
        least = sum(each.margin for each in self._ends)
        wide, narrow = (loop.domain.where(width, r) for r in (Range(least), Range(1, least - 1)))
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
        """Of a level that is counted from either end."""
        if end is self._ends[0] or self._width is None:
            return sympy.Integer(level)
        return normal(self._width + 1 - level)

    def _wide(self, domain: Region) -> Expectation:
        """For barriers so far apart that their margins do not overlap."""
        loop, near = self._loop, self._ends[0]
        places: dict[Term | None, Region] = {None: self._interior}
        for end in self._ends:
            for level in range(1, end.margin + 1):
                index = self._index(end, level)
                if (region := end.part(domain, level, level)) is None:
                    raise PremiseError("its barriers are too close")
                places[index] = region
        gains = {at: basis.coordinates(loop, loop.gain, region) for at, region in places.items()}

        def image(element: Element) -> dict[Term | None, Moves]:
            moves = {at: near.moves(element, region) for at, region in places.items()}
            require_even((each for _, each in moves[None]), self._ends)
            return moves

        def targets(moves: dict[Term | None, Moves]) -> list[Element]:
            return [each for row in moves.values() for _, each in row]

        seeds = [CHANCE, *(element for gain in gains.values() for element in gain)]
        matrix = basis.closure(loop, seeds, image, targets)
        own_steps = {element: _own(moves, element) for element, moves in matrix.items()}
        for element, steps in own_steps.items():
            if element.conditions:
                raise PremiseError(f"it also depends on whether {described(element.conditions)}")
            # On a single level, the walk's own variable is a number, and so has no steps.
            if any(
                steps[at] != w for at, w in own_steps[CHANCE].items() if steps[at] or at is None
            ):
                raise PremiseError(f"a pass does more than add to {text(element.monomial)}")
        sources = {
            key: [e for e in matrix if e != key and key in targets(matrix[e])] for key in matrix
        }
        try:
            order = list(TopologicalSorter(sources).static_order())
        except CycleError:
            raise PremiseError("its data feed each other") from None

        margins = [each.margin for each in self._ends]
        stretch = Stretch(self._steps, margins, self._width)
        profiles: dict[Element, Profile] = {}
        for element in order:
            inflows = {
                at: [
                    (weight, change, profiles[source])
                    for source in sources[element]
                    for (change, target), weight in matrix[source][at].items()
                    if target == element
                ]
                for at in places
            }
            own = {at: gain.get(element, ZERO) for at, gain in gains.items()}
            if self._is_endless and self._steps.direction == 0 and profiles:
                return self._without_drift(matrix, profiles, inflows[None])
            profiles[element] = stretch.solved(own_steps[element], own, inflows)
        return self._assembled(profiles)

    def _without_drift(
        self,
        matrix: dict[Element, dict[Term | None, Moves]],
        profiles: dict[Element, Profile],
        inflow: list[tuple[Term, int, Profile]],
    ) -> Expectation:
        """By the converse of Wald's identity, a sum of steps whose mean is not 0 has no mean."""
        loop, ((_, top),) = self._loop, profiles.items()
        data = {symbol for each in matrix for symbol in each.monomial.free_symbols}
        is_sum = len(data) == 1 and all(each.monomial.is_polynomial() for each in matrix)
        if is_sum and (scale := top.constant()) is not None:
            mean = normal(scale * sum(weight for weight, _, _ in inflow))
            if not loop.domain.bounds(mean).holds(0):
                require_way_in(self._ends[0])
                return INFINITY
        raise PremiseError(f"without drift, no bound is known for {names(data)}")

    def _assembled(self, profiles: dict[Element, Profile]) -> Expectation:
        algebra, near = self._loop.algebra, self._ends[0]

        def at(index: Term) -> Expectation:
            parts = (each.monomial * profile.at(index) for each, profile in profiles.items())
            return algebra.simplified(sum(parts))

        result = at(near.index)
        for end, reach in zip(self._ends, (self._steps.down, self._steps.up), strict=False):
            listed = [at(self._index(end, k)) for k in range(1, end.margin - reach + 1)]
            result = end.by_level(listed, result)
        return result


def _own(moves: dict[Term | None, Moves], element: Element) -> dict[Term | None, dict[int, Term]]:
    """In each place, the weight with which the element itself goes on, by each step."""
    return {
        at: {change: weight for (change, each), weight in row.items() if each == element}
        for at, row in moves.items()
    }
