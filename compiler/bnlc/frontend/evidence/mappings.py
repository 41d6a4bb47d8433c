"""Evidence and cases that are given as Python objects: mappings, and the rows of pandas."""

from collections.abc import Iterable, Iterator, Mapping, Set
from typing import Any

from bnlc.language.evidence import Observation, OneOf, Stated, Weighed
from bnlc.support.errors import ArgumentError


def observations_in(pairs: Mapping[Any, object] | None) -> list[Observation]:
    """A row of pandas will do, and its missing values are left out."""
    return [
        Observation(str(name), str(value))
        for name, value in _items(pairs)
        if isinstance(value, str) or str(value) not in ("None", "nan", "<NA>", "NaT")
    ]


def stated_in(evidence: Mapping[Any, Any] | None) -> list[Stated]:
    """As in JSON, a collection is a set of states, and a mapping their weights."""
    found: list[Stated] = []
    for name, value in _items(evidence):
        if isinstance(value, Mapping):
            found.append(weighed(name, value))
        elif isinstance(value, Set):
            found.append(OneOf(str(name), sorted(map(str, value))))
        elif isinstance(value, list):
            found.append(OneOf(str(name), list(map(str, value))))
        else:
            found += observations_in({name: value})
    return found


def weighed(name: object, weights: Any) -> Weighed:
    if hasattr(weights, "items"):
        return Weighed(str(name), {str(state): str(weight) for state, weight in weights.items()})
    return Weighed(str(name), list(map(str, weights)))


def rows_in(cases: Any) -> Iterator[Mapping[Any, Any]]:
    if hasattr(cases, "itertuples"):  # a DataFrame
        if not cases.columns.is_unique:
            raise ArgumentError("the cases have two columns of one name")
        return (dict(zip(cases.columns, row, strict=True)) for row in cases.itertuples(False, None))
    if isinstance(cases, str | Mapping):
        raise TypeError(
            f"expected a DataFrame, or a mapping for each case, not {type(cases).__name__}"
        )
    # Copied, as they are read ahead, and a generator may fill one mapping again and again.
    return (dict(_mapping(case).items()) for case in cases)


def _items(pairs: Mapping[Any, Any] | None) -> Iterable[tuple[Any, Any]]:
    return () if pairs is None else _mapping(pairs).items()


def _mapping(pairs: Mapping[Any, Any]) -> Mapping[Any, Any]:
    if not hasattr(pairs, "items"):
        raise TypeError(f"expected a mapping from names to values, not {type(pairs).__name__}")
    return pairs
