"""A discrete Bayesian network, whatever format it was read from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bnlc.language.evidence import Observation, Weighed
from bnlc.language.syntax import Expr, ParameterDeclaration
from bnlc.support.diagnostics import counted
from bnlc.support.display import html_table
from bnlc.support.source import Span

Weights = tuple[Expr, ...]
Rows = Mapping[tuple[int, ...], Weights]

_NODES_SHOWN = 20


class Node(NamedTuple):
    """`rows` maps the parents' state indices to a weight for each state, in the file's order.

    A node that is too large for that has a `chain` instead, with a table for each parent. Each
    draws one of the node's states, given the draw before it, if any, and that parent.
    """

    name: str
    states: tuple[str, ...]
    parents: tuple[str, ...]
    rows: Rows
    span: Span | None
    chain: tuple[Rows, ...] = ()


class Rescaled(NamedTuple):
    """A row whose sum missed 1 noticeably."""

    node: str
    given: tuple[int, ...]
    total: float


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """An acyclic network with complete tables. Its attributes are internal."""

    nodes: tuple[Node, ...]
    evidence: tuple[Observation | Weighed, ...]
    file_name: str
    parameters: tuple[ParameterDeclaration, ...] = ()
    hypotheses: tuple[tuple[Observation, ...], ...] = ()  # each asks for a joint probability
    rescaled: tuple[Rescaled, ...] = ()

    def __repr__(self) -> str:
        return f"<Network {self.file_name}: {counted(len(self.nodes), 'node')}>"

    def _repr_html_(self) -> str:
        shown = self.nodes[:_NODES_SHOWN]
        rows = [(node.name, ", ".join(node.states), ", ".join(node.parents)) for node in shown]
        return html_table(("Node", "States", "Parents"), rows, counted(len(self.nodes), "node"))


def in_layers(nodes: Sequence[Node]) -> list[Node]:
    """Roots, then the nodes whose parents are all done, and so on; a layer keeps its order.

    Nodes on a cycle, or below one, are left out.
    """
    children: dict[str, list[int]] = {node.name: [] for node in nodes}
    for position, node in enumerate(nodes):
        for parent in node.parents:
            children[parent].append(position)
    waiting = [len(node.parents) for node in nodes]
    layer = [position for position, count in enumerate(waiting) if count == 0]
    ordered: list[Node] = []
    while layer:
        ready = []
        for position in layer:
            ordered.append(nodes[position])
            for child in children[nodes[position].name]:
                waiting[child] -= 1
                if waiting[child] == 0:
                    ready.append(child)
        layer = sorted(ready)
    return ordered
