"""A loop's outcome as a new network, which needs no rejection.

Eliminating a variable multiplies the tables that mention it and sums it out. The product over
that sum is its distribution given the variables that are eliminated later. So in reverse order,
the variables can be drawn one by one.
"""

from collections.abc import Iterator, Sequence
from typing import Generic, NamedTuple

from bnlc.analysis.factored.model import Loop, Model, Named
from bnlc.inference.domains.domain import Array
from bnlc.inference.factor import Factor
from bnlc.inference.planning.ordering import Ordering, min_fill
from bnlc.inference.planning.plan import better_plan, first_plan, plan_one_by_one
from bnlc.inference.tables import Table, Tables


class NodeDraw(NamedTuple, Generic[Array]):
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
        self.entries = hidden.work + ordering.work
        self._ordering = Ordering([*hidden.variables, *ordering.variables], self.entries)

    def draws(self, tables: Tables[Array]) -> list[NodeDraw[Array]] | None:
        """None if some state before the loop never lets it end."""
        given = [tables.sliced(tables[table], self.loop.observed) for table in self._tables]
        scopes = [frozenset(factor.scope) for factor in given]
        plan, eliminations = plan_one_by_one(self._ordering, scopes, tables.sizes)
        drawn = [each for each in reversed(eliminations) if each.variable in self.loop.named]
        given += [tables.ones([variable]) for variable in self._ordering.variables]
        slots = plan.run(tables, given, {slot for _, *both in drawn for slot in both})
        left = (each for each in slots.values() if self._earlier.issuperset(each.scope))
        if not all(tables.domain.support(factor.array).all() for factor in left):
            return None
        return [self._draw(tables, v, slots[joint], slots[summed]) for v, joint, summed in drawn]

    def _draw(
        self, tables: Tables[Array], variable: int, joint: Factor[Array], summed: Factor[Array]
    ) -> NodeDraw[Array]:
        domain = tables.domain
        weights = tables.grouped(joint, summed.scope, [variable], [])
        scale = domain.reciprocal(tables.grouped(summed, summed.scope, [], []))
        chances = domain.rearrange(domain.matmul(weights, scale), lambda array: array[:, :, 0])
        return NodeDraw(
            self.loop.named[variable], [self.loop.named[v] for v in summed.scope], chances
        )


def posteriors(
    model: Model, tables: Tables[Array], most_entries: int, *, is_shared: bool
) -> Iterator[tuple[Loop, list[NodeDraw[Array]] | None]]:
    """Each loop, with its draws if they can replace it. The limit is for each, or else shared."""
    for loop in model.loops:
        posterior = Posterior(model, loop)
        fits = posterior.is_expressible and posterior.entries <= most_entries
        draws = posterior.draws(tables) if fits else None
        if is_shared and draws is not None:
            most_entries -= posterior.entries
        yield loop, draws
