"""The pass behind the path step: it sums how well each group suits a node in each step of its time.

A step also keeps its first and its last event, so a silence that reaches across steps is known exactly.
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
from tempoblocks.likelihood.tallies import count_stretches, stretches_in
from tempoblocks.statistics.nodes import AHEAD

# Every term is a whole number of these, so that sums are the same however the chunks were shared out.
UNIT = 2.0**-11
# The columns of a step. Of the first three the largest value is kept, so its first row is negated.
UNTIL, FIRST, STOP, EVENTS, FITS, SQUARED_FITS, BLENDED, LOGS = range(8)
STEP, PLACE, GROUP = range(3)


class StepPlan(NamedTuple):
    """The steps to sum, by node and then by time. Each begins where the node's last one ended."""

    nodes: Ints
    starts: Ints  # steps starts[i]:starts[i + 1] are those of nodes[i]
    until: Ints  # [step]: its events are those of the ticks that begin before this row
    blends: Floats  # [i, group]: the shares of a steady blend to score as well; or empty

    @classmethod
    def cut(cls, nodes: Ints, owners: Ints, rows: Floats, n_rows: int, blends: Floats) -> Self:
        """Cut the time of `nodes[owners[k]]` at `rows[k]`."""
        each = np.arange(len(nodes) + 1) * (n_rows + 1)
        keys = np.sort(np.r_[each[owners] + rows.clip(0, n_rows).astype(np.int64), each[1:] - 1])
        return cls(nodes, np.searchsorted(keys, each), keys % (n_rows + 1), blends)


class Partners(NamedTuple):
    """What an event's score depends on. Spells and cuts are on the clock of rows."""

    spells: Spells
    cuts: Ints
    levels: Ints  # [segment]
    counts: Floats  # [level, source group, target group]
    rates: Floats


class StepSums(NamedTuple):
    """Some nodes' time in steps: busy ones from an event to an event, with a silence around each."""

    starts: Ints
    node: Ints  # [step]: its place among these nodes
    first: Ints  # its first row
    stop: Ints
    busy: Flags
    sums: Floats  # [step, column]


class StepTable(NamedTuple):
    plan: StepPlan
    spans: Floats  # the columns before `EVENTS`
    sums: Floats  # and the others

    def steps_of(self, nodes: slice, windows: Ints) -> StepSums:
        """Drop the steps without events, and fill the rest of each node's window of rows with silences."""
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
        return StepSums(starts, node, first, stop, busy, sums)


def count_cells(network: Network, spells: Spells, cuts: Ints, levels: Ints) -> Floats:
    """Count the events by level, source group and target group. An undirected pair gives half to each."""
    n_groups = int(spells.group.max()) + 1
    counts = np.zeros((int(levels.max()) + 1, n_groups, n_groups))
    for low, part in network.chunks.map(_cells, spells, cuts, n_groups):
        np.add.at(counts, levels[low : low + len(part)], part.reshape(-1, n_groups, n_groups))
    is_symmetric = not network.directed and network.sides is None
    return (counts + counts.transpose(0, 2, 1)) / 2 if is_symmetric else counts


def sum_steps(network: Network, plan: StepPlan, partners: Partners, most: int) -> StepTable:
    """Make the pass, with at most so many tables at once."""
    joins = np.maximum, np.add
    return StepTable(plan, *network.chunks.sum(_sum, plan, partners, network.n_nodes, most=most, joins=joins))


def _cells(chunk: Chunk, spells: Spells, cuts: Ints, n_groups: int) -> tuple[int, Floats]:
    """A node that is said to be away counts in its last group."""
    (low, edges), ends, group = stretches_in(chunk, cuts), list(chunk[:2]), spells.group
    if spells.node[-1] + 1 < len(spells.node):  # each row's ends are then given as their groups
        rows = np.arange(chunk.first, chunk.first + chunk.n_rows)
        ends, group = spells.labelled(group, ends, rows), np.arange(n_groups)
    number = np.arange(n_groups**2).reshape(n_groups, n_groups)
    return low, count_stretches(ends[0], ends[1], chunk.count, edges, group, number)


