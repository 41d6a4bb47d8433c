"""Sums of products of tables.

A product that is cheap gets a plain plan, made from its scopes alone. Any other is simplified by
what its tables hold, gets a searched plan, and is sliced if that does not fit in memory.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple, Self, cast

from bnlc.inference.domains.domain import Array
from bnlc.inference.factor import Algebra, Factor
from bnlc.inference.planning.ordering import min_fill
from bnlc.inference.planning.plan import FLOAT_BYTES, Cut, Plan, better_plan, plan_in_order
from bnlc.inference.slices import Slices
from bnlc.inference.tables import Table, Tables
from bnlc.support.errors import TooMuchWorkError
from bnlc.support.memory import byte_size, require_memory
from bnlc.support.rounding import significant
from bnlc.support.settings import Settings

_INTEGER_BYTES = 40  # a pointer, and a Python integer before its digits
_TABLE_BYTES = 32  # its shape
_SWEEP_PASSES = 3  # each product is made once going forward and twice going back
_KEPT_PLANS = 16
HOPELESS = 10**13

# What simplifying is worth in operations, for any product and for each of its tables.
_SIMPLIFYING, _SIMPLIFYING_A_TABLE = 2 * 10**6, 50_000


class Product(NamedTuple):
    """Tables to multiply. A `fixed` variable takes only the value with the given index."""

    tables: Sequence[Table]
    fixed: Mapping[int, int]

    def factors(self, tables: Tables[Array]) -> list[Factor[Array]]:
        return [tables.sliced(tables[table], self.fixed) for table in self.tables]

    @property
    def cheap(self) -> int:
        """Up to this many operations, simplifying takes longer than it can save."""
        return _SIMPLIFYING + _SIMPLIFYING_A_TABLE * len(self.tables)


class Contraction:
    """A product, together with tables of ones over the scopes in `probes`."""

    def __init__(
        self,
        product: Product,
        sizes: Sequence[int],
        keep: Sequence[int] = (),
        probes: Sequence[tuple[int, ...]] = (),
    ) -> None:
        self.product = product
        self._sizes = sizes
        # Two scalars make sure that there is a last step, which sums out whatever is left.
        self._probes = [*probes, (), ()]
        self._keep = frozenset(keep)
        self._passes = _SWEEP_PASSES if probes else 1
        self._is_improved = False

    @cached_property
    def _scopes(self) -> list[frozenset[int]]:
        tables, fixed = self.product
        scopes = [frozenset([v for v in table.scope if v not in fixed]) for table in tables]
        return [*scopes, *map(frozenset, self._probes)]

    @cached_property
    def plan(self) -> Plan | None:
        """The plain one, or None as soon as it is clear that it will not be used."""
        ceiling = HOPELESS if self._passes > 1 else self.product.cheap
        sizes = {variable: self._sizes[variable] for scope in self._scopes for variable in scope}
        return _plain_plan(tuple(self._scopes), tuple(sizes.items()), self._keep, ceiling)

    def improved(self, dearness: int = 1) -> Self:
        """Looks for a cheaper plain plan if this one is dear."""
        if self.plan and not self._is_improved:
            passes, self._is_improved = self._passes * dearness, True
            self.plan = better_plan(self.plan, self._scopes, self._sizes, self._keep, passes)
        return self

    @property
    def operations(self) -> int:
        """Of the plain plan."""
        return (self.plan.operations if self.plan else HOPELESS) * self._passes

    @cached_property
    def exact_bits(self) -> int:
        return sum(table.exact_bits for table in self.product.tables)

    @cached_property
    def table_entries(self) -> int:
        """The size of the given tables before any variable is fixed."""
        return sum(math.prod([self._sizes[v] for v in t.scope]) for t in self.product.tables)

    def fits(self, settings: Settings, *, is_exact: bool = False) -> bool:
        """Whether the plain plan is within the limits."""
        if self.plan is None or self.operations > settings.max_operations:
            return False
        entry_bytes = [FLOAT_BYTES] * len(self.plan.entries)
        if is_exact:
            bits = [table.exact_bits for table in self.product.tables] + [0] * len(self._probes)
            for step in self.plan.steps:
                bits.append(bits[step.left] + bits[step.right])
            entry_bytes = list(
                map(_exact_bytes, [self.exact_bits] * len(bits) if self._passes > 1 else bits)
            )
        working = self.plan.peak_bytes(entry_bytes, is_reversed=self._passes > 1)
        return working + 2 * FLOAT_BYTES * self.table_entries <= settings.max_memory

    def require_room(self, settings: Settings) -> None:
        """No slicing and no sampling can do without the given tables."""
        needed = 2 * FLOAT_BYTES * self.table_entries + _TABLE_BYTES * len(self.product.tables)
        require_memory(needed, settings.max_memory)

    def _results(self, tables: Tables[Array], scopes: Sequence[Sequence[int]]) -> list[Array]:
        domain, algebra = tables.domain, Algebra(tables.domain, tables.sizes)
        protected = self._keep.union(*self._probes)
        is_plain = self.operations * domain.dearness <= self.product.cheap
        is_plain |= 2 * len(protected) > len(self.product.tables)  # little could be simplified
        if is_plain and self.improved(domain.dearness).fits(
            tables.settings, is_exact=domain.is_exact
        ):
            assert self.plan is not None
            factors, cut = self.product.factors(tables), Cut(self.plan)
        else:
            from bnlc.inference.planning.simplify import Simplified

            self.require_room(tables.settings)
            simplified = Simplified(algebra, self.product.factors(tables), protected)
            algebra, factors = simplified.algebra, simplified.factors
            cut = self._searched(algebra, factors, tables.settings)
        asked = range(len(factors), len(factors) + len(self._probes) - 2)
        slices = Slices(algebra, [*factors, *map(algebra.ones, self._probes)], cut, asked, scopes)
        return slices.run(tables.spread, tables.settings.progress)

    def _searched(
        self, algebra: Algebra[Array], factors: Sequence[Factor[Array]], settings: Settings
    ) -> Cut:
        from bnlc.inference.planning.search import Search

        domain = algebra.domain
        search = Search(
            list(map(frozenset, (*(factor.scope for factor in factors), *self._probes))),
            algebra.sizes,
            self._keep,
            self._passes,
            domain.dearness,
            _exact_bytes(self.exact_bits) if domain.is_exact else FLOAT_BYTES,
            settings.max_memory - FLOAT_BYTES * self.table_entries,
            settings.max_operations,
        )
        require_memory(algebra.size(self._keep) * search.entry_bytes, settings.max_memory)
        cut = search.best_cut()
        if (work := search.work(cut)) > settings.max_operations:
            raise _too_much_work(work, search.peak_bytes(cut.plan), cut, settings)
        require_memory(search.peak_bytes(cut.plan), settings.max_memory)
        return cut


@lru_cache(maxsize=_KEPT_PLANS)
def _plain_plan(
    scopes: Sequence[frozenset[int]],
    sizes: Sequence[tuple[int, int]],
    keep: frozenset[int],
    ceiling: int,
) -> Plan | None:
    """The same nodes are often observed again, in other states."""
    size = cast(Sequence[int], dict(sizes))
    ordering = min_fill(scopes, size, keep, {}, give_up_at=ceiling)
    return ordering and plan_in_order(ordering, scopes, size, keep)


def _exact_bytes(bits: int) -> int:
    return _INTEGER_BYTES + bits // 7


def _too_much_work(work: int, peak_bytes: int, cut: Cut, settings: Settings) -> TooMuchWorkError:
    needed = significant(Fraction(work), 2, ROUND_CEILING, plain_below=4)
    limit = significant(Fraction(settings.max_operations), 6, plain_below=4)
    size = byte_size(peak_bytes)
    cause = f"the analysis needs about {needed} operations ({size} of memory unless sliced)"
    if cut.variables:
        room = byte_size(settings.max_memory)
        cause = f"in {room} of memory, the analysis needs at least {needed} operations"
    remedy = "raise --max-operations" + " or --max-memory" * bool(cut.variables)
    return TooMuchWorkError.at(None, f"{cause}; the limit is {limit}", remedy)


class Marginal(Contraction, Table):
    """A product summed over all variables but those in `scope`."""

    def __init__(self, product: Product, sizes: Sequence[int], scope: Sequence[int]) -> None:
        super().__init__(product, sizes, keep=scope)
        self.scope = tuple(scope)

    def build(self, tables: Tables[Array]) -> Array:
        return self._results(tables, [self.scope])[0]


class Sweep(Contraction):
    """The marginals of one product over many scopes, from one pass forward and one back.

    The product is linear in each probe, so the marginal over a probe's scope is everything
    *outside* that probe.
    """

    def __init__(
        self, product: Product, sizes: Sequence[int], scopes: Sequence[tuple[int, ...]]
    ) -> None:
        super().__init__(product, sizes, probes=scopes)
        self.scopes = scopes

    def run(self, tables: Tables[Array]) -> Iterator[tuple[tuple[int, ...], Factor[Array]]]:
        found = map(Factor, self.scopes, self._results(tables, self.scopes))
        return zip(self.scopes, found, strict=True)

    def outside(self, tables: Tables[Array], asked: Sequence[int]) -> list[Factor[Array]]:
        """For some of the product's own tables, by a plain plan that `fits`."""
        assert self.plan is not None
        given = [*self.product.factors(tables), *map(tables.ones, self._probes)]
        return self.plan.outside(tables, given, asked)
