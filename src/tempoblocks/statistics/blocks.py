"""All events summed by stretch of time and pair of groups, as a small problem that the search can take.

With the groups held, these sums are all that the likelihood depends on, so its scores are those of the log.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints, Times, numbered
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.likelihood.activities import Activities, node_weights
from tempoblocks.likelihood.exposure import pair_shares
from tempoblocks.likelihood.graph import link
from tempoblocks.likelihood.grid import grid_of
from tempoblocks.likelihood.spells import Presence, Spells
from tempoblocks.likelihood.structures import Graph, Sizes, block_numbers
from tempoblocks.likelihood.tallies import count_stretches, stretches_in
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State
from tempoblocks.search.tuning import MOST_KNOTS


class Labels(NamedTuple):
    """A model apart from its rates. It has no grid of ticks, so its boundaries are times."""

    group: Ints  # [node], or -1 while a node is not placed
    boundaries: Times
    levels: Ints  # [segment]
    sizes: Sizes

    @classmethod
    def of(cls, group: Ints, network: Network) -> "Labels":
        """Return these groups with one segment."""
        whole = network.observed.ravel()[[0, -1]]
        return cls(group, whole, np.zeros(1, int), Sizes(int(group.max()) + 1, 1, 1))

    def with_groups(self, group: Ints) -> "Labels":
        """Adopt other groups, and close the gaps between their numbers."""
        group = numbered(group)
        return self._replace(group=group, sizes=self.sizes._replace(groups=int(group.max()) + 1))


@dataclass(frozen=True, eq=False)
class Log:
    """The rows, weighted for echoes, with all that stays fixed during the passes over them."""

    network: Network
    activities: Activities
    prior: tuple[float, float | None]  # theta and eta, as in a `Problem`
    min_duration: float | None
    jobs: int
    report: Callable[[str], object] = str  # is told what each pass is for
    spells: Spells | None = None  # if those are the network's nodes, in shares of the observed time

    def among(self, times: Spells, positions: Spells, activities: Activities) -> "Log":
        """Return the log in which each spell is a node. The spells come on two clocks."""
        network, node = self.network.derived(partial(_as_spells, times)), times.node
        sides = None if network.sides is None else network.sides[node]
        out, into = (None if values is None else values[node] for values in activities)
        network = replace(network, names=network.names.gather(node), sides=sides, unmerged=None)
        return replace(self, network=network, activities=(out, into), spells=positions)

    def presence(self, labels: Labels, edges: Floats) -> Presence:
        assert self.spells
        spells = self.spells._replace(node=np.arange(len(labels.group)), group=labels.group)
        return Presence.roughly(spells, *self.weights, labels.sizes.groups, self.shares, edges, MOST_KNOTS)

    @property
    def side(self) -> Ints:
        return np.zeros(self.network.n_nodes, np.int8) if self.network.sides is None else self.network.sides

    @property
    def n_places(self) -> float:
        """At how many times a boundary could be told from its neighbours."""
        return min(self.network.n_ticks, self.network.total_count)

    @property
    def shares(self) -> tuple[float, float]:
        network = self.network
        return pair_shares(not network.directed and network.sides is None, network.self_loops)

    @cached_property
    def weights(self) -> tuple[Floats, Floats]:
        return node_weights(self.network.n_nodes, self.network.sides, *self.activities)

    def by_time(self, labels: Labels, times: Times) -> "BlockCounts":
        """Count the events between some times, which hold the labels's boundaries, in one pass."""
        number = block_numbers(labels.sizes.groups, self.network.directed)
        counts = np.zeros((len(times) - 1, int(number.max()) + 1))
        for low, part in self.network.chunks.map(
            _count, self.network.row_cuts(times), labels.group.astype(np.int32), number
        ):
            counts[low : low + len(part)] += part
        return BlockCounts(self, labels, times, counts)


@dataclass(frozen=True, eq=False)
class BlockCounts:
    log: Log
    labels: Labels
    times: Times  # [cut]
    counts: Floats  # [bin, block]

    @cached_property
    def problem(self) -> Problem:
        """Two nodes stand in for each group: enough to match its three sums of weights, and so every mass."""
        log, n_groups, network = self.log, self.labels.sizes.groups, self.log.network
        out, into = log.weights
        share = 1 / np.bincount(log.spells.node)[log.spells.node] if log.spells else 1  # a node counts once
        sent, received, own = (
            np.bincount(self.labels.group + 1, w * share, n_groups + 1)[1:] for w in (out, into, out * into)
        )
        first = np.divide(own, sent, out=np.zeros(n_groups), where=sent > 0)
        bins, blocks = np.nonzero(self.counts)
        cell = np.unique(block_numbers(n_groups, network.directed), return_index=True)[1][blocks]
        source, target = (2 * ends.astype(np.int32) for ends in np.divmod(cell, n_groups))
        starts, links = link(source, target, 2 * n_groups)
        graph = Graph(
            source,
            target,
            self.counts[bins, blocks],
            starts,
            links,
            np.column_stack([sent, np.zeros(n_groups)]).ravel(),
            np.column_stack([first, (received - first).clip(0)]).ravel(),
            np.zeros(2 * n_groups, np.int32),
            bool(network.directed),
            *log.shares,
        )
        offset = np.searchsorted(bins, np.arange(len(self.times)))
        ticks = grid_of(network, offset, elapsed(network.observed, self.times), log.min_duration)
        given = np.arange(2 * n_groups, dtype=np.int32) // 2
        presence = log.spells and replace(
            log.presence(self.labels, np.array([0.0, 1.0])), spells=Spells.throughout(given, 0, 1)
        )
        return Problem(graph, ticks, given, float(self.counts.sum()), *log.prior, presence)

    @cached_property
    def pieces(self) -> tuple[Presence, Ints]:
        """What the groups of spells weigh over time, in pieces that each have one level, and those levels."""
        edges = self.problem.ticks.position[self.state.cuts]
        presence = self.log.presence(self.labels, edges)
        return presence, self.labels.levels[np.searchsorted(edges, presence.knots[:-1], "right") - 1]

    @property
    def state(self) -> State:
        return State(
            self.problem.given, np.searchsorted(self.times, self.labels.boundaries), self.labels.levels
        )

    def optimizer(self) -> Optimizer:
        """Return the labels with its best rates, on the grid of all the times."""
        return Optimizer(self.problem, self.labels.sizes, self.state, np.arange(len(self.times)))

    def labels_of(self, optimizer: Optimizer) -> Labels:
        state = optimizer.state
        return Labels(self.labels.group, self.times[state.cuts], state.levels, optimizer.sizes)


def small(group: Ints) -> Ints:
    """Return groups that take less of the processor's cache, and of the way to a cluster."""
    return group.astype(np.int16)


def _as_spells(spells: Spells, chunk: Chunk) -> Chunk:
    source, target = spells.labelled(np.arange(len(spells.node)), chunk[:2], chunk.time)
    return chunk._replace(source=source, target=target)


def _count(chunk: Chunk, cuts: Ints, group: Ints, number: Ints) -> tuple[int, Floats]:
    low, edges = stretches_in(chunk, cuts)
    return low, count_stretches(chunk.source, chunk.target, chunk.count, edges, group, number)
