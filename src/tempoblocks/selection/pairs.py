"""The log summed by pair and by level, which is all that the groups depend on once the levels are known.

A grouping is scored by two terms, each with a dispersion of its own: *who* meets whom, from the pairs'
totals with their ties, and *when* they meet, from how the pairs' occasions are shared among the levels.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.network import Network
from tempoblocks.likelihood.activities import Activities, activities_of, node_weights
from tempoblocks.likelihood.exposure import block_mass
from tempoblocks.likelihood.graph import link
from tempoblocks.likelihood.structures import TimeGrid, block_numbers
from tempoblocks.likelihood.ties import Ties, fit_ties, information, without_ties
from tempoblocks.search.problem import Problem, State, with_activities
from tempoblocks.selection.evidence import CLEAR, Scatter, label_cost, rate_costs, scatter

MAX_EM_STEPS = 8
SETTLED = 0.5  # in log-likelihood


class Dispersions(NamedTuple):
    who: float = 1
    when: float = 1


class Grouping(NamedTuple):
    """Groups, with all that is needed to compare them with others."""

    group: Ints  # numbered without gaps
    activities: Activities
    ties: Ties
    draws: Floats  # [block]
    timing: Floats  # [block]: what it gains by a rhythm of its own
    occasions: Floats  # [block]
    n_levels: int
    fixed_cost: float
    dispersions: Dispersions

    @property
    def n_groups(self) -> int:
        return int(self.group.max()) + 1

    def evidence(self, dispersions: Dispersions) -> float:
        who, when = dispersions
        rhythms = self.timing / when - (self.n_levels - 1) * rate_costs(self.occasions / when / self.n_levels)
        costs = rate_costs(self.draws / who).sum() + self.fixed_cost
        return float(self.ties.log_likelihood / who + rhythms.clip(0).sum() - costs)

    def gain(self, other: "Grouping") -> float:
        """Return what these groups gain over others before any cost, in log-likelihood of the totals."""
        who, when = self.dispersions
        timing = float(self.timing.sum() - other.timing.sum())
        return self.ties.log_likelihood - other.ties.log_likelihood + timing * who / when

    def hope(self, other: "Grouping") -> float:
        """Return the lead if further groups were to explain most of how nodes now differ from these."""
        dispersions = self.dispersions._replace(who=min(self.dispersions.who, CLEAR))
        return self.evidence(dispersions) - other.evidence(dispersions)

    def lead(self, other: "Grouping") -> float:
        """Return the evidence for these groups over others that are no more, in nats."""
        return self.evidence(self.dispersions) - other.evidence(self.dispersions)


@dataclass(frozen=True, eq=False)
class PairTable:
    problem: Problem  # of the events, with every activity 1
    with_ties: bool
    source: Ints  # [pair]
    target: Ints
    totals: Floats
    pair: Ints  # [cell]: a pair in a level, in the order of the levels
    level: Ints
    occasions: Floats
    durations: Floats  # [level]

    def judge(self, group: Ints, corrected: bool, near: Ties | None = None) -> Grouping:
        """Fit the rates, activities and ties to some groups, starting `near` the ties of others."""
        graph, group = self.problem.graph, np.unique(group, return_inverse=True)[1]
        n_groups, n_levels = int(group.max()) + 1, len(self.durations)
        numbers = block_numbers(n_groups, graph.directed)
        block, last = numbers[group[self.source], group[self.target]], -np.inf
        draws, strength = (near.draws, near.strength) if near else (self.totals, 1.0)
        for _ in range(MAX_EM_STEPS):
            activities = self._activities(draws) if corrected else (None, None)
            out, into = node_weights(len(group), self._sides, *activities)
            cells = block_mass(group, out, into, n_groups, (graph.pair_share, graph.loop_share))
            mass = np.bincount(numbers.ravel(), cells.ravel())
            by_block = _sums(block, draws, len(mass))
            rates = by_block / np.maximum(mass, 1e-300) * self.totals.sum() / by_block.sum()
            means = rates[block] * out[self.source] * into[self.target]
            ties = (
                fit_ties(self.totals, means, strength) if self.with_ties else without_ties(self.totals, means)
            )
            if ties.draws is draws or ties.log_likelihood < last + SETTLED:
                break
            strength, draws, last = ties

        rhythm = _table(block[self.pair], self.level, self.occasions, (len(mass), n_levels))
        alike = np.outer(rhythm.sum(axis=1), rhythm.sum(axis=0)) / rhythm.sum()
        timing = (rhythm * np.log((rhythm + 1e-300) / (alike + 1e-300))).sum(axis=1)
        cost = sum(label_cost(group[graph.side == side]) for side in (0, 1))
        if corrected:
            degrees = self._degrees(ties.draws)
            cost += rate_costs(np.array(degrees) if graph.directed else np.add(*degrees)).sum()
        dispersions = self._dispersions(group, ties.draws, information(self.totals, means, ties.strength))
        real = mass > 0
        return Grouping(
            group, activities, ties, by_block[real], timing[real], rhythm.sum(axis=1)[real], n_levels, cost,
            dispersions,
        )  # fmt: skip

    def as_problem(self, like: Grouping) -> Problem:
        """Return a Poisson problem whose objective follows the evidence, for groups near these.

        Each level is a bin of time. One more bin holds the totals, so that who may outweigh when.
        """
        who, when = like.dispersions
        draws, occasions = like.ties.draws / who, np.bincount(self.pair, self.occasions)
        timed = min(occasions.sum() / when / draws.sum(), 1)
        count = self.occasions * (timed * draws / occasions)[self.pair]
        with_totals = len(self.durations) > 1 and timed < 0.9
        if len(self.durations) == 1:
            count = draws
        elif with_totals:
            count = np.r_[count, (1 - timed) * draws]
        cells = self._cells_and_totals if with_totals else self._cells
        problem = replace(cells, graph=cells.graph._replace(count=count), n_events=float(count.sum()))
        return with_activities(problem, like.activities)

    @cached_property
    def _cells(self) -> Problem:
        return self._indexed(self.pair, self.level, self.durations)

    @cached_property
    def _cells_and_totals(self) -> Problem:
        n_pairs, n_levels = len(self.totals), len(self.durations)
        pair, level = np.r_[self.pair, np.arange(n_pairs)], np.r_[self.level, np.full(n_pairs, n_levels)]
        return self._indexed(pair, level, np.r_[self.durations, 1] / 2)

    def _indexed(self, pair: Ints, level: Ints, durations: Floats) -> Problem:
        """Return the problem with these rows, but for their counts."""
        source, target = self.source[pair], self.target[pair]
        starts, links = link(source, target, self.problem.n_nodes)
        graph = self.problem.graph._replace(source=source, target=target, starts=starts, links=links)
        cuts = np.arange(len(durations) + 1)
        ticks = TimeGrid(
            np.searchsorted(level, cuts), np.r_[0, np.cumsum(durations)], cuts - 1, np.empty(0, np.int32), 0
        )
        return replace(self.problem, graph=graph, ticks=ticks, eta=None)

    @cached_property
    def _times(self) -> Floats:
        """The occasions by `[role, node, level]`."""
        shape = self.problem.n_nodes, len(self.durations)
        ends = self.source[self.pair], self.target[self.pair]
        return np.array([_table(own, self.level, self.occasions, shape) for own in ends])

    def n_tiers(self, group: Ints) -> int:
        """Count the bands of activity, each six standard deviations wide, that the groups' nodes fill."""
        band = (np.sqrt(np.add(*self._degrees(self.totals))) / 3).astype(int)
        cells, sizes = np.unique(band * len(group) + group, return_counts=True)
        return int(np.count_nonzero(sizes > np.bincount(group)[cells % len(group)] / 100))

    @property
    def _sides(self) -> Ints | None:
        return self.problem.graph.side if self.problem.bipartite else None

    def _degrees(self, counts: Floats) -> tuple[Floats, Floats]:
        n_nodes = self.problem.n_nodes
        return _sums(self.source, counts, n_nodes), _sums(self.target, counts, n_nodes)

    def _activities(self, draws: Floats) -> Activities:
        return activities_of(*self._degrees(draws), self.problem.graph.directed, self._sides)

    def _dispersions(self, group: Ints, draws: Floats, variance: Floats) -> Dispersions:
        """Measure how far nodes differ from their group in whom they meet, and in when."""
        u, v, n_nodes = self.source, self.target, len(group)
        by_group, times = (n_nodes, int(group.max()) + 1), self._times
        roles = np.array([
            [_table(own, group[other], values, by_group) for values in (draws, variance)]
            for own, other in ((u, v), (v, u))
        ])  # fmt: skip
        if not self.problem.graph.directed:
            roles, times = roles.sum(axis=0, keepdims=True), times.sum(axis=0, keepdims=True)
        who = when = Scatter()
        for (counts, spread), timed in zip(roles, times, strict=True):
            who, when = who.plus(scatter(counts, group, variance=spread)), when.plus(scatter(timed, group))
        # Where nodes keep hours of their own, those would split any group, so they count for still less.
        return Dispersions(who.dispersion, when.dispersion * max(when.dispersion - 1, 1))


