"""The paper's translation from a network to BNL: one block for each node."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import compress
from operator import getitem
from pathlib import PurePath
from typing import Literal

from bnlc.language import syntax as ast
from bnlc.language.evidence import Observation
from bnlc.language.network import Network, Node, Weights, in_layers
from bnlc.language.traversal import blocks, conjunction
from bnlc.middle.conditioning.values import resolved, seen
from bnlc.support.diagnostics import counted, printable
from bnlc.support.errors import InputError
from bnlc.support.settings import Style
from bnlc.support.source import Span


def translate_network(network: Network, style: Style, inputs: Collection[str] = ()) -> ast.Program:
    """The loop-free program. `observe` then wraps it in the loop that rejects.

    The nodes in `inputs` lose their tables, and have a value from the start.
    """
    by_name = {node.name: node for node in network.nodes}
    inputs = {resolved(Observation(name, ""), by_name, "node", "nodes").name for name in inputs}
    declared = {
        node.name: ast.VariableDeclaration(
            node.name, node.states, node.name in inputs, span=node.span
        )
        for node in network.nodes
    }
    drawn = [
        node._replace(parents=tuple(parent for parent in node.parents if parent not in inputs))
        for node in network.nodes
        if node.name not in inputs
    ]
    taken = {*by_name, *(each.name for each in network.parameters)}
    links = {each.name: list(_links(by_name[each.name], taken)) for each in in_layers(drawn)}
    declared |= {
        link.name: ast.VariableDeclaration(
            link.name, link.states, is_helper=True, part_of=name, span=link.span
        )
        for name, chain in links.items()
        for link in chain[:-1]
    }
    states = {name: list(each.literals().values()) for name, each in declared.items()}
    body = tuple(node_block(link, style, states) for chain in links.values() for link in chain)
    queries = tuple(
        ast.Query("Pr", conjunction([seen(each, declared[each.name]).guard for each in hypothesis]))
        for hypothesis in network.hypotheses
    )
    heading = ast.Comment(
        f"// Compiled by bnlc from {printable(PurePath(network.file_name).name)}: "
        f"{counted(len(by_name), 'node')}, {style} style."
    )
    if not body:
        raise InputError.at(None, "every node is an input", "leave at least one to be drawn")
    declarations: tuple[ast.Declaration, ...] = (*network.parameters, *declared.values())
    return ast.Program(declarations, body, (heading,), queries, is_from_network=True).vouched()


def _links(node: Node, taken: set[str]) -> Iterator[Node]:
    """A node for each block: those of helper variables, if it has a chain, and last its own."""
    if not node.chain:
        yield node
        return
    before: tuple[str, ...] = ()
    for number, (parent, rows) in enumerate(zip(node.parents, node.chain, strict=True), 1):
        name = node.name
        if number < len(node.chain):
            name += f"_part{number}"
            while name in taken:
                name += "_"
            taken.add(name)
        yield Node(name, node.states, (*before, parent), rows, node.span)
        before = (name,)


def node_block(node: Node, style: Style, states: Mapping[str, Sequence[ast.Expr]]) -> ast.Statement:
    block = _if_block if style == "if" else _switch_block
    return block(
        node, [states[parent] for parent in node.parents], _bodies(node, states[node.name])
    )


def style_of(program: ast.Program) -> Style | Literal["mixed"] | None:
    """None for a program with neither kind of block."""
    kinds = {type(block) for block in blocks(program)}
    if ast.If in kinds:
        return "mixed" if ast.Switch in kinds else "if"
    return "switch" if ast.Switch in kinds else None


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
        key: (ast.Assign(node.name, _draw(weights, states, node.span), span=node.span),)
        for key, weights in distinct.items()
    }
    return [bodies[id(weights)] for weights in node.rows.values()]


def _draw(weights: Weights, states: Sequence[ast.Expr], span: Span | None) -> ast.Draw:
    is_possible = [type(weight) is not ast.Number or weight.approx for weight in weights]
    kept, values = tuple(compress(weights, is_possible)), tuple(compress(states, is_possible))
    if len(kept) == 1 and isinstance(kept[0], ast.Number) and kept[0].value == 1:
        return values[0]
    return ast.Distribution(kept, values, span=span)
