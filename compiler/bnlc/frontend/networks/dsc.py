"""The reader for .dsc; see `grammar/dsc.lark`."""

import re

from lark import Token

from bnlc.frontend.networks.builder import NetworkBuilder
from bnlc.frontend.networks.orders import Dialect, Mark, TableOrder
from bnlc.frontend.refusals import (
    not_supported,
)
from bnlc.frontend.text.parsing import Grammar, Tree, span_of, subtrees, tokens, unquoted
from bnlc.language.network import Network
from bnlc.language.nodes import Weights
from bnlc.support.numbers import capped_int
from bnlc.support.source import Source, Span

_GRAMMAR = Grammar(
    "dsc",
    terminals={"WORD": "a name", "ROW": "a row", "NUMBERS": "numbers that end in ';'"},
    hints={
        "continuous": "only discrete nodes are supported",
        "function": "only plain tables are supported",
    },
)


def read(source: Source, order: TableOrder | None) -> Network:
    builder = NetworkBuilder(source, order)
    blocks = subtrees(_GRAMMAR.parse(source))
    for block in blocks:
        if block.data == "node":
            _node(builder, block)
    marks = [_probability(builder, block) for block in blocks if block.data == "probability"]
    return builder.build(Dialect("child-fastest", mark=next(filter(None, marks), None)))


def _node(builder: NetworkBuilder, block: Tree) -> None:
    words = tokens(subtrees(block)[0])
    kinds = [tokens(each) for each in subtrees(block) if each.data == "type"]
    if len(kinds) != 1:
        span = span_of(builder.source, words[0], words[-1])
        raise not_supported(span, "a node without one discrete type is")
    count, *states = kinds[0]
    span = span_of(builder.source, words[0], states[-1])
    builder.declare(_name(words), span, list(map(unquoted, states)), capped_int(count))


def _name(words: list[Token]) -> str:
    return " ".join(map(unquoted, words))


def _parents(builder: NetworkBuilder, words: list[Token]) -> list[str]:
    """The words between two commas are one name, or several, as commas may be left out."""
    return [_name(words)] if builder.is_declared(_name(words)) else list(map(unquoted, words))


def _probability(builder: NetworkBuilder, block: Tree) -> Mark | None:
    """Returns a mark if the table's rows have no usable indices."""
    source = builder.source
    groups, entries = list(map(tokens, subtrees(block))), tokens(block)
    parents = [name for words in groups[1:] for name in _parents(builder, words)]
    table = builder.table(_name(groups[0]), parents, span_of(source, groups[0][0], groups[-1][-1]))

    def weights(entry: Token) -> tuple[Weights, Span]:
        span = span_of(source, entry)
        return builder.numbers.read_text(re.split("[:=]", entry)[-1].rstrip(";"), span), span

    rows = [entry for entry in entries if entry.type == "ROW"]
    indices = [tuple(map(capped_int, re.findall("[0-9]+", row.partition(")")[0]))) for row in rows]
    if set(indices) == {(0,) * (len(parents) + 1)} and len(rows) == len(entries):
        span = span_of(source, rows[0], rows[-1])
        table.place_flat(tuple(weight for row in rows for weight in weights(row)[0]), span)
        reason = "every row's index is 0, as GeNIe writes it, so the order is a guess"
        return Mark(reason, span) if parents else None
    for given, entry in zip(indices, rows, strict=True):
        table.place_by_index(given, table.row(*weights(entry)), span_of(source, entry))
    for entry in entries:
        if entry.type == "DEFAULT":
            table.place_default(table.row(*weights(entry)))
        elif entry.type == "NUMBERS":
            table.place_by_index((), table.row(*weights(entry)), span_of(source, entry))
    return None
