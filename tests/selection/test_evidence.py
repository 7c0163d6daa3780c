"""Dispersion, walks and curves of gains, on numbers that are made up."""

import numpy as np
import pytest

from tempoblocks.selection.evidence import LOOK_AHEAD, label_cost, read_gains, scatter, walk_up


@pytest.mark.parametrize("with_exposure", [False, True])
@pytest.mark.parametrize("copies", [1, 4])
def test_dispersion_is_the_number_of_times_that_each_event_is_counted(copies, with_exposure):
    rng = np.random.default_rng(copies)
    labels, sizes = rng.integers(3, size=900), rng.lognormal(2, 0.5, 900)
    counts = copies * rng.poisson(sizes[:, None] * rng.lognormal(0, 1, (3, 5))[labels]).astype(float)
    found = scatter(counts, labels, sizes if with_exposure else None)
    assert found.seen / found.by_chance == pytest.approx(copies, rel=0.1)
    assert scatter(counts, labels, variance=copies * counts).dispersion == pytest.approx(1, abs=0.1)


def test_labels_cost_their_sizes_and_their_entropy():
    assert label_cost(np.array([0, 0, 2, 2])) == pytest.approx(2 * np.log(4) + 4 * np.log(2))
    assert label_cost(np.zeros(9, int)) == pytest.approx(np.log(9))


def test_a_walk_looks_past_a_dip_and_then_stops():
    walk = walk_up(iter([0, 5, 4, 3, 9, 8, 8, 8, 99]), lambda fit, best: fit - best)
    assert (walk.choice, len(walk.fits)) == (9, 5 + LOOK_AHEAD)


def test_the_great_gains_end_where_they_fall_into_a_long_tail():
    gains = [900, 700, 150, 800, 100, 90, 80, 70, 60, 50]
    curve = read_gains(list(range(1, 12)), gains, supported=9)
    assert curve.great == 5
    assert max(curve.falls, key=curve.falls.get) == 5
    assert not curve.end_clearly(9)
    assert not curve.end_soon(9)
