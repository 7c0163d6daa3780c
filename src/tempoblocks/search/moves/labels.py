"""Freeing a group or a level for another use, by merging two that are alike."""

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.search.moves.profiles import merge_losses, ranked

MAX_PAIRS = 200
GREED = 0.35  # the chance of merging the very likest two


def favour(costs: Floats, rng: Generator, chance: float) -> int:
    """Pick the cheapest with the given chance, else the next with that chance, and so on."""
    return int(ranked(costs)[(rng.geometric(chance) - 1) % len(costs)])


def free_label(
    labels: Ints, counts: Floats, exposure: Floats, kind: Flags, rng: Generator, greed: float = GREED
) -> tuple[Ints, int]:
    """Return the labels with one unused, and that one. Only two of the same `kind` may merge."""
    labels = labels.copy()
    if not exposure.all():
        return labels, int(exposure.argmin())
    order = np.arange(len(kind))
    kept, freed = np.nonzero((kind[:, None] == kind) & (order[:, None] < order))
    if len(kept) > MAX_PAIRS:
        some = rng.choice(len(kept), MAX_PAIRS, replace=False)
        kept, freed = kept[some], freed[some]
    pair = favour(merge_losses(counts, exposure, kept, freed), rng, greed)
    labels[labels == freed[pair]] = kept[pair]
    return labels, int(freed[pair])
