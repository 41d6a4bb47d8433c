"""The block that draws a node. Its rows become syntax only when someone looks at them."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import compress
from operator import getitem
from typing import Any, Generic, TypeVar

from bnlc.language import syntax as ast
from bnlc.language.nodes import Node, Weights, last_row
from bnlc.support.settings import Style

Literals = Mapping[str, Sequence[ast.Expr]]  # for each variable, its states as expressions
_Arm = TypeVar("_Arm", ast.Branch, ast.Case)


def node_block(node: Node, style: Style, states: Literals) -> ast.Statement:
    last = (_assignment(node, last_row(node.rows), states[node.name]),)
    if not node.parents or (style == "if" and len(node.rows) == 1):
        return last[0]
    if style == "if":
        return ast.If(_Branches(node, states, last), last, span=node.span)
    cases = _Cases(node, states, last)
    return ast.Switch(cases.subjects, cases, span=node.span)


def arms_of(block: ast.Statement) -> "Arms[Any] | None":
    """The rows of a block that is still a node's table, and None once a pass has changed it."""
    if isinstance(block, ast.If) and isinstance(block.branches, Arms):
        return block.branches if block.otherwise is block.branches.last else None
    if isinstance(block, ast.Switch) and isinstance(block.cases, Arms):
        return block.cases if block.subjects is block.cases.subjects else None
    return None


class Arms(Sequence[_Arm], Generic[_Arm]):
    """The branches or cases of a node's block: a tuple that is made on first use.

    `last` is the body of the last row, which is there from the start.
    """

    def __init__(self, node: Node, states: Literals, last: ast.Body) -> None:
        self.node, self.last = node, last
        self.subjects = tuple(ast.Variable(parent, span=node.span) for parent in node.parents)
        self._states = states

    def __iter__(self) -> Iterator[_Arm]:
        return iter(self._written)

    def __len__(self) -> int:
        return len(self.node.rows)

    def __getitem__(self, index: Any) -> Any:
        return self._written[index]

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Sequence) and self._written == tuple(other))

    def __hash__(self) -> int:
        return hash(self._written)

    @cached_property
    def _written(self) -> tuple[_Arm, ...]:
        """Rows that share their weights share their assignment."""
        node, own = self.node, self._states[self.node.name]
        rows = list(node.rows.values())
        distinct = {id(weights): weights for weights in rows}
        bodies = {
            key: self.last if weights is rows[-1] else (_assignment(node, weights, own),)
            for key, weights in distinct.items()
        }
        states = [self._states[parent] for parent in node.parents]
        return self._arms(states, [bodies[id(weights)] for weights in rows])

    @abstractmethod
    def _arms(
        self, states: Sequence[Sequence[ast.Expr]], bodies: Sequence[ast.Body]
    ) -> tuple[_Arm, ...]:
        """Given the states of each parent, and the body of each row."""


class _Branches(Arms[ast.Branch]):
    def __len__(self) -> int:
        return super().__len__() - 1  # the last row is the `else`

    def _arms(
        self, states: Sequence[Sequence[ast.Expr]], bodies: Sequence[ast.Body]
    ) -> tuple[ast.Branch, ...]:
        tests = [
            [ast.Comparison("=", variable, state) for state in own]
            for variable, own in zip(self.subjects, states, strict=True)
        ]
        parts = (tuple(map(getitem, tests, given)) for given in self.node.rows)
        guards = (ast.Junction("&&", each) if len(each) > 1 else each[0] for each in parts)
        return tuple(map(ast.Branch, guards, bodies[:-1]))


class _Cases(Arms[ast.Case]):
    def _arms(
        self, states: Sequence[Sequence[ast.Expr]], bodies: Sequence[ast.Body]
    ) -> tuple[ast.Case, ...]:
        labels = (tuple(map(getitem, states, given)) for given in self.node.rows)
        return tuple(map(ast.Case, labels, bodies))


def _assignment(node: Node, weights: Weights, states: Sequence[ast.Expr]) -> ast.Assign:
    """Leaves out the states of weight 0."""
    is_possible = [type(weight) is not ast.Number or weight.approx for weight in weights]
    kept, values = tuple(compress(weights, is_possible)), tuple(compress(states, is_possible))
    is_certain = len(kept) == 1 and isinstance(kept[0], ast.Number) and kept[0].value == 1
    draw = values[0] if is_certain else ast.Distribution(kept, values, span=node.span)
    return ast.Assign(node.name, draw, span=node.span)
