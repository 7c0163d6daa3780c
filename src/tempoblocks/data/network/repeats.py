"""Merging a run of events of one pair into its first."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np

from tempoblocks.arrays import Times
from tempoblocks.data.network.network import Network

ROWS_AT_ONCE = 2**16  # so that they are sorted in the processor's cache


def without_repeats(network: Network, within: float) -> Network:
    """Drop each event whose pair had one, kept or not, at most `within` before. Each that stays counts 1."""
    n_rows = len(network.time)
    kept, first = np.empty(n_rows, bool), 0
    while first < n_rows:
        n_recent = first - _first_within(network.time, first, within)
        stop = first + max(ROWS_AT_ONCE, 4 * n_recent)
        waits = network.select(slice(first - n_recent, stop)).since_last_of_pair()[n_recent:]
        kept[first:stop] = (waits < 0) | (waits > within)
        first = stop
    return replace(network, count=None, merge_repeats=within).select(kept)


def _first_within(time: Times, row: int, within: float) -> int:
    """Find the first row at most `within` before this one, by differences, which round as the waits do."""
    return bisect_left(range(row), True, key=lambda earlier: bool(time[row] - time[earlier] <= within))
