"""The bounds on a mean, on distributions that fool a normal interval."""

import numpy as np
import pytest

from bnlc.inference.drawing.confidence import lower_mean, upper_mean


@pytest.mark.parametrize(
    ("values", "chances"),
    [([0, 1], [0.5, 0.5]), ([1e-6, 1], [0.999, 0.001]), ([0, 0.9], [0.002, 0.998])],
    ids=["a coin", "rare and heavy", "rarely nothing"],
)
def test_bounds_hold_however_the_sampling_is_stopped(values, chances):
    generator, true, failures = np.random.default_rng(0), np.dot(values, chances), 0
    for _ in range(200):
        draws = generator.choice(values, 4096, p=chances)
        looks = [(n, draws[:n].mean(), draws[:n].var(), 0.1) for n in (1, 8, 64, 512, 4096)]
        failures += any(not lower_mean(*look) <= true <= upper_mean(*look) for look in looks)
    assert failures <= 0.2 * 200
    assert upper_mean(*looks[-1]) - lower_mean(*looks[-1]) < 0.07
