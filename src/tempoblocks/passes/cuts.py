"""The segment step over blocks: each offers every cut that the best path could use in it.

The best path enters a block in one level and leaves it in another, and between the two it is the best such
path of that block alone. So the cuts of those paths, for every way in and out, hold the best boundaries of
the whole, which the segment step then picks out from a digest. They are few, as the paths soon run together.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints, Times, read_only
from tempoblocks.data.blocks import Block
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.data.resolution import Resolution, distinct, tick_spans
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.likelihood.structures import TOLERANCE, Tables
from tempoblocks.passes.digest import small

MEETING = 1024  # cuts between the places at which paths are compared


class _Clock(NamedTuple):
    """What a block must know to find its cuts."""

    observed: Times
    resolution: Resolution
    axis: TimeAxis
    edges: Ints  # the first row of each block
    lasts: Times  # the last time of each block

    @classmethod
    def of(cls, network: Network) -> "_Clock":
        blocks = network.blocks
        return cls(network.observed, network.resolution, network.axis, blocks.edges, blocks.spans[:, 1])

    def cuts(self, block: Block) -> tuple[Times, Ints]:
        """Return the times at which a boundary may fall, and the block's rows before each."""
        start, end = self.observed[0, 0], self.observed[-1, 1]
        if self.resolution:
            spans = tick_spans(distinct(block.time), self.resolution, self.axis)
            times = distinct(np.sort(np.concatenate(spans), kind="stable").clip(start, end))
            return times, np.searchsorted(block.time, times)
        before = self.lasts[np.searchsorted(self.edges, block.first) - 1] if block.first else start
        offset = np.flatnonzero(np.r_[True, block.time[1:] != block.time[:-1], True])
        times = block.time.take(offset - 1)
        times[0] = before
        return times, offset


def even_cuts(network: Network, n_cuts: int) -> Times:
    """Return cuts at even steps of the rows and of the time, between which a level may have been missed."""
    shares = (np.arange(n_cuts) + np.pi / 6) / n_cuts  # an irrational step never ties with a tick
    rows, passed = (shares * len(network.time)).astype(int), shares * float(np.diff(network.observed).sum())
    return np.concatenate(list(network.blocks.map(_even, _Clock.of(network), rows, passed)))


def offered_cuts(network: Network, group: Ints, tables: Tables, price: float) -> Times:
    """Return cuts that hold the best boundaries at this price, under the rates of the tables."""
    n_levels = len(tables.duration)
    log_rates = np.ascontiguousarray(tables.log_rates[tables.block, :n_levels])
    volume = tables.volume[0, :n_levels] / float(np.diff(network.observed).sum())
    offers = network.blocks.map(_offer, _Clock.of(network), small(group), log_rates, volume, float(price))
    return np.concatenate(list(offers))


def _even(block: Block, clock: _Clock, rows: Ints, passed: Floats) -> Times:
    times, offset = clock.cuts(block)
    own = elapsed(clock.observed, times)
    by_rows = np.searchsorted(
        offset, rows[(block.first <= rows) & (rows < block.first + offset[-1])] - block.first
    )
    by_time = np.searchsorted(own, passed[(own[0] < passed) & (passed <= own[-1])])
    even: Times = times[np.r_[by_rows, by_time, by_time - 1]]
    return even


def _offer(
    block: Block, clock: _Clock, group: Ints, log_rates: Floats, volume: Floats, price: float
) -> Times:
    times, offset = clock.cuts(block)
    # The first and the last step of a resolution may have rows in other blocks too, so their cuts all stay.
    inner_cuts = slice(1, -1) if clock.resolution else slice(None)
    used = np.ones(len(times), bool)
    if len(widths := np.diff(elapsed(clock.observed, times[inner_cuts])).astype(float, copy=False)):
        used[inner_cuts][1:-1] = False
        count = np.empty(0) if block.count is None else block.count
        arrays = (block.source, block.target, count, offset[inner_cuts], widths, group, log_rates, volume)
        _mark_paths(_Bins(*map(read_only, arrays)), price, used[inner_cuts])
    offered: Times = times[used]
    return offered


class _Bins(NamedTuple):
    source: Ints
    target: Ints
    weight: Floats  # empty if every row counts 1
    offset: Ints
    widths: Floats
    group: Ints
    log_rates: Floats  # [source group, target group, level]
    volume: Floats  # [level]


@kernel
def _mark_paths(bins: _Bins, price: float, used: Flags) -> None:
    """Run Viterbi's algorithm from each level in turn, until it comes to stand as the first run stood."""
    n_bins, n_levels = len(bins.widths), len(bins.volume)
    behind = np.empty(n_levels)  # the best path that ends in each level, against the best of all
    since = np.empty(n_levels, np.int32)  # the cut at which its last segment began
    earlier = np.empty(n_bins + 1, np.int32)  # [cut]: the same, for the best of all the paths up to it
    first_run = np.empty((n_bins // MEETING + 1, n_levels))
    for entry in range(n_levels):
        for level in range(n_levels):
            behind[level], since[level] = 0.0 if level == entry else -price, 0
        for meeting in range(len(first_run)):
            _advance(
                bins, meeting * MEETING, min((meeting + 1) * MEETING, n_bins), price, behind, since, earlier
            )
            apart = 0.0
            for level in range(n_levels):
                if entry == 0:
                    first_run[meeting, level] = behind[level]
                apart = max(apart, abs(behind[level] - first_run[meeting, level]))
            if entry and apart <= TOLERANCE:
                break
        for level in range(n_levels):
            cut = since[level]
            while cut > 0:
                used[cut] = True
                cut = earlier[cut]


@inner
def _advance(
    bins: _Bins, first: int, stop: int, price: float, behind: Floats, since: Ints, earlier: Ints
) -> None:
    top = 0.0  # taken off one bin late, so that the levels need not wait for each other
    for b in range(first, stop):
        for level in range(len(behind)):
            behind[level] -= top + bins.widths[b] * bins.volume[level]
        for row in range(bins.offset[b], bins.offset[b + 1]):
            g, h = bins.group[bins.source[row]], bins.group[bins.target[row]]
            weight = bins.weight[row] if len(bins.weight) else 1.0
            for level in range(len(behind)):
                behind[level] += weight * bins.log_rates[g, h, level]
        top, leader = -inf, 0
        for level in range(len(behind)):
            if behind[level] > top:
                top, leader = behind[level], level
        earlier[b + 1] = since[leader]
        for level in range(len(behind)):
            since[level] = b + 1 if behind[level] < top - price else since[level]
            behind[level] = max(behind[level], top - price)
    for level in range(len(behind)):
        behind[level] -= top
