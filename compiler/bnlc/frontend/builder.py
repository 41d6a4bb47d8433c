"""Assembles a network from what a reader finds, and makes every check that formats share."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from bnlc.language.diagnostics import Note, counted, quoted, suggestion
from bnlc.language.errors import InputError, LimitError
from bnlc.language.limits import MAX_TABLE_ROWS
from bnlc.language.network import Network, Node, Observation, Weights, in_layers
from bnlc.language.source import Source, Span
from bnlc.language.syntax import ParameterDeclaration
from bnlc.language.weights import RescaledRows, miss_of_written


class _Declared(NamedTuple):
    name: str
    states: dict[str, int]
    span: Span


class Row(NamedTuple):
    """Weights that were checked against their node. Equal rows of a table share one of these."""

    weights: Weights
    miss: float
    span: Span


class TableBuilder:
    """The table of one node. A labelled row beats the flat table, which beats the default."""

    def __init__(self, child: _Declared, parents: Sequence[_Declared], span: Span) -> None:
        self.span = span
        self.parents = parents
        self._child = child
        self._indices = [parent.states for parent in parents]
        self._row_count = math.prod(map(len, self._indices))
        self._labelled: dict[tuple[int, ...], Row] = {}
        self._label_spans: dict[tuple[int, ...], Span] = {}
        self._flat: list[Row] = []
        self._default: Row | None = None

    def row(self, weights: Weights, span: Span) -> Row:
        if len(weights) != len(self._child.states):
            raise InputError.at(
                span,
                f"this row has {counted(len(weights), 'number')}, but {quoted(self._child.name)} "
                f"has {counted(len(self._child.states), 'state')}",
                "give one probability for each state",
                Note("the states are declared here", self._child.span),
            )
        return Row(weights, miss_of_written(weights, span), span)

    def place(self, labels: Sequence[str], row: Row, span: Span) -> None:
        try:
            given = tuple(map(dict.__getitem__, self._indices, labels))
        except KeyError:
            raise self._bad_labels(labels, span) from None
        if len(labels) != len(self._indices):
            raise self._bad_labels(labels, span)
        if given in self._labelled:
            raise self._repeated(f"the row {self._label(given)}", span, self._label_spans[given])
        self._labelled[given] = row
        self._label_spans[given] = span

    def place_flat(self, entries: Weights, span: Span) -> None:
        """All rows at once: the child changes slowest and the last parent fastest."""
        if self._flat:
            raise self._repeated("the table", span, self._flat[0].span)
        count, width = self._row_count, len(self._child.states)
        if len(entries) != count * width:
            raise InputError.at(
                span,
                f"this table has {counted(len(entries), 'number')}, but "
                f"{quoted(self._child.name)} needs {count * width:,}",
                f"give {counted(count, 'row')} of {counted(width, 'state')}",
            )
        for index, given in enumerate(self._all_rows()):
            try:
                self._flat.append(self.row(entries[index::count], span))
            except InputError as error:
                if not self.parents:
                    raise
                raise InputError.at(
                    span,
                    f"in the row {self._label(given)}, {error.diagnostics[0].cause}",
                    f"a flat table lists every row's entry for the first state of "
                    f"{quoted(self._child.name)}, then for the second, and so on",
                ) from None

    def place_default(self, row: Row) -> None:
        if self._default is not None:
            raise self._repeated("the default", row.span, self._default.span)
        if self._row_count > MAX_TABLE_ROWS:
            raise LimitError.at(
                row.span,
                f"this default stands for more than {MAX_TABLE_ROWS:,} rows",
                f"give {quoted(self._child.name)} fewer parents",
            )
        self._default = row

    def node(self, rescaled: RescaledRows) -> Node:
        rows = dict(zip(self._all_rows(), self._flat, strict=False)) | self._labelled
        if len(rows) < self._row_count:
            for given in self._all_rows():
                if given not in rows:
                    if self._default is None:
                        raise self._missing(given, self._row_count - len(rows))
                    rows[given] = self._default
        for row in rows.values():
            if row.miss:
                rescaled.add(row.miss, row.span)
        return Node(
            self._child.name,
            tuple(self._child.states),
            tuple(parent.name for parent in self.parents),
            {given: row.weights for given, row in rows.items()},
            self.span,
        )

    def _all_rows(self) -> Iterator[tuple[int, ...]]:
        return product(*(states.values() for states in self._indices))

    def _label(self, given: tuple[int, ...]) -> str:
        names = (list(states)[index] for states, index in zip(self._indices, given, strict=True))
        return f"({', '.join(names)})"

    def _bad_labels(self, labels: Sequence[str], span: Span) -> InputError:
        if len(labels) != len(self.parents):
            return InputError.at(
                span,
                f"this row has {counted(len(labels), 'label')}, but {quoted(self._child.name)} "
                f"has {counted(len(self.parents), 'parent')}",
                "name one state of each parent, in the order of the table's heading",
                Note("the parents are listed here", self.span),
            )
        label, parent = next(
            pair for pair in zip(labels, self.parents, strict=True) if pair[0] not in pair[1].states
        )
        return InputError.at(
            span.narrowed_to(label),
            f"{quoted(parent.name)} has no state {quoted(label)}",
            suggestion(label, parent.states, "states"),
        )

    def _repeated(self, what: str, span: Span, first: Span) -> InputError:
        return _given_twice(f"{what} of {quoted(self._child.name)}", span, first)

    def _missing(self, given: tuple[int, ...], count: int) -> InputError:
        child = quoted(self._child.name)
        if not self.parents:
            return InputError.at(
                self.span, f"the table of {child} is empty", "give a probability for each state"
            )
        others = f" and {count - 1:,} more" if 1 < count <= MAX_TABLE_ROWS else ""
        return InputError.at(
            self.span,
            f"the table of {child} is missing the row {self._label(given)}{others}",
            "give a row for every combination of the parents' states, or a default row",
        )


class NetworkBuilder:
    """Readers declare every node first, and then fill in the tables."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._declared: dict[str, _Declared] = {}
        self._tables: dict[str, TableBuilder] = {}
        self._evidence: dict[str, Observation] = {}
        self.parameters: dict[str, ParameterDeclaration] = {}
        self.hypotheses: list[tuple[Observation, ...]] = []

    def declare_parameter(self, name: str, span: Span) -> None:
        first = self.parameters.get(name) or self._declared.get(name)
        if first:
            raise _given_twice(f"the name {quoted(name)}", span, first.span)
        self.parameters[name] = ParameterDeclaration(name, None, span=span)

    def by_index(self, name: str, index: str, span: Span) -> Observation:
        self._require_declared("node", name, span)
        states = list(self._declared[name].states)
        if not (index.isascii() and index.isdigit() and int(index[:18]) < len(states)):
            raise InputError.at(
                span,
                f"{quoted(name)} has no state number {quoted(index)}",
                f"its states are numbered from 0 to {len(states) - 1}",
            )
        return Observation(name, states[int(index)], span)

    def _require_declared(self, role: str, name: str, span: Span) -> None:
        if name not in self._declared:
            raise InputError.at(
                span.narrowed_to(name),
                f"the {role} {quoted(name)} is not declared",
                suggestion(name, self._declared, "nodes"),
            )

    def is_declared(self, name: str) -> bool:
        return name in self._declared

    def declare(self, name: str, span: Span, states: Sequence[str], states_span: Span) -> None:
        if name in self._declared:
            raise _given_twice(f"the node {quoted(name)}", span, self._declared[name].span)
        if not states:
            raise InputError.at(states_span, f"{quoted(name)} has no states", "list its states")
        _require_distinct(states, "state", states_span)
        indices = {state: index for index, state in enumerate(states)}
        self._declared[name] = _Declared(name, indices, span)

    def observe(self, name: str, state: str, span: Span) -> None:
        states = self._declared[name].states
        if state not in states:
            raise InputError.at(
                span.narrowed_to(state),
                f"{quoted(name)} has no state {quoted(state)}",
                suggestion(state, states, "states"),
            )
        if name in self._evidence and self._evidence[name].state != state:
            raise _given_twice(f"an observation of {quoted(name)}", span, self._evidence[name].span)
        self._evidence[name] = Observation(name, state, span)

    def table(self, child: str, parents: Sequence[str], span: Span) -> TableBuilder:
        for role, name in [("node", child), *(("parent", parent) for parent in parents)]:
            self._require_declared(role, name, span)
        _require_distinct(parents, "parent", span)
        if child in self._tables:
            raise _given_twice(f"the table of {quoted(child)}", span, self._tables[child].span)
        table = TableBuilder(self._declared[child], [self._declared[p] for p in parents], span)
        self._tables[child] = table
        return table

    def build(self) -> Network:
        if not self._declared:
            raise InputError.at(
                Span(self._source, 0, 0), "this network has no nodes", "declare at least one"
            )
        for name, declared in self._declared.items():
            if name not in self._tables:
                raise InputError.at(
                    declared.span, f"the node {quoted(name)} has no table", "give it one"
                )
        rescaled = RescaledRows()
        nodes = tuple(self._tables[name].node(rescaled) for name in self._declared)
        _require_acyclic(nodes)
        rescaled.warn()
        return Network(
            nodes,
            tuple(self._evidence.values()),
            self._source.name,
            tuple(self.parameters.values()),
            tuple(self.hypotheses),
        )


def _given_twice(what: str, span: Span, first: Span | None) -> InputError:
    return InputError.at(
        span, f"{what} is repeated", "remove one of the two", Note("it is first given here", first)
    )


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
    raise InputError.at(
        stuck[name].span.narrowed_to(cycle[-2]),
        f"the network has a cycle: {' -> '.join(cycle)}",
        "remove one of these edges; no node may depend on itself",
    )
