"""Spells: a node's group is a step function of time, and outside its spells the node is away.

A spell counts as a node would that never changes. All that spells add to the likelihood is that the mass of
a pair of groups changes with time, which is what `Presence` holds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import scipy  # its parts are imported as they are used

from tempoblocks.arrays import Flags, Floats, Ints, Times
from tempoblocks.likelihood.exposure import pair_mass

AWAY, UNSURE = -1, -2
CELLS_AT_ONCE = 2**20  # of a table by stretch of time and pair of groups


class Spells(NamedTuple):
    """Stretches `[start, end)` that nodes spend in groups, by node and then by time, on any one clock.

    A node that is always away has one empty spell.
    """

    node: Ints
    start: Times
    end: Times
    group: Ints

    @classmethod
    def throughout(cls, groups: Ints, start: float, end: float) -> Self:
        return cls(np.arange(len(groups)), np.full(len(groups), start), np.full(len(groups), end), groups)

    @classmethod
    def gathered(cls, *parts: "Spells") -> Self:
        """Put spells in order, and join those that continue each other."""
        spells = cls(*map(np.concatenate, zip(*parts, strict=True)))
        spells = spells.select(np.lexsort((spells.end, spells.start, spells.node)))
        lasting = spells.start < spells.end
        spells = spells.select(lasting | spells.firsts & ~np.isin(spells.node, spells.node[lasting]))
        goes_on = np.r_[False, (spells.start[1:] == spells.end[:-1]) & (np.diff(spells.group) == 0)]
        opening = spells.firsts | ~goes_on
        return spells.select(opening)._replace(end=spells.end[np.roll(opening, -1)])

    @property
    def firsts(self) -> Flags:
        """Mark the first spell of each node."""
        firsts: Flags = np.diff(self.node, prepend=-1) != 0
        return firsts

    @property
    def lasts(self) -> Flags:
        return np.roll(self.firsts, -1)

    @property
    def n_groups(self) -> int:
        return int(self.group.max()) + 1

    @property
    def moves(self) -> Flags:
        """Mark the spells that are in another group than the node's last."""
        moves: Flags = ~self.firsts & (self.group != np.roll(self.group, 1))
        return moves

    def share_unlike(self, others: "Spells") -> float:
        """Return the share of all nodes' time in which other spells differ. Both are on the clock of rows."""
        span = int(max(self.end.max(), others.end.max())) + 1
        keys = np.concatenate([of.node * span + edge for of in (self, others) for edge in (of.start, of.end)])
        keys.sort(kind="stable")
        node, row = np.divmod(keys[:-1], span)
        ours, theirs = (np.append(of.group, AWAY)[of.holding(node, row)] for of in (self, others))
        return float(np.diff(keys)[ours != theirs].sum() / max((self.end - self.start).sum(), 1))

    def select(self, which: Flags | Ints) -> Self:
        return type(self)(*(column[which] for column in self))

    def rows(self) -> list[tuple[int, float, float, int]]:
        return list(zip(*(column.tolist() for column in self), strict=True))

    def unsteady(self, groups: Ints, start: float, end: float) -> Self | None:
        """Keep the spells of the nodes that are not in their group from start to end, if there are any."""
        steady = (self.start == start) & (self.end == end) & (self.group == groups[self.node])
        return None if steady.all() else self.select(~steady)

    def holding(self, nodes: Ints, times: Times, closed_at: float | None = None) -> Ints:
        """Return the spell that each of these nodes is in at its time, or `AWAY`. Each node must have one."""
        spell, rows = np.full(len(nodes), UNSURE), np.arange(len(nodes))
        if len(nodes) > len(self.node) / 4:  # in a chunk of a log, most nodes are there or away throughout
            known, (first, last) = np.full(self.node[-1] + 1, AWAY), (times.min(), times.max())
            known[self.node[(self.start <= last) & (self.end >= first)]] = UNSURE
            lasting = np.flatnonzero((self.start <= first) & (self.end > last))
            known[self.node[lasting]] = lasting
            rows = np.flatnonzero((spell := known.take(nodes)) == UNSURE)
        times = times[rows]
        latest = self.latest_begun(nodes[rows], times)
        start, end = self.start[latest], self.end[latest]
        inside = (start <= times) & ((times < end) | (end == closed_at) & (start < end))
        spell[rows] = np.where(inside, latest, AWAY)
        return spell

    def latest_begun(self, nodes: Ints, times: Times) -> Ints:
        """Return the last spell that each of these nodes has begun by its time, or else its first."""
        starts = np.flatnonzero(np.r_[True, self.node[1:] != self.node[:-1], True])
        spell: Ints = starts.take(nodes)
        # A binary search within each node's own spells, which is over at once for most.
        open_ = np.flatnonzero((np.diff(starts) > 1).take(nodes))
        low, high = spell[open_], starts[nodes[open_] + 1] - 1
        while (low < high).any():
            middle = (low + high + 1) // 2
            begun = self.start[middle] <= times[open_]
            low, high = np.where(begun, middle, low), np.where(begun, high, np.maximum(middle - 1, low))
        spell[open_] = low
        return spell

    def labelled(self, labels: Ints, columns: Sequence[Ints], times: Times) -> list[Ints]:
        """Return `labels[latest_begun]` for columns of nodes at sorted times, quickly if few change."""
        firsts = self.firsts
        begun = np.flatnonzero(firsts | (self.start <= times[0]))
        at_first = labels[begun[np.roll(firsts[begun], -1)]].astype(np.int32)
        changing = self.node[~firsts & (times[0] < self.start) & (self.start <= times[-1])]
        at_first[changing] = -1
        found = [at_first.take(nodes) for nodes in columns]
        for own, nodes in zip(found, columns, strict=True) if len(changing) else ():
            rows = np.flatnonzero(own < 0)
            own[rows] = labels[self.latest_begun(nodes[rows], times[rows])]
        return found


