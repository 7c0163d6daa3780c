"""The group step over chunks: one pass counts each node's events by level and by its partner's group."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import floor, inf, log2
from typing import Any, NamedTuple

import numpy as np
from numpy import intp, uintp

from tempoblocks.arrays import Flags, Floats, Ints, read_only
from tempoblocks.data.chunks import Chunk
from tempoblocks.kernels.compilation import kernel
from tempoblocks.kernels.lanes import prefetch
from tempoblocks.likelihood.gains import Gains, new_gains, prepare_gains, score_node
from tempoblocks.likelihood.structures import Graph, Tables, block_numbers
from tempoblocks.likelihood.tallies import stretches_in
from tempoblocks.memory import require_memory, spare_memory
from tempoblocks.parallel.stores import Store, Task
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.statistics.blocks import BlockCounts, Labels, Log, small
from tempoblocks.statistics.forecast import Forecast

CELLS_AT_ONCE = 2**18
FEW_CHANGES = 1 / 8  # of the rows
MOST_FETCHED = 2**20  # changed rows, from a cluster
AHEAD = 16  # rows, whose cells are on their way from memory
FINEST_UNIT = 2.0**-10  # of an event, in which weighted rows are counted
BYTES_PER_NODE = 250  # for its name, its weights and its lines in the results


class _Layout(NamedTuple):
    group: Ints
    block: Ints  # [source group, target group]
    levels: Ints  # [segment]
    received: int  # the first column of received events: see `counts.layout`
    unit: float
    sign: int  # -1 takes the rows out again


@dataclass(frozen=True, eq=False)
class NodeTable:
    """Whole numbers add up alike in any order, so it is the same however the chunks were shared out."""

    blocks: BlockCounts  # by segment, of the events between nodes that are placed
    counts: Ints  # [level, node, column], in units
    unit: float

    @property
    def labels(self) -> Labels:
        return self.blocks.labels

    @property
    def log(self) -> Log:
        return self.blocks.log

    @cached_property
    def optimizer(self) -> Optimizer:
        return self.blocks.optimizer()

    def rows(self, nodes: Ints | slice) -> Floats:
        """Return `[node, level and column]`, in events."""
        part = self.counts[:, nodes].transpose(1, 0, 2)
        rows: Floats = np.multiply(part, self.unit, order="C").reshape(len(part), -1)
        return rows

    @property
    def nodes_at_once(self) -> int:
        return 1 + CELLS_AT_ONCE // int(self.counts[:, 0].size)

    def scores(self) -> Iterator[tuple[slice, Floats]]:
        """Yield some nodes at a time, with their log-likelihood in each group that is open to them."""
        log, step = self.log, self.nodes_at_once
        tables, forecast = self.optimizer.tables, None
        if log.spells:  # what a spell expects depends on when it is, so the kernel is left only its events
            presence, level = self.blocks.pieces
            forecast = Forecast.of(tables.rates[:, tables.block], presence, level, np.diff(presence.knots))
            tables = tables._replace(duration=np.zeros_like(tables.duration))
        sends, receives = (tables.weight[:, :2] > 0).T
        is_open = np.array([sends, receives]) if log.network.sides is not None else sends[None]

        def score(_: Any, nodes: slice) -> tuple[slice, Floats]:
            out, into = (np.array(weights[nodes]) for weights in log.weights)
            graph = self.blocks.problem.graph._replace(out=out, into=into, side=np.zeros(len(out), np.int32))
            group = self.labels.group[nodes].clip(0).astype(np.int32)
            part = tables._replace(group=group, by_node=self.rows(nodes))
            scores = np.empty((len(group), len(sends)))
            _score_nodes(graph, part, new_gains(part), scores)
            if log.spells and forecast:
                scores -= forecast.between(log.spells.start[nodes], log.spells.end[nodes], out, into, group)
            if not is_open.all():
                sides = graph.side if log.network.sides is None else log.network.sides[nodes]
                scores[~is_open[sides]] = -np.inf
            return nodes, scores

        firsts = range(0, log.network.n_nodes, step)
        return Store(log.jobs).run([Task(score, [], (slice(first, first + step),)) for first in firsts])


def count_nodes(log: Log, labels: Labels) -> NodeTable:
    """Make the pass. It leaves out the events with a partner that is not placed."""
    log.report("Moving the nodes")
    network, (n_groups, _, n_levels, _) = log.network, labels.sizes
    shape = (n_levels, network.n_nodes, n_groups * (1 + network.directed) + 1)
    size, beside = 4 * int(np.prod(shape)), BYTES_PER_NODE * network.n_nodes
    require_memory(
        2 * size + beside,
        f"A table of {network.n_nodes:,} nodes in {n_groups:,} groups and {n_levels:,} levels",
        "Ask for fewer groups or levels.",
    )
    most_events = 2 * float(np.add(*network.degrees()).max())
    unit = max(2.0 ** -floor(log2(2**31 / most_events)), FINEST_UNIT)
    counts, by_segment = network.chunks.sum(
        _count,
        network.row_cuts(labels.boundaries),
        _layout(log, labels, unit),
        shape,
        most=int((spare_memory() - beside) // size) - 1,
    )
    return NodeTable(BlockCounts(log, labels, labels.boundaries, by_segment), counts, unit)


def recount_nodes(table: NodeTable, labels: Labels) -> NodeTable:
    """Use up a table to make the next: from the rows that changed, unless those are many."""
    return _updated(table, table.log, labels) or count_nodes(table.log, labels)


def _updated(table: NodeTable, log: Log, labels: Labels) -> NodeTable | None:
    old, network = table.labels, log.network
    log.report("Moving the nodes")
    is_alike = (old.sizes.groups, old.sizes.levels) == (labels.sizes.groups, labels.sizes.levels)
    if not (is_alike and np.array_equal(old.levels, labels.levels)):
        return None
    moved, before, after = (
        old.group != labels.group,
        *map(log.network.row_cuts, (old.boundaries, labels.boundaries)),
    )
    edges = np.union1d(before, after)
    was, now = (np.searchsorted(cuts, edges[:-1], "right") - 1 for cuts in (before, after))
    shifted = np.column_stack([edges[:-1], edges[1:]])[was != now]
    n_changed = np.diff(shifted).sum() + np.add(*network.degrees())[moved].sum()
    if n_changed > min(
        FEW_CHANGES * len(network.time), MOST_FETCHED if network.chunks.store.reads_files else inf
    ):
        return None
    spans = np.searchsorted(network.chunks.edges, shifted - [0, 1], "right") - 1
    among = None if moved.any() else sorted({i for first, last in spans for i in range(first, last + 1)})
    by_segment = table.blocks.counts.copy()
    sides = (before, _layout(log, old, table.unit, -1)), (after, _layout(log, labels, table.unit))
    for rows, numbers in network.chunks.map(_changed, moved, shifted, among=among):
        for cuts, layout in sides if rows.n_rows else ():
            _add(rows, np.searchsorted(numbers, cuts), layout, table.counts, by_segment)
    return NodeTable(BlockCounts(log, labels, labels.boundaries, by_segment), table.counts, table.unit)


def _layout(log: Log, labels: Labels, unit: float, sign: int = 1) -> _Layout:
    n_groups, directed = labels.sizes.groups, log.network.directed
    block, levels = block_numbers(n_groups, directed), labels.levels.astype(np.int32)
    return _Layout(small(labels.group), block, levels, n_groups * directed, unit, sign)


def _changed(chunk: Chunk, moved: Flags, shifted: Ints) -> tuple[Chunk, Ints]:
    is_changed = moved.take(chunk.source) | moved.take(chunk.target)
    for first, stop in (shifted - chunk.first).clip(0, chunk.n_rows).tolist():
        is_changed[first:stop] = True
    rows = np.flatnonzero(is_changed)
    return chunk.select(rows), rows + chunk.first


def _count(
    chunks: Iterator[Chunk], cuts: Ints, layout: _Layout, shape: tuple[int, ...]
) -> tuple[Ints, Floats]:
    counts, by_segment = np.zeros(shape, np.uint32), np.zeros((len(cuts) - 1, int(layout.block.max()) + 1))
    for chunk in chunks:
        _add(chunk, cuts, layout, counts, by_segment)
    return counts, by_segment


def _add(rows: Chunk, cuts: Ints, layout: _Layout, counts: Ints, by_segment: Floats) -> None:
    low, edges = stretches_in(rows, cuts)
    # An array that has been to a cluster may have become read-only.
    layout = layout._replace(
        group=read_only(layout.group), block=read_only(layout.block), levels=read_only(layout.levels)
    )
    weight = read_only(np.empty(0) if rows.count is None else rows.count)
    _count_ends(
        read_only(rows.source), read_only(rows.target), weight, low, edges, layout, counts, by_segment
    )


@kernel
def _count_ends(
    source: Ints,
    target: Ints,
    weight: Floats,
    low: int,
    edges: Ints,
    layout: _Layout,
    counts: Ints,
    by_segment: Floats,
) -> None:
    group, block, received, per_event = layout.group, layout.block, layout.received, 1 / layout.unit
    is_weighted, loops = len(weight) > 0, uintp(counts.shape[2] - 1)
    for k in range(len(edges) - 1):
        by_node, by_block = counts[layout.levels[low + k]], by_segment[low + k]
        for row in range(uintp(edges[k]), uintp(edges[k + 1])):
            later = uintp(min(intp(row) + AHEAD, len(source) - 1))  # type: ignore[arg-type]
            prefetch(by_node, source[later], max(group[uintp(target[later])], 0))
            prefetch(by_node, target[later], received + max(group[uintp(source[later])], 0))
            u, v, count = uintp(source[row]), uintp(target[row]), weight[row] if is_weighted else 1.0
            g, h, units = group[u], group[v], layout.sign * int(count * per_event + 0.5)
            if g >= 0 and h >= 0:
                by_block[uintp(block[uintp(g), uintp(h)])] += layout.sign * count
            if u == v:
                by_node[u, loops] += units
                continue
            if h >= 0:
                by_node[u, uintp(h)] += units
            if g >= 0:
                by_node[v, uintp(received + g)] += units


@kernel
def _score_nodes(graph: Graph, tables: Tables, gains: Gains, scores: Floats) -> None:
    prepare_gains(graph, tables, gains)
    for u in range(len(scores)):
        score_node(graph, tables, gains, u)
        for group in range(scores.shape[1]):
            scores[u, group] = gains.score[0, group]
