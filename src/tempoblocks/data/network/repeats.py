"""Merging a run of events of one pair into its first."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from tempoblocks.arrays import Flags, Floats, Times
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network.network import Network

ROWS_AT_ONCE = 2**16  # so that they are sorted in the processor's cache


def without_repeats(network: Network, within: float) -> Network:
    """Drop each event whose pair had one, kept or not, at most `within` before. Each that stays counts 1."""
    network = replace(network, merge_repeats=within)
    if not network.in_chunks:
        return replace(network, count=None).select(_opens_a_run(network, within, 0))
    recent = network.rows.select(slice(0))

    def count(chunk: Chunk) -> Floats:
        nonlocal recent
        rows = Chunk.joined([recent, chunk])
        kept = _opens_a_run(network.with_rows(rows), within, recent.n_rows)[recent.n_rows :]
        recent = rows.select(slice(_first_within(rows.time, rows.n_rows - 1, within), None))
        return kept.astype(np.float32)

    return network.with_rows(network.chunks.recounted(count).derived(_only_counted).columns())


def _only_counted(rows: Chunk) -> Chunk:
    assert rows.count is not None
    return rows._replace(count=None).select(rows.count > 0)


def _opens_a_run(network: Network, within: float, first: int) -> Flags:
    """Mark the rows to keep, from the `first` on."""
    n_rows = len(network.time)
    kept = np.empty(n_rows, bool)
    while first < n_rows:
        n_recent = first - _first_within(network.time, first, within)
        stop = first + max(ROWS_AT_ONCE, 4 * n_recent)
        waits = network.select(slice(first - n_recent, stop)).since_last_of_pair()[n_recent:]
        kept[first:stop] = (waits < 0) | (waits > within)
        first = stop
    return kept


def _first_within(time: Times, row: int, within: float) -> int:
    """Find the first row at most `within` before this one, by differences, which round as the waits do."""
    return bisect_left(range(row), True, key=lambda earlier: bool(time[row] - time[earlier] <= within))
