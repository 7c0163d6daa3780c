"""The pass behind the path step: it sums how well each group suits a node in each interval of its time.

An interval also keeps its first and last event, so a silence across several intervals is known exactly.
"""

from collections.abc import Iterator
from math import log
from typing import NamedTuple, Self

import numpy as np
from numpy import uintp

from tempoblocks.arrays import Flags, Floats, Ints, read_only
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.kernels.compilation import kernel
from tempoblocks.kernels.lanes import prefetch
from tempoblocks.likelihood.spells import Spells
from tempoblocks.likelihood.tallies import stretches_in
from tempoblocks.statistics.nodes import AHEAD

# Every term is a whole number of these, so that sums are the same however the chunks were shared out.
UNIT = 2.0**-11
# The columns of an interval. Of the first three the largest value is kept, so its first row is negated.
UNTIL, FIRST, STOP, EVENTS, FITS, SQUARED_FITS, MIXED, LOGS = range(8)
INTERVAL, PLACE, GROUP = range(3)


class IntervalPlan(NamedTuple):
    """The intervals to sum, by node and then by time. Each begins where the node's last one ended."""

    nodes: Ints
    starts: Ints  # intervals starts[i]:starts[i + 1] are those of nodes[i]
    until: Ints  # [interval]: its events are those of the ticks that begin before this row
    mixtures: Floats  # [i, group]: the shares of a steady mixture to score as well; or empty

    @classmethod
    def cut(cls, nodes: Ints, owners: Ints, rows: Floats, n_rows: int, mixtures: Floats) -> Self:
        """Cut the time of `nodes[owners[k]]` at `rows[k]`."""
        each = np.arange(len(nodes) + 1) * (n_rows + 1)
        keys = np.sort(np.r_[each[owners] + rows.clip(0, n_rows).astype(np.int64), each[1:] - 1])
        return cls(nodes, np.searchsorted(keys, each), keys % (n_rows + 1), mixtures)


class Partners(NamedTuple):
    """What an event's score depends on. Spells and cuts are on the clock of rows."""

    spells: Spells
    cuts: Ints
    levels: Ints  # [segment]
    counts: Floats  # [level, source group, target group]
    rates: Floats


class IntervalSums(NamedTuple):
    """Some nodes' time in intervals: busy ones from an event to an event, with a silence around each."""

    starts: Ints
    node: Ints  # [interval]: its place among these nodes
    first: Ints  # its first row
    stop: Ints
    busy: Flags
    sums: Floats  # [interval, column]


class IntervalTable(NamedTuple):
    plan: IntervalPlan
    spans: Floats  # the columns before `EVENTS`
    sums: Floats  # and the others

    def intervals_of(self, nodes: slice, windows: Ints) -> IntervalSums:
        """Drop the intervals without events, and fill the rest of each node's window with silences."""
        planned = self.plan.starts[nodes.start : nodes.stop + 1]
        used = planned[0] + np.flatnonzero(self.spans[planned[0] : planned[-1], STOP] > 0)
        starts = 2 * np.searchsorted(used, planned) + np.arange(len(planned))
        node = np.repeat(np.arange(len(windows)), np.diff(starts))
        busy = (np.arange(len(node)) + node) % 2 == 1
        places, (first, stop) = np.flatnonzero(busy), np.empty((2, len(node)), np.int64)
        first[starts[:-1]], stop[starts[1:] - 1] = windows.T
        first[places] = stop[places - 1] = -self.spans[used, FIRST]
        stop[places] = first[places + 1] = self.spans[used, STOP]
        sums = np.zeros((len(node), EVENTS + self.sums.shape[1]))
        sums[places, EVENTS:] = self.sums[used]
        return IntervalSums(starts, node, first, stop, busy, sums)


def count_cells(
    network: Network, spells: Spells, cuts: Ints, levels: Ints, n_levels: int, n_groups: int
) -> Floats:
    """Count the events by level, source group and target group. An undirected pair gives half to each."""
    counts = np.zeros((n_levels, n_groups, n_groups))
    for part in network.chunks.map(_cells, spells, cuts, levels, counts.shape):
        counts += part
    is_symmetric = not network.directed and network.sides is None
    return (counts + counts.transpose(0, 2, 1)) / 2 if is_symmetric else counts


def sum_intervals(network: Network, plan: IntervalPlan, partners: Partners, most: int) -> IntervalTable:
    """Make the pass, with at most so many tables at once."""
    joins = np.maximum, np.add
    return IntervalTable(
        plan, *network.chunks.sum(_sum, plan, partners, network.n_nodes, most=most, joins=joins)
    )


def _cells(chunk: Chunk, spells: Spells, cuts: Ints, levels: Ints, shape: tuple[int, ...]) -> Floats:
    """A node that is said to be away counts in its last group."""
    (low, edges), rows = stretches_in(chunk, cuts), np.arange(chunk.first, chunk.first + chunk.n_rows)
    source, target = spells.labelled(spells.group, chunk[:2], rows)
    level = np.repeat(levels[low : low + len(edges) - 1], np.diff(edges))
    cells = (level.astype(np.int64) * shape[1] + source) * shape[1] + target
    return np.bincount(cells, chunk.count, np.prod(shape)).astype(float).reshape(shape)


class _ChunkRows(NamedTuple):
    ends: tuple[Ints, Ints]
    weight: Floats  # empty if every row counts 1
    ends_tick: Flags
    first: int


