"""What a Markov chain adds up in expectation: exactly if it is finite, and else from below."""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import islice

from bnlc.analysis.chain.transitions import Chain, Outcome, State, Total
from bnlc.analysis.scalars import Scalar, is_number
from bnlc.support.errors import LimitError
from bnlc.support.limits import MAX_STATES

Totals = dict[Total | Outcome, Scalar]
_Row = dict[int | Total | Outcome, Scalar]  # states go by their number

_EXPLORATION_WORK = 5 * MAX_STATES
_ELIMINATION_WORK = 3_000_000
_DENSE_FROM = 50  # new edges for one elimination
_LARGEST_DENSE = 1200
_UNROLLING_WORK = 500_000
_FULL_MASS = 2**160


class ChainTooLargeError(Exception):
    """Its text completes "the Markov chain ..."."""


def solve(chain: Chain, share: float) -> Totals:
    return _Elimination(_explore(chain, share), chain, share).totals()


def unroll(chain: Chain, share: float) -> Totals:
    """Follows all runs step by step within a budget. Each rounding is downwards.

    The result is a lower bound on every total to which no run adds a negative amount.
    """
    totals: dict[Total | Outcome, int] = defaultdict(int)
    masses, work = {chain.start: _FULL_MASS}, 0
    budget = int(_UNROLLING_WORK * share)
    while masses and work < budget:
        moved: dict[State, int] = defaultdict(int)
        for state, mass in masses.items():
            work += _size(state.values)
            try:
                for target, weight in islice(chain.edges(state), max(0, budget - work)):
                    work += 1 + _size([weight])
                    if part := mass * weight.numerator // weight.denominator:
                        if isinstance(target, State):
                            moved[target] += part
                        else:
                            totals[target] += part
            except LimitError:
                continue  # these runs hold a number that is too large, and are left out
        masses = moved
    return {total: Fraction(mass, _FULL_MASS) for total, mass in totals.items()}


def _size(values: Iterable[Scalar]) -> int:
    """Work beyond that for small numbers. A gcd takes quadratic time."""
    return sum(
        (value.numerator.bit_length() + value.denominator.bit_length()) ** 2 // 2**19
        if is_number(value)
        else 4 * value.size
        for value in values
        if value is not None
    )


def _explore(chain: Chain, share: float) -> list[_Row]:
    states, numbers = [chain.start], {chain.start: 0}
    rows: list[_Row] = []
    work = 0
    for state in states:
        row: _Row = {}
        work += _size(state.values)
        for target, weight in chain.edges(state):
            key: int | Total | Outcome
            if isinstance(target, State):
                key = numbers.setdefault(target, len(states))
                if key == len(states):
                    states.append(target)
            else:
                key = target
            row[key] = row[key] + weight if key in row else weight
            work += 1 + _size([weight])
            if len(states) > MAX_STATES * share or work > _EXPLORATION_WORK * share:
                raise ChainTooLargeError("is infinite, or too large to solve")
        rows.append(row)
    return rows


class _Elimination:
    """Removes one state after another, and hands its edges to the states that lead to it."""

    def __init__(self, rows: list[_Row], chain: Chain, share: float) -> None:
        self._chain = chain
        self._budget = _ELIMINATION_WORK * share
        self._rows: dict[int, _Row] = {-1: {0: 1}, **dict(enumerate(rows))}
        self._sources: dict[int, set[int]] = {state: set() for state in range(len(rows))}
        for state, row in self._rows.items():
            for target in row:
                if isinstance(target, int) and target != state:
                    self._sources[target].add(state)
        self._work = 0

    def totals(self) -> Totals:
        queue = sorted((self._fill(state), state) for state in self._sources)
        may_be_dense = True
        while queue:
            fill, state = heapq.heappop(queue)
            if state not in self._sources or fill != self._fill(state):
                continue
            if fill >= _DENSE_FROM and may_be_dense and len(self._sources) <= _LARGEST_DENSE:
                may_be_dense = False
                if self._solve_densely():
                    break
            for neighbour in self._eliminate(state):
                heapq.heappush(queue, (self._fill(neighbour), neighbour))
        return {key: value for key, value in self._rows[-1].items() if not isinstance(key, int)}

    def _fill(self, state: int) -> int:
        return len(self._sources[state]) * len(self._rows[state])

    def _eliminate(self, state: int) -> list[int]:
        row, sources = self._rows.pop(state), self._sources.pop(state)
        leaving = Fraction(1) - row.pop(state, 0)
        if leaving == 0:  # a trap, where 0/0 = 0 and a/0 is infinite
            self._chain.require_generic(row.get(Total.COST, 0), None)
            row, leaving = {Total.ENDLESS: 1} if row.get(Total.COST) else {}, Fraction(1)
        self._work += len(sources) * (len(row) + _size(row.values()))
        if self._work > self._budget:
            raise ChainTooLargeError("is finite, but too dear to solve exactly")

        targets = [target for target in row if isinstance(target, int)]
        for source in sources:
            outer = self._rows[source]
            scale = outer.pop(state) / leaving
            for target, weight in row.items():
                outer[target] = (
                    outer[target] + scale * weight if target in outer else scale * weight
                )
        for target in targets:
            self._sources[target] |= sources
            self._sources[target] -= {state, target}
        return [each for each in (*sources, *targets) if each >= 0]

    def _solve_densely(self) -> bool:
        """One linear system for the visits to each state, unless that is symbolic or singular."""
        import flint

        if not all(is_number(weight) for row in self._rows.values() for weight in row.values()):
            return False
        index = dict(zip(self._sources, range(len(self._sources)), strict=True))
        matrix, entering = flint.fmpq_mat(len(index), len(index)), flint.fmpq_mat(len(index), 1)
        for state, column in index.items():
            matrix[column, column] = 1
            entering[column, 0] = flint.fmpq(*self._rows[-1].get(state, 0).as_integer_ratio())
            for target, weight in self._rows[state].items():
                if isinstance(target, int):
                    matrix[index[target], column] -= flint.fmpq(*weight.as_integer_ratio())
        try:
            visits = matrix.solve(entering)
        except ZeroDivisionError:
            return False
        totals = self._rows[-1]
        for state, position in index.items():
            count = Fraction(int(visits[position, 0].p), int(visits[position, 0].q))
            for target, weight in self._rows[state].items():
                if not isinstance(target, int):
                    totals[target] = totals.get(target, 0) + count * weight
        return True
