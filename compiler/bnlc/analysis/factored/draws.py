"""What the branches of a block draw from, as rows over the values that its variable can get."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import compress
from typing import NamedTuple, TypeVar

from bnlc.analysis.factored.terms import CERTAIN, Tabulator
from bnlc.analysis.scalars import Scalar, evaluator, is_number
from bnlc.inference.domains.domain import MatrixRows, Row, RowWeight
from bnlc.language import syntax as ast
from bnlc.language.evaluate import constant
from bnlc.language.node_blocks import arms_of
from bnlc.language.nodes import ArrayRows, Weights
from bnlc.language.traversal import branches
from bnlc.language.weights import Folded, constant_weight, negative_weight
from bnlc.support.numbers import Value

_Written = TypeVar("_Written")
_Outcomes = tuple[
    Iterable[Value], Sequence[RowWeight]
]  # the values with a positive weight, and those


class BranchRows(NamedTuple):
    """`values` are in the order in which they first occur. Branches may share one of the `rows`."""

    values: Sequence[Value]
    rows: Sequence[Row]
    row_of: Sequence[int] | None  # for each branch; None if each has its own


def draws_of(
    block: ast.Statement, symbols: Mapping[str, Scalar], tabulator: Tabulator
) -> BranchRows:
    """`symbols` has a rational function for each parameter."""
    if (arms := arms_of(block)) is None:
        written = [assign.draw for assign in branches(block)]
        return _draws(written, partial(_outcomes, symbols=symbols, tabulator=tabulator))
    if isinstance(rows := arms.node.rows, ArrayRows):
        return _of_array(rows)
    return _of_rows(list(rows.values()), symbols)


def _draws(written: Sequence[_Written], outcomes: Callable[[_Written], _Outcomes]) -> BranchRows:
    distinct = {id(each): each for each in written}
    column: dict[Value, int] = {}
    rows = [
        Row([column.setdefault(value, len(column)) for value in values], weights)
        for values, weights in map(outcomes, distinct.values())
    ]
    index = dict(zip(distinct, range(len(rows)), strict=True))
    return BranchRows(list(column), rows, [index[id(each)] for each in written])


def _of_rows(rows: Sequence[Weights], symbols: Mapping[str, Scalar]) -> BranchRows:
    return _draws(rows, lambda weights: _possible(range(len(weights)), weights, symbols))


def _of_array(rows: ArrayRows) -> BranchRows:
    is_possible = rows.matrix > 0
    first_rows, occurs = is_possible.argmax(axis=0).tolist(), is_possible.any(axis=0).tolist()
    values = sorted(compress(range(len(occurs)), occurs), key=first_rows.__getitem__)
    return BranchRows(values, MatrixRows(rows.matrix, values, partial(_row_by_row, rows)), None)


def _row_by_row(rows: ArrayRows) -> list[Row]:
    _, distinct, row_of = _of_rows(list(rows.values()), {})
    return [distinct[k] for k in row_of or ()]


def _outcomes(draw: ast.Draw, symbols: Mapping[str, Scalar], tabulator: Tabulator) -> _Outcomes:
    match draw:
        case ast.Distribution(weights, values):
            written, positive = _possible(values, weights, symbols)
            return map(constant, written), positive
        case ast.Uniform(low, high):
            first, last = int(constant(low)), int(constant(high))
            tabulator.require_room(last - first + 1, draw.span)
            return range(first, last + 1), [CERTAIN] * (last - first + 1)
    assert isinstance(draw, ast.Expr)
    return [constant(draw)], [CERTAIN]


def _possible(
    values: Iterable[_Written], written: Weights, symbols: Mapping[str, Scalar]
) -> tuple[Iterable[_Written], Sequence[RowWeight]]:
    weights: list[RowWeight] = [
        each if type(each) is ast.Number else _weight(each, symbols) for each in written
    ]
    is_possible = [weight.approx for weight in weights]
    return compress(values, is_possible), list(compress(weights, is_possible))


def _weight(expr: ast.Expr, symbols: Mapping[str, Scalar]) -> RowWeight:
    if not symbols:
        return constant_weight(expr)
    value = evaluator(expr, {}, symbols)(())
    if is_number(value) and value < 0:
        raise negative_weight(expr.span)
    return Folded(value, float(value != 0))
