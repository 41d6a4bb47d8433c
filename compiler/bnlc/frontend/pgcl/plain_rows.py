"""Splits the shortcut tokens of `grammar/pgcl.lark`, each of which holds many table rows.

The lexer has checked their syntax, and their names hold no separators, so cutting them up is
enough. Equal pieces of text within a token become one shared node.
"""

import re
from collections.abc import Sequence
from itertools import repeat
from typing import NamedTuple

from lark import Token

from bnlc.frontend.networks.decimals import Probabilities
from bnlc.frontend.pgcl.expressions import ExpressionReader
from bnlc.frontend.pgcl.scope import Scope
from bnlc.language import syntax as ast
from bnlc.language.names import unquote
from bnlc.language.weights import RescaledRows, miss
from bnlc.support.diagnostics import counted
from bnlc.support.errors import InputError
from bnlc.support.source import Source, Span

# In each pattern, group 1 is what selects the row and group 2 is the assignment.
ROW_PATTERNS = {
    "PLAIN_ASSIGN": re.compile(r"()(.+)", re.DOTALL),
    "PLAIN_BRANCHES": re.compile(r"if\s*\(([^)]*)\)\s*\{\s*([^}]*)\}"),
    "PLAIN_CASES": re.compile(r"case\s*\(([^)]*)\)\s*:\s*([^;]*);"),
}
_OUTCOME = re.compile(r'([0-9.][^*]*)\*<("[^"]*"|[^>]*)>')

RowMatches = list[re.Match[str]]


def split_rows(kind: str, span: Span) -> RowMatches:
    return list(ROW_PATTERNS[kind].finditer(span.source.text, span.start, span.end))


def targets(rows: RowMatches) -> set[str]:
    spellings = {row[2].partition(":")[0] for row in rows}
    return {unquote(spelling.rstrip()) for spelling in spellings}


def wrong_label_count(labels: int, subjects: int, span: Span) -> InputError:
    return InputError.at(
        span,
        f"this case has {counted(labels, 'label')}, but its switch has "
        f"{counted(subjects, 'subject')}",
        "give one label for each subject",
    )


class _Assignment(NamedTuple):
    body: ast.Body
    miss: float
    span: Span


class PlainRowReader:
    def __init__(
        self, source: Source, scope: Scope, expressions: ExpressionReader, rescaled: RescaledRows
    ) -> None:
        self._source = source
        self._scope = scope
        self._expressions = expressions
        self._rescaled = rescaled
        self._probabilities = Probabilities()
        self._states: dict[str | None, dict[str, ast.Expr]] = {}

    def assignment(self, rows: RowMatches) -> ast.Statement:
        return self._body(rows[0], {})[0]

    def branches(self, rows: RowMatches) -> list[ast.Branch]:
        bodies: dict[str, _Assignment] = {}
        tests: dict[str, ast.Expr] = {}
        branches = []
        for row in rows:
            parts = [tests.get(text) or self._test(text, row, tests) for text in row[1].split("&&")]
            guard = parts[0] if len(parts) == 1 else ast.Junction("&&", tuple(parts))
            body = self._body(row, bodies)
            branches.append(ast.Branch(guard, body, span=Span(self._source, *row.span())))
        return branches

    def cases(self, rows: RowMatches, owners: Sequence[str | None]) -> list[ast.Case]:
        bodies: dict[str, _Assignment] = {}
        known = [self._states.setdefault(owner, {}) for owner in owners]
        cases = []
        for row in rows:
            spellings = list(map(str.strip, row[1].split(",")))
            span = Span(self._source, *row.span())
            if len(spellings) != len(owners):
                raise wrong_label_count(len(spellings), len(owners), span)
            try:
                labels = tuple(map(dict.__getitem__, known, spellings))
            except KeyError:
                heading = Span(self._source, *row.span(1))
                labels = tuple(map(self._label, spellings, repeat(heading), owners))
            cases.append(ast.Case(labels, self._body(row, bodies), span=span))
        return cases

    def _test(self, text: str, row: re.Match[str], tests: dict[str, ast.Expr]) -> ast.Expr:
        start = row.start(1) + row[1].index(text) + len(text) - len(text.lstrip())
        span = Span(self._source, start, start + len(text.strip()))
        left, right = map(str.strip, text.split("=", 1))
        sides = self._expressions.sides(_token(left, start), _token(right, span.end - len(right)))
        tests[text] = ast.Comparison("=", *sides, span=span)
        return tests[text]

    def _body(self, row: re.Match[str], bodies: dict[str, _Assignment]) -> ast.Body:
        text = row[2]
        known = bodies.get(text)
        if known is None:
            start = row.start(2)
            known = bodies[text] = self._read(Span(self._source, start, start + len(text.rstrip())))
        if known.miss:
            self._rescaled.add(known.miss, known.span)
        return known.body

    def _read(self, span: Span) -> _Assignment:
        left, _, right = span.text.partition(":")
        left = left.rstrip()
        target = self._scope.target(left, Span(self._source, span.start, span.start + len(left)))
        drawn = right[1:].lstrip()
        drawn_span = Span(self._source, span.end - len(drawn), span.end)
        known = self._states.setdefault(target, {})
        draw: ast.Draw
        if right[0] == "=":
            draw, distance = known.get(drawn) or self._assigned(drawn, drawn_span, target), 0.0
        else:
            numbers, spellings = zip(*_OUTCOME.findall(drawn), strict=True)
            weights = self._probabilities.read(numbers, drawn_span)
            values = [
                known.get(spelling) or self._assigned(spelling, drawn_span, target)
                for spelling in spellings
            ]
            draw = ast.Distribution(weights, tuple(values), span=drawn_span)
            distance = miss(weights, drawn_span)
        return _Assignment((ast.Assign(target, draw, span=span),), distance, drawn_span)

    def _assigned(self, spelling: str, within: Span, target: str) -> ast.Expr:
        value = self._expressions.assigned(_found(spelling, within), target)
        return self._remembered(spelling, value, target)

    def _label(self, spelling: str, within: Span, owner: str | None) -> ast.Expr:
        value = self._expressions.compared(_found(spelling, within), owner)
        return self._remembered(spelling, value, owner)

    def _remembered(self, spelling: str, value: ast.Expr, owner: str | None) -> ast.Expr:
        """Keeps a state for later rows. Any other value needs its own span and checks each time."""
        if self._scope.is_state(value, owner):
            self._states[owner][spelling] = value
        return value


def _found(spelling: str, within: Span) -> Token:
    """A value's place is in angle brackets if it has them, as a weight may have the same digits."""
    text = within.text
    bracket = text.find(f"<{spelling}>")
    return _token(spelling, within.start + (bracket + 1 if bracket >= 0 else text.find(spelling)))


def _token(spelling: str, start: int) -> Token:
    return Token("NAME", spelling, start_pos=start, end_pos=start + len(spelling))