class _Terms(NamedTuple):
    """Each is `[end, level, the partner's group, the node's]`. A self-loop's partner is in a last group."""

    rates: Floats
    logs: Floats
    fits: Floats  # how much likelier the partner is than the usual one
    squared_fits: Floats


class _Carried(NamedTuple):
    """What a walk through the rows carries from chunk to chunk."""

    nodes: Ints  # [node, (INTERVAL or -1, PLACE in the plan, GROUP)], and in a last row the level
    changes: Ints  # [change, (row, node, group)] by row, of those. The last is never reached.
    mixtures: Floats
    table: Floats


def _sum(
    chunks: Iterator[Chunk], plan: IntervalPlan, partners: Partners, n_nodes: int
) -> tuple[Floats, Floats]:
    spells, terms = partners.spells, _terms(partners)
    table = np.zeros((len(plan.until), LOGS + partners.rates.shape[1]))
    table[:, UNTIL], table[:, FIRST] = plan.until, -np.inf
    nodes = np.full((n_nodes + 1, 3), -1, np.int32)
    nodes[plan.nodes, INTERVAL], nodes[plan.nodes, PLACE] = plan.starts[:-1], np.arange(len(plan.nodes))
    nodes[:-1, GROUP], later = spells.group[spells.firsts], spells.select(~spells.firsts)
    changes = np.r_[
        np.column_stack([later.start, later.node, later.group]),
        np.column_stack([partners.cuts, np.full(len(partners.cuts), n_nodes), np.r_[partners.levels, 0]]),
    ]
    changes = changes[np.argsort(changes[:, 0], kind="stable")]
    carried, change = _Carried(nodes, changes, read_only(plan.mixtures), table), 0
    for chunk in chunks:
        weight = np.empty(0) if chunk.count is None else chunk.count
        ends_tick = np.append(chunk.time[1:] != chunk.time[:-1], True)
        ends = read_only(chunk.source), read_only(chunk.target)
        rows = _ChunkRows(ends, read_only(weight), ends_tick, chunk.first)
        change = _sum_rows(rows, terms, carried, change)
    return table[:, :EVENTS], table[:, EVENTS:]


def _terms(partners: Partners) -> _Terms:
    counts, rates = (
        np.array([cells.transpose(0, 2, 1), cells]) for cells in (partners.counts, partners.rates)
    )
    usual = (counts * np.log(rates)).sum(axis=2) / counts.sum(axis=2).clip(1e-300)
    rates = np.concatenate([rates, rates.diagonal(axis1=2, axis2=3)[:, :, None]], axis=2)
    logs = np.log(rates)
    fits = logs - usual[:, :, None]
    logs[:, :, -1] /= 2  # a self-loop is met from both sides
    rounded = np.round(np.array([logs, fits, fits**2]) / UNIT) * UNIT
    return _Terms(*map(np.ascontiguousarray, (rates, *rounded)))


@kernel
def _sum_rows(rows: _ChunkRows, terms: _Terms, carried: _Carried, change: int) -> int:
    """Take in a chunk, from this change on. Return the next change."""
    nodes, changes, mixtures, table = carried.nodes, carried.changes, carried.mixtures, carried.table
    n_groups, n_rows, opens, closes = uintp(terms.logs.shape[3]), len(rows.ends_tick), 0, 0
    for row in range(n_rows):
        while changes[uintp(change), 0] <= rows.first + row:
            nodes[changes[change, 1], GROUP] = changes[change, 2]
            change += 1
        if row == closes:
            opens, closes = row, row + 1
            while not rows.ends_tick[uintp(closes - 1)]:
                closes += 1
        for end in range(2):
            ends, partners = rows.ends[end], rows.ends[1 - end]
            if row + 2 * AHEAD < n_rows:
                prefetch(nodes, ends[uintp(row + 2 * AHEAD)], INTERVAL)
                soon = nodes[uintp(ends[uintp(row + AHEAD)]), INTERVAL]
                if soon >= 0:
                    prefetch(table, soon, UNTIL)
                    prefetch(table, soon, LOGS)
                    prefetch(table, soon, table.shape[1] - 1)
            u, v = uintp(ends[uintp(row)]), uintp(partners[uintp(row)])
            if nodes[u, INTERVAL] < 0:
                continue
            while table[uintp(nodes[u, INTERVAL]), UNTIL] <= rows.first + opens:
                nodes[u, INTERVAL] += 1
            interval, h, own = (
                uintp(nodes[u, INTERVAL]),
                uintp(nodes[len(nodes) - 1, GROUP]),
                uintp(nodes[u, GROUP]),
            )
            j = n_groups if u == v else uintp(nodes[v, GROUP])
            count = int(rows.weight[row] / UNIT + 0.5) * UNIT if len(rows.weight) else 1.0
            table[interval, FIRST] = max(table[interval, FIRST], -rows.first - opens)
            table[interval, STOP] = rows.first + closes
            table[interval, EVENTS] += count
            table[interval, FITS] += count * terms.fits[end, h, j, own]
            table[interval, SQUARED_FITS] += count * terms.squared_fits[end, h, j, own]
            for g in range(n_groups):
                table[interval, uintp(LOGS) + g] += count * terms.logs[end, h, j, g]
            if len(mixtures):
                rate = 0.0
                for g in range(n_groups):
                    rate += mixtures[nodes[u, PLACE], g] * terms.rates[end, h, j, g]
                table[interval, MIXED] += count * round(log(rate) / (1 + (u == v)) / UNIT) * UNIT
    return change