@dataclass(frozen=True, eq=False)
class Presence:
    """What each group weighs in the *pieces* of time between which somebody comes, goes or moves."""

    knots: Floats  # the edges of the pieces
    weight: Floats  # [(out, into, out * into), piece, group]
    shares: tuple[float, float]  # of `exposure.pair_shares`
    spells: Spells

    @classmethod
    def of(
        cls,
        spells: Spells,
        out: Floats,
        into: Floats,
        n_groups: int,
        shares: tuple[float, float],
        edges: Times,
    ) -> Self:
        """`out` and `into` are by node. `edges` holds both ends of the clock, and any other knots."""
        knots = np.unique(np.concatenate([edges, spells.start, spells.end]))
        comes, goes = (np.searchsorted(knots, time) * n_groups + spells.group for time in spells[1:3])

        def running(values: Floats) -> Floats:
            size = len(knots) * n_groups
            steps = np.bincount(comes, values, size) - np.bincount(goes, values, size)
            return steps.reshape(-1, n_groups).cumsum(axis=0)[:-1]

        # Counted apart, so that rounding leaves nothing of a group that is empty, and no pair in one node.
        members = running(np.ones(len(comes)))
        sent, received, own = (
            running(w[spells.node]).clip(0) * (members > 0) for w in (out, into, out * into)
        )
        return cls(
            knots, np.array([sent, received, np.where(members == 1, sent * received, own)]), shares, spells
        )

    @classmethod
    def roughly(
        cls,
        spells: Spells,
        out: Floats,
        into: Floats,
        n_groups: int,
        shares: tuple[float, float],
        edges: Times,
        most: float,
    ) -> Self:
        """Like `of`, but with more than `most` changes a piece has the mean weights of several."""
        changes = np.concatenate([spells.start[spells.start > edges[0]], spells.end[spells.end < edges[-1]]])
        if len(changes) <= most:
            return cls.of(spells, out, into, n_groups, shares, edges)
        changes.sort()
        even = np.linspace(edges[0], edges[-1], int(most))
        knots = np.unique(np.concatenate([edges, even, changes[:: int(len(changes) / most) + 1]]))
        places = np.interp(np.r_[spells.start, spells.end], knots, np.arange(len(knots)))
        # One who comes a third of the way through a piece weighs two thirds in it, and then all.
        late, cells = places % 1, places.astype(np.int64) * n_groups + np.tile(spells.group, 2)

        def running(values: Floats) -> Floats:
            values, size = np.r_[values, -values], (len(knots) + 1) * n_groups
            steps = np.bincount(cells, values * (1 - late), size) + np.bincount(
                cells + n_groups, values * late, size
            )
            return steps.reshape(-1, n_groups).cumsum(axis=0)[:-2]

        is_there = running(np.ones(len(spells.node))) > 1e-6
        weight = [running(w[spells.node]).clip(0) * is_there for w in (out, into, out * into)]
        return cls(knots, np.array(weight), shares, spells)

    def exposure(self, edges: Times) -> Floats:
        """Return the exposure between each two of the sorted edges, by source group and target group."""
        cuts = np.union1d(self.knots[(edges[0] < self.knots) & (self.knots < edges[-1])], edges)
        piece, stretch = (np.searchsorted(among, cuts[:-1], "right") - 1 for among in (self.knots, edges))
        (sent, received, own), durations = self.weight[:, piece], np.diff(cuts).astype(float)[:, None]
        each = np.arange(n_groups := sent.shape[1])
        # Each piece adds an outer product to its stretch, which one sparse product does for all.
        rows, firsts = (stretch[:, None] * n_groups + each).ravel(), np.arange(len(piece) + 1) * n_groups
        shape = (len(edges) - 1) * n_groups, len(piece)
        sending = scipy.sparse.csc_array(((sent * durations * self.shares[0]).ravel(), rows, firsts), shape)
        totals: Floats = (sending @ received).reshape(-1, n_groups, n_groups)
        within = pair_mass(sent * received, own, *self.shares).clip(0) * durations
        totals[:, each, each] = np.bincount(rows, within.ravel(), shape[0]).reshape(-1, n_groups)
        return totals

    def total(self, durations: Floats, pieces: Flags) -> Floats:
        """Return the exposure of some pieces together, if the pieces last that long."""
        sent, received, own = self.weight[:, pieces]
        lasting = durations[pieces, None]
        ordered, looped = (
            np.einsum("pi,pj->ij", sent * lasting, received),
            np.diag((own * lasting).sum(axis=0)),
        )
        exposure: Floats = pair_mass(ordered, looped, *self.shares)
        return np.where(exposure > 1e-12 * ordered, exposure, 0)  # a node alone has no pair but by rounding

    def volume(self, rates: Floats, pieces: Flags | slice = slice(None)) -> Floats:
        """Return the events that `rates[group, group]` expect in a unit of time, in each piece."""
        sent, received, own = self.weight[:, pieces]
        ordered = (np.einsum("pi,ij->pj", sent, rates) * received).sum(axis=1)
        volume: Floats = pair_mass(ordered, (own * rates.diagonal()).sum(axis=1), *self.shares).clip(0)
        return volume
