"""The reader for GeNIe's .xdsl."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate, pairwise
from operator import mul

from bnlc.frontend.networks.builder import NetworkBuilder, not_supported
from bnlc.frontend.networks.orders import Dialect, TableOrder
from bnlc.frontend.networks.tables import TableBuilder
from bnlc.frontend.text.markup import Element, read_xml
from bnlc.language.evaluate import as_expression
from bnlc.language.network import Network, Weights
from bnlc.language.weights import constant_weight
from bnlc.support.diagnostics import quoted
from bnlc.support.errors import InputError, warn
from bnlc.support.source import Source

_Tails = tuple[Fraction, ...]  # for each state, the chance of it or a later one


def read(source: Source, order: TableOrder | None) -> Network:
    root = read_xml(source)
    for dynamic in root.all("dynamic"):
        raise not_supported(dynamic.span, "dynamic networks are")
    builder = NetworkBuilder(source, order)
    nodes = root.one("nodes").children
    for node in nodes:
        name = node.attribute("id")
        kind = "dynamic" if "dynamic" in node.attributes else node.tag
        if kind not in _TABLES:
            raise not_supported(
                node.span, f"{quoted(name)} is a node of the kind {kind}, and those are"
            )
        builder.declare(name, node.span, [state.attribute("id") for state in node.all("state")])
    for node in nodes:
        parents = [name for each in node.all("parents") for name in each.text.split()]
        _TABLES[node.tag](builder, builder.table(node.attribute("id"), parents, node.span), node)
    for saved in (each for cases in root.all("cases") for each in cases.descendants("evidence")):
        warn(saved.span, "saved cases are not applied", "give the observations with -e")
        break
    return builder.build(_dialect(root))


def _dialect(root: Element) -> Dialect:
    for genie in root.descendants("genie"):
        if genie.attributes.get("app", "").lower().startswith(("agrum", "pyagrum")):
            return Dialect("first-parent-fastest", mark=("aGrUM wrote this file", genie.span))
    return Dialect("child-fastest")


def _cpt(builder: NetworkBuilder, table: TableBuilder, node: Element) -> None:
    numbers = node.one("probabilities")
    table.place_flat(builder.numbers.read_text(numbers.text, numbers.span), numbers.span)


def _deterministic(builder: NetworkBuilder, table: TableBuilder, node: Element) -> None:
    listing = node.one("resultingstates")
    results, span = listing.text.split(), listing.span
    table.require_count(len(results), 1, "state", span)
    table.imply(len(results), span)
    zero, one = builder.numbers.read(["0", "1"], span)
    width = range(len(table.child.states))
    positions = [table.child.position(result, span) for result in results]
    table.place_flat(
        tuple(one if k == position else zero for position in positions for k in width), span
    )


def _noisy_max(builder: NetworkBuilder, table: TableBuilder, node: Element) -> None:
    """Each parent and the leak draw a state, and the child takes the earliest of them."""
    listing = node.one("parameters")
    numbers, width = builder.numbers.read_text(listing.text, listing.span), len(table.child.states)
    sizes = [len(parent.states) for parent in table.parents]
    if len(numbers) != width * (1 + sum(sizes)):
        cause = f"there are {len(numbers)} parameters, not {width * (1 + sum(sizes))}"
        raise InputError.at(listing.span, cause, "give a row for each parent state, then the leak")
    rows = [
        table.row(numbers[at : at + width], listing.span) for at in range(0, len(numbers), width)
    ]
    if not sizes:
        table.place_each(rows)
        return
    table.imply(table.row_count, listing.span)
    if any(row.miss for row in rows):
        warn(listing.span, "these parameters are rescaled to sum to 1", "add digits to avoid that")

    vectors = iter([_tails(row.weights) for row in rows])
    effects = [{state: next(vectors) for state in order} for order in _strengths(node, sizes)]
    products = [next(vectors)]
    for effect in effects:
        products = [tuple(map(mul, tails, effect[k])) for tails in products for k in sorted(effect)]
    distinct = {
        tails: table.row(
            tuple(as_expression(a - b) for a, b in pairwise((*tails, Fraction(0)))), listing.span
        )
        for tails in set(products)
    }
    table.place_each(distinct[tails] for tails in products)


def _tails(weights: Weights) -> _Tails:
    sums = list(accumulate(constant_weight(weight).value for weight in reversed(weights)))
    return tuple(Fraction(part, sums[-1]) for part in reversed(sums))


def _strengths(node: Element, sizes: list[int]) -> Iterator[list[int]]:
    """For each parent, its states in the order of their rows."""
    listing = node.one("strengths")
    words = listing.text.split()
    for start, end in pairwise(accumulate(sizes, initial=0)):
        if len(words) != sum(sizes) or set(words[start:end]) != set(map(str, range(end - start))):
            cause = "the strengths do not list each parent's states once"
            raise InputError.at(listing.span, cause, "give their indices, parent by parent")
        yield list(map(int, words[start:end]))


_TABLES = {"cpt": _cpt, "deterministic": _deterministic, "noisymax": _noisy_max}
