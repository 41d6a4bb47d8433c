"""Tells the formats apart, by content where it can and by file name otherwise."""

import re
from collections.abc import Sequence
from dataclasses import replace

from bnlc.frontend.files import text_source
from bnlc.language.errors import InputError
from bnlc.language.network import Network
from bnlc.language.source import Source, Span
from bnlc.language.syntax import Expr, Program, Query
from bnlc.language.traversal import is_guard

_PREAMBLE = re.compile(r"(?:\s+|(?://|#)[^\n]*|/\*.*?\*/)*", re.DOTALL)
_BIF_BLOCK = re.compile(r"(?:network|variable|probability)\b(?!\s*:)")
_FOREIGN = {
    "an XML": re.compile(r"<"),
    "a Hugin": re.compile(r"(?:%[^\n]*+\s*+)*(?:net\s*\{|(?:node|class)\s+\w)"),
    "a UAI": re.compile(r"(?:BAYES|MARKOV)\s+\d"),
    "a DSC": re.compile(r"belief\s+network"),
}


def read_model(source: Source) -> Network | Program:
    # Each reader is imported when it is needed, to keep start-up short.
    preamble = _PREAMBLE.match(source.text)
    start = preamble.end() if preamble else 0
    for format_name, opening in _FOREIGN.items():
        if opening.match(source.text, start):
            raise InputError.at(
                Span(source, start, start + 1),
                f"this looks like {format_name} file, which bnlc does not read",
                "export the network as BIF",
            )
    is_named_bif = source.name.lower().removesuffix(".gz").endswith(".bif")
    if is_named_bif or _BIF_BLOCK.match(source.text, start):
        from bnlc.frontend.bif import read_bif

        return read_bif(source)
    from bnlc.frontend.pgcl import read_program

    return read_program(source)


def read_expressions(program: Program, texts: Sequence[str], name: str) -> list[Expr]:
    """Expressions over a program's final state. `name` stands for their source in messages."""
    if not texts:
        return []
    from bnlc.frontend.pgcl import query_scope, read_query

    scope = query_scope(program)
    return [read_query(text_source(name, text), scope) for text in texts]


def with_queries(program: Program, texts: Sequence[str]) -> Program:
    added = (
        Query("Pr" if is_guard(expr) else "Ex", expr)
        for expr in read_expressions(program, texts, "<query>")
    )
    return replace(program, queries=(*program.queries, *added))


def read_post(program: Program, text: str | None) -> Expr | None:
    return None if text is None else read_expressions(program, [text], "<post>")[0]
