"""Tells the formats apart, by content where it can and by file name otherwise."""

import re
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Literal

from bnlc.frontend.networks.orders import TableOrder
from bnlc.frontend.text.files import read_source, text_source
from bnlc.language.network import Network
from bnlc.language.syntax import Expr, Program, Query
from bnlc.language.traversal import is_guard
from bnlc.support.errors import InputError
from bnlc.support.source import Source, Span

# Each network format is read by the function `read` of the module with its name.
Format = Literal["bif", "xmlbif", "hugin", "xdsl", "uai", "dsc", "pgcl"]

_PREAMBLE = re.compile(r"(?:\s++|(?://|#|%)[^\n]*+|/\*.*?\*/)*", re.DOTALL)
_OPENINGS: dict[Format, str] = {
    "bif": r"(?:network|variable|probability|parameter)\b(?!\s*:)",
    "xdsl": r"(?=<)(?si:.{0,5000}?<(?:\w+:)?smile\b)",
    "xmlbif": r"<",
    "hugin": r"net\s*[{%]|(?:node|class|discrete|continuous)\s+\w|potential\s*\(",
    "uai": r"(?i:BAYES|MARKOV|V-CREDAL|H-CREDAL|CAUSAL)\s++[0-9#]",
    "dsc": r"belief\s+network",
}
_SUFFIXES: dict[str, Format] = {".bif": "bif", ".net": "hugin", ".uai": "uai", ".dsc": "dsc"}
_BOOT_IMAGE = r"\w++\s*+:\s*+\{"
_BIF_BEHIND_TEXT = r"(?m)^\s*+variable\s[^{\n]*+\s*+\{\s*+(?:type|property)\b"


def load_model(
    path: str, named: Format | None, order: TableOrder | None, encoding: str | None
) -> Network | Program:
    """The evidence of a UAI network is in a file beside it."""
    source = read_source(path, encoding)
    named = named or _detected(source)
    model = read_model(source, named, order)
    if named == "uai" and isinstance(model, Network):
        from bnlc.frontend.evidence.observations import read_indexed

        stem = re.sub(r"(?i)\.gz$", "", path)
        beside = (
            f"{start}.{end}"
            for start in (stem, re.sub(r"(?i)\.uai$", "", stem))
            for end in ("evid", "EVID")
        )
        if found := next((name for name in beside if Path(name).is_file()), None):
            return replace(model, evidence=tuple(read_indexed(read_source(found), model)))
    return model


def read_model(source: Source, named: Format | None, order: TableOrder | None) -> Network | Program:
    """Only the reader that is needed is imported, to keep start-up short."""
    named = named or _detected(source)
    if named == "pgcl":
        from bnlc.frontend.pgcl.reader import read_program

        return read_program(source)
    network: Network = import_module(f"bnlc.frontend.networks.{named}").read(source, order)
    return network


def _detected(source: Source) -> Format:
    preamble = _PREAMBLE.match(source.text)
    start = preamble.end() if preamble else 0
    for name, opening in _OPENINGS.items():
        if re.compile(opening).match(source.text, start):
            return name
    if re.compile(_BOOT_IMAGE).match(source.text, start):
        raise InputError.at(
            Span(source, start, start + 1),
            "this describes an FPGA boot image, which shares the suffix .bif but is no network",
            "give a Bayesian network or a program",
        )
    suffix = Path(source.name.lower().removesuffix(".gz")).suffix
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    return "bif" if re.search(_BIF_BEHIND_TEXT, source.text[:10_000]) else "pgcl"


def read_expressions(program: Program, texts: Sequence[str], name: str) -> list[Expr]:
    """Expressions over a program's final state. `name` stands for their source in messages."""
    if not texts:
        return []
    from bnlc.frontend.pgcl.reader import query_scope, read_query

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
