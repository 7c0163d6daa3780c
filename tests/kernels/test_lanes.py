"""Each operation against a loop over its lanes. `test_uncompiled.py` runs these again with the JIT off."""

import numpy as np
import pytest

from tempoblocks.kernels.compilation import kernel
from tempoblocks.kernels.lanes import (
    LANES,
    add,
    choose,
    exceeds,
    larger,
    largest,
    load,
    multiply,
    padded,
    prefetch,
    spread,
    store,
    store_where,
)
from tempoblocks.kernels.translation import Mode, translate


@kernel
def use_every_operation(given, found):
    prefetch(given, 1, 1)
    left, right = load(given, 0, 1), load(given, 1, 1)
    bits = exceeds(left, right)
    store(found, 0, 1, add(left, right))
    store(found, 1, 1, multiply(left, right))
    store(found, 2, 1, larger(left, right))
    store(found, 3, 1, choose(bits, right, left))
    store(found, 4, 1, spread(largest(left)))
    store(found, 5, 1, right)
    store_where(found, 5, 1, bits, left)
    return bits


@pytest.mark.parametrize("as_arrays", [False, True])
def test_operations_work_lane_by_lane_and_touch_nothing_else(as_arrays):
    operate = translate(use_every_operation, Mode.PUBLIC) if as_arrays else use_every_operation
    rng = np.random.default_rng(0)
    for _ in range(50):
        given, found = rng.choice([-np.inf, -2, -1, 1.5, 3], (2, LANES + 2)), np.zeros((6, LANES + 2))
        bits = operate(given, found)
        for lane, (left, right) in enumerate(given[:, 1:-1].T):
            expected = [left + right, left * right, max(left, right), min(left, right), max(given[0, 1:-1])]
            assert list(found[:, lane + 1]) == [*expected, max(left, right)]
            assert bits >> lane & 1 == (left > right)
        assert not found[:, [0, -1]].any()


def test_padding_reaches_the_next_whole_vector():
    assert [padded(n) for n in (0, 1, LANES, LANES + 1)] == [0, LANES, LANES, 2 * LANES]
