"""What items lose by sharing their rates, against the Poisson likelihood written out."""

import numpy as np
import pytest
from scipy.special import xlogy

from tempoblocks.likelihood.pooling import group_merge_losses, merge_losses


@pytest.mark.parametrize("weight", [1, 0.37, 0.001])
def test_the_loss_is_that_of_the_likelihood_whatever_an_event_weighs(weight):
    rng = np.random.default_rng(0)
    counts, exposure = weight * rng.poisson(1.5, (2, 9)), rng.uniform(0.1, 3, 2)
    apart = xlogy(counts, counts / exposure[:, None]).sum()
    together = xlogy(counts, counts.sum(axis=0) / exposure.sum()).sum()
    assert merge_losses(counts, exposure, np.array([0]), np.array([1])) == pytest.approx(apart - together)


@pytest.mark.parametrize("directed", [False, True])
def test_two_groups_lose_what_the_likelihood_of_all_blocks_does(directed):
    rng = np.random.default_rng(0)
    cells = np.array([rng.poisson(1.5, (3, 4, 4)), rng.uniform(0.1, 3, (3, 4, 4))])
    cells = cells if directed else cells + cells.swapaxes(2, 3)

    def fit(counts, exposure):
        return xlogy(counts, counts / exposure).sum() / (2 - directed)

    losses = group_merge_losses(
        *(np.concatenate([cells, cells.swapaxes(2, 3)], axis=1) if directed else cells)
    )
    for a, b in zip(*np.triu_indices(4, 1), strict=True):
        member = np.delete(np.eye(4)[np.where(np.arange(4) == b, a, np.arange(4))], b, axis=1)
        assert losses[a, b] == pytest.approx(fit(*cells) - fit(*(member.T @ cells @ member)))
