"""Lasting ties: some pairs meet far more than their groups explain, and go on doing so.

A pair's total is negative binomial, with a variance of `1 + strength` times its mean. That is a Poisson
number of *draws*, each of which leaves a heavy-tailed number of events. So EM turns the model into the
Poisson one, with each pair counted for its draws: about the logarithm of a total that is far above its mean.
"""

from math import copysign, exp, inf, log, log1p
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.kernels.compilation import inner, kernel

LOG_STRENGTHS = (log(1e-3), log(1e9))  # the range that is searched
LONGEST_STEP, CLOSE_ENOUGH = 2.0, 0.01  # in the logarithm of the strength


class Ties(NamedTuple):
    strength: float  # 0 is the Poisson model
    draws: Floats  # [pair]
    log_likelihood: float  # of the totals, less the factorials


def without_ties(totals: Floats, means: Floats) -> Ties:
    return Ties(0.0, totals, log_likelihood(totals, means, 0.0))


def fit_ties(totals: Floats, means: Floats, near: float = 1) -> Ties:
    """Fit the strength to the pairs that met, by Newton's method on its logarithm, beginning `near` it.

    The means of all pairs, met or not, add up to the events.
    """
    (low, high), n_events = LOG_STRENGTHS, float(totals.sum())
    at = log(near) if near else low
    while True:
        strength = exp(at)
        gain, draws, variances = _weigh(totals, means, strength)
        # At the best strength there are as many draws as it expects.
        slope = n_events * log1p(strength) / strength - float(draws.sum())
        bend = slope + float(variances.sum()) - n_events / (1 + strength)
        low, high = (at, high) if slope > 0 else (low, at)
        step = copysign(min(abs(slope) / bend if bend > 0 else inf, LONGEST_STEP), slope)
        if min(abs(step), high - low) < CLOSE_ENOUGH:
            break
        at = at + step if low < at + step < high else (low + high) / 2
    poisson = without_ties(totals, means)
    if gain < log(len(totals) + 1):  # twice Schwarz's penalty for a parameter
        return poisson
    return Ties(strength, draws, poisson.log_likelihood + gain)


def log_likelihood(totals: Floats, means: Floats, strength: float) -> float:
    poisson = float((totals * np.log(means)).sum() - totals.sum())
    return poisson + _weigh(totals, means, strength)[0] if strength else poisson


def information(totals: Floats, means: Floats, strength: float) -> Floats:
    """Return what each pair adds to the variance of a sum of draws."""
    return _weigh(totals, means, strength)[2] if strength else totals


def _weigh(totals: Floats, means: Floats, strength: float) -> tuple[float, Floats, Floats]:
    """Return what this strength gains over the Poisson model, with each pair's draws and information."""
    draws, variances = totals.copy(), totals.copy()
    gain = _weigh_repeated(totals, means, strength, draws, variances)
    return gain + float(totals.sum()) * (1 - log1p(strength) * (1 + 1 / strength)), draws, variances


@kernel
def _weigh_repeated(
    totals: Floats, means: Floats, strength: float, draws: Floats, variances: Floats
) -> float:
    """All three are differences of log gamma, or of its derivatives, from `shape + 1` to `shape + total`.

    Stirling's series, three steps further up, gives them to 1e-7 and five times as fast as SciPy.
    """
    gain = 0.0
    for pair in range(len(totals)):
        if totals[pair] > 1:
            shape, more = means[pair] / strength, totals[pair] - 1
            low, high = shape + 1, shape + totals[pair]
            steps_low, log_low, digamma_low, trigamma_low = _stirling(low)
            steps_high, log_high, digamma_high, trigamma_high = _stirling(high)
            rise = log1p(more / (low + 3))
            gain += (low + 2.5) * rise + more * (log((high + 3) / shape) - 1)
            gain += log_high - log_low - log(steps_high / steps_low)
            draws[pair] = 1 + shape * (rise + digamma_high - digamma_low)
            variances[pair] = 1 + shape * shape * (trigamma_low - trigamma_high)
    return gain


@inner
def _stirling(x: float) -> tuple[float, float, float, float]:
    """Return gamma(x + 3) / gamma(x), then all but the logarithms of log gamma, digamma and trigamma."""
    steps, y = x * (x + 1) * (x + 2), 1 / (x + 3)
    inverse, z = 1 / steps, y * y
    a, b, c = (x + 1) * (x + 2) * inverse, x * (x + 2) * inverse, x * (x + 1) * inverse
    return (
        steps,
        y * (1 / 12 - z * (1 / 360 - z / 1260)),
        -(a + b + c) - y / 2 - z * (1 / 12 - z * (1 / 120 - z / 252)),
        a * a + b * b + c * c + y + z * (1 / 2 + y * (1 / 6 - z / 30)),
    )
