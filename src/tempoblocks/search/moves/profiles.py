"""Merging and splitting, alike for groups and levels.

Items (see `likelihood.pooling`) belong together when their counts over their exposures look the same.
No routine here calls BLAS, whose results can depend on its threads.
"""

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.likelihood.pooling import TINY, merge_losses
from tempoblocks.search.tuning import GREED, HALVING_STEPS, MAX_HALVED, MAX_PAIRS


def ranked(costs: Floats) -> Ints:
    """Sort the cheapest first, without regard to rounding, which depends on the unit of time."""
    return np.argsort(costs.round(3), kind="stable")


def join_neighbours(counts: Floats, exposure: Floats, n_runs: int) -> Ints:
    """Merge adjoining items that are alike into at most so many runs, and return where each run begins."""
    firsts = np.arange(len(counts))
    # A few at a time, since a boundary's worth grows as its neighbours go.
    while len(firsts) > n_runs:
        left = np.arange(len(firsts) - 1)
        order = ranked(merge_losses(counts, exposure, left, left + 1))
        weakest = np.sort(order[: min(len(firsts) - n_runs, len(order) // 4 + 1)])
        kept = np.delete(np.arange(len(firsts)), 1 + weakest[np.diff(weakest, prepend=-2) > 1])
        firsts, counts, exposure = (
            firsts[kept],
            np.add.reduceat(counts, kept),
            np.add.reduceat(exposure, kept),
        )
    return firsts


def agglomerate(counts: Floats, exposure: Floats, n_clusters: int) -> Ints:
    """Merge the two items that are most alike until so many are left, and return each item's cluster."""
    counts, exposure, cluster = counts.copy(), exposure.copy(), np.arange(len(counts))
    first, second = np.triu_indices(len(counts), 1)
    losses = merge_losses(counts, exposure, first, second)
    for _ in range(len(counts) - n_clusters):
        pair = losses.round(3).argmin()
        kept, gone = first[pair], second[pair]
        cluster[cluster == gone] = kept
        counts[kept] += counts[gone]
        exposure[kept] += exposure[gone]
        losses[(first == gone) | (second == gone)] = np.inf
        changed = ((first == kept) | (second == kept)) & (losses < np.inf)
        losses[changed] = merge_losses(counts, exposure, first[changed], second[changed])
    return np.unique(cluster, return_inverse=True)[1]


def halve(counts: Floats, exposure: Floats, rng: Generator) -> Flags:
    """Split items along a direction in which they differ much: roughly their first principal component."""
    exposure = np.maximum(exposure, TINY)
    mean = (counts.sum(axis=0) + 1e-3) / max(exposure.sum(), 1e-100)
    sample = slice(rng.integers(step := 1 + len(counts) // MAX_HALVED), None, step)
    expected = np.outer(exposure[sample], mean)
    residuals = np.sqrt(counts[sample] + 0.375) - np.sqrt(expected + 0.375)
    direction = rng.normal(size=len(mean))
    for _ in range(HALVING_STEPS):
        direction = np.einsum("ij,i->j", residuals, np.einsum("ij,j->i", residuals, direction))
        direction /= np.abs(direction).max() + 1e-9
    direction /= np.sqrt(mean / mean.sum())
    half: Flags = np.einsum("ij,j->i", counts, direction) > exposure * (mean * direction).sum() + 1e-6
    return half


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
