"""Merging and splitting, alike for groups and levels.

Items (see `likelihood.pooling`) belong together when their counts over their exposures look the same.
No routine here calls BLAS, whose results can depend on its threads.
"""

from math import sqrt

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Flags, Floats, Ints, read_only
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.likelihood.pooling import TINY, merge_losses
from tempoblocks.search.tuning import GREED, HALVING_STEPS, MAX_HALVED, MAX_PAIRS

RATE, DIRECTION, IMAGE = range(3)  # the vectors of a split: by column, for all items together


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
    first = int(rng.integers(step := 1 + len(counts) // MAX_HALVED))
    vectors, half = np.zeros((3, counts.shape[1])), np.empty(len(counts), bool)
    vectors[DIRECTION] = rng.normal(size=counts.shape[1])
    residuals = np.empty((len(range(first, len(counts), step)), counts.shape[1]))
    _halve(read_only(counts), np.maximum(exposure, TINY), first, step, vectors, residuals, half)
    return half


@kernel
def _halve(
    counts: Floats, exposure: Floats, first: int, step: int, vectors: Floats, residuals: Floats, half: Flags
) -> None:
    """The direction is learnt from every `step`-th item."""
    columns, total, all_rates, usual = range(counts.shape[1]), 0.0, 0.0, 0.0
    for i in range(len(counts)):
        total += exposure[i]
        for c in columns:
            vectors[RATE, c] += counts[i, c]
    for c in columns:
        vectors[RATE, c] = (vectors[RATE, c] + 1e-3) / max(total, 1e-100)
        all_rates += vectors[RATE, c]
    for row in range(len(residuals)):
        i = first + row * step
        for c in columns:
            residuals[row, c] = sqrt(counts[i, c] + 0.375) - sqrt(exposure[i] * vectors[RATE, c] + 0.375)
    for _ in range(HALVING_STEPS):
        _turn(residuals, vectors)
    for c in columns:
        vectors[DIRECTION, c] /= sqrt(vectors[RATE, c] / all_rates)
        usual += vectors[RATE, c] * vectors[DIRECTION, c]
    for i in range(len(counts)):
        half[i] = _along(counts, i, vectors) > exposure[i] * usual + 1e-6


@inner
def _turn(residuals: Floats, vectors: Floats) -> None:
    """Take a step of power iteration."""
    columns, longest = range(residuals.shape[1]), 0.0
    for row in range(len(residuals)):
        along = _along(residuals, row, vectors)
        for c in columns:
            vectors[IMAGE, c] += along * residuals[row, c]
    for c in columns:
        longest = max(longest, abs(vectors[IMAGE, c]))
    for c in columns:
        vectors[DIRECTION, c], vectors[IMAGE, c] = vectors[IMAGE, c] / (longest + 1e-9), 0.0


@inner
def _along(items: Floats, i: int, vectors: Floats) -> float:
    total = 0.0
    for c in range(items.shape[1]):
        total += items[i, c] * vectors[DIRECTION, c]
    return total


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
