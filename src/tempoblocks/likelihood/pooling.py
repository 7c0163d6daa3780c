"""The loss of a merge: the log-likelihood that two Poisson counts lose by sharing one rate."""

from math import inf, log

import numpy as np

from tempoblocks.arrays import Floats, Ints, read_only
from tempoblocks.kernels.compilation import inner, kernel

TINY = 1e-300


def merge_losses(counts: Floats, exposure: Floats, first: Ints, second: Ints) -> Floats:
    """Return what each of these pairs of items would lose by sharing their rates.

    An *item* (a node, a bin, a segment or a level) has a row of counts and one exposure.
    """
    alone, losses = np.empty(len(counts)), np.empty(len(first))
    _merge_losses(read_only(counts), read_only(exposure), read_only(first), read_only(second), alone, losses)
    return losses


def group_merge_losses(counts: Floats, exposure: Floats) -> Floats:
    """Return what groups `[a, b]` would lose as one, for a < b. The other entries are infinite.

    Both tables are `[channel, group, the partner's group]`, and hold each event once from either end. So a
    directed network has a channel for what is sent and one for what is received, in each level.
    """
    losses = np.full(counts.shape[1:], inf)
    _group_merge_losses(read_only(counts), read_only(exposure), np.empty(counts.shape), losses)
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


@kernel
def _group_merge_losses(counts: Floats, exposure: Floats, alone: Floats, losses: Floats) -> None:
    n = len(losses)
    for c in range(len(counts)):
        for a in range(n):
            for s in range(n):
                alone[c, a, s] = _fit(counts[c, a, s], exposure[c, a, s])
    for a in range(n):
        for b in range(a + 1, n):
            loss = count = mass = 0.0
            for c in range(len(counts)):
                for s in range(n):
                    apart = alone[c, a, s] + alone[c, b, s]
                    both, exposed = counts[c, a, s] + counts[c, b, s], exposure[c, a, s] + exposure[c, b, s]
                    if s in (a, b):  # these four blocks become one, and each is met from both of its ends
                        loss, count, mass = loss + apart / 2, count + both, mass + exposed
                    else:
                        loss += apart - _fit(both, exposed)
                loss, count, mass = loss - _fit(count, mass) / 2, 0.0, 0.0
            losses[a, b] = loss


@inner
def _fit(count: float, exposure: float) -> float:
    return count * log(count / max(exposure, 1e-100)) if count > 1e-9 else 0.0
