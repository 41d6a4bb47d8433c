"""The reader for Hugin's .net; see `grammar/hugin.lark`."""

import re
from itertools import pairwise

from bnlc.frontend.networks.builder import NetworkBuilder, not_supported
from bnlc.frontend.networks.orders import Dialect, TableOrder
from bnlc.frontend.text.parsing import Grammar, Tree, span_of, subtrees, tokens, unquoted
from bnlc.language.network import Network
from bnlc.support.diagnostics import quoted
from bnlc.support.errors import warn
from bnlc.support.source import Source, Span

_GRAMMAR = Grammar(
    "hugin", terminals={"WORD": "a name", "VALUE": "a value"}, hints={}, maybe_placeholders=False
)
_CLASS = re.compile(r"(?:%[^\n]*+|\s++)*(class)\s")
_ITEM = re.compile(r'%[^\n]*|("(?:[^"\\]|\\[\s\S])*"|[^\s(),%"]+)')
_NOT_DATA = re.compile(r"%[^\n]*|[()]")


def read(source: Source, order: TableOrder | None) -> Network:
    if opening := _CLASS.match(source.text):
        raise not_supported(Span(source, *opening.span(1)), "object-oriented classes are")
    builder = NetworkBuilder(source, order, takes_counts=True)
    blocks = subtrees(_GRAMMAR.parse(source))
    for block in blocks:
        if block.data == "block" and tokens(block) != ["net"]:
            _node(builder, block)
    for block in blocks:
        if block.data == "potential":
            _potential(builder, block)
    return builder.build(Dialect("child-fastest"))


def _attributes(source: Source, block: Tree) -> dict[str, Span]:
    return {str(name): span_of(source, value) for name, value in map(tokens, subtrees(block))}


def _items(value: Span | None) -> list[str]:
    return [unquoted(item) for item in _ITEM.findall(value.text) if item] if value else []


def _node(builder: NetworkBuilder, block: Tree) -> None:
    *kind, name = words = tokens(block)
    span = span_of(builder.source, words[0], name)
    if kind not in (["node"], ["discrete", "node"]):
        described = " ".join(word for word in kind if word not in ("node", "discrete")) or "unknown"
        raise not_supported(
            span, f"{quoted(name)} is a node of the kind {described}, and those are"
        )
    attributes = _attributes(builder.source, block)
    states, values = _items(attributes.get("states")), _items(attributes.get("state_values"))
    if not all(states) or not states:  # numbered and interval nodes need no labels
        if _items(attributes.get("subtype")) == ["interval"] or len(values) == len(states) + 1 > 1:
            values = [f"{low} - {high}" for low, high in pairwise(values)]
        if len(values) != len(states) and states:
            values = list(map(str, range(len(states))))
        states = [label or value for label, value in zip(states or values, values, strict=True)]
    builder.declare(str(name), span, states)


def _potential(builder: NetworkBuilder, block: Tree) -> None:
    words = tokens(block)
    span = span_of(builder.source, words[0], words[-1])
    if len(words) > 1 and words[1].type != "BAR":
        raise not_supported(span, "a joint potential of several nodes is")
    table = builder.table(words[0], list(map(str, words[2:])), span)
    attributes = _attributes(builder.source, block)
    if "data" in attributes:
        data = attributes["data"]
        table.place_flat(builder.numbers.read_text(_NOT_DATA.sub(" ", data.text), data), data)
    elif _items(attributes.get("model_data")):
        raise not_supported(
            attributes["model_data"], "a table given only by an equation (model_data) is"
        )
    else:
        warn(span, f"{quoted(words[0])} has no data, and is taken to be uniform", "give it a table")
        ones = builder.numbers.read(["1"] * len(table.child.states), span)
        table.place_default(table.row(ones, span)._replace(miss=0.0))
