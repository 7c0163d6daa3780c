"""Spells on three clocks: the rows that paths are searched on, the user's times, and shares of the time."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.data.network.windows import Windows, event_spans
from tempoblocks.data.observed import elapsed
from tempoblocks.likelihood.activities import Activities, activities_of
from tempoblocks.likelihood.spells import AWAY, Spells
from tempoblocks.likelihood.tallies import totals_between
from tempoblocks.search.problem import Problem, among_spells


class FoundSpells(NamedTuple):
    """The spells of all nodes, on each of the three clocks."""

    times: Spells
    rows: Spells
    positions: Spells
    n_groups: int

    def in_groups(self, group: Ints) -> "FoundSpells":
        times, rows, positions = (
            spells._replace(group=group.astype(np.int64))
            for spells in (self.times, self.rows, self.positions)
        )
        return FoundSpells(times, rows, positions, int(group.max()) + 1)

    def view(self, activities: Activities) -> partial[Problem]:
        """Return what turns the problem of the nodes into that of their spells."""
        return partial(
            among_spells,
            rows=self.rows,
            positions=self.positions,
            n_groups=self.n_groups,
            activities=activities,
        )

    def activities(self, network: Network, corrected: bool) -> Activities:
        """Return each node's events for the share of all events that it was there for."""
        if not corrected:
            return None, None
        cuts, place = np.unique(
            np.r_[0, len(network.time), self.rows.start, self.rows.end], return_inverse=True
        )
        seen = np.r_[0, totals_between(network, cuts).cumsum()]
        start, end = seen[place[2:]].reshape(2, -1)
        shares = np.bincount(self.rows.node, end - start) / seen[-1]
        return activities_of(*network.degrees(), network.directed, network.sides, shares)

    def homes(self, network: Network) -> Ints:
        """Return the group in which each node has the most events."""
        rows, (events,) = self.rows, network.chunks.sum(_events_by_spell, self.rows)
        cells, cell = np.unique(rows.node * self.n_groups + rows.group, return_inverse=True)
        node, group = np.divmod(cells, self.n_groups)
        order = np.lexsort((-np.bincount(cell, events), node))
        homes: Ints = group[order][np.diff(node, prepend=-1) != 0]
        return homes


def in_time(rows: Spells, network: Network, windows: Windows) -> Spells:
    """Turn spells on the clock of rows into the user's times."""
    (first, stop), (start, end) = windows.rows(network)[rows.node].T, windows.times[rows.node].T.copy()
    moves_on = ~rows.lasts & (rows.end == np.roll(rows.start, -1))
    comes, goes = np.flatnonzero(rows.start != first), np.flatnonzero(rows.end != stop)
    edges = np.r_[rows.start[comes], rows.end[goes] - ~moves_on[goes]].clip(0, len(network.time) - 1)
    opens, closes = event_spans(network, edges)
    times, n = np.array([start, end], np.result_type(start, opens)), len(comes)
    times[0, comes], times[1, goes] = opens[:n], np.where(moves_on[goes], opens[n:], closes[n:])
    start, end = times.clip(start, end)
    # Times that are finer than the resolution can leave two spells in one step.
    end = np.where(rows.lasts, end, np.minimum(end, np.roll(start, -1)))
    return Spells.gathered(rows._replace(start=start, end=end))


def _events_by_spell(chunks: Iterator[Chunk], rows: Spells) -> tuple[Floats]:
    events, number = np.zeros(len(rows.node)), np.arange(len(rows.node))
    for chunk in chunks:
        for spell in rows.labelled(number, chunk[:2], np.arange(chunk.first, chunk.first + chunk.n_rows)):
            np.add.at(events, spell, 1.0 if chunk.count is None else chunk.count)
    return (events,)


def _last_while_away(chunks: Iterator[Chunk], spells: Spells, closed_at: float) -> tuple[Ints]:
    """Return for each spell the last row of its node that follows it and is in no other, or -1."""
    last = np.full(len(spells.node), -1)
    for chunk in chunks:
        for ends in chunk[:2]:
            rows = np.flatnonzero(spells.holding(ends, chunk.time, closed_at) == AWAY)
            np.maximum.at(last, spells.latest_begun(ends[rows], chunk.time[rows]), chunk.first + rows)
    return (last,)


def _over_repeats(spells: Spells, network: Network) -> Spells:
    """A node whose repeats were merged away was there for them all the same, so it leaves after them."""
    end, last = spells.end.copy(), network.observed[-1, 1]
    (rows,) = network.chunks.sum(_last_while_away, spells, last, joins=[np.maximum])
    end[rows >= 0] = np.maximum(end[rows >= 0], event_spans(network, rows[rows >= 0])[1])
    return Spells.gathered(
        spells._replace(end=np.minimum(end, np.where(spells.lasts, last, np.roll(spells.start, -1))))
    )


def on_all_clocks(times: Spells, network: Network, n_groups: int) -> FoundSpells:
    times = _over_repeats(times, network.unmerged) if network.unmerged else times
    edges: Times = np.stack([times.start, times.end], axis=1)
    first, stop = Windows(edges, np.ones(edges.shape, bool)).rows(network).T
    distinct, place = np.unique(edges.ravel(), return_inverse=True)
    passed = elapsed(network.observed, distinct)[place] / elapsed(network.observed, network.observed[-1, 1:])
    rows, positions = (
        times._replace(start=first, end=stop),
        times._replace(start=passed[::2], end=passed[1::2]),
    )
    return FoundSpells(times, rows, positions, n_groups)
