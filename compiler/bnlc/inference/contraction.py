"""Sums of products of tables: planned when they are made, and computed when they are asked."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, Self

from bnlc.inference.domains.domain import Array
from bnlc.inference.factor import Factor
from bnlc.inference.planning.plan import FLOAT_BYTES, better_plan, first_plan
from bnlc.inference.tables import Table, Tables

_INTEGER_BYTES = 40  # a pointer, and a Python integer before its digits
_SWEEP_PASSES = 3  # each product is made once going forward and twice going back


class Product(NamedTuple):
    """Tables to multiply. A `fixed` variable takes only the value with the given index."""

    tables: Sequence[Table]
    fixed: Mapping[int, int]


class Contraction:
    """A plan for a product, together with tables of ones over the scopes in `probes`."""

    def __init__(
        self,
        product: Product,
        sizes: Sequence[int],
        keep: Sequence[int] = (),
        probes: Sequence[tuple[int, ...]] = (),
    ) -> None:
        self.product = product
        self._sizes = sizes
        self._is_reversed = bool(probes)
        # Two scalars make sure that there is a last step, which sums out whatever is left.
        self._probes = [*probes, (), ()]
        scopes = [*(self._free(table.scope) for table in product.tables), *self._probes]
        self._scopes = list(map(frozenset, scopes))
        self._keep = frozenset(keep)
        self._passes = _SWEEP_PASSES if probes else 1
        self.plan = first_plan(self._scopes, sizes, self._keep)

    def improved(self, dearness: int = 1) -> Self:
        """Looks for a cheaper plan if this one is dear."""
        self.plan = better_plan(
            self.plan, self._scopes, self._sizes, self._keep, self._passes * dearness
        )
        return self

    @property
    def operations(self) -> int:
        return self.plan.operations * self._passes

    @cached_property
    def exact_bits(self) -> int:
        return sum(table.exact_bits for table in self.product.tables)

    @property
    def table_entries(self) -> int:
        """The size of the given tables before any variable is fixed."""
        return sum(math.prod([self._sizes[v] for v in t.scope]) for t in self.product.tables)

    def peak_bytes(self, *, is_exact: bool) -> int:
        entry_bytes = [FLOAT_BYTES] * len(self.plan.entries)
        if is_exact:
            bits = [table.exact_bits for table in self.product.tables] + [0] * len(self._probes)
            for step in self.plan.steps:
                bits.append(bits[step.left] + bits[step.right])
            if self._is_reversed:
                bits = [self.exact_bits] * len(bits)
            entry_bytes = [_INTEGER_BYTES + count // 7 for count in bits]
        working = self.plan.peak_bytes(entry_bytes, is_reversed=self._is_reversed)
        return working + 2 * FLOAT_BYTES * self.table_entries

    def _free(self, scope: Sequence[int]) -> tuple[int, ...]:
        return tuple([variable for variable in scope if variable not in self.product.fixed])

    def _forward(self, tables: Tables[Array]) -> dict[int, Factor[Array]]:
        """The slots that are still needed: the result, and all the rest if a sweep follows."""
        given = [tables.sliced(tables[table], self.product.fixed) for table in self.product.tables]
        given += map(tables.ones, self._probes)
        return self.plan.run(tables, given, range(len(self.plan.entries) * self._is_reversed))


class Marginal(Contraction, Table):
    """A product summed over all variables but those in `scope`."""

    def __init__(self, product: Product, sizes: Sequence[int], scope: Sequence[int]) -> None:
        super().__init__(product, sizes, keep=scope)
        self.scope = tuple(scope)

    def build(self, tables: Tables[Array]) -> Array:
        (result,) = self._forward(tables).values()
        return tables.grouped(result, *([variable] for variable in self.scope))


class Sweep(Contraction):
    """The marginals of one product over many scopes, from one pass forward and one back.

    The product is linear in each probe, so the marginal over a probe's scope is everything
    *outside* that probe. Going back, outside(left) = outside(result) * right, and vice versa.
    """

    def __init__(
        self, product: Product, sizes: Sequence[int], scopes: Sequence[tuple[int, ...]]
    ) -> None:
        super().__init__(product, sizes, probes=scopes)
        self.scopes = scopes

    def run(self, tables: Tables[Array]) -> Iterator[tuple[tuple[int, ...], Factor[Array]]]:
        first = len(self.product.tables)
        return zip(
            self.scopes, self.outside(tables, range(first, first + len(self.scopes))), strict=True
        )

    def outside(self, tables: Tables[Array], asked: Sequence[int]) -> list[Factor[Array]]:
        """For each position asked, the product of all other tables, summed down to its scope."""
        slots = self._forward(tables)
        first_result = len(slots) - len(self.plan.steps)
        wanted = set(asked)
        for slot, step in enumerate(self.plan.steps, first_result):
            if step.left in wanted or step.right in wanted:
                wanted.add(slot)

        outside = {len(slots) - 1: tables.ones(())}
        for slot, (left, right, _) in reversed(list(enumerate(self.plan.steps, first_result))):
            del slots[slot]
            if slot in wanted:
                above = outside.pop(slot)
                for operand, other in ((left, right), (right, left)):
                    if operand in wanted:
                        keep = slots[operand].scope
                        outside[operand] = tables.multiply(above, slots[other], keep)
        return [outside[slot] for slot in asked]
