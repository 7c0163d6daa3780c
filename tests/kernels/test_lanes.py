"""Each operation against a loop over its lanes. `test_uncompiled.py` runs these again with the JIT off."""

import numpy as np

from tempoblocks.kernels import lanes
from tempoblocks.kernels.compilation import kernel
from tempoblocks.kernels.lanes import LANES


@kernel
def use_every_operation(given, found):
    left, right = lanes.load(given, 0, 1), lanes.load(given, 1, 1)
    bits = lanes.exceeds(left, right)
    lanes.store(found, 0, 1, lanes.add(left, right))
    lanes.store(found, 1, 1, lanes.multiply(left, right))
    lanes.store(found, 2, 1, lanes.larger(left, right))
    lanes.store(found, 3, 1, lanes.choose(bits, right, left))
    lanes.store(found, 4, 1, lanes.spread(lanes.largest(left)))
    lanes.store(found, 5, 1, right)
    lanes.store_where(found, 5, 1, bits, left)
    return bits


def test_operations_work_lane_by_lane_and_touch_nothing_else():
    rng = np.random.default_rng(0)
    for _ in range(50):
        given, found = rng.choice([-np.inf, -2, -1, 1.5, 3], (2, LANES + 2)), np.zeros((6, LANES + 2))
        bits = use_every_operation(given, found)
        for lane, (left, right) in enumerate(given[:, 1:-1].T):
            expected = [left + right, left * right, max(left, right), min(left, right), max(given[0, 1:-1])]
            assert list(found[:, lane + 1]) == [*expected, max(left, right)]
            assert bits >> lane & 1 == (left > right)
        assert not found[:, [0, -1]].any()


def test_padding_reaches_the_next_whole_vector():
    assert [lanes.padded(n) for n in (0, 1, LANES, LANES + 1)] == [0, LANES, LANES, 2 * LANES]
