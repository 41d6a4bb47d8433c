"""A loop's outcome as a new network, which needs no rejection.

Eliminating a variable multiplies the tables that mention it and sums it out. The product over
that sum is its distribution given the variables that are eliminated later. So in reverse order,
the variables can be drawn one by one.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Generic, NamedTuple

from bnlc.analysis.factored.model import Loop, Model, Named
from bnlc.inference.domains.domain import Array
from bnlc.inference.factor import Factor
from bnlc.inference.planning.ordering import min_fill
from bnlc.inference.planning.plan import better_plan, first_plan
from bnlc.inference.tables import Table, Tables


class Draw(NamedTuple, Generic[Array]):
    """`chances` has a row for each combination of the parents, all 0 if that cannot occur."""

    child: Named
    parents: Sequence[Named]
    chances: Array


class Posterior:
    """`entries` is the size of its tables, and is known before they are built."""

    def __init__(self, model: Model, loop: Loop) -> None:
        self.loop = loop
        self._tables: list[Table] = [
            *loop.conditions,
            *(model.conditionals[v] for v in loop.variables),
        ]
        scopes = [frozenset(table.scope).difference(loop.observed) for table in self._tables]
        used = frozenset().union(*scopes)
        self._earlier = used.difference(loop.variables)
        self.is_expressible = self._earlier <= loop.named.keys()

        # Helper variables and overwritten values go first, so that no draw depends on them.
        hidden = min_fill(scopes, model.sizes, used & (loop.named.keys() | self._earlier), {})
        assert hidden is not None
        for variable in hidden.variables:
            joined = frozenset().union(*(scope for scope in scopes if variable in scope))
            scopes = [scope for scope in scopes if variable not in scope] + [joined - {variable}]
        scopes += [frozenset(), frozenset()]  # a plan needs at least two tables
        plan = first_plan(scopes, model.sizes, self._earlier)
        ordering = better_plan(plan, scopes, model.sizes, self._earlier, passes=4).ordering
        self._order = [*hidden.variables, *ordering.variables]
        self.entries = hidden.work + ordering.work

    def draws(self, tables: Tables[Array]) -> list[Draw[Array]] | None:
        """None if some state before the loop never lets it end."""
        turn = {variable: position for position, variable in enumerate(self._order)}
        buckets: dict[int, list[Factor[Array]]] = defaultdict(list)

        def file(factor: Factor[Array]) -> None:
            buckets[min((turn[v] for v in factor.scope if v in turn), default=-1)].append(factor)

        for table in self._tables:
            file(tables.sliced(table, self.loop.observed))
        found = []
        for position, variable in enumerate(self._order):
            bucket = sorted(buckets.pop(position), key=lambda factor: len(factor.scope))
            everything = {v for factor in bucket for v in factor.scope}
            joint = reduce(lambda a, b, keep=everything: tables.multiply(a, b, keep), bucket)  # type: ignore[misc]
            file(summed := tables.multiply(joint, tables.ones([variable]), everything - {variable}))
            if variable in self.loop.named:
                found.append(self._draw(tables, variable, joint, summed))
        if not all(tables.domain.support(factor.array).all() for factor in buckets[-1]):
            return None
        return found[::-1]

    def _draw(
        self, tables: Tables[Array], variable: int, joint: Factor[Array], summed: Factor[Array]
    ) -> Draw[Array]:
        domain = tables.domain
        weights = tables.grouped(joint, summed.scope, [variable], [])
        scale = domain.reciprocal(tables.grouped(summed, summed.scope, [], []))
        chances = domain.rearrange(domain.matmul(weights, scale), lambda array: array[:, :, 0])
        return Draw(self.loop.named[variable], [self.loop.named[v] for v in summed.scope], chances)


def posteriors(
    model: Model, tables: Tables[Array], most_entries: int, *, is_shared: bool
) -> Iterator[tuple[Loop, list[Draw[Array]] | None]]:
    """Each loop, with its draws if they can replace it. The limit is for each, or else shared."""
    for loop in model.loops:
        posterior = Posterior(model, loop)
        fits = posterior.is_expressible and posterior.entries <= most_entries
        draws = posterior.draws(tables) if fits else None
        if is_shared and draws is not None:
            most_entries -= posterior.entries
        yield loop, draws
