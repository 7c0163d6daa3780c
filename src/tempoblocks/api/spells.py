"""Spells for one call: from the options to the search of paths, and from its rows back to times."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Ints, Times
from tempoblocks.data.network import Network
from tempoblocks.data.network.windows import Windows, event_spans
from tempoblocks.data.observed import elapsed
from tempoblocks.likelihood.activities import Activities, activities_of
from tempoblocks.likelihood.spells import AWAY, Spells
from tempoblocks.search.following import Follower, PathProblem
from tempoblocks.search.problem import Problem, among_spells


class FoundSpells(NamedTuple):
    """The spells of all nodes, on each of the three clocks."""

    times: Spells
    rows: Spells
    positions: Spells
    n_groups: int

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
        seen = np.arange(len(network.time) + 1) if network.count is None else np.r_[0, network.count.cumsum()]
        shares = np.bincount(self.rows.node, seen[self.rows.end] - seen[self.rows.start]) / seen[-1]
        return activities_of(*network.degrees(), network.directed, network.sides, shares)

    def homes(self, network: Network) -> Ints:
        """Return the group in which each node has the most events."""
        rows, every_row = self.rows, np.arange(len(network.time))
        events = sum(
            np.bincount(rows.holding(ends, every_row), network.count, len(rows.node))
            for ends in (network.source, network.target)
        )
        cells, cell = np.unique(rows.node * self.n_groups + rows.group, return_inverse=True)
        node, group = np.divmod(cells, self.n_groups)
        order = np.lexsort((-np.bincount(cell, events), node))
        homes: Ints = group[order][np.diff(node, prepend=-1) != 0]
        return homes


@dataclass
class SpellClock:
    """Knows the rows at which a spell may begin or end, and their times."""

    network: Network
    windows: Windows

    def __post_init__(self) -> None:
        time = self.network.time
        firsts = np.flatnonzero(np.r_[True, time[1:] != time[:-1]])
        starts, ends = event_spans(self.network, firsts)
        new = np.r_[True, starts[1:] != starts[:-1]]
        self.cuts = np.append(firsts[new], len(time))
        self.opens = np.append(starts[new], self.network.observed[-1, 1])
        self.closes = np.insert(ends[np.roll(new, -1)], 0, self.network.observed[0, 0])
        self.window_rows = self.windows.rows(self.network)

    def path_problem(self, problem: Problem, turnover: bool, switching: bool) -> PathProblem:
        return PathProblem(problem, self.cuts, self.window_rows, self.windows.stated, turnover, switching)

    def timed(self, follower: Follower) -> Spells:
        """Return the follower's spells in the user's times."""
        passed = elapsed(self.network.observed, self.opens)
        rows = follower.centred_spells(passed.astype(float))
        (first, stop), (since, until) = self.window_rows[rows.node].T, self.windows.times[rows.node].T
        moves_on = ~rows.lasts & (rows.end == np.roll(rows.start, -1))
        begins, ends = (np.searchsorted(self.cuts, edge) for edge in (rows.start, rows.end))
        start = np.where(rows.start == first, since, self.opens[begins].clip(since, until))
        end = np.where(moves_on, self.opens[ends], self.closes[ends]).clip(since, until)
        return Spells.gathered(rows._replace(start=start, end=np.where(rows.end == stop, until, end)))


def _over_repeats(spells: Spells, network: Network) -> Spells:
    """A node whose repeats were merged away was there for them all the same, so it leaves after them."""
    end, last = spells.end.copy(), network.observed[-1, 1]
    for ends in (network.source, network.target):
        rows = np.flatnonzero(spells.holding(ends, network.time, closed_at=last) == AWAY)
        np.maximum.at(end, spells.latest_begun(ends[rows], network.time[rows]), event_spans(network, rows)[1])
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
