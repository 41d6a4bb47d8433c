"""Groups things that are linked, directly or through others."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import TypeVar

_Item = TypeVar("_Item")


def connected(links: Mapping[_Item, Collection[object]]) -> Iterator[list[_Item]]:
    """The groups of items that are joined by the links that they share."""
    holders: dict[object, list[_Item]] = defaultdict(list)
    for item, own in links.items():
        for link in own:
            holders[link].append(item)
    placed: set[_Item] = set()
    for first in links:
        if first not in placed:
            placed.add(first)
            group = [first]
            for item in group:  # grows as it goes
                for link in links[item]:
                    fresh = [other for other in holders.pop(link, ()) if other not in placed]
                    placed.update(fresh)
                    group += fresh
            yield group
