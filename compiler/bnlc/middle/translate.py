"""The paper's translation from a network to BNL: one block for each node."""

from collections.abc import Sequence
from itertools import compress
from operator import getitem
from pathlib import PurePath
from typing import Literal

from bnlc.language import syntax as ast
from bnlc.language.diagnostics import counted, printable
from bnlc.language.network import Network, Node, Weights, in_layers
from bnlc.language.traversal import conjunction

Style = Literal["if", "switch"]


def translate_network(network: Network, style: Style) -> ast.Program:
    """The loop-free program. `observe` then wraps it in the loop that rejects."""
    declarations = tuple(
        ast.VariableDeclaration(node.name, node.states, span=node.span) for node in network.nodes
    )
    states = {each.name: list(each.literals().values()) for each in declarations}
    block = _if_block if style == "if" else _switch_block
    body = tuple(
        block(node, [states[parent] for parent in node.parents], _bodies(node, states[node.name]))
        for node in in_layers(network.nodes)
    )
    heading = ast.Comment(
        f"// Compiled by bnlc from {printable(PurePath(network.file_name).name)}: "
        f"{counted(len(body), 'node')}, {style} style."
    )
    return ast.Program(declarations, body, (heading,), is_translated=True)


def _if_block(
    node: Node, parent_states: Sequence[Sequence[ast.Expr]], bodies: list[ast.Body]
) -> ast.Statement:
    if len(bodies) == 1:
        return bodies[0][0]
    tests = [
        [ast.Comparison("=", variable, state) for state in states]
        for variable, states in zip(_parents(node), parent_states, strict=True)
    ]
    branches = [
        ast.Branch(conjunction(tuple(map(getitem, tests, given))), body)
        for given, body in zip(node.rows, bodies[:-1], strict=False)
    ]
    return ast.If(tuple(branches), bodies[-1], span=node.span)


def _switch_block(
    node: Node, parent_states: Sequence[Sequence[ast.Expr]], bodies: list[ast.Body]
) -> ast.Statement:
    if not node.parents:
        return bodies[0][0]
    cases = [
        ast.Case(tuple(map(getitem, parent_states, given)), body)
        for given, body in zip(node.rows, bodies, strict=True)
    ]
    return ast.Switch(_parents(node), tuple(cases), span=node.span)


def _parents(node: Node) -> tuple[ast.Variable, ...]:
    return tuple(ast.Variable(parent, span=node.span) for parent in node.parents)


def _bodies(node: Node, states: Sequence[ast.Expr]) -> list[ast.Body]:
    """The assignment for each row. Rows that share their weights share their assignment."""
    distinct = {id(weights): weights for weights in node.rows.values()}
    bodies = {
        key: (ast.Assign(node.name, _draw(weights, states), span=node.span),)
        for key, weights in distinct.items()
    }
    return [bodies[id(weights)] for weights in node.rows.values()]


def _draw(weights: Weights, states: Sequence[ast.Expr]) -> ast.Draw:
    is_possible = [weight.approx for weight in weights]
    kept, values = tuple(compress(weights, is_possible)), tuple(compress(states, is_possible))
    if len(kept) == 1 and kept[0].value == 1:
        return values[0]
    return ast.Distribution(kept, values)
