"""Weighted mini-buckets: a certain upper bound on a sum, and draws whose weights never exceed it.

Where the tables that mention a variable are too many to multiply, they are split into r parts.
By Hölder's inequality, Σ f₁⋯fᵣ ≤ Π (Σ fᵢ^r)^(1/r), which eliminates the variable from each part
alone. Each part also gives a distribution for the variable, and a draw from their mixture has a
weight of at most the bound (Liu, Fisher and Ihler, Probabilistic Variational Bounds for Graphical
Models, 2015). Where nothing is split, the bound is the sum and the draws are exact.

Where nearly every draw runs into a zero, the lanes can work as one population, in which heavy lanes
take the place of light ones on the way (sequential Monte Carlo). The mean weight of a population
is still unbiased and within the bound, but counts as only one sample.

All tables here hold natural logarithms.
"""

import math
from collections import defaultdict
from collections.abc import Container, Sequence
from itertools import accumulate, count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bnlc.inference.drawing.categorical import rows_at
from bnlc.inference.factor import Factor

Doubles = NDArray[np.float64]
Values = dict[int, NDArray[Any]]  # of each variable in each lane, by index
_Scope = frozenset[int]


class Sample(NamedTuple):
    """Each lane's weight is over the bound. `log_heaviest` is the largest product of any lane."""

    values: Values
    log_weights: Doubles
    log_heaviest: float


class _Bucket(NamedTuple):
    """Each part lists slots, and its message fills the next free one."""

    variable: int
    parts: list[tuple[list[int], _Scope]]


class MiniBuckets:
    """Its tables have about `budget` entries in all, or as many as the given ones.

    `leads` pairs each variable with the position of its own distribution. Then only the part with
    that is summed and drawn from, and the others count with their maximum. With children first,
    this is likelihood weighting that looks ahead as far as the budget allows.
    """

    def __init__(
        self,
        factors: Sequence[Factor[Doubles]],
        sizes: Sequence[int],
        order: Sequence[int],
        budget: int,
        leads: Container[tuple[int, int]] = (),
    ) -> None:
        self._factors, self._sizes = factors, sizes
        buckets = _within_budget(
            [frozenset(each.scope) for each in factors], sizes, order, budget, leads
        )
        self.is_exact = all(len(bucket.parts) == 1 for bucket in buckets)
        self._chances: list[tuple[int, list[Factor[Doubles]], int]] = []  # with how many are summed
        slots = dict(enumerate(factors))
        free = count(len(factors))
        for variable, parts in buckets:
            joints = [
                self._joint([slots.pop(k) for k in taken], scope, variable)
                for taken, scope in parts
            ]
            summed = 1 if leads else len(parts)
            _match(joints[:summed])
            for index, (scope, logs) in enumerate(joints):
                message = _log_sum(logs, (-1,)) if index < summed else logs.max(-1, keepdims=True)
                slots[next(free)] = Factor(scope[:-1], message[..., 0] / summed)
                np.subtract(logs, message, out=logs, where=np.isfinite(message))
            self._chances.append((variable, joints, summed))
        self.log_bound = math.fsum(float(each.array) for each in slots.values())

    def sample(self, lanes: int, generator: np.random.Generator, *, as_population: bool) -> Sample:
        values: Values = {}
        log_weights = np.zeros(lanes)
        for variable, parts, summed in reversed(self._chances):
            size = self._sizes[variable]
            mixed, mean_log = np.zeros((2, lanes, size))
            for index, (scope, logs) in enumerate(parts):
                rows = logs.reshape(-1, size).take(rows_at(scope[:-1], values, self._sizes), axis=0)
                mixed += np.exp(rows) if index < summed else 0
                mean_log += rows
            sums = list(accumulate(mixed.T))
            drawn = np.sum(sums <= generator.random(lanes) * sums[-1], axis=0).clip(max=size - 1)
            values[variable] = drawn.astype(np.min_scalar_type(-size))
            # The parts' geometric mean over their mixture. It is 0 where a part has no state left.
            at = drawn + size * np.arange(lanes)
            chosen = mixed.take(at)
            log_weights += mean_log.take(at) / summed
            log_weights -= np.log(np.divide(chosen, sums[-1], out=np.ones(lanes), where=chosen > 0))
            if as_population and len(parts) > 1:
                _resample(values, log_weights, generator)
        worlds = np.zeros(lanes)
        for scope, entries in self._factors:
            worlds += entries.take(rows_at(scope, values, self._sizes))
        return Sample(values, log_weights, float(worlds.max()))

    def _joint(
        self, factors: Sequence[Factor[Doubles]], scope: _Scope, last: int
    ) -> Factor[Doubles]:
        axes = (*sorted(scope - {last}), last)
        total = np.zeros(())
        for factor in sorted(factors, key=lambda each: each.array.size):
            order = [factor.scope.index(v) for v in axes if v in factor.scope]
            shape = [self._sizes[v] if v in factor.scope else 1 for v in axes]
            total = np.add(total, factor.array.transpose(order).reshape(shape), order="C")
        return Factor(axes, total)


