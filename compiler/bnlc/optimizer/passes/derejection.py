"""The pass of `-O2`: a loop becomes blocks that draw from its posterior."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from bnlc.analysis.factored.lower import lower_loops
from bnlc.analysis.factored.model import Loop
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


def remove_rejection(program: ast.Program, settings: Settings) -> ast.Program:
    """A loop stays if its tables have more than `max_size` entries, or if it may never end."""
    model = lower_loops(program, settings.max_memory)
    domain: Domain[Any] = Rationals() if settings.exact else ScaledFloats()
    tables = Tables(domain, model.sizes)
    writer = _Writer(program, settings.style or "switch", tables)
    found = posteriors(model, tables, settings.max_size, is_shared=False)

    def change(loop: ast.Repeat) -> ast.Body:
        lowered, draws = next(found)
        return (loop,) if draws is None else tuple(writer.blocks(loop, lowered, draws))

    return on_loops(program, change)


class _Writer:
    def __init__(self, program: ast.Program, style: Style, tables: Tables[Any]) -> None:
        self._style = style
        self._domain = tables.domain
        self._states: Mapping[str, list[ast.Expr]] = {
            each.name: list(each.literals().values())
            for each in program.declared_variables()
            if each.states
        }

    def blocks(
        self, loop: ast.Repeat, lowered: Loop, draws: list[NodeDraw[Any]]
    ) -> Iterator[ast.Statement]:
        for name, value in lowered.settled.items():
            yield ast.Assign(name, self._literal(name, value))
        for draw in draws:
            yield self._block(loop, draw)

    def _literal(self, name: str, value: Value) -> ast.Expr:
        return self._states[name][int(value)] if name in self._states else as_expression(value)

    def _block(self, loop: ast.Repeat, draw: NodeDraw[Any]) -> ast.Statement:
        subjects = [ast.Variable(parent.name) for parent in draw.parents]
        labels = [[self._literal(name, value) for value in values] for name, values in draw.parents]
        if self._style == "if":
            labels = [
                [ast.Comparison("=", s, each) for each in column]
                for s, column in zip(subjects, labels, strict=True)
            ]
        rows = [
            (key, body)
            for key, body in zip(product(*labels), self._bodies(draw), strict=True)
            if body
        ]
        if self._style == "switch":
            return switch(loop, subjects, [ast.Case(*row) for row in rows])
        return chain(
            loop, [ast.Branch(conjunction(key), body) for key, body in rows[:-1]], rows[-1][1]
        )

    def _bodies(self, draw: NodeDraw[Any]) -> list[ast.Body]:
        """Empty for a row that cannot occur."""
        name, width = draw.child.name, len(draw.child.values)
        values = [self._literal(name, value) for value in draw.child.values]
        entries: list[Any]
        doubles = None if self._domain.is_exact else as_doubles(draw.chances)
        if doubles is not None and np.array_equal(
            doubles > 1e-300, self._domain.support(draw.chances)
        ):
            entries = doubles.ravel().tolist()
        else:
            entries = self._domain.entries(draw.chances)
        known: dict[tuple[Any, ...], ast.Body] = {}
        rows = list(zip(*[iter(entries)] * width, strict=True))
        for row in dict.fromkeys(rows):
            kept = [(chance, value) for chance, value in zip(row, values, strict=True) if chance]
            if len(kept) > 1:
                weights = tuple([self._weight(chance) for chance, _ in kept])
                known[row] = (
                    ast.Assign(name, ast.Distribution(weights, tuple([v for _, v in kept]))),
                )
            else:
                known[row] = tuple(ast.Assign(name, value) for _, value in kept)
        return [known[row] for row in rows]

    def _weight(self, chance: Any) -> ast.Expr:
        if isinstance(chance, float):
            return ast.Number(repr(chance), chance)
        if self._domain.is_exact:
            return as_expression(chance)
        return ast.Number.of(rounded(Quantity(chance), _DIGITS))
