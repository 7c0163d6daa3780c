"""The weighted graph of pairs that groups are searched on, with one fold of the pairs hidden or none."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy import uintp
from scipy import sparse

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.kernels.compilation import kernel
from tempoblocks.likelihood.graph import link
from tempoblocks.statistics.pairs import PairCells

N_FOLDS = 5
NO_FOLD = -1


class Adjacency(NamedTuple):
    """The cells again, by node: `starts[2u]:starts[2u + 2]` are those of node u."""

    starts: Ints
    partner: Ints
    channel: Ints  # the node's end, then the level
    weight: Floats


class CellPlaces(NamedTuple):
    """Which pairs can meet when, and which are hidden."""

    presence: Floats
    period_level: Ints
    part: Ints
    hidden: int


@dataclass(frozen=True, eq=False)
class PairGraph:
    """The cells of the pairs that met, and what is known of those that did not.

    Without groups, a cell's expected weight is in proportion to the two nodes' activities, times the sum of
    the products of their `presence` over the periods of its level. So nodes that are never there together
    are not expected to meet.

    A pair is in fold `(part[u] + part[v]) % N_FOLDS` whether or not it met, which lets the exposure of a fold
    be summed by group. Tables that begin with `[end]` have a source's and a target's, or one for both.
    """

    cells: PairCells
    side: Ints  # [node]
    directed: bool  # or bipartite
    presence: Floats  # [node, period]
    period_level: Ints
    part: Ints  # [node]
    dispersion: float = 1  # of the weights: what their log-likelihood is divided by
    hidden: int = NO_FOLD

    @property
    def n_nodes(self) -> int:
        return len(self.side)

    @property
    def n_ends(self) -> int:
        return 1 + self.directed

    @cached_property
    def n_levels(self) -> int:
        return int(self.period_level.max()) + 1

    @property
    def is_steady(self) -> bool:
        """Whether all nodes are there throughout. Otherwise who is there together is known only roughly."""
        return bool(np.allclose(self.presence, self.presence[0]))

    @cached_property
    def places(self) -> CellPlaces:
        return CellPlaces(self.presence, self.period_level, self.part, self.hidden)

    @cached_property
    def adjacency(self) -> Adjacency:
        starts, links = link(self.cells.source, self.cells.target, self.n_nodes)
        partner, cell = links.T
        end = np.repeat(np.arange(2 * self.n_nodes, dtype=np.int32) % self.n_ends, np.diff(starts))
        channel = end * self.n_levels + self.cells.level[cell]
        return Adjacency(starts, partner.copy(), channel, self.cells.events[cell])

    @cached_property
    def degrees(self) -> Floats:
        """The weight of `[end, node]`."""
        source, target, _, weight = self.cells
        both = np.array([np.bincount(ends, weight, self.n_nodes) for ends in (source, target)], float)
        return both if self.directed else both.sum(axis=0, keepdims=True)

    @cached_property
    def has_end(self) -> Flags:
        """Mark `[end, node]` where the node's side allows that end, unless all its pairs are hidden."""
        is_seen = self.degrees.any(axis=0) | (self.hidden == NO_FOLD)
        return np.array([is_seen & (self.side == end * self.side.max()) for end in range(self.n_ends)])

    @cached_property
    def contact(self) -> Floats:
        """How much of the others' time each node shares: a degree over this is an activity."""
        weight = self.degrees.sum(axis=0) + 0.5
        there = np.einsum("u,ut->t", weight / self.presence.sum(axis=1).clip(1e-9), self.presence)
        contact: Floats = np.einsum("ut,t->u", self.presence, there / there.sum()).clip(1e-9)
        return contact

    def extent(self) -> tuple[int, int, int]:
        """Count the nodes that met, their pairs, and the parts that never meet."""
        links = sparse.coo_array((self.cells.events, self.cells[:2]), (self.n_nodes, self.n_nodes)).tocsr()
        n_idle = self.n_nodes - int(self.degrees.any(axis=0).sum())
        return (
            self.n_nodes - n_idle,
            links.nnz,
            sparse.csgraph.connected_components(links, directed=False)[0] - n_idle,
        )

    def split(self, fold: int) -> tuple[Self, Self]:
        """Return the graph with a fold hidden, and that fold's cells between nodes that are still seen."""
        is_hidden = (self.part[self.cells.source] + self.part[self.cells.target]) % N_FOLDS == fold
        seen = replace(self, cells=self.cells.select(~is_hidden), hidden=fold)
        is_met = seen.degrees.sum(axis=0) > 0
        return seen, replace(
            self, cells=self.cells.select(is_hidden & is_met[self.cells.source] & is_met[self.cells.target])
        )

    def counts(self, group: Ints) -> Floats:
        """Sum the weights by `[end, level, the group at that end, the partner's group]`."""
        sent = np.zeros((self.n_levels, n_groups := group.max() + 1, n_groups))
        _count_blocks(self.cells, group, sent)
        received = sent.transpose(0, 2, 1)
        return np.array([sent, received] if self.directed else [sent + received])

    def masses(self, group: Ints, activity: Floats) -> Floats:
        """Sum activity times presence by `[end, part, period, group]`."""
        masses = np.zeros((self.n_ends, N_FOLDS, len(self.period_level), group.max() + 1))
        _weigh_groups(self.places, group, activity, masses)
        return masses

    def exposure(self, group: Ints, activity: Floats, masses: Floats, of_hidden: bool = False) -> Floats:
        """Return the exposure of the pairs that are seen, or of the hidden ones, laid out as `counts`."""
        n_groups = masses.shape[-1]
        sent = np.zeros((self.n_levels, n_groups, n_groups))
        _expose(self.places, group, activity, masses, of_hidden, np.empty(n_groups), sent)
        return np.array([sent, sent.transpose(0, 2, 1)][: self.n_ends]).clip(0)


