"""The answers for a table of cases."""

from collections import deque
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from bnlc.results.analysis import Marginals
from bnlc.results.quantity import Quantity
from bnlc.support.display import ROWS_SHOWN, html_table
from bnlc.support.errors import BnlcError


class CaseResult(NamedTuple):
    """`case` is the row as it was given. If it has no answer, `error` says why."""

    case: Mapping[Any, Any]
    acceptance: Quantity | None = None
    ert: Quantity | None = None
    queries: tuple[Quantity, ...] = ()
    error: BnlcError | None = None
    marginals: Marginals | None = None


class CaseResults(Iterator[CaseResult]):
    """Computed as they are read, and read once. To show the first few does not use them up."""

    def __init__(self, results: Iterator[CaseResult]) -> None:
        self._results = results
        self._shown: deque[CaseResult] = deque()

    def __next__(self) -> CaseResult:
        return self._shown.popleft() if self._shown else next(self._results)

    def __repr__(self) -> str:
        return "<CaseResults: an iterator, which list and pandas.DataFrame take>"

    def _repr_html_(self) -> str:
        self._shown += islice(self._results, ROWS_SHOWN + 1 - len(self._shown))
        rows = [
            (
                ", ".join(f"{name} = {state}" for name, state in case.items()),
                acceptance or "",
                ert or "",
                error or ", ".join(map(str, queries)),
            )
            for case, acceptance, ert, queries, error, _ in islice(self._shown, ROWS_SHOWN)
        ]
        has_more = len(self._shown) > ROWS_SHOWN
        more = "and more, which are computed as they are read" if has_more else ""
        return html_table(("Case", "P(accept)", "Expected steps", "Queries, or error"), rows, more)
