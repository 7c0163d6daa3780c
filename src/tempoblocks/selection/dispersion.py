"""How far nodes disagree with their group about what changes over time."""

from itertools import pairwise

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.observed import elapsed
from tempoblocks.likelihood.criterion import scatter
from tempoblocks.likelihood.tallies import stretches_in
from tempoblocks.statistics.blocks import Log

LEAST_WINDOWS = 16
MOST_CELLS, MOST_WATCHED = 2**20, 20_000  # of the table of windows by nodes, and of its nodes


def temporal_dispersion(log: Log, group: Ints, n_segments: int) -> float:
    """Compare how nodes and their groups fall on adjoining windows, each with the events of a mean segment.

    The segments themselves would not do: the few greatest changes would decide the figure.
    """
    network, n_windows = log.network, max(n_segments, LEAST_WINDOWS)
    times = network.time[np.linspace(0, len(network.time), n_windows, endpoint=False).astype(int)]
    cuts = np.unique([*network.time.searchsorted(times), len(network.time)])
    watched = np.arange(
        0, network.n_nodes, 1 + network.n_nodes // min(MOST_CELLS // n_windows + 1, MOST_WATCHED)
    )
    column, degrees = (
        np.full(network.n_nodes, len(watched), np.int16),
        np.zeros((len(cuts) - 1, len(watched))),
    )
    column[watched] = np.arange(len(watched))
    for low, part in network.chunks.map(_degrees, cuts, column, len(watched)):
        degrees[low : low + len(part)] += part
    is_compared = degrees[:-1] + degrees[1:] > 0
    if spells := log.spells:  # only those that last through both windows
        edges = elapsed(network.observed, network.time[cuts.clip(max=cuts[-1] - 1)])[:, None]
        edges = edges / np.diff(network.observed).sum()
        is_compared &= (spells.start[watched] <= edges[:-2]) & (spells.end[watched] >= edges[2:])
    window, node = np.nonzero(is_compared)
    if not len(node):
        return 1.0
    counts = np.column_stack([degrees[window, node], degrees[window + 1, node]])
    # One node's burst shows in that node and not in its partners, so the nodes see only half of it.
    return 2 * scatter(counts, window * (group.max() + 1) + group[watched][node]).dispersion - 1


def _degrees(chunk: Chunk, cuts: Ints, column: Ints, n_columns: int) -> tuple[int, Floats]:
    low, edges = stretches_in(chunk, cuts)
    windows = (chunk.select(slice(*rows)) for rows in pairwise(edges))
    sums = [
        sum(np.bincount(column.take(ends), rows.count, n_columns + 1) for ends in rows[:2])
        for rows in windows
    ]
    return low, np.array(sums)[:, :-1]
