"""Merging and splitting, alike for groups and levels.

An *item* (a node, a group, a bin, a segment or a level) has a row of event counts and an exposure. Items
belong together when their counts over their exposures look the same. No routine here calls BLAS,
whose results can depend on its threads.
"""

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints

MAX_SAMPLE = 1000
POWER_STEPS = 3
TINY = 1e-300


def ranked(costs: Floats) -> Ints:
    """Sort the cheapest first, without regard to rounding, which depends on the unit of time."""
    return np.argsort(costs.round(3), kind="stable")


def own_fit(counts: Floats, exposure: Floats) -> Floats:
    """Return each item's log-likelihood under rates of its own, less what no merge changes."""
    logs = (counts * np.log(np.maximum(counts, 1))).sum(axis=-1)
    fit: Floats = logs - counts.sum(axis=-1) * np.log(np.maximum(exposure, TINY))
    return fit


def merge_losses(counts: Floats, exposure: Floats, first: Ints, second: Ints) -> Floats:
    """Return the log-likelihood that each of these pairs of items would lose by sharing their rates."""
    alone = own_fit(counts, exposure)
    together = own_fit(counts[first] + counts[second], exposure[first] + exposure[second])
    losses: Floats = alone[first] + alone[second] - together
    return losses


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


def halve(counts: Floats, exposure: Floats, rng: np.random.Generator) -> Flags:
    """Split items along a direction in which they differ much: roughly their first principal component."""
    exposure = np.maximum(exposure, TINY)
    mean = (counts.sum(axis=0) + 1e-3) / max(exposure.sum(), 1e-100)
    sample = slice(rng.integers(step := 1 + len(counts) // MAX_SAMPLE), None, step)
    expected = np.outer(exposure[sample], mean)
    residuals = np.sqrt(counts[sample] + 0.375) - np.sqrt(expected + 0.375)
    direction = rng.normal(size=len(mean))
    for _ in range(POWER_STEPS):
        direction = np.einsum("ij,i->j", residuals, np.einsum("ij,j->i", residuals, direction))
        direction /= np.abs(direction).max() + 1e-9
    direction /= np.sqrt(mean / mean.sum())
    half: Flags = np.einsum("ij,j->i", counts, direction) > exposure * (mean * direction).sum() + 1e-6
    return half
