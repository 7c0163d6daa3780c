"""The description length by which a larger model must earn its place. See docs/method.md, equation 7.

Real nodes disagree with their group, and real segments with their level, by more than chance, and a larger
model can always feed on that. So the log-likelihood is divided by the *dispersion*, as in quasi-likelihood,
and must then pay for the labels and rates that it takes to write the model down.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import gammaln, xlogy

from tempoblocks.arrays import Floats, Ints

Fit = TypeVar("Fit")


def supported(fits: Sequence[Fit], beats: Callable[[Fit, Fit], bool]) -> list[Fit]:
    """Keep the first of ever larger fits, and each one that beats the last that was kept."""
    kept = [fits[0]]
    for fit in fits[1:]:
        kept += [fit] if beats(fit, kept[-1]) else []
    return kept


def criterion(log_likelihood: float, counts: Floats, labels: Ints, dispersion: float) -> float:
    """Return the nats that a model saves, given its events by `[level, block]` and its labels."""
    return log_likelihood / dispersion - table_cost(counts / dispersion) - label_cost(labels)


def label_cost(labels: Ints) -> float:
    """Return the nats that it takes to give each label its size, and each item its label."""
    sizes = np.bincount(labels)[np.bincount(labels) > 0]
    return float((np.log(max(sizes.sum(), 1)) - sizes * np.log(sizes / sizes.sum())).sum())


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


def scatter(counts: Floats, labels: Ints, exposure: Floats | None = None) -> Scatter:
    """Compare `counts[item, column]` with the rates of each item's label.

    Without an `exposure`, only how an item's total is shared among the columns is compared.
    """
    size = counts.sum(axis=1) if exposure is None else exposure
    pooled = _by_label(counts, labels)
    size = size.reshape(len(counts), -1)  # an exposure is by item, or by item and column
    share = size / np.maximum(_by_label(size, labels), 1e-300)[labels]
    expected = share * pooled[labels]
    spread = expected * (1 - share)
    if exposure is None:
        spread *= (1 - pooled / np.maximum(pooled.sum(axis=1, keepdims=True), 1e-300))[labels]
    # Cells that expect less than an event say little, and one event in them must not decide the sum.
    weight = 1 / (spread + 1)
    return Scatter(float(((counts - expected) ** 2 * weight).sum()), float((spread * weight).sum()))


def _by_label(counts: Floats, labels: Ints) -> Floats:
    return np.stack([np.bincount(labels, column) for column in counts.T], axis=1)
