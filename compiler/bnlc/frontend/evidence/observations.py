"""Readers for observations: `NODE=STATE` lines, JSON objects, and UAI evidence."""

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
    from bnlc.frontend.networks.uai import is_evidence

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


def read_indexed(source: Source, model: Network | Program) -> list[Observation]:
    """UAI evidence, which numbers nodes and states in the order of their declaration."""
    from bnlc.frontend.networks.uai import read_evidence_indices

    nodes = model.nodes if isinstance(model, Network) else tuple(model.declared_variables())
    observations = []
    for node, state, span in read_evidence_indices(source):
        if node >= len(nodes) or state >= len(nodes[node].states):
            raise InputError.at(
                span, f"there is no node {node} with a state {state}", "both count from 0"
            )
        observations.append(Observation(nodes[node].name, nodes[node].states[state], span))
    return distinct(observations)


def read_likelihood(span: Span) -> Weighed:
    name, weights, _ = read_observation(span)
    return Weighed(name, [weight.strip() for weight in weights.split(",")], span)


def read_observation(span: Span) -> Observation:
    """The first `=` ends the name, so that `CO2Report=>=7.5` works. Either side may be quoted."""
    match = _OBSERVATION.fullmatch(span.text.strip())
    if match is None:
        raise InputError.at(span, "this is not an observation", "write NODE=STATE")
    name = match[1][1:-1] + match[2] if match[1] else match[3].strip()
    state = match[4][1:-1] if match[4] else match[5]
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
    for name, state in pairs:
        # The json module keeps no positions, so find each key after the one before it.
        position = max(position, source.text.find(f'"{name}"', position))
        span = Span(source, position, len(source.text))
        position += 1
        if state is None or (isinstance(state, float) and math.isnan(state)):  # not observed
            continue
        inside = (
            [w for _, w in state]
            if isinstance(state, tuple)
            else state
            if isinstance(state, list)
            else [state]
        )
        if not all(isinstance(each, str | bool) for each in inside):
            raise InputError.at(
                span.narrowed_to(name), f"the value for {quoted(name)} is no state", _JSON_EXAMPLE
            )
        texts = [each if isinstance(each, str) else json.dumps(each) for each in inside]
        if isinstance(state, tuple):
            observations.append(
                Weighed(name, dict(zip((s for s, _ in state), texts, strict=True)), span)
            )
        else:
            observations.append(
                OneOf(name, texts, span)
                if isinstance(state, list)
                else Observation(name, texts[0], span)
            )
    return observations


def observations_in(pairs: Mapping[Any, object] | None) -> list[Observation]:
    """A row of pandas will do, and its missing values are left out."""
    return [
        Observation(str(name), str(value))
        for name, value in (() if pairs is None else _mapping(pairs).items())
        if isinstance(value, str) or str(value) not in ("None", "nan", "<NA>", "NaT")
    ]


def stated_in(evidence: Mapping[Any, Any] | None) -> list[Stated]:
    """As in JSON, a collection is a set of states, and a mapping their weights."""
    found: list[Stated] = []
    for name, value in () if evidence is None else _mapping(evidence).items():
        if isinstance(value, Mapping):
            found.append(weighed(name, value))
        elif isinstance(value, list | Set):
            found.append(
                OneOf(
                    str(name),
                    sorted(map(str, value)) if isinstance(value, Set) else list(map(str, value)),
                )
            )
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


def _mapping(pairs: Mapping[Any, Any]) -> Mapping[Any, Any]:
    if not hasattr(pairs, "items"):
        raise TypeError(f"expected a mapping from names to values, not {type(pairs).__name__}")
    return pairs
