"""What items lose by sharing their rates.

An *item* (a node, a group, a bin, a segment or a level) has a row of event counts and an exposure.
"""

from math import log

import numpy as np

from tempoblocks.arrays import Floats, Ints, read_only
from tempoblocks.kernels.compilation import inner, kernel

TINY = 1e-300


def merge_losses(counts: Floats, exposure: Floats, first: Ints, second: Ints) -> Floats:
    """Return the log-likelihood that each of these pairs of items would lose by sharing their rates."""
    alone, losses = np.empty(len(counts)), np.empty(len(first))
    _merge_losses(read_only(counts), read_only(exposure), read_only(first), read_only(second), alone, losses)
    return losses


@kernel
def _merge_losses(
    counts: Floats, exposure: Floats, first: Ints, second: Ints, alone: Floats, losses: Floats
) -> None:
    for i in range(len(counts)):
        alone[i] = _shared_fit(counts, exposure, i, i) / 2
    for pair in range(len(losses)):
        i, j = first[pair], second[pair]
        losses[pair] = alone[i] + alone[j] - _shared_fit(counts, exposure, i, j)


@inner
def _shared_fit(counts: Floats, exposure: Floats, i: int, j: int) -> float:
    """Return the log-likelihood of two items under rates of their own, less what no merge changes."""
    logs = total = 0.0
    for column in range(counts.shape[1]):
        count = counts[i, column] + counts[j, column]
        if count > 0:
            logs, total = logs + count * log(count), total + count
    return logs - total * log(max(exposure[i] + exposure[j], TINY))
