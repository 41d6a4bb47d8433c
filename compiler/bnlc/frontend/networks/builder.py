"""Assembles a network from what a reader finds, and makes every check that formats share."""

import re
from collections.abc import Sequence

from bnlc.frontend.networks.decimals import Probabilities
from bnlc.frontend.networks.orders import Dialect, TableOrder, settle_order
from bnlc.frontend.networks.tables import Allowance, Declared, Miss, TableBuilder
from bnlc.frontend.refusals import (
    given_twice,
)
from bnlc.language.evidence import Observation, Weighed
from bnlc.language.names import looked_up
from bnlc.language.network import Network, in_layers
from bnlc.language.nodes import Node
from bnlc.language.syntax import ParameterDeclaration
from bnlc.language.weights import RescaledRows
from bnlc.support.diagnostics import counted, quoted
from bnlc.support.errors import InputError, warn
from bnlc.support.numbers import capped_int
from bnlc.support.source import Source, Span

_OBSERVED = r"(?s)observed\s+(?!=)(.+)"


class NetworkBuilder:
    """Readers declare every node first, and then fill in the tables."""

    def __init__(
        self, source: Source, order: TableOrder | None, *, takes_counts: bool = False
    ) -> None:
        """`order` overrides that of flat tables. With `takes_counts`, rows need not sum to 1."""
        self.source = source
        self.numbers = Probabilities()
        self._order = order
        self._takes_counts = takes_counts
        self._allowance = Allowance()
        self._declared: dict[str, Declared] = {}
        self._tables: dict[str, TableBuilder] = {}
        self._evidence: dict[str, Observation] = {}
        self._likelihoods: list[Weighed] = []
        self.parameters: dict[str, ParameterDeclaration] = {}
        self.hypotheses: list[tuple[Observation, ...]] = []

    def declare_parameter(self, name: str, span: Span) -> None:
        first = self.parameters.get(name) or self._declared.get(name)
        if first:
            raise given_twice(f"the name {quoted(name)}", span, first.span)
        self.parameters[name] = ParameterDeclaration(name, None, span=span)

    def by_index(self, name: str, index: str, span: Span) -> Observation:
        node = self._known("node", name, span)
        states = list(node.states)
        if not (index.isascii() and index.isdigit() and capped_int(index) < len(states)):
            raise InputError.at(
                span,
                f"{quoted(node.name)} has no state number {quoted(index)}",
                f"its states are numbered from 0 to {len(states) - 1}",
            )
        return Observation(node.name, states[capped_int(index)], span)

    def _known(self, role: str, name: str, span: Span) -> Declared:
        cause = f"the {role} {quoted(name)} is not declared"
        return self._declared[looked_up(name, self._declared, span, cause, "nodes")]

    def is_declared(self, name: str) -> bool:
        return name in self._declared

    def declare(
        self, name: str, span: Span, states: Sequence[str], announced: int | None = None
    ) -> None:
        """`span` covers the name and the states. `announced` is the file's own count of those."""
        if name in self._declared:
            place, first = span.narrowed_to(name), self._declared[name].span
            raise given_twice(f"the node {quoted(name)}", place, first)
        if not name or not states:
            raise InputError.at(span, "this node lacks a name or states", "give it both")
        _require_distinct(states, "state", span)
        if announced is not None and announced != len(states):
            warn(
                span,
                f"{quoted(name)} announces {counted(announced, 'state')} but lists {len(states)}",
                "the list is used; correct the count",
            )
        indices = {state: index for index, state in enumerate(states)}
        self._declared[name] = Declared(name, indices, span.narrowed_to(name))

    def observe(self, name: str, state: str, span: Span) -> None:
        node = self._declared[name]
        state = list(node.states)[node.position(state, span)]
        if name in self._evidence and self._evidence[name].state != state:
            raise given_twice(f"an observation of {quoted(name)}", span, self._evidence[name].span)
        self._evidence[name] = Observation(name, state, span)

    def weigh(self, name: str, weights: Sequence[str], span: Span) -> None:
        self._likelihoods.append(Weighed(name, weights, span))

    def observe_property(self, name: str, text: str, span: Span) -> None:
        """JavaBayes stores an observation as a property, in BIF and XMLBIF alike."""
        if observed := re.fullmatch(_OBSERVED, text.strip()):
            self.observe(name, observed[1].strip().strip('"'), span)

    def table(self, child: str, parents: Sequence[str], span: Span) -> TableBuilder:
        node = self._known("node", child, span)
        given = [self._known("parent", parent, span) for parent in parents]
        _require_distinct([parent.name for parent in given], "parent", span)
        if node.name in self._tables:
            raise given_twice(f"the table of {quoted(child)}", span, self._tables[node.name].span)
        table = TableBuilder(node, given, span, self._allowance, takes_counts=self._takes_counts)
        self._tables[node.name] = table
        return table

    def build(self, dialect: Dialect) -> Network:
        if not self._declared:
            raise InputError.at(
                Span(self.source, 0, 0), "this network has no nodes", "declare at least one"
            )
        for name, declared in self._declared.items():
            if name not in self._tables:
                raise InputError.at(
                    declared.span, f"the node {quoted(name)} has no table", "give it one"
                )
        flat = [table.flat for table in self._tables.values() if table.flat]
        order = self._order or settle_order(flat, dialect)
        nodes: list[Node] = []
        misses: list[Miss] = []
        for name in self._declared:
            node, own_misses = self._tables[name].finish(order)
            nodes.append(node)
            misses += own_misses
        _require_acyclic(nodes)
        _warn_of(misses)
        return Network(
            nodes=tuple(nodes),
            evidence=(*self._evidence.values(), *self._likelihoods),
            file_name=self.source.name,
            parameters=tuple(self.parameters.values()),
            hypotheses=tuple(self.hypotheses),
            rescaled=tuple(miss.row for miss in misses),
        )


def numbered_states(count: str, span: Span) -> list[str]:
    """The states 0, 1, ... of a node for which the file gives only their count."""
    # A table lists a number for each state, so a count beyond the file's length is wrong.
    if not re.fullmatch(r"[0-9]{1,9}", count) or int(count) > len(span.source.text):
        raise InputError.at(span, "this is not the number of states", "correct it")
    return list(map(str, range(int(count))))


def _warn_of(misses: Sequence[Miss]) -> None:
    rescaled = RescaledRows()
    for miss in misses:
        rescaled.add(miss.distance, miss.span)
    rescaled.warn()


def _require_distinct(names: Sequence[str], role: str, span: Span) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError.at(
                span.narrowed_to(name), f"the {role} {quoted(name)} is repeated", "list it once"
            )
        seen.add(name)


def _require_acyclic(nodes: Sequence[Node]) -> None:
    stuck = {node.name: node for node in nodes}
    for node in in_layers(nodes):
        del stuck[node.name]
    if not stuck:
        return
    # Every stuck node has a stuck parent, so a walk up the edges must come round.
    walk: dict[str, None] = {}
    name = next(iter(stuck))
    while name not in walk:
        walk[name] = None
        name = next(parent for parent in stuck[name].parents if parent in stuck)
    upwards = list(walk)[list(walk).index(name) :]
    cycle = [name, *reversed(upwards)]
    span = stuck[name].span
    raise InputError.at(
        span and span.narrowed_to(cycle[-2]),
        f"the network has a cycle: {' -> '.join(cycle)}",
        "remove one of these edges; no node may depend on itself",
    )