def tabulate(network: Network, problem: Problem, state: State, with_ties: bool) -> PairTable:
    """Sum a network under the levels of a state. The problem has the same rows, weighted for echoes."""
    keys, pair = np.unique(network.pair_keys(), return_inverse=True)
    source, target = (ends.astype(np.int32) for ends in np.divmod(keys, network.n_nodes))
    weights = problem.graph.count if len(problem.graph.count) else None
    levels = np.unique(state.levels, return_inverse=True)[1]
    level = np.repeat(levels, np.diff(problem.ticks.offset[state.cuts]))
    cells, cell = np.unique(level * len(keys) + pair, return_inverse=True)
    return PairTable(
        problem,
        with_ties,
        source,
        target,
        np.bincount(pair, network.count if with_ties else weights).astype(float),
        cells % len(keys),
        cells // len(keys),
        np.bincount(cell, weights).clip(1e-9),
        np.bincount(levels, np.diff(problem.ticks.position[state.cuts])).clip(1e-9),
    )


def _sums(labels: Ints, values: Floats, length: int) -> Floats:
    return np.bincount(labels, values, length).astype(float, copy=False)


def _table(rows: Ints, columns: Ints, values: Floats, shape: tuple[int, int]) -> Floats:
    return _sums(rows.astype(np.int64) * shape[1] + columns, values, shape[0] * shape[1]).reshape(shape)
