"""A sparse linear system in doubles, solved by components. Its answers are checked elsewhere."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from bnlc.analysis.chain.columns import Array
from bnlc.analysis.chain.solve import ChainTooLargeError

Sparse = Any

_SMALL = 64  # states of a component that needs no order of its own
_WIDEST = 2500  # states in a cut through a component: factoring takes about the cube of that
_HUB_FROM = 1000  # neighbours


class Factors:
    """For a matrix that is lower triangular, but for a block for each of the `components`."""

    def __init__(self, matrix: Sparse, components: Array) -> None:
        starts = np.flatnonzero(np.diff(components, prepend=-1, append=-1))
        is_large = np.diff(starts) > _SMALL
        large = dict(zip(starts[:-1][is_large], starts[1:][is_large], strict=True))
        # Small components are factored together, in the order they have.
        self._blocks = []
        for low, high in pairwise(sorted({0, *large, *large.values(), len(components)})):
            rows = matrix[low:high]
            block = rows[:, low:high]
            factored = splu(
                block.tocsc(),
                permc_spec=_order(block) if low in large else "NATURAL",
                diag_pivot_thresh=0,  # the diagonal dominates
                options={"SymmetricMode": True},
                **({} if low in large else {"relax": 1, "panel_size": 1}),
            )
            self._blocks.append((slice(low, high), rows, factored))

    def solve(self, right: Array) -> Array:
        right, found = right.astype(float), np.zeros(len(right))
        for part, rows, factored in self._blocks:
            found[part] = factored.solve(right[part] - rows @ found)
        return found


def _order(block: Sparse) -> str:
    """Refuses a component whose factors would fill the memory, such as a cube of states."""
    if block.shape[0] <= _WIDEST:
        return "MMD_AT_PLUS_A"
    links = (block + block.T).tocsr()
    is_plain = np.diff(links.indptr) < _HUB_FROM
    hubs = len(is_plain) - int(is_plain.sum())
    width = 0
    if hubs < len(is_plain):
        links = links[is_plain][:, is_plain] if hubs else links
        position = np.argsort(reverse_cuthill_mckee(links, symmetric_mode=True))
        width = abs(position.repeat(np.diff(links.indptr)) - position[links.indices]).max(initial=0)
    if width + hubs > _WIDEST:
        raise ChainTooLargeError("is finite, but too densely linked to solve")
    return "COLAMD" if hubs else "MMD_AT_PLUS_A"  # which takes quadratic time on a hub