def _resample(values: Values, log_weights: Doubles, generator: np.random.Generator) -> None:
    """Once the weights are lopsided, lanes are copied in proportion, and share their mean."""
    top, lanes = log_weights.max(), len(log_weights)
    if top > -math.inf:
        weights = np.exp(log_weights - top)
        if 2 * weights.sum() ** 2 < lanes * np.square(weights).sum():
            sums = weights.cumsum()
            marks = (generator.random() + np.arange(lanes)) * (sums[-1] / lanes)
            copied = sums[:-1].searchsorted(marks, side="right")
            values.update((variable, each.take(copied)) for variable, each in list(values.items()))
            log_weights[:] = top + math.log(sums[-1] / lanes)


def _match(joints: list[Factor[Doubles]]) -> None:
    """Raises each part to the power r, in place, and makes all agree on the variables they share.

    That leaves their product as it is, and tightens the bound.
    """
    if len(joints) > 1:
        shared = set.intersection(*(set(joint.scope) for joint in joints))
        marginals = []
        for scope, entries in joints:
            entries *= len(joints)
            marginals.append(
                _log_sum(entries, tuple(k for k, v in enumerate(scope) if v not in shared))
            )
        mean = np.mean([each.ravel() for each in marginals], axis=0)
        for (_, entries), marginal in zip(joints, marginals, strict=True):
            entries += mean.reshape(marginal.shape) - np.where(np.isfinite(marginal), marginal, 0)


def _log_sum(entries: Doubles, axes: tuple[int, ...]) -> Doubles:
    top = entries.max(axis=axes, keepdims=True)
    top[np.isinf(top)] = 0
    shifted = entries - top
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.exp(shifted, out=shifted).sum(axis=axes, keepdims=True)) + top)


def _within_budget(
    scopes: Sequence[_Scope],
    sizes: Sequence[int],
    order: Sequence[int],
    budget: int,
    leads: Container[tuple[int, int]],
) -> list[_Bucket]:
    """With the largest parts that the budget allows."""
    largest = budget
    while True:
        buckets = _buckets(scopes, sizes, order, largest, leads)
        entries = sum(
            math.prod([sizes[v] for v in scope]) for _, parts in buckets for _, scope in parts
        )
        if entries <= budget or largest <= 1:
            return buckets
        largest = min(largest // 2, 2 * largest * budget // entries)


def _buckets(
    scopes: Sequence[_Scope],
    sizes: Sequence[int],
    order: Sequence[int],
    largest: int,
    leads: Container[tuple[int, int]],
) -> list[_Bucket]:
    turn = {variable: position for position, variable in enumerate(order)}
    waiting: dict[int, list[tuple[int, _Scope]]] = defaultdict(list)
    slots = count()

    def file(scope: _Scope) -> None:
        waiting[min(map(turn.__getitem__, scope), default=-1)].append((next(slots), scope))

    for scope in scopes:
        file(scope)
    buckets = []
    for position, variable in enumerate(order):
        parts: list[tuple[list[int], _Scope]] = []
        bucket = waiting.pop(position)
        bucket.sort(key=lambda each: ((variable, each[0]) not in leads, -len(each[1])))
        for slot, scope in bucket:
            for index, (taken, joint) in sorted(
                enumerate(parts), key=lambda each: len(scope - each[1][1])
            ):
                if scope <= joint or math.prod([sizes[v] for v in joint | scope]) <= largest:
                    parts[index] = [*taken, slot], joint | scope
                    break
            else:
                parts.append(([slot], scope))
        for _, joint in parts:
            file(joint - {variable})
        buckets.append(_Bucket(variable, parts))
    return buckets
