"""How far several searches agree on the groups, whatever they call them."""

from collections.abc import Sequence

import numpy as np

from tempoblocks.arrays import Floats, Ints

SAME_GROUP = 0.5  # the Jaccard index from which a group counts as found again (Hennig 2007)


def overlaps(group: Ints, other: Ints) -> Ints:
    """Count the nodes by `[group, other]`."""
    shape = int(group.max()) + 1, int(other.max()) + 1
    return np.bincount(group.astype(np.int64) * shape[1] + other, minlength=np.prod(shape)).reshape(shape)


def commonest(group: Ints, other: Ints, n_groups: int) -> Ints:
    """Return the commonest `other` label of each group's members, leaving out those of -1."""
    shared = overlaps(group[other >= 0], other[other >= 0])
    usual: Ints = np.pad(shared, ((0, n_groups - len(shared)), (0, 0))).argmax(axis=1)
    return usual


def adjusted_rand(group: Ints, other: Ints) -> float:
    """Return 1 for equal groups, and about 0 for unrelated ones (Hubert and Arabie 1985)."""
    shared = overlaps(group, other).astype(float)
    both, ours, theirs, every = (
        (sizes * (sizes - 1)).sum() for sizes in (shared, shared.sum(1), shared.sum(0), shared.sum())
    )
    chance = ours * theirs / max(every, 1)
    room = (ours + theirs) / 2 - chance
    return float((both - chance) / room) if room else 1.0


def recurrence(group: Ints, searches: Sequence[Ints]) -> Floats:
    """Return for each node the share of the searches that find its group again, with the node in it."""
    total = np.zeros(len(group))
    for other in searches:
        shared = overlaps(group, other)
        jaccard = shared / (shared.sum(axis=1, keepdims=True) + shared.sum(axis=0) - shared).clip(1)
        total += jaccard[group, other] >= SAME_GROUP
    return total / len(searches)
