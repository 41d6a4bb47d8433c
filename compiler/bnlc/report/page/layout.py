"""Places the boxes of an acyclic graph in rows, and routes its edges between them.

grandalf puts the nodes in layers, orders each layer for few crossings, and gives every long edge a
place in the layers that it crosses. Its drawing may be as wide as it likes, and a page may not. So
a layer that is too wide is dealt out over several rows, in the same order.

An edge runs straight down through a row, in a lane of its own, and bends only between rows. So it
never meets a box.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

from grandalf.graphs import Edge, Vertex, graph_core
from grandalf.layouts import SugiyamaLayout, VertexViewer

from bnlc.support.graphs import connected

_BOX_GAP = 14
_ROW_GAP = 30
_GAP_PER_LINK, _WIDEST_LAYER_GAP = 1.5, 100  # edges cross between layers, and need room
_WIDEST_LANE, _NARROWEST_LANE = 12, 4
_ORDERING_ROUNDS = 8

Link = tuple[str, str]  # from a parent to a child


class Spot(NamedTuple):
    x: float
    y: float


class Layout(NamedTuple):
    """`tops` has the middle of each box's upper side. A route goes from parent to child."""

    tops: dict[str, Spot]
    routes: dict[Link, list[Spot]]
    width: float
    height: float


@dataclass(eq=False)
class _Item:
    """In one layer: a node, or the place where a long edge crosses it."""

    x: float  # where the library would have it
    name: str = ""
    is_node: bool = False
    has_parents: bool = True
    has_children: bool = True
    above: list[Spot] = field(default_factory=list)  # the lane that leads to its box
    below: list[Spot] = field(default_factory=list)  # and away from it


class _Slot(NamedTuple):
    """An item in one row: as its box, or as a lane that `track` records."""

    item: _Item
    track: list[Spot] | None


def lay_out(
    heights: Mapping[str, float], links: Sequence[Link], box_width: float, most_width: float
) -> Layout:
    """The result is wider than `most_width` only if one box and the lanes beside it are."""
    room = box_width + _BOX_GAP
    layers, chains = _layered(list(heights), links, room)
    rows = [_rows(layer, room, most_width) for layer in layers]
    span = max((item.x for layer in layers for item in layer), default=0)
    needed = (_least_width(row, room) for own in rows for row in own)
    width = max([min(span + room, most_width), *needed])
    scale = (width - room) / span if span else 0
    leaving = Counter(item for chain in chains.values() for item in chain[:-1])

    tops: dict[str, Spot] = {}
    y = bottom = 0.0
    for layer, own in zip(layers, rows, strict=True):
        for row in own:
            wishes = [room / 2 + slot.item.x * scale for slot in row]
            centres = _spread(wishes, _widths(row, room, width), width)
            bottom = y + max(heights[item.name] for item, track in row if track is None)
            for (item, track), x in zip(row, centres, strict=True):
                if track is None:
                    tops[item.name] = Spot(x, y)
                    item.above.append(Spot(x, y))
                    item.below += [Spot(x, y + heights[item.name]), Spot(x, bottom)]
                else:
                    track += [Spot(x, y), Spot(x, bottom)]
            y = bottom + _ROW_GAP
        y += min(_WIDEST_LAYER_GAP, _GAP_PER_LINK * sum(leaving[item] for item in layer))
    routes = {
        link: [*first.below, *(point for each in between for point in each.below), *last.above]
        for link, (first, *between, last) in chains.items()
    }
    return Layout(tops, routes, width, bottom)


def _layered(
    names: Sequence[str], links: Sequence[Link], room: float
) -> tuple[list[list[_Item]], dict[Link, list[_Item]]]:
    """The layers, each from left to right, and the items that each link goes through."""
    vertices = {name: Vertex(name) for name in names}
    for vertex in vertices.values():
        vertex.view = VertexViewer(room, 1)
    edges = {link: Edge(vertices[link[0]], vertices[link[1]]) for link in links}

    layers: dict[int, list[_Item]] = defaultdict(list)
    items: dict[Hashable, _Item] = {}
    stops = {edge: edge.v for edge in edges.values()}
    left = 0.0  # parts that no edge joins are drawn side by side
    # grandalf would find them too, but in an order that differs from run to run.
    for part in connected({name: [link for link in links if name in link] for name in names}):
        own = [edge for (parent, _), edge in edges.items() if parent in part]
        drawing = SugiyamaLayout(graph_core([vertices[name] for name in part], own))
        drawing.xspace, drawing.dw = 0, _WIDEST_LANE
        drawing.init_all(inverted_edges=[], optimize=True)
        drawing.draw(_ORDERING_ROUNDS)
        places = [vertex.view.xy[0] for layer in drawing.layers for vertex in layer]
        for depth, layer in enumerate(drawing.layers):
            for vertex in layer:
                item = _Item(left + vertex.view.xy[0] - min(places))
                if isinstance(vertex, Vertex):
                    item.name, item.is_node = vertex.data, True
                    item.has_parents, item.has_children = bool(vertex.e_in()), bool(vertex.e_out())
                items[vertex] = item
                layers[depth].append(item)
        for edge, by_depth in drawing.ctrls.items():
            stops[edge] = [by_depth[depth] for depth in sorted(by_depth)]
        left += max(places) - min(places) + room
    chains = {link: [items[vertex] for vertex in stops[edge]] for link, edge in edges.items()}
    return list(layers.values()), chains


def _rows(layer: Sequence[_Item], room: float, most_width: float) -> list[list[_Slot]]:
    """The fewest rows that fit. Neighbours take turns, so that each stays near its own place."""
    nodes = [item for item in layer if item.is_node]
    rows: list[list[_Slot]] = []
    for count in range(1, len(nodes) + 1):
        home = {node: position % count for position, node in enumerate(nodes)}
        rows = [_row(layer, home, number) for number in range(count)]
        if all(_least_width(row, room) <= most_width for row in rows):
            break
    return rows


def _row(layer: Sequence[_Item], home: Mapping[_Item, int], number: int) -> list[_Slot]:
    """`home` is the row of each node's box. Its edges pass the other rows in one lane."""
    slots = []
    for item in layer:
        own = home.get(item, -1)
        if own == number:
            slots.append(_Slot(item, None))
        elif own > number and item.has_parents:
            slots.append(_Slot(item, item.above))
        elif own < number and item.has_children:
            slots.append(_Slot(item, item.below))
    return slots


def _least_width(row: Sequence[_Slot], room: float) -> float:
    return sum(room if slot.track is None else _NARROWEST_LANE for slot in row)


def _widths(row: Sequence[_Slot], room: float, width: float) -> list[float]:
    """Lanes share what the boxes leave."""
    boxes = sum(slot.track is None for slot in row)
    lane = min(_WIDEST_LANE, (width - boxes * room) / max(1, len(row) - boxes))
    return [room if slot.track is None else lane for slot in row]


def _spread(wishes: Sequence[float], widths: Sequence[float], total: float) -> list[float]:
    """Centres near those wished for, in the same order, such that none overlap or stick out."""
    distances = ((left + right) / 2 for left, right in pairwise(widths))
    packed = list(accumulate(distances, initial=widths[0] / 2))
    # Items do not overlap just if their shifts from the packed places never fall.
    shifts = [wish - place for wish, place in zip(wishes, packed, strict=True)]
    pushed_right = accumulate(shifts, max)
    pushed_left = reversed(list(accumulate(reversed(shifts), min)))
    spare = total - sum(widths)
    return [
        place + min(max((right + left) / 2, 0), spare)
        for place, right, left in zip(packed, pushed_right, pushed_left, strict=True)
    ]
