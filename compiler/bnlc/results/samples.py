"""Samples as the library returns them."""

from typing import TYPE_CHECKING, Any

from bnlc.support.diagnostics import counted
from bnlc.support.display import ROWS_SHOWN, html_table

if TYPE_CHECKING:
    from numpy.typing import NDArray

_COLUMNS_SHOWN = 20


class Samples(dict[str, "NDArray[Any]"]):
    """An array for each variable, which is what `pandas.DataFrame` takes.

    It holds numbers or the names of states. Names that are all integers, or `False` and `True`,
    are given as those.
    """

    def __repr__(self) -> str:
        return f"<Samples: {self._size()}>"

    def _repr_html_(self) -> str:
        names = list(self)[:_COLUMNS_SHOWN]
        rows = zip(*(self[name][:ROWS_SHOWN] for name in names), strict=True)
        return html_table(names, rows, self._size())

    def _size(self) -> str:
        count = max(map(len, self.values()), default=0)
        return f"{counted(count, 'sample')} of {counted(len(self), 'variable')}"
