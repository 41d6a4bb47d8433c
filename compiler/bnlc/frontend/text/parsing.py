"""Running a lark grammar, and turning its complaints into diagnostics."""

import pkgutil
import re
import sys
import zlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import lark
from lark import Token
from lark.parsers.lalr_interactive_parser import InteractiveParser

from bnlc.frontend.refusals import (
    nested_too_deeply,
)
from bnlc.frontend.text.cache import private_cache_file
from bnlc.support.diagnostics import listed, quoted
from bnlc.support.errors import InputError
from bnlc.support.limits import MAX_OPEN_SYMBOLS
from bnlc.support.source import Source, Span

Tree = lark.Tree[Token]

_END = "$END"
_STRING_ESCAPE = re.compile(r"\\(.)")
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", "b": "\b", "f": "\f", '"': '"', "'": "'", "\\": "\\"}
_CULPRIT = r"/\*|\w+|\S"


class Grammar:
    """An LALR parser for a file in `grammar/`, built on first use.

    `terminals` says how to mention a terminal that is not a fixed string; one that is left out
    is never mentioned. `hints` gives the remedy for a fault that starts with a given text.
    """

    def __init__(
        self,
        name: str,
        terminals: Mapping[str, str],
        hints: Mapping[str, str] | None = None,
        **options: Any,
    ) -> None:
        self._name = name
        self._terminals = {_END: "the end of the input", **terminals}
        self._hints = {
            "/*": "close the comment with */",
            '"': "close the quotes on the same line, and check what comes before them",
            **(hints or {}),
        }
        self._options = {"parser": "lalr", "maybe_placeholders": False, **options}

    @cached_property
    def _parser(self) -> lark.Lark:
        # lark has imported pkgutil already, and importlib.resources would add to start-up.
        text = (pkgutil.get_data("bnlc.grammar", f"{self._name}.lark") or b"").decode()
        checksum = zlib.crc32(f"{text}{lark.__version__}{sys.version}".encode())
        file = private_cache_file(f"{self._name}-{checksum:08x}.lark-cache")
        cache = str(file) if file else False
        try:
            return lark.Lark(text, cache=cache, **self._options)
        except OSError:
            return lark.Lark(text, **self._options)

    def parse(self, source: Source, start: str = "start") -> Tree:
        parser = self._parser.parse_interactive(source.text, start=start)
        try:
            return _parse_bounded(parser, source)
        except (lark.UnexpectedToken, lark.UnexpectedCharacters) as error:
            raise self._syntax_error(source, error, parser) from None

    def _syntax_error(
        self,
        source: Source,
        error: lark.UnexpectedToken | lark.UnexpectedCharacters,
        parser: InteractiveParser,
    ) -> InputError:
        at_end = isinstance(error, lark.UnexpectedToken) and error.token.type == _END
        start = error.pos_in_stream or 0
        culprit = None if at_end else re.compile(_CULPRIT).search(source.text, start)
        if culprit is None:
            end = len(source.text.rstrip())
            span, found = Span(source, end, end), "the input ends too early"
        else:
            span, found = Span(source, *culprit.span()), f"unexpected {quoted(culprit[0])}"

        accepted = parser.accepts()  # type: ignore[no-untyped-call]
        expected = sorted({self._mention(terminal) for terminal in accepted} - {""})
        if span.text in self._hints:
            remedy = self._hints[span.text]
        elif at_end and "'}'" in expected:
            remedy = "close the open block with '}'"
        else:
            remedy = f"expected {listed(expected, 'or')}"
        return InputError.at(span, f"syntax error: {found}", remedy)

    def _mention(self, terminal: str) -> str:
        if terminal in self._terminals:
            return self._terminals[terminal]
        pattern = self._parser.get_terminal(terminal).pattern
        is_mentioned = isinstance(pattern, lark.lexer.PatternStr) and pattern.value.isascii()
        return quoted(pattern.value) if is_mentioned else ""


def _parse_bounded(parser: InteractiveParser, source: Source) -> Tree:
    """Refuses absurd nesting before the rest is read. Readers count the levels exactly, later."""
    stack = parser.parser_state.state_stack
    floor = 0  # the height of the stack from which nesting counts
    last = None
    for token in parser.iter_parse():
        height = len(stack)
        # `else { if ...` goes on with a chain, which may be of any length.
        if height < floor or (token.type == "LBRACE" and last and last.endswith(("else", "}"))):
            floor = height
        elif height - floor > MAX_OPEN_SYMBOLS:
            raise nested_too_deeply(span_of(source, token))
        last = token
    tree: Tree = parser.feed_eof(last)  # type: ignore[no-untyped-call]
    return tree


def span_of(source: Source, first: Tree | Token, last: Tree | Token | None = None) -> Span:
    """From the start of `first` to the end of `last`, which defaults to `first`."""
    last = first if last is None else last
    start = first.start_pos if isinstance(first, Token) else first.meta.start_pos
    end = last.end_pos if isinstance(last, Token) else last.meta.end_pos
    return Span(source, start or 0, end or 0)


def tokens(tree: Tree) -> list[Token]:
    return [child for child in tree.children if isinstance(child, Token)]


def subtrees(tree: Tree) -> list[Tree]:
    return [child for child in tree.children if not isinstance(child, Token)]


def unquoted(text: str) -> str:
    """A string in double quotes with C's escapes, or else the bare text."""
    if len(text) < 2 or not text[0] == text[-1] == '"':
        return str(text)
    return _STRING_ESCAPE.sub(lambda escape: _ESCAPED.get(escape[1], escape[0]), text[1:-1])
