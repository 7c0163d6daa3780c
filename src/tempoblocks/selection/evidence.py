"""How much a gain in log-likelihood counts for, and what a larger model must pay.

Real nodes disagree with their group, and real segments with their level, by more than chance. A further
group or level can always feed on that. So a gain is divided by the *dispersion* that remains in the larger
model, as in an F test, and must then pay for the labels and rates that it takes to write the model down.
"""

from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
import scipy
from scipy.special import gammaln, xlogy

from tempoblocks.arrays import Floats, Ints

Fit = TypeVar("Fit")

LOOK_AHEAD = 3  # sizes in a row that must fail before a walk ends
CLEAR = 2  # times the gain of the next size: a gain that stands clear of it


class SizeWalk(NamedTuple, Generic[Fit]):
    fits: list[Fit]  # from the smallest up
    choice: Fit


def walk_up(
    fits: Iterable[Fit], lead: Callable[[Fit, Fit], float], hope: Callable[[Fit, Fit], float] | None = None
) -> SizeWalk[Fit]:
    """Take ever larger fits until some in a row have no `lead` over the best of those before.

    Groups may not pay until others are there too, so the walk goes on while its last step gives `hope`.
    """
    tried: list[Fit] = []
    best = 0
    for fit in fits:
        tried.append(fit)
        if lead(fit, tried[best]) > 0:
            best = len(tried) - 1
        if len(tried) > best + LOOK_AHEAD and (hope or lead)(fit, tried[-2]) <= 0:
            break
    return SizeWalk(tried, tried[best])


class GainCurve(NamedTuple):
    """How the gains fall along a walk. Where structure nests, they fade slowly into those of chance."""

    falls: dict[int, float]  # for each supported size: what its last label gains, over what the next does
    great: int  # the size at which the great gains end, and the small ones begin

    def end_clearly(self, size: int) -> bool:
        return self.falls.get(size, CLEAR) >= CLEAR

    def end_soon(self, size: int) -> bool:
        return size < self.great + LOOK_AHEAD


def read_gains(sizes: list[int], gains: list[float], supported: int) -> GainCurve:
    """`gains[i]` is what `sizes[i + 1]` gains over `sizes[i]`."""
    added = np.diff(sizes)
    grown = added > 0
    if np.count_nonzero(grown) < 2:
        return GainCurve({}, supported)
    # The best splits come first, so a gain that rises is one that the search found late.
    each = scipy.optimize.isotonic_regression(
        np.array(gains)[grown] / added[grown], weights=added[grown], increasing=False
    )
    logs, larger = np.log(each.x.clip(1)), np.array(sizes[1:])[grown].tolist()
    # Otsu's rule: the split into two classes with the most variance between them.
    # A last search that gains next to nothing must not become a class of its own.
    upper, kept = (
        np.arange(1, len(logs)),
        logs.clip(logs[np.searchsorted(larger[:-1], supported)] - np.log(10)),
    )
    between = np.cumsum(kept - kept.mean())[:-1] ** 2 / (upper * (len(logs) - upper))
    falls = dict(zip(larger, np.exp(-np.diff(logs)).tolist(), strict=False))
    great = larger[between.round(9).argmax()]
    return GainCurve({size: fall for size, fall in falls.items() if size <= supported}, min(great, supported))


def block_fits(counts: Floats, exposure: Floats) -> Floats:
    """Return each cell's log-likelihood at its own best rate, less what no grouping changes."""
    fit: Floats = xlogy(counts, counts / exposure.clip(1e-100))
    return fit


def label_cost(labels: Ints) -> float:
    """Return the nats that it takes to give each label its size, and each item its label."""
    return size_cost(np.unique(labels, return_counts=True)[1])


def size_cost(sizes: Ints) -> float:
    """Return the `label_cost` of labels that have these many items."""
    return float((np.log(max(sizes.sum(), 1)) - sizes * np.log(sizes / sizes.sum())).sum())


def rate_costs(counts: Floats) -> Floats:
    """Return the nats that it takes to give a rate as exactly as this many events fix it."""
    costs: Floats = (counts / (1 + counts) + np.log1p(counts)) / 2
    return costs


def table_cost(counts: Floats) -> float:
    """Return what the best rates of `counts[level, block]` gain over rates that are drawn from a prior.

    Each prior is exponential, around the count that the level's and the block's totals suggest.
    """
    usual = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(counts.sum(), 1e-300)
    drawn = gammaln(counts + 1) + xlogy(counts, usual) - (counts + 1) * np.log1p(usual)
    return float((xlogy(counts, counts) - counts - drawn).sum())


class Scatter(NamedTuple):
    """Pearson's statistic and what chance would make it. Scatters add up."""

    seen: float = 0
    by_chance: float = 0

    def plus(self, other: "Scatter") -> "Scatter":
        return Scatter(self.seen + other.seen, self.by_chance + other.by_chance)

    @property
    def dispersion(self) -> float:
        # One more degree of freedom, of pure chance, decides where there are no others.
        return max((self.seen + 1) / (self.by_chance + 1), 1)


def scatter(
    counts: Floats, labels: Ints, exposure: Floats | None = None, variance: Floats | None = None
) -> Scatter:
    """Compare `counts[item, column]` with the rates of each item's label.

    Without an `exposure`, only how an item's total is shared among the columns is compared. `variance` is
    what each count adds to the variance of a sum, if that is not the count itself.
    """
    size = counts.sum(axis=1) if exposure is None else exposure
    pooled = _by_label(counts, labels)
    size = size.reshape(len(counts), -1)  # an exposure is by item, or by item and column
    share = size / np.maximum(_by_label(size, labels), 1e-300)[labels]
    expected = share * pooled[labels]
    spread = expected * (1 - share)
    if exposure is None:
        spread *= (1 - pooled / np.maximum(pooled.sum(axis=1, keepdims=True), 1e-300))[labels]
    scale = 1 if variance is None else ((_by_label(variance, labels) + 1e-9) / (pooled + 1e-9))[labels]
    # Cells that expect less than an event say little, and one event in them must not decide the sum.
    weight = 1 / (spread + 1)
    return Scatter(float(((counts - expected) ** 2 / scale * weight).sum()), float((spread * weight).sum()))


def _by_label(counts: Floats, labels: Ints) -> Floats:
    return np.stack([np.bincount(labels, column) for column in counts.T], axis=1)
