"""How far the nodes of a large log keep to their groups over time."""

from functools import cache
from itertools import pairwise
from math import log as ln

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.blocks import Block
from tempoblocks.data.observed import elapsed
from tempoblocks.likelihood.tallies import stretches_in
from tempoblocks.passes.digest import LargeLog
from tempoblocks.passes.nodes import NodeTable, count_nodes
from tempoblocks.selection.evidence import Scatter, scatter
from tempoblocks.selection.timeline import LEAST_WINDOWS

MOST_CELLS, MOST_WATCHED = 2**21, 20_000  # of the table of windows by nodes
WINDOWS = 12  # at whose edges a node may come, go or move
SURELY = 5.0  # nats beyond what the luckiest of all the nodes would gain by chance


class Disagreement:
    """Measures what `selection.timeline` does, from all the events of some of the nodes."""

    def __init__(self, log: LargeLog, group: Ints) -> None:
        self._log, self._group = log, group
        self._measure = cache(self._among)

    def __call__(self, n_segments: int) -> float:
        # Windows of about the same length tell the same, and each length costs a pass.
        return self._measure(max(2 ** round(np.log2(n_segments)), LEAST_WINDOWS))

    def _among(self, n_windows: int) -> float:
        network = self._log.network
        watched = np.arange(
            0, network.n_nodes, 1 + network.n_nodes // min(MOST_CELLS // n_windows + 1, MOST_WATCHED)
        )
        column = np.full(network.n_nodes, len(watched), np.int16)
        column[watched] = np.arange(len(watched))
        cuts = np.linspace(0, len(network.time), n_windows + 1).astype(int)
        degrees, total = np.zeros((n_windows, len(watched))), Scatter()
        for low, part in network.blocks.map(_degrees, cuts, column, len(watched)):
            degrees[low : low + len(part)] += part
        for windows in pairwise(degrees):
            total = total.plus(scatter(np.stack(windows, axis=1), self._group[watched]))
        return 2 * total.dispersion - 1


def count_restless(table: NodeTable, dispersion: float, turnover: bool, switching: bool) -> int:
    """Count the nodes that are surely better off away, or in another group, in some windows of time."""
    log, draft, tables = table.digest.log, table.draft, table.optimizer.tables
    network, n_groups = log.network, draft.sizes.groups
    price = ln(network.n_nodes * WINDOWS * n_groups) + SURELY
    # A path for each group and, if that is allowed, one that is away.
    best = np.zeros((network.n_nodes, n_groups + turnover), np.float32)
    steady = np.zeros((network.n_nodes, n_groups), np.float32)
    edges = np.r_[draft.boundaries[0], network.time[np.arange(1, WINDOWS) * len(network.time) // WINDOWS]]
    edges = np.unique(np.r_[edges, draft.boundaries[-1]])
    passed = elapsed(network.observed, draft.boundaries)
    for rows, window in zip(
        pairwise(log.network.row_cuts(edges)), pairwise(elapsed(network.observed, edges)), strict=True
    ):
        part = count_nodes(log, draft, slice(*rows))
        duration = np.bincount(draft.levels, np.diff(passed.clip(*window)) / passed[-1], len(tables.duration))
        for nodes, scores in part.scores(tables._replace(duration=duration.astype(float))):
            scores /= dispersion
            if not switching:
                scores[np.arange(n_groups) != draft.group[nodes, None]] = -np.inf
            steady[nodes] += scores
            paths = best[nodes]
            np.maximum(paths, paths.max(axis=1, keepdims=True) - price, out=paths)
            paths[:, :n_groups] += scores
            paths[part.counts[:, nodes].any(axis=(0, 2)), n_groups:] = -np.inf
    has_events = np.add(*network.degrees()) > 0
    lead = best.max(axis=1) - steady.max(axis=1)
    return int(np.count_nonzero(has_events & (lead > 1 + 1e-5 * np.abs(steady.max(axis=1)))))


def _degrees(block: Block, cuts: Ints, column: Ints, n_columns: int) -> tuple[int, Floats]:
    low, edges = stretches_in(block, cuts)
    windows = (block.select(slice(*rows)) for rows in pairwise(edges))
    sums = [
        sum(np.bincount(column.take(ends), rows.count, n_columns + 1) for ends in rows[:2])
        for rows in windows
    ]
    return low, np.array(sums)[:, :-1]
