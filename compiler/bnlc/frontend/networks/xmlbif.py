"""The reader for XMLBIF 0.2 and 0.3, and for their variant from the UAI 2006 competition."""

import re

from bnlc.frontend.networks.builder import NetworkBuilder, numbered_states
from bnlc.frontend.networks.orders import Dialect, TableOrder
from bnlc.frontend.networks.tables import CheckedRow, TableBuilder
from bnlc.frontend.refusals import (
    not_supported,
    several_networks,
)
from bnlc.frontend.text.markup import Element, read_xml
from bnlc.language.network import Network
from bnlc.support.diagnostics import quoted
from bnlc.support.source import Source

_CHANCE = ("nature", "discrete", "chance", "")
_VERSION_2 = Dialect("child-slowest", other="child-fastest")
_VERSION_3 = Dialect("child-fastest", other="child-slowest")


def read(source: Source, order: TableOrder | None) -> Network:
    root = read_xml(source)
    network, *others = list(root.descendants("network")) or [root]
    if others:
        raise several_networks(others[0].span)
    builder = NetworkBuilder(source, order)
    variables = network.all("variable")
    for variable in variables:
        _variable(builder, variable)
    for definition in network.all("definition", "probability"):
        _definition(builder, definition)
    is_version_2 = (
        network.all("probability")
        and not root.attributes.get("version", "").startswith("0.3")
        and not any(variable.all("values") for variable in variables)
    )
    return builder.build(_VERSION_2 if is_version_2 else _VERSION_3)


def _variable(builder: NetworkBuilder, variable: Element) -> None:
    name = _name(variable.one("name"))
    kinds = [variable.attributes.get("type", ""), *(each.text for each in variable.all("type"))]
    for kind in kinds:
        if kind.strip().lower() not in _CHANCE:
            raise not_supported(variable.span, f"{quoted(name)} is a {kind} node, and those are")
    states = list(map(_name, variable.all("outcome", "value")))
    if not states and variable.all("values"):
        count = variable.one("values")
        states = numbered_states(count.text, count.span)
    builder.declare(name, variable.span, states)
    for each in variable.all("property"):
        builder.observe_property(name, each.text, each.span)
    for each in variable.all("obs"):
        if each.text:
            builder.observe(name, each.text, each.span)
    for each in variable.all("observed"):
        builder.observe(name, builder.by_index(name, each.text, each.span).state, each.span)


def _definition(builder: NetworkBuilder, definition: Element) -> None:
    parents = [_name(each) for each in definition.all("given") if each.text]
    table = builder.table(_name(definition.one("for")), parents, definition.span)
    for each in definition.all("table"):
        entries = builder.numbers.read_table_text(each.text_of_list(table.size), each.span)
        table.place_flat(entries, each.span)
    for each in definition.all("entry"):
        labels = list(map(_name, each.all("value", "outcome")))
        table.place(labels, _row(builder, table, each), each.span)
    for each in definition.all("default"):
        table.place_default(_row(builder, table, each))


def _row(builder: NetworkBuilder, table: TableBuilder, holder: Element) -> CheckedRow:
    numbers = holder.one("table")
    text = numbers.text_of_list(len(table.child.states))
    return table.row(builder.numbers.read_text(text, numbers.span), numbers.span)


def _name(element: Element) -> str:
    """Weka puts a name in single quotes of its own, with backslashes."""
    text = element.text
    if re.fullmatch(r"'(?:[^'\\]|\\.)+'", text):
        return re.sub(r"\\(.)", r"\1", text[1:-1])
    return text
