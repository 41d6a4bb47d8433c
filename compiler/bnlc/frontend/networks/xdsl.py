"""The reader for GeNIe's .xdsl."""

from collections.abc import Iterator
from itertools import accumulate, chain, pairwise

from bnlc.frontend.networks.builder import NetworkBuilder
from bnlc.frontend.networks.noisy import place_noisy_max
from bnlc.frontend.networks.orders import Dialect, Mark, TableOrder
from bnlc.frontend.networks.tables import TableBuilder
from bnlc.frontend.refusals import (
    not_supported,
    unsupported_node,
)
from bnlc.frontend.text.markup import Element, read_xml
from bnlc.language.network import Network
from bnlc.support.errors import InputError, warn
from bnlc.support.limits import MAX_IMPLIED_ENTRIES
from bnlc.support.source import Source


def read(source: Source, order: TableOrder | None) -> Network:
    root = read_xml(source)
    if dynamic := root.all("dynamic"):
        raise not_supported(dynamic[0].span, "dynamic networks are")
    builder = NetworkBuilder(source, order)
    nodes = root.one("nodes").children
    for node in nodes:
        _declare(builder, node)
    tables = [
        (builder.table(node.attribute("id"), _parents(node), node.span), node) for node in nodes
    ]
    implied = sum(
        table.size
        for table, node in tables
        if node.tag == "deterministic" or (node.tag == "noisymax" and table.parents)
    )
    for table, node in tables:
        if node.tag == "cpt":
            _cpt(builder, table, node)
        elif node.tag == "deterministic":
            _deterministic(builder, table, node)
        else:
            _noisy_max(builder, table, node, may_chain=implied > MAX_IMPLIED_ENTRIES)
    if saved := [each for cases in root.all("cases") for each in cases.descendants("evidence")]:
        warn(saved[0].span, "saved cases are not applied", "give the observations with -e")
    return builder.build(_dialect(root))


def _declare(builder: NetworkBuilder, node: Element) -> None:
    name = node.attribute("id")
    kind = "dynamic" if "dynamic" in node.attributes else node.tag
    if kind not in ("cpt", "deterministic", "noisymax"):
        raise unsupported_node(node.span, name, kind)
    builder.declare(name, node.span, [state.attribute("id") for state in node.all("state")])


def _parents(node: Element) -> list[str]:
    return [name for each in node.all("parents") for name in each.text.split()]


def _dialect(root: Element) -> Dialect:
    for genie in root.descendants("genie"):
        if genie.attributes.get("app", "").lower().startswith(("agrum", "pyagrum")):
            return Dialect("first-parent-fastest", mark=Mark("aGrUM wrote this file", genie.span))
    return Dialect("child-fastest")


def _cpt(builder: NetworkBuilder, table: TableBuilder, node: Element) -> None:
    numbers = node.one("probabilities")
    text = numbers.text_of_list(table.size)
    table.place_flat(builder.numbers.read_table_text(text, numbers.span), numbers.span)


def _deterministic(builder: NetworkBuilder, table: TableBuilder, node: Element) -> None:
    listing = node.one("resultingstates")
    results, span = listing.text_of_list(table.row_count).split(), listing.span
    table.require_count(len(results), 1, "state", span)
    table.imply(len(results), span)
    states = [table.child.position(result, span) for result in results]
    rows = (builder.numbers.certain_row(state, len(table.child.states), span) for state in states)
    table.place_flat(tuple(chain.from_iterable(rows)), span)


def _noisy_max(
    builder: NetworkBuilder, table: TableBuilder, node: Element, *, may_chain: bool
) -> None:
    listing, width = node.one("parameters"), len(table.child.states)
    sizes = [len(parent.states) for parent in table.parents]
    needed = width * (1 + sum(sizes))
    numbers = builder.numbers.read_text(listing.text_of_list(needed), listing.span)
    if len(numbers) != needed:
        cause = f"there are {len(numbers)} parameters, not {needed}"
        raise InputError.at(listing.span, cause, "give a row for each parent state, then the leak")
    rows = [
        table.row(numbers[at : at + width], listing.span) for at in range(0, len(numbers), width)
    ]
    if not sizes:
        table.place_each(rows)
        return
    if any(row.miss for row in rows):
        warn(listing.span, "these parameters are rescaled to sum to 1", "add digits to avoid that")

    vectors = (row.weights for row in rows)
    by_state = [{state: next(vectors) for state in order} for order in _strengths(node, sizes)]
    effects = [[effect[state] for state in sorted(effect)] for effect in by_state]
    place_noisy_max(table, effects, next(vectors), listing.span, may_chain=may_chain)


def _strengths(node: Element, sizes: list[int]) -> Iterator[list[int]]:
    """For each parent, its states in the order of their rows."""
    listing = node.one("strengths")
    words = listing.text_of_list(sum(sizes)).split()
    for start, end in pairwise(accumulate(sizes, initial=0)):
        if len(words) != sum(sizes) or set(words[start:end]) != set(map(str, range(end - start))):
            cause = "the strengths do not list each parent's states once"
            raise InputError.at(listing.span, cause, "give their indices, parent by parent")
        yield list(map(int, words[start:end]))
