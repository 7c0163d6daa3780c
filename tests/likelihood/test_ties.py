"""The negative binomial model of the totals, against SciPy's."""

import numpy as np
import pytest
from scipy.special import digamma, gammaln, polygamma
from scipy.stats import nbinom

from tempoblocks.likelihood.ties import fit_ties, information, log_likelihood


def draw(strength, seed=0, n_pairs=20_000):
    rng = np.random.default_rng(seed)
    means = rng.lognormal(0.5, 1, n_pairs)
    totals = rng.poisson(rng.gamma(means / strength, strength) if strength else means).astype(float)
    return totals, means * totals.sum() / means.sum()


@pytest.mark.parametrize("strength", [0.3, 5, 80])
def test_the_likelihood_of_the_pairs_that_met_is_that_of_all_pairs(strength):
    totals, means = draw(strength)
    met, expected = totals > 0, nbinom.logpmf(totals, means / strength, 1 / (1 + strength)).sum()
    assert log_likelihood(totals[met], means[met], strength) - gammaln(totals + 1).sum() == pytest.approx(
        expected
    )


@pytest.mark.parametrize("strength", [0, 0.3, 5, 80])
def test_the_strength_is_found_and_the_draws_are_as_many_and_as_variable_as_it_says(strength):
    totals, means = draw(strength)
    met = totals > 0
    ties = fit_ties(totals[met], means[met])
    assert ties.strength == pytest.approx(strength, rel=0.1, abs=0.1 * bool(strength))
    draws, expected = np.zeros(len(totals)), means * (np.log1p(strength) / strength if strength else 1)
    draws[met] = ties.draws
    assert draws.sum() == pytest.approx(expected.sum(), rel=0.1)
    variance = information(totals[met], means[met], ties.strength).sum()
    assert variance == pytest.approx(((draws - expected) ** 2).sum(), rel=0.15)


@pytest.mark.parametrize("near", [0, 1, 1e8])
@pytest.mark.parametrize("strength", [0.3, 5, 8000])
def test_the_strength_is_the_best_on_a_fine_grid_from_any_start(strength, near):
    totals, means = draw(strength, n_pairs=3000)
    totals, means = totals[totals > 0], means[totals > 0]
    ties = fit_ties(totals, means, near)
    best = max(log_likelihood(totals, means, other) for other in strength * np.geomspace(0.1, 10, 300))
    assert ties.log_likelihood == pytest.approx(log_likelihood(totals, means, ties.strength))
    assert ties.log_likelihood > best - 0.1


def test_draws_and_information_match_the_gamma_functions():
    rng = np.random.default_rng(0)
    means = 10 ** rng.uniform(-3, 4, 2000)
    totals = 1 + rng.gamma(means / 5 + 0.2, 5)
    ties = fit_ties(totals, means * totals.sum() / means.sum())
    shape = means * totals.sum() / means.sum() / ties.strength
    assert ties.draws == pytest.approx(shape * (digamma(shape + totals) - digamma(shape)))
    assert information(totals, shape * ties.strength, ties.strength) == pytest.approx(
        shape**2 * (polygamma(1, shape) - polygamma(1, shape + totals)), rel=1e-5
    )
