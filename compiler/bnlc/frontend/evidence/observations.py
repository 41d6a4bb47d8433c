"""Readers for observations: options, and files of `NODE=STATE` lines or JSON."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from typing import TypeVar

from bnlc.language.evidence import Observation, OneOf, Stated, Weighed
from bnlc.language.network import Network
from bnlc.language.syntax import Program
from bnlc.support.diagnostics import Note, quoted
from bnlc.support.errors import InputError, warn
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
        weights = {state: text(weight) for state, weight in value}
        if len(weights) < len(value):
            cause = f"a state of {quoted(name)} has two weights"
            raise InputError.at(span.narrowed_to(name), cause, "keep one")
        return Weighed(name, weights, span)
    if isinstance(value, list):
        return OneOf(name, list(map(text, value)), span)
    return Observation(name, text(value), span)
