"""What items lose by sharing their rates.

An *item* (a node, a group, a bin, a segment or a level) has a row of event counts and an exposure.
"""

import numpy as np

from tempoblocks.arrays import Floats, Ints

TINY = 1e-300


def own_fit(counts: Floats, exposure: Floats) -> Floats:
    """Return each item's log-likelihood under rates of its own, less what no merge changes."""
    logs = (counts * np.log(np.maximum(counts, TINY))).sum(axis=-1)
    fit: Floats = logs - counts.sum(axis=-1) * np.log(np.maximum(exposure, TINY))
    return fit


def merge_losses(counts: Floats, exposure: Floats, first: Ints, second: Ints) -> Floats:
    """Return the log-likelihood that each of these pairs of items would lose by sharing their rates."""
    alone = own_fit(counts, exposure)
    together = own_fit(counts[first] + counts[second], exposure[first] + exposure[second])
    losses: Floats = alone[first] + alone[second] - together
    return losses
