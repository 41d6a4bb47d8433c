"""The pass of `-O2`: a loop becomes blocks that draw from its posterior."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, product
from typing import Any

import numpy as np

from bnlc.analysis.factored.lower import lower_loops
from bnlc.analysis.factored.model import RejectionLoop
from bnlc.analysis.factored.posterior import NodeDraw, posteriors
from bnlc.inference.domains.domain import Domain
from bnlc.inference.domains.floats import ScaledFloats, as_doubles
from bnlc.inference.domains.rationals import Rationals
from bnlc.inference.tables import Tables
from bnlc.language import syntax as ast
from bnlc.language.blocks import chain, on_loops, switch
from bnlc.language.evaluate import as_expression
from bnlc.language.traversal import conjunction
from bnlc.results.quantity import Quantity, rounded
from bnlc.support.numbers import Value
from bnlc.support.settings import Settings, Style

_DIGITS = 17
_SMALLEST_DOUBLE = 1e-300  # that is sure to have all its digits


def remove_rejection(program: ast.Program, settings: Settings) -> ast.Program:
    """A loop stays if its tables have more than `max_size` entries, or if it may never end."""
    model = lower_loops(program, settings.max_memory)
    domain: Domain[Any] = Rationals() if settings.exact else ScaledFloats()
    tables = Tables(domain, model.sizes)
    writer = _Writer(program, settings.style or "switch", domain)
    found = posteriors(model, tables, settings.max_size, is_shared=False)

    def change(loop: ast.Repeat) -> ast.Body:
        lowered, draws = next(found)
        return (loop,) if draws is None else tuple(writer.blocks(loop, lowered, draws))

    return on_loops(program, change)


class _Writer:
    """Turns the tables of a posterior into blocks."""

    def __init__(self, program: ast.Program, style: Style, domain: Domain[Any]) -> None:
        self._style = style
        self._domain = domain
        self._states: Mapping[str, Mapping[Value, ast.Expr]] = {
            each.name: dict(enumerate(each.literals().values()))
            for each in program.declared_variables()
            if each.states
        }

    def blocks(
        self, loop: ast.Repeat, lowered: RejectionLoop, draws: list[NodeDraw[Any]]
    ) -> Iterator[ast.Statement]:
        for name, value in lowered.settled.items():
            yield ast.Assign(name, self._literal(name, value))
        for draw in draws:
            yield self._block(loop, draw)

    def _literal(self, name: str, value: Value) -> ast.Expr:
        return self._states.get(name, {}).get(value) or as_expression(value)

    def _block(self, loop: ast.Repeat, draw: NodeDraw[Any]) -> ast.Statement:
        subjects = [ast.Variable(parent.name) for parent in draw.parents]
        columns = [
            [self._literal(name, value) for value in values] for name, values in draw.parents
        ]
        bodies = self._bodies(draw)
        if self._style == "switch":
            rows = zip(product(*columns), bodies, strict=True)
            return switch(loop, subjects, [ast.Case(labels, body) for labels, body in rows if body])
        tests = [
            [ast.Comparison("=", subject, label) for label in column]
            for subject, column in zip(subjects, columns, strict=True)
        ]
        arms = [
            ast.Branch(conjunction(parts), body)
            for parts, body in zip(product(*tests), bodies, strict=True)
            if body
        ]
        return chain(loop, arms[:-1], arms[-1].body)

    def _bodies(self, draw: NodeDraw[Any]) -> list[ast.Body]:
        """One for each row. Equal rows share theirs."""
        name, width = draw.child.name, len(draw.child.values)
        values = [self._literal(name, value) for value in draw.child.values]
        chances = self._chances(draw)
        rows = list(zip(*(chances[column::width] for column in range(width)), strict=True))
        distinct = {row: self._body(name, row, values) for row in dict.fromkeys(rows)}
        return [distinct[row] for row in rows]

    def _chances(self, draw: NodeDraw[Any]) -> list[Any]:
        """As plain floats, which are quicker to write, unless that would lose a tiny one."""
        doubles = None if self._domain.is_exact else as_doubles(draw.chances)
        if doubles is not None:
            is_held = doubles > _SMALLEST_DOUBLE
            if np.array_equal(is_held, self._domain.support(draw.chances)):
                return list(doubles.ravel().tolist())
        return self._domain.entries(draw.chances)

    def _body(self, name: str, row: Sequence[Any], values: Sequence[ast.Expr]) -> ast.Body:
        """Empty for a row that cannot occur."""
        possible = tuple(compress(values, row))
        if len(possible) <= 1:
            return tuple(ast.Assign(name, value) for value in possible)
        weights = tuple([self._weight(chance) for chance in row if chance])
        return (ast.Assign(name, ast.Distribution(weights, possible)),)

    def _weight(self, chance: Any) -> ast.Expr:
        if isinstance(chance, float):
            return ast.Number(repr(chance), chance)
        if self._domain.is_exact:
            return as_expression(chance)
        return ast.Number.of(rounded(Quantity(chance), _DIGITS))
