"""The joint weights of many small sets of variables."""

from collections.abc import Callable, Iterable, Sequence

from bnlc.inference.contraction import Product, Sweep
from bnlc.inference.domain import Array
from bnlc.inference.factor import Factor
from bnlc.inference.tables import Tables

Scope = tuple[int, ...]


class Joints:
    """Plans sweeps that between them give the joint over each scope.

    `relevant` gives the product that a set of scopes depends on. One sweep for all of them
    shares the most work. But fewer scopes have fewer ancestors, which may be far less entangled,
    so a dear sweep is split in two wherever that is cheaper.
    """

    def __init__(
        self,
        scopes: Iterable[Scope],
        sizes: Sequence[int],
        relevant: Callable[[Sequence[Scope]], Product],
    ) -> None:
        ordered = sorted(dict.fromkeys(scopes), key=lambda scope: max(scope, default=-1))
        self.sweeps = [Sweep(relevant(ordered), sizes, ordered)] if ordered else []

    def run(self, tables: Tables[Array]) -> dict[Scope, Factor[Array]]:
        return {scope: joint for sweep in self.sweeps for scope, joint in sweep.run(tables)}
