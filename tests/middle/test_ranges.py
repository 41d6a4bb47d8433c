"""A range never misses a value."""

import math
import random
from fractions import Fraction
from itertools import product

import pytest

import bnlc
import random_loops
import random_pgcl
from bnlc.middle.desugar import desugared
from bnlc.middle.facts.ranges import Ranges
from bnlc.support.intervals import Range, between
from bnlc.support.numbers import OPERATORS

NUMBERS = [Fraction(k, 2) for k in range(-7, 8)]
ON_RANGES = {
    "+": Range.plus,
    "*": Range.times,
    "/": lambda left, right: left.times(right.inverse()),
    "%": Range.modulo,
    "^": Range.power,
}


def some_range(rng):
    low, high = sorted(rng.choices([-math.inf, *NUMBERS[3:-3], math.inf], k=2))
    return between(low, high, *(rng.random() < 0.3 for _ in range(3)))


@pytest.mark.parametrize("sign", ON_RANGES)
def test_arithmetic(sign):
    rng, checked = random.Random(sign), 0
    for _ in range(300):
        ranges = some_range(rng), some_range(rng)
        for pair in product(*([n for n in NUMBERS if each.holds(n)] for each in ranges)):
            try:
                value = OPERATORS[sign](*pair)
            except ArithmeticError:
                continue
            assert ON_RANGES[sign](*ranges).holds(value), (ranges, pair)
            checked += 1
    assert checked > 1000


@pytest.mark.parametrize("kind", random_loops.KINDS)
def test_runs_end_within_the_ranges(kind):
    rng, ended = random.Random(kind), 0
    for _ in range(40):
        statements = random_loops.program(rng, kind)
        text = f"{random_loops.DECLARATIONS} {random_pgcl.text(statements)}"
        at_end = Ranges(desugared(bnlc.parse(text))).at_end
        start = {"n": rng.randint(0, 5), "x": rng.randint(0, 5), "s": 0, "go": 0, "u": 0, "v": 0}
        node = first = (statements, tuple(start.items()))
        for _ in range(300):
            if not node[0]:
                assert all(at_end[name].holds(value) for name, value in node[1]), text
                ended += 1
                break
            targets, chances = zip(
                *random_pgcl.successors(*node, first, Fraction(1, 2))[1], strict=True
            )
            (node,) = rng.choices(targets, chances)
    assert ended > 20
