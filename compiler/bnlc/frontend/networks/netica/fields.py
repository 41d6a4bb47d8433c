"""The blocks of a .dne file, and the values of their fields; see `grammar/netica.lark`."""

import codecs
import re
from collections.abc import Iterator
from typing import NamedTuple

from bnlc.frontend.refusals import (
    given_twice,
    not_supported,
    several_networks,
)
from bnlc.frontend.text.parsing import Grammar, Tree, span_of, subtrees, tokens
from bnlc.support.diagnostics import quoted
from bnlc.support.errors import InputError
from bnlc.support.source import Source, Span

_GRAMMAR = Grammar("netica", terminals={"WORD": "a name", "VALUE": "a value"})
_ITEM = re.compile(
    r'//[^\n]*|/\*.*?\*/|("(?:[^"\\]|\\.)*+"|,|(?:[^\s(),"/]|/(?![/*]))++)', re.DOTALL
)
_ESCAPE = re.compile(r"\\\n\s*(?:\\\|)?|\\([0-9A-F]{2})|\\(.)")
_CONTROLS = {"n": "\n", "t": "\t", "r": "\r"}


class NodeBlock(NamedTuple):
    """A node. The names of its `fields` are in lower case."""

    name: str
    span: Span
    fields: dict[str, Span]

    def items(self, field: str) -> list[str]:
        """The value as a flat list, which is empty if the field is missing."""
        return [_unquoted(item) for item in self._items_and_commas(field) if item != ","]

    def padded_items(self, field: str) -> list[str]:
        """As `items`, but with an empty text wherever nothing stands between two commas."""
        found = [""]
        for item in self._items_and_commas(field):
            if item == ",":
                found.append("")
            else:
                found[-1] += _unquoted(item)
        return found if any(found) else []

    def word(self, field: str) -> str:
        return " ".join(self.items(field))

    def _items_and_commas(self, field: str) -> Iterator[str]:
        return filter(None, _ITEM.findall(self.fields[field].text) if field in self.fields else ())


def read_nodes(source: Source) -> list[NodeBlock]:
    networks = [each for each in subtrees(_GRAMMAR.parse(source)) if tokens(each)[0] == "bnet"]
    if not networks:
        raise InputError.at(Span(source, 0, 0), "this file has no `bnet` block", "give it one")
    if len(networks) > 1:
        raise several_networks(span_of(source, tokens(networks[1])[0]))
    blocks = (each for each in subtrees(networks[0]) if each.data == "block")
    return [_node(source, each) for each in blocks if tokens(each)[0] in ("node", "param")]


def _node(source: Source, tree: Tree) -> NodeBlock:
    words = tokens(tree)
    span = span_of(source, words[0], words[-1])
    if words[-1].type == "CLASSES":
        raise not_supported(span, "nodes that inherit from a class are")
    if len(words) != 2:
        raise InputError.at(span, "this node does not have one name", "write it without spaces")
    fields: dict[str, Span] = {}
    for name, *value in (tokens(each) for each in subtrees(tree) if each.data == "field"):
        if value:
            place = span_of(source, value[0])
            if (first := fields.setdefault(name.lower(), place)).text != place.text:
                raise given_twice(f"the field {quoted(name)}", place, first)
    return NodeBlock(str(words[1]), span, fields)


def _unquoted(item: str) -> str:
    """A string may go on over several lines, and spells bytes in hexadecimal."""
    if item[0] != '"':
        return item

    def meant(escape: re.Match[str]) -> str:
        return chr(int(escape[1], 16)) if escape[1] else _CONTROLS.get(escape[2], escape[2] or "")

    text = _ESCAPE.sub(meant, item[1:-1])
    if (data := text.encode("latin-1", "replace")).startswith(codecs.BOM_UTF16_LE):
        text = data.decode("utf-16", "replace")
    return " ".join(text.split())