def sum_rows(labels: Ints, rows: Floats, n_labels: int) -> Floats:
    """Add up the rows that have each label."""
    sums = np.zeros((n_labels, rows.shape[1]))
    _sum_rows(labels.astype(np.int64, copy=False), np.ascontiguousarray(rows), sums)
    return sums


@kernel
def _sum_rows(labels: Ints, rows: Floats, sums: Floats) -> None:
    for i in range(len(labels)):
        for column in range(rows.shape[1]):
            sums[labels[i], column] += rows[i, column]


@kernel
def _count_blocks(cells: PairCells, group: Ints, sent: Floats) -> None:
    for i in range(len(cells.events)):
        g, h = uintp(group[uintp(cells.source[i])]), uintp(group[uintp(cells.target[i])])
        sent[uintp(cells.level[i]), g, h] += cells.events[i]


@kernel
def _weigh_groups(places: CellPlaces, group: Ints, activity: Floats, masses: Floats) -> None:
    for end in range(len(activity)):
        for u in range(len(group)):
            for t in range(len(places.period_level)):
                masses[end, places.part[u], t, group[u]] += activity[end, u] * places.presence[u, t]


@kernel
def _expose(
    places: CellPlaces,
    group: Ints,
    activity: Floats,
    masses: Floats,
    of_hidden: bool,
    facing: Floats,
    sent: Floats,
) -> None:
    """`facing` is scratch: what the groups weigh as the partners of one part."""
    for t in range(len(places.period_level)):
        table = sent[places.period_level[t]]
        for part in range(N_FOLDS):
            for s in range(len(facing)):
                facing[s] = 0.0
                for other in range(N_FOLDS):
                    facing[s] += masses[-1, other, t, s] * (
                        ((part + other) % N_FOLDS == places.hidden) == of_hidden
                    )
            for r in range(len(facing)):
                mass, row = masses[0, part, t, r], table[r]
                for s in range(len(facing) if mass else 0):
                    row[s] += mass * facing[s]
    for u in range(len(group)):  # a node is no partner of itself
        if (2 * places.part[u] % N_FOLDS == places.hidden) == of_hidden:
            own, g = activity[0, u] * activity[-1, u], group[u]
            for t in range(len(places.period_level)):
                if places.presence[u, t]:
                    sent[places.period_level[t], g, g] -= own * places.presence[u, t] ** 2
