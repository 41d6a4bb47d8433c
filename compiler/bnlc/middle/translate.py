"""The paper's translation from a network to BNL: one block for each node."""

from collections.abc import Collection, Iterator
from functools import partial
from pathlib import PurePath
from typing import Literal

from bnlc.language import syntax as ast
from bnlc.language.network import Network, in_layers
from bnlc.language.node_blocks import node_block
from bnlc.language.nodes import Node
from bnlc.language.traversal import blocks, conjunction
from bnlc.middle.conditioning.values import known_name, seen
from bnlc.support.diagnostics import counted, printable
from bnlc.support.errors import InputError
from bnlc.support.settings import Style


def translate_network(network: Network, style: Style, inputs: Collection[str] = ()) -> ast.Program:
    """The loop-free program. `observe` then wraps it in the loop that rejects.

    The nodes in `inputs` lose their tables, and have a value from the start.
    """
    return network.memo.kept(style, set(inputs), partial(_translated, network, style, inputs))


def _translated(network: Network, style: Style, inputs: Collection[str]) -> ast.Program:
    by_name = {node.name: node for node in network.nodes}
    inputs = {known_name(name, None, by_name, "node") for name in inputs}
    declared = {
        node.name: ast.VariableDeclaration(
            node.name, node.states, is_input=node.name in inputs, span=node.span
        )
        for node in network.nodes
    }
    # An input has its value from the start, so it holds no child back in the order.
    drawn = [
        node._replace(parents=tuple(parent for parent in node.parents if parent not in inputs))
        for node in network.nodes
        if node.name not in inputs
    ]
    if not drawn:
        raise InputError.at(None, "every node is an input", "leave at least one to be drawn")
    taken = {*by_name, *(each.name for each in network.parameters)}
    links = {each.name: list(_links(by_name[each.name], taken)) for each in in_layers(drawn)}
    declared |= {
        link.name: ast.VariableDeclaration(
            link.name, link.states, is_helper=True, part_of=name, span=link.span
        )
        for name, chain in links.items()
        for link in chain[:-1]
    }
    literals = {name: list(each.literals().values()) for name, each in declared.items()}
    body = tuple(node_block(link, style, literals) for chain in links.values() for link in chain)
    queries = tuple(
        ast.Query("Pr", conjunction([seen(each, declared[each.name]).guard for each in hypothesis]))
        for hypothesis in network.hypotheses
    )
    heading = ast.Comment(
        f"// Compiled by bnlc from {printable(PurePath(network.file_name).name)}: "
        f"{counted(len(by_name), 'node')}, {style} style."
    )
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


def style_of(program: ast.Program) -> Style | Literal["mixed"] | None:
    """None for a program with neither kind of block."""
    kinds = {type(block) for block in blocks(program)}
    if ast.If in kinds:
        return "mixed" if ast.Switch in kinds else "if"
    return "switch" if ast.Switch in kinds else None
