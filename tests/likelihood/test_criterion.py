"""Dispersion and the costs of a model, on numbers that are made up."""

import numpy as np
import pytest

from tempoblocks.likelihood.criterion import label_cost, scatter, supported


@pytest.mark.parametrize("with_exposure", [False, True])
@pytest.mark.parametrize("copies", [1, 4])
def test_dispersion_is_the_number_of_times_that_each_event_is_counted(copies, with_exposure):
    rng = np.random.default_rng(copies)
    labels, sizes = rng.integers(3, size=900), rng.lognormal(2, 0.5, 900)
    counts = copies * rng.poisson(sizes[:, None] * rng.lognormal(0, 1, (3, 5))[labels]).astype(float)
    found = scatter(counts, labels, sizes if with_exposure else None)
    assert found.seen / found.by_chance == pytest.approx(copies, rel=0.1)


def test_labels_cost_their_sizes_and_their_entropy():
    assert label_cost(np.array([0, 0, 2, 2])) == pytest.approx(2 * np.log(4) + 4 * np.log(2))
    assert label_cost(np.zeros(9, int)) == pytest.approx(np.log(9))


def test_a_size_is_supported_if_it_beats_the_best_smaller_one():
    assert supported([0, 5, 4, 3, 9, 8, 8, 10], lambda fit, best: fit > best + 1) == [0, 5, 9]
