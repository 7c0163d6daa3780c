"""The block model of a graph of pairs: its rates, its steps, and how well it predicts hidden pairs."""

from dataclasses import dataclass
from functools import cached_property
from math import exp, inf, log1p
from typing import Self

import numpy as np
import scipy  # its parts are imported as they are used, and `optimize` is slow to import
from scipy.special import gammaln, xlogy

from tempoblocks.arrays import Floats, Ints, numbered
from tempoblocks.grouping.graph import PairGraph
from tempoblocks.grouping.sweep import sweep
from tempoblocks.likelihood.pooling import group_merge_losses
from tempoblocks.parallel.workers import checkpoint
from tempoblocks.search.tuning import FEW_MOVED, MAX_GROUP_SWEEPS

HEDGES = np.array([0.003, 0.02, 0.05, 0.1, 0.2, 0.4, 0.7])  # shares of each rate that ignore the groups
ACTIVITY_SWEEPS = 5
MOST_WEIGHED = 100_000  # cells, from which their dispersion is estimated


@dataclass(frozen=True, eq=False)
class Grouping:
    """Groups and activities on a graph. The rates follow from them."""

    graph: PairGraph
    group: Ints  # numbered without gaps, and never across the sides
    activity: Floats  # [end, node]
    corrected: bool  # or else every activity stays 1

    @classmethod
    def whole(cls, graph: PairGraph, corrected: bool) -> Self:
        """Return the model with no groups but the sides."""
        activity = ((graph.degrees + 0.5) / graph.contact if corrected else 1.0) * graph.has_end
        whole = cls(graph, numbered(graph.side), activity / (activity.mean() or 1), corrected)
        for _ in range(ACTIVITY_SWEEPS * corrected):  # or any groups would gain by mending the activities
            whole = whole.swept()
        return whole

    def with_groups(self, labels: Ints) -> Self:
        return type(self)(self.graph, numbered(2 * labels + self.graph.side), self.activity, self.corrected)

    @cached_property
    def n_groups(self) -> int:
        return int(self.group.max()) + 1

    @cached_property
    def counts(self) -> Floats:
        return self.graph.counts(self.group)

    @cached_property
    def masses(self) -> Floats:
        return self.graph.masses(self.group, self.activity)

    @cached_property
    def exposure(self) -> Floats:
        return self.graph.exposure(self.group, self.activity, self.masses)

    @cached_property
    def mean_rates(self) -> Floats:
        """The rate of each level without groups."""
        events, exposure = self.counts[0].sum(axis=(1, 2)), self.exposure[0].sum(axis=(1, 2))
        rates: Floats = ((events + 1e-9) / (exposure + 1e-9))[:, None, None]
        return rates

    @cached_property
    def rates(self) -> Floats:
        """The posterior mean rates, laid out as `counts`. See docs/method.md, equation 4.

        The prior mean is one number for the block of each group with its main partner, and one for all other
        blocks. A level's rate is in turn drawn towards the block's rate over all levels.
        """
        prior, counts, exposure = self.graph.dispersion, self.counts[0], self.exposure[0]
        totals, expected = counts.sum(axis=0), (exposure * self.mean_rates).sum(axis=0)
        surplus, own = totals - expected, np.arange(self.n_groups)
        main = (surplus + surplus.T).round(6).argmax(axis=1)
        is_main = np.zeros(totals.shape, bool)
        is_main[own, main] = is_main[main, own] = True
        seen, due = totals[is_main].sum(), expected[is_main].sum()
        usual = np.where(
            is_main,
            (seen + prior) / (due + prior),
            (totals.sum() - seen + prior) / (expected.sum() - due + prior),
        )
        rates = (totals + prior) / (expected + prior / usual) * self.mean_rates
        rates = rates if len(rates) == 1 else (counts + prior) / (exposure + prior / rates)
        return np.array([rates, rates.transpose(0, 2, 1)][: self.graph.n_ends])

    @cached_property
    def score(self) -> float:
        """The log-likelihood of the seen pairs over the dispersion, less the entropy of the labels."""
        fit = (xlogy(self.counts, self.rates) - self.rates * self.exposure).sum() / 2
        sizes = np.bincount(self.group)
        fit += xlogy(self.graph.degrees, self.activity).sum()
        return float(fit / self.graph.dispersion + xlogy(sizes, sizes / sizes.sum()).sum())

    def pair_dispersion(self) -> float:
        """Return the variance of a cell over its mean, if cells are negative binomial. See equation 2.

        It is 1 unless that model beats the Poisson one by twice Schwarz's cost of a parameter.
        """
        graph, events = self.graph, self.graph.cells.events
        repeated = np.flatnonzero(
            events != 1
        )  # a single event is as likely under either model, but for a factor
        u, v, level, many = graph.cells.select(repeated[:: 1 + len(repeated) // MOST_WEIGHED])
        together = (graph.presence[u] * graph.presence[v] * (graph.period_level == level[:, None])).sum(
            axis=1
        )
        rates = self.rates[0, level, self.group[u], self.group[v]]
        means = (rates * self.activity[0, u] * self.activity[-1, v] * together).clip(1e-9)
        total, scale = events.sum(), events[repeated].sum() / max(many.sum(), 1e-9)

        def loss(log_excess: float) -> float:
            shape = means / (excess := exp(log_excess))
            rises = gammaln(shape + many) - gammaln(shape) - many * np.log(shape)
            return -float(scale * rises.sum() + total * (1 - log1p(excess) * (1 + 1 / excess)))

        best = scipy.optimize.minimize_scalar(loss, bounds=(-5, 20), options={"xatol": 0.01})
        return 1 + exp(best.x) if -best.fun > log1p(len(events)) else 1.0

    def on_unseen(self, unseen: PairGraph) -> Floats:
        """Return the log-likelihood of the hidden pairs, given their total, at each of the `HEDGES`."""
        counts = unseen.counts(self.group)
        exposure = self.graph.exposure(self.group, self.activity, self.masses, of_hidden=True)
        own, met, hedge = self.rates, np.nonzero(counts), HEDGES[:, None]
        logs = (counts[met] * np.log((1 - hedge) * own[met] + hedge * self.mean_rates[met[1], 0, 0])).sum(
            axis=1
        )
        expected = (1 - HEDGES) * (own * exposure).sum() + HEDGES * (self.mean_rates * exposure).sum()
        likelihood: Floats = (logs - xlogy(counts.sum(), expected / 2)) / 2 + xlogy(
            unseen.degrees, self.activity
        ).sum()
        return likelihood

    def log_odds(self) -> Floats:
        """Return each node's log-odds of each group, with all others held."""
        return sweep(self.graph, self.group, self.activity, self.masses, self.rates, self.corrected, None)[2]

    def swept(self, temperature: float = 0, draws: Floats | None = None) -> Self:
        """Move each node in turn to its best group, or above a temperature of 0 to one that is drawn."""
        checkpoint()
        tables = self.group, self.activity, self.masses, self.rates
        group, activity, _ = sweep(self.graph, *tables, self.corrected, temperature, draws)
        return type(self)(self.graph, group, activity, self.corrected)

    def climbed(self) -> Self:
        """Alternate the group step and the rate step until hardly a node moves."""
        last, weight = self, self.graph.degrees.sum(axis=0)
        for _ in range(MAX_GROUP_SWEEPS):
            before, last = last, last.swept()
            if weight[before.group != last.group].sum() <= FEW_MOVED * weight.sum():
                break
        return last

    def merged(self, n_groups: int) -> Self:
        """Merge the two groups of a side that lose the least, until so many are left."""
        last = self
        while (excess := last.n_groups - max(n_groups, 1 + int(self.graph.side.max()))) > 0:
            sizes, side = np.bincount(last.group), np.bincount(last.group, self.graph.side) > 0
            tables = (table.reshape(-1, *table.shape[2:]) for table in (last.counts, last.exposure))
            both, alone = sizes[:, None] + sizes, xlogy(sizes, sizes)
            labels = xlogy(both, both) - alone - alone[:, None]
            losses = (group_merge_losses(*tables) / self.graph.dispersion - labels).round(6)
            losses[side[:, None] != side] = inf
            number = np.arange(last.n_groups)
            # Merges of different groups hardly bear on each other, so a few are made at once.
            for _ in range(min(excess, 1 + last.n_groups // 8)):
                kept, gone = np.unravel_index(losses.argmin(), losses.shape)
                if losses[kept, gone] < inf:
                    number[gone], losses[[kept, gone]], losses[:, [kept, gone]] = kept, inf, inf
            last = last.with_groups(number[last.group])
        return last
