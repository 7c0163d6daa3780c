"""Cox's partial likelihood: the chance that each event is of its pair, and of no other that is there.

It runs on the clock of the events themselves. The whole network's volume is then free, so a night or a
holiday takes no time, and says nothing about any node.
"""

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.likelihood.spells import Presence

PRIOR_EVENTS = 0.5  # draw each rate towards its mean over the levels
CLOCK_ROUNDS = 4  # of fitting the rates and the volume in turn


def fit_rates(counts: Floats, presence: Presence, level: Ints, events: Floats) -> Floats:
    """Return rates with a mean of 1 in each level. `level` and `events` are by piece."""
    rates = np.ones(counts.shape)
    for _ in range(CLOCK_ROUNDS):
        durations = events / volumes(rates, presence, level)
        exposure = np.array([presence.total(durations, level == h) for h in range(len(counts))])
        exposure *= (counts.sum(axis=(1, 2)) / exposure.sum(axis=(1, 2)).clip(1e-300))[:, None, None]
        pooled = (counts.sum(axis=0) + PRIOR_EVENTS) / (exposure.sum(axis=0) + PRIOR_EVENTS)
        rates = (counts + PRIOR_EVENTS) / (exposure + PRIOR_EVENTS / pooled)
    return rates


def volumes(rates: Floats, presence: Presence, level: Ints) -> Floats:
    """Return the rate of all pairs together in each piece."""
    volume = np.empty(len(level))
    for h, matrix in enumerate(rates):
        volume[level == h] = presence.volume(matrix, level == h)
    return volume.clip(1e-100)