class _ChunkRows(NamedTuple):
    ends: tuple[Ints, Ints]
    weight: Floats  # empty if every row counts 1
    ends_tick: Flags
    first: int


class _Terms(NamedTuple):
    """Each is `[role, level, the partner's group, the node's]`. A self-loop's partner is in a last group."""

    rates: Floats
    logs: Floats
    fits: Floats  # how much likelier the partner is than the usual one
    squared_fits: Floats


class _Carried(NamedTuple):
    """What a walk through the rows carries from chunk to chunk."""

    nodes: Ints  # [node, (STEP or -1, PLACE in the plan, GROUP)], and in a last row the level
    changes: Ints  # [change, (row, node, group)] by row, of those. The last is never reached.
    blends: Floats
    table: Floats


def _sum(chunks: Iterator[Chunk], plan: StepPlan, partners: Partners, n_nodes: int) -> tuple[Floats, Floats]:
    spells, terms = partners.spells, _terms(partners)
    table = np.zeros((len(plan.until), LOGS + partners.rates.shape[1]))
    table[:, UNTIL], table[:, FIRST] = plan.until, -np.inf
    nodes = np.full((n_nodes + 1, 3), -1, np.int32)
    nodes[plan.nodes, STEP], nodes[plan.nodes, PLACE] = plan.starts[:-1], np.arange(len(plan.nodes))
    nodes[:-1, GROUP], later = spells.group[spells.firsts], spells.select(~spells.firsts)
    changes = np.r_[
        np.column_stack([later.start, later.node, later.group]),
        np.column_stack([partners.cuts, np.full(len(partners.cuts), n_nodes), np.r_[partners.levels, 0]]),
    ]
    changes = changes[np.argsort(changes[:, 0], kind="stable")]
    carried, change = _Carried(nodes, changes, read_only(plan.blends), table), 0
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
    nodes, changes, blends, table = carried.nodes, carried.changes, carried.blends, carried.table
    n_groups, n_rows, opens, closes = uintp(terms.logs.shape[3]), len(rows.ends_tick), 0, 0
    for row in range(n_rows):
        while changes[uintp(change), 0] <= rows.first + row:
            nodes[changes[change, 1], GROUP] = changes[change, 2]
            change += 1
        if row == closes:
            opens, closes = row, row + 1
            while not rows.ends_tick[uintp(closes - 1)]:
                closes += 1
        for role in range(2):
            ends, partners = rows.ends[role], rows.ends[1 - role]
            if row + 2 * AHEAD < n_rows:
                prefetch(nodes, ends[uintp(row + 2 * AHEAD)], STEP)
                soon = nodes[uintp(ends[uintp(row + AHEAD)]), STEP]
                if soon >= 0:
                    prefetch(table, soon, UNTIL)
                    prefetch(table, soon, LOGS)
                    prefetch(table, soon, table.shape[1] - 1)
            u, v = uintp(ends[uintp(row)]), uintp(partners[uintp(row)])
            if nodes[u, STEP] < 0:
                continue
            while table[uintp(nodes[u, STEP]), UNTIL] <= rows.first + opens:
                nodes[u, STEP] += 1
            step, h, own = uintp(nodes[u, STEP]), uintp(nodes[len(nodes) - 1, GROUP]), uintp(nodes[u, GROUP])
            j = n_groups if u == v else uintp(nodes[v, GROUP])
            count = int(rows.weight[row] / UNIT + 0.5) * UNIT if len(rows.weight) else 1.0
            table[step, FIRST] = max(table[step, FIRST], -rows.first - opens)
            table[step, STOP] = rows.first + closes
            table[step, EVENTS] += count
            table[step, FITS] += count * terms.fits[role, h, j, own]
            table[step, SQUARED_FITS] += count * terms.squared_fits[role, h, j, own]
            for g in range(n_groups):
                table[step, uintp(LOGS) + g] += count * terms.logs[role, h, j, g]
            if len(blends):
                rate = 0.0
                for g in range(n_groups):
                    rate += blends[nodes[u, PLACE], g] * terms.rates[role, h, j, g]
                table[step, BLENDED] += count * round(log(rate) / (1 + (u == v)) / UNIT) * UNIT
    return change
