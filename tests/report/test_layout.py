import random
from itertools import combinations, pairwise

import pytest

from bnlc.report.page.layout import lay_out

BOX = 150


@pytest.mark.parametrize("seed", range(40))
def test_boxes_keep_apart_and_edges_keep_clear_of_them(seed):
    rng = random.Random(seed)
    heights = {f"n{k}": rng.choice([40, 60, 110]) for k in range(rng.choice([0, 1, 3, 14, 30]))}
    pairs = list(combinations(heights, 2))
    links = rng.sample(pairs, min(len(pairs), rng.randint(0, 2 * len(heights))))
    most = rng.choice([390, 1080])
    layout = lay_out(heights, links, BOX, most)
    assert layout == lay_out(heights, links, BOX, most)
    assert layout.width <= most

    boxes = {
        name: (x - BOX / 2, y, x + BOX / 2, y + heights[name])
        for name, (x, y) in layout.tops.items()
    }
    assert boxes.keys() == heights.keys()

    def meet(a, b):
        return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]

    assert all(box[0] >= 0 and box[2] <= layout.width for box in boxes.values())
    assert not any(meet(a, b) for a, b in combinations(boxes.values(), 2))
    for parent, child in links:
        route = layout.routes[parent, child]
        assert route[0] == (layout.tops[parent].x, boxes[parent][3])
        assert route[-1] == layout.tops[child]
        for a, b in pairwise(route):
            assert a.y <= b.y
            reach = (min(a.x, b.x), a.y, max(a.x, b.x), b.y)
            assert not any(meet(reach, box) for box in boxes.values())
