"""How far the nodes of a large log keep to their groups over time."""

from functools import cache
from itertools import pairwise

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.observed import elapsed
from tempoblocks.likelihood.tallies import stretches_in
from tempoblocks.selection.evidence import Scatter, scatter
from tempoblocks.selection.timeline import LEAST_WINDOWS
from tempoblocks.statistics.blocks import LargeLog

MOST_CELLS, MOST_WATCHED = 2**21, 20_000  # of the table of windows by nodes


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
        for low, part in network.chunks.map(_degrees, cuts, column, len(watched)):
            degrees[low : low + len(part)] += part
        if spells := self._log.spells:  # only those that last through two windows can be compared
            times = network.time[cuts.clip(max=cuts[-1] - 1)]
            edges = elapsed(network.observed, times)[:, None] / np.diff(network.observed).sum()
            is_there = (spells.start[watched] <= edges[:-2]) & (spells.end[watched] >= edges[2:])
        for k, windows in enumerate(pairwise(degrees)):
            total = total.plus(
                scatter(
                    np.stack(windows, axis=1) * (is_there[k, :, None] if spells else 1), self._group[watched]
                )
            )
        return 2 * total.dispersion - 1


def _degrees(chunk: Chunk, cuts: Ints, column: Ints, n_columns: int) -> tuple[int, Floats]:
    low, edges = stretches_in(chunk, cuts)
    windows = (chunk.select(slice(*rows)) for rows in pairwise(edges))
    sums = [
        sum(np.bincount(column.take(ends), rows.count, n_columns + 1) for ends in rows[:2])
        for rows in windows
    ]
    return low, np.array(sums)[:, :-1]
