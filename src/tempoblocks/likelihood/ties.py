"""Lasting ties: some pairs meet far more than their groups explain, and go on doing so.

A pair's total is negative binomial, with a variance of `1 + strength` times its mean. That is a Poisson
number of *draws*, each of which leaves a heavy-tailed number of events. So EM turns the model into the
Poisson one, with each pair counted for its draws: about the logarithm of a total that is far above its mean.
"""

from math import copysign, exp, inf, log, log1p
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, gammaln

from tempoblocks.arrays import Floats

LOG_STRENGTHS = (log(1e-3), log(1e9))  # the range that is searched
LONGEST_STEP, CLOSE_ENOUGH = 2.0, 0.01  # in the logarithm of the strength


class Ties(NamedTuple):
    strength: float  # 0 is the Poisson model
    draws: Floats  # [pair]
    log_likelihood: float  # of the totals, less the factorials


def without_ties(totals: Floats, means: Floats) -> Ties:
    return Ties(0.0, totals, log_likelihood(totals, means, 0.0))


def fit_ties(totals: Floats, means: Floats, near: float = 1) -> Ties:
    """Fit the strength to the pairs that met, beginning `near` it.

    The means of all pairs, met or not, add up to the events.
    """
    poisson, repeated = without_ties(totals, means), np.flatnonzero(totals > 1)
    their_totals, their_means, n_events = totals[repeated], means[repeated], float(totals.sum())
    strength, their_draws = _best_strength(their_totals, their_means, n_events, near)
    gain = _over_poisson(their_totals, their_means, strength) + n_events * _for_each_event(strength)
    if gain < log(len(totals) + 1):  # twice Schwarz's price for a parameter
        return poisson
    draws = totals.copy()
    draws[repeated] = their_draws
    return Ties(strength, draws, poisson.log_likelihood + gain)


def _best_strength(totals: Floats, means: Floats, n_events: float, near: float) -> tuple[float, Floats]:
    """Return the strength with the draws of these repeated pairs, by Newton's method on its logarithm.

    At the best strength there are as many draws as it expects.
    """
    (low, high), in_single_pairs = LOG_STRENGTHS, n_events - float(totals.sum())
    at = log(near) if near else low
    while True:
        strength = exp(at)
        shape = means / strength
        draws = 1 + shape * (digamma(shape + totals) - digamma(shape + 1))
        n_draws, expected = float(draws.sum()), n_events * log1p(strength) / strength
        slope = expected - n_draws - in_single_pairs
        bend = expected - n_events / (1 + strength) - n_draws + float(_variances(totals, shape).sum())
        low, high = (at, high) if slope > 0 else (low, at)
        step = copysign(min(abs(slope) / bend if bend > 0 else inf, LONGEST_STEP), slope)
        if abs(step) < CLOSE_ENOUGH or high - low < CLOSE_ENOUGH:
            return strength, draws
        at = at + step if low < at + step < high else (low + high) / 2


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
        variance[repeated] = _variances(totals[repeated], means[repeated] / strength)
    return variance


def _variances(totals: Floats, shape: Floats) -> Floats:
    return 1 + shape**2 * (_trigamma(shape + 1) - _trigamma(shape + totals))


def _trigamma(x: Floats) -> Floats:
    """Right to 2% from 1 up, and many times as fast as SciPy's."""
    return (1 + (1 / 2 + 1 / (6 * x)) / x) / x


def _over_poisson(totals: Floats, means: Floats, strength: float) -> float:
    shape = means / strength
    return float((gammaln(shape + totals) - gammaln(shape) - totals * np.log(shape)).sum())


def _for_each_event(strength: float) -> float:
    return 1 - log1p(strength) * (1 + 1 / strength)
