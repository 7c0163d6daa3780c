"""Lasting ties: some pairs meet far more than their groups explain, and go on doing so.

A pair's total is negative binomial, with a variance of `1 + strength` times its mean. That is a Poisson
number of *draws*, each of which leaves a heavy-tailed number of events. So EM turns the model into the
Poisson one, with each pair counted for its draws: about the logarithm of a total that is far above its mean.
"""

from math import exp, log, log1p
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import digamma, gammaln

from tempoblocks.arrays import Floats

LOG_STRENGTHS = (log(1e-3), log(1e9))  # the range that is searched
MAX_COMPARED = 4000  # pairs from which the strength is estimated


class Ties(NamedTuple):
    strength: float  # 0 is the Poisson model
    draws: Floats  # [pair]
    log_likelihood: float  # of the totals, less the factorials


def without_ties(totals: Floats, means: Floats) -> Ties:
    return Ties(0.0, totals, log_likelihood(totals, means, 0.0))


def fit_ties(totals: Floats, means: Floats) -> Ties:
    """Fit the strength to the pairs that met. The means of all pairs, met or not, add up to the events."""
    repeated = np.flatnonzero(totals > 1)
    some = repeated[:: 1 + len(repeated) // MAX_COMPARED]
    their_totals, their_means, n_events = totals[some], means[some], float(totals.sum())
    scale = len(repeated) / max(len(some), 1)
    # Both parts of a repeated pair's gain come from the sample, as they are large and nearly cancel.
    unsampled = scale * their_totals.sum() - totals[repeated].sum()

    def loss(log_strength: float) -> float:
        strength = exp(log_strength)
        gain = scale * _over_poisson(their_totals, their_means, strength) - unsampled * log1p(strength)
        return -float(gain + n_events * _for_each_event(strength))

    best = minimize_scalar(loss, bounds=LOG_STRENGTHS, method="bounded", options={"xatol": 0.05})
    poisson, strength, draws = without_ties(totals, means), exp(best.x), totals.copy()
    likelihood = log_likelihood(totals, means, strength)
    if likelihood < poisson.log_likelihood + log(len(totals) + 1):  # twice Schwarz's price for a parameter
        return poisson
    shape = means[repeated] / strength
    draws[repeated] = shape * (digamma(shape + totals[repeated]) - digamma(shape))
    return Ties(strength, draws, likelihood)


def log_likelihood(totals: Floats, means: Floats, strength: float) -> float:
    n_events, repeated = float(totals.sum()), totals > 1
    poisson = float((totals * np.log(means)).sum()) - n_events
    if not strength:
        return poisson
    gains = _over_poisson(totals[repeated], means[repeated], strength)
    return poisson + gains + n_events * _for_each_event(strength)


def information(totals: Floats, means: Floats, strength: float) -> Floats:
    """Return what each pair adds to the variance of a sum of draws."""
    variance, repeated = totals.copy(), totals > 1
    if strength:
        shape = means[repeated] / strength
        variance[repeated] = 1 + shape**2 * (_trigamma(shape + 1) - _trigamma(shape + totals[repeated]))
    return variance


def _trigamma(x: Floats) -> Floats:
    """Right to 2% from 1 up, and many times as fast as SciPy's."""
    return (1 + (1 / 2 + 1 / (6 * x)) / x) / x


def _over_poisson(totals: Floats, means: Floats, strength: float) -> float:
    shape = means / strength
    return float((gammaln(shape + totals) - gammaln(shape) - totals * np.log(shape)).sum())


def _for_each_event(strength: float) -> float:
    return 1 - log1p(strength) * (1 + 1 / strength)
