"""What items lose by sharing their rates, against the Poisson likelihood written out."""

import numpy as np
import pytest
from scipy.special import xlogy

from tempoblocks.likelihood.pooling import merge_losses


@pytest.mark.parametrize("weight", [1, 0.37, 0.001])
def test_the_loss_is_that_of_the_likelihood_whatever_an_event_weighs(weight):
    rng = np.random.default_rng(0)
    counts, exposure = weight * rng.poisson(1.5, (2, 9)), rng.uniform(0.1, 3, 2)
    apart = xlogy(counts, counts / exposure[:, None]).sum()
    together = xlogy(counts, counts.sum(axis=0) / exposure.sum()).sum()
    assert merge_losses(counts, exposure, np.array([0]), np.array([1])) == pytest.approx(apart - together)
