"""How far counts are from what was expected of them. The last axis is the channel."""

import numpy as np
from scipy.special import fdtrc

from tempoblocks.arrays import Floats, Ints

TINY = 1e-300


def ratio(counts: Floats, exposure: Floats) -> Floats:
    """Divide, giving 0 where there is no exposure."""
    quotient: Floats = counts / np.where(exposure > 0, exposure, np.inf)
    return quotient


def sums_by(label: Ints, values: Floats, n_labels: int = 0) -> Floats:
    """Add up the values of each label."""
    return np.bincount(label, values, n_labels).astype(float, copy=False)


def deviance(counts: Floats, expected: Floats) -> Floats:
    """Return twice the log-likelihood that each count would gain from a Poisson rate of its own."""
    logs = np.log(np.maximum(ratio(counts, expected), TINY))
    gains: Floats = np.maximum(2 * (counts * logs - counts + expected), 0)
    return gains


def at_volume_of(counts: Floats, expected: Floats) -> Floats:
    """Scale the expected counts to the same total, so that only who meets whom is left to differ."""
    return expected * ratio(counts.sum(-1), expected.sum(-1))[..., None]


def deviances(counts: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Split the deviance into that of the volume and that of the structure."""
    return deviance(counts.sum(-1), expected.sum(-1)), deviance(counts, at_volume_of(counts, expected)).sum(
        -1
    )


def shift(counts: Floats, other: Floats) -> Floats:
    """Return the share of the events that would have to change channel for two mixtures to agree."""
    moved: Floats = ratio(np.abs(counts - at_volume_of(counts, other)).sum(-1), 2 * counts.sum(-1))
    return moved


def chance_of(signal: float, freedom: float, noise: float, noise_freedom: float) -> float:
    """Return the p-value of an F test, given two deviances for each degree of freedom."""
    return float(fdtrc(freedom, noise_freedom, signal / noise)) if min(freedom, noise_freedom) > 0 else 1.0


def running_total(values: Floats) -> Floats:
    """Return the sums before each index, up to and including the length."""
    totals = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=totals[1:])
    return totals
