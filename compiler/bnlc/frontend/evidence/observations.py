"""Readers for observations: `NODE=STATE` lines, JSON objects, and UAI evidence."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from bnlc.language.evidence import Observation
from bnlc.language.network import Network
from bnlc.language.syntax import Program
from bnlc.support.diagnostics import Note, quoted
from bnlc.support.errors import ArgumentError, InputError, warn
from bnlc.support.source import Source, Span

_LINE = re.compile(r"^[^\S\n]*((?!#|//)\S(?:[^\n]*\S)?)", re.MULTILINE)
_QUOTED = r"""("[^"]*"|'[^']*'|`[^`]*`)"""
_OBSERVATION = re.compile(rf"(?:{_QUOTED}\s*|([^=]+))=\s*(?:{_QUOTED}|(.+))", re.DOTALL)
_JSON_EXAMPLE = 'write one object, such as {"Rain": "yes"}'


def read_evidence(source: Source, model: Network | Program) -> list[Observation]:
    from bnlc.frontend.networks.uai import is_evidence

    if is_evidence(source):
        observations = read_indexed(source, model)
    elif source.text.lstrip().startswith(("{", "[")):
        observations = _read_json(source)
    else:
        lines = (Span(source, *line.span(1)) for line in _LINE.finditer(source.text))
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


def read_observation(span: Span) -> Observation:
    """The first `=` ends the name, so that `CO2Report=>=7.5` works. Either side may be quoted."""
    match = _OBSERVATION.fullmatch(span.text.strip())
    if match is None:
        raise InputError.at(span, "this is not an observation", "write NODE=STATE")
    name = match[1][1:-1] if match[1] else match[2].strip()
    state = match[3][1:-1] if match[3] else match[4]
    return Observation(name, state, span)


def distinct(observations: Iterable[Observation]) -> list[Observation]:
    """Drops repeats. Two states for one node are a slip, and neither is picked in silence."""
    by_name: dict[str, Observation] = {}
    for observation in observations:
        first = by_name.setdefault(observation.name, observation)
        if first.state != observation.state:
            raise InputError.at(
                observation.span,
                f"{quoted(first.name)} is given as both {quoted(first.state)} "
                f"and {quoted(observation.state)}",
                "keep one of the two",
                Note("it is first given here", first.span),
            )
    return list(by_name.values())


def _read_json(source: Source) -> list[Observation]:
    try:
        # Numbers stay text, as `1.0` and `1` are different state names. Pairs keep repeated keys.
        pairs = json.loads(source.text, parse_int=str, parse_float=str, object_pairs_hook=tuple)
    except json.JSONDecodeError as error:
        span = Span(source, error.pos, error.pos + 1)
        raise InputError.at(span, f"invalid JSON: {error.msg.lower()}", _JSON_EXAMPLE) from None
    except RecursionError:
        pairs = None
    if not isinstance(pairs, tuple):
        raise InputError.at(source.whole(), "this JSON is not a flat object", _JSON_EXAMPLE)

    observations = []
    position = 0
    for name, state in pairs:
        # The json module keeps no positions, so find each key after the one before it.
        position = max(position, source.text.find(f'"{name}"', position))
        span = Span(source, position, len(source.text))
        position += 1
        if not isinstance(state, str | bool):
            raise InputError.at(
                span.narrowed_to(name), f"the value for {quoted(name)} is no state", _JSON_EXAMPLE
            )
        state = state if isinstance(state, str) else json.dumps(state)
        observations.append(Observation(name, state, span))
    return observations


def observations_in(pairs: Mapping[Any, object] | None) -> list[Observation]:
    """A row of pandas will do, and its missing values are left out."""
    return [
        Observation(str(name), str(value))
        for name, value in (() if pairs is None else _mapping(pairs).items())
        if isinstance(value, str) or str(value) not in ("None", "nan", "<NA>", "NaT")
    ]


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
