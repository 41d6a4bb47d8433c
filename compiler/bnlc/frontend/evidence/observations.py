"""Readers for observations: files of `NODE=STATE` lines or JSON, and Python mappings."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, TypeVar

from bnlc.language.evidence import Observation, OneOf, Stated, Weighed
from bnlc.language.network import Network
from bnlc.language.syntax import Program
from bnlc.support.diagnostics import Note, quoted
from bnlc.support.errors import ArgumentError, InputError, warn
from bnlc.support.source import Source, Span

_Stated = TypeVar("_Stated", bound=Stated)

_LINE = r"(?m)^[^\S\n]*((?!#|//)\S(?:[^\n]*\S)?)"
_QUOTED = r"""("[^"]*"|'[^']*'|`[^`]*`)"""
_OBSERVATION = re.compile(rf"(?:{_QUOTED}\s*(!?)|([^=]+))=\s*(?:{_QUOTED}|(.+))", re.DOTALL)
_JSON_EXAMPLE = 'write one object, such as {"Rain": "yes"}'


def read_evidence(source: Source, model: Network | Program) -> list[Stated]:
    from bnlc.frontend.evidence.uai import is_evidence, read_indexed

    observations: Sequence[Stated]
    if is_evidence(source):
        observations = read_indexed(source, model)
    elif source.text.lstrip().startswith(("{", "[")):
        observations = _read_json(source)
    else:
        lines = (Span(source, *line.span(1)) for line in re.finditer(_LINE, source.text))
        observations = list(map(read_observation, lines))
    if not observations:
        warn(Span(source, 0, 0), "this file holds no observations", "check that it is complete")
    return distinct(observations)


def read_likelihood(span: Span) -> Weighed:
    pair = read_observation(span)
    return Weighed(pair.name, [weight.strip() for weight in pair.state.split(",")], span)


def read_observation(span: Span) -> Observation:
    """The first `=` ends the name, so that `CO2Report=>=7.5` works. Either side may be quoted."""
    match = _OBSERVATION.fullmatch(span.text.strip())
    if match is None:
        raise InputError.at(span, "this is not an observation", "write NODE=STATE")
    quoted_name, negation, bare_name, quoted_state, bare_state = match.groups()
    name = quoted_name[1:-1] + negation if quoted_name else bare_name.strip()
    state = quoted_state[1:-1] if quoted_state else bare_state
    return Observation(name, state, span)


def distinct(observations: Iterable[_Stated]) -> list[_Stated]:
    """Two states for one node are a slip, and neither is picked in silence."""
    by_name: dict[str, Observation] = {}
    found = list(observations)
    for each in found:
        if isinstance(each, Observation) and not each.name.endswith("!"):  # as from NODE!=STATE
            first = by_name.setdefault(each.name, each)
            if first.state != each.state:
                raise InputError.at(
                    each.span,
                    f"{quoted(first.name)} is given as both {quoted(first.state)} "
                    f"and {quoted(each.state)}",
                    "keep one of the two; for either of them, use --given",
                    Note("it is first given here", first.span),
                )
    return found


def _read_json(source: Source) -> list[Stated]:
    try:
        # Numbers stay text, as `1.0` and `1` are different state names. Pairs keep repeated keys.
        pairs = json.loads(source.text, parse_int=str, parse_float=str, object_pairs_hook=tuple)
    except json.JSONDecodeError as error:
        span = Span(source, error.pos, error.pos + 1)
        raise InputError.at(span, f"invalid JSON: {error.msg.lower()}", _JSON_EXAMPLE) from None
    except RecursionError:
        pairs = None
    if not isinstance(pairs, tuple):
        raise InputError.at(source.whole(), "this JSON is not an object", _JSON_EXAMPLE)

    observations: list[Stated] = []
    position = 0
    for name, value in pairs:
        # The json module keeps no positions, so find each key after the one before it.
        position = max(position, source.text.find(f'"{name}"', position))
        span = Span(source, position, len(source.text))
        position += 1
        is_gap = value is None or (isinstance(value, float) and math.isnan(value))
        if not is_gap:
            observations.append(_stated_in_json(name, value, span))
    return observations


def _stated_in_json(name: str, value: object, span: Span) -> Stated:
    """An array is a set of states, and an object, which arrives as pairs, has their weights."""

    def text(item: object) -> str:
        if not isinstance(item, str | bool):
            cause = f"the value for {quoted(name)} is no state"
            raise InputError.at(span.narrowed_to(name), cause, _JSON_EXAMPLE)
        return item if isinstance(item, str) else json.dumps(item)

    if isinstance(value, tuple):
        return Weighed(name, {state: text(weight) for state, weight in value}, span)
    if isinstance(value, list):
        return OneOf(name, list(map(text, value)), span)
    return Observation(name, text(value), span)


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
