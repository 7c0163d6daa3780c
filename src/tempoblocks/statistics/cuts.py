"""The segment step over chunks: each offers every cut that the best path could use in it.

The best path enters a chunk in one level and leaves it in another, and between the two it is the best such
path of that chunk alone. So the cuts of those paths, for every way in and out, hold the best boundaries of
the whole, which the segment step then picks out. They are few, as the paths soon run together.
"""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
from numpy import uintp

from tempoblocks.arrays import Flags, Floats, Ints, Times, read_only
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.data.resolution import Resolution, distinct, step_edges
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.kernels.lanes import (
    LANES,
    add,
    choose,
    exceeds,
    larger,
    largest,
    load,
    multiply,
    spread,
    store,
    store_where,
)
from tempoblocks.likelihood.prefixes import expected_before
from tempoblocks.likelihood.spells import Presence
from tempoblocks.likelihood.structures import TOLERANCE, Tables
from tempoblocks.statistics.blocks import small

MEETING = 1024  # cuts between the places at which paths are compared
# For the best path that ends in each level: its score, the cut at which its last segment began, and how far
# it can fall behind the best of all, which is the penalty.
SCORE, SINCE, FLOOR = range(3)


class _Clock(NamedTuple):
    """What a chunk must know to find its cuts."""

    observed: Times
    resolution: Resolution
    axis: TimeAxis
    edges: Ints  # the first row of each chunk
    lasts: Times  # the last time of each chunk

    @classmethod
    def of(cls, network: Network) -> "_Clock":
        chunks = network.chunks
        return cls(network.observed, network.resolution, network.axis, chunks.edges, chunks.spans[:, 1])

    def cuts(self, chunk: Chunk) -> tuple[Times, Ints]:
        """Return the times at which a boundary may fall, and the chunk's rows before each."""
        start, end = self.observed[0, 0], self.observed[-1, 1]
        if self.resolution:
            times = distinct(step_edges(distinct(chunk.time), self.resolution, self.axis).clip(start, end))
            return times, np.searchsorted(chunk.time, times)
        before = self.lasts[np.searchsorted(self.edges, chunk.first) - 1] if chunk.first else start
        offset = np.flatnonzero(np.r_[True, chunk.time[1:] != chunk.time[:-1], True])
        times = chunk.time.take(offset - 1)
        times[0] = before
        return times, offset


class _Rates(NamedTuple):
    group: Ints
    logs: Floats  # [pair of groups, level], padded
    volume: Floats  # [1, level], padded
    n_groups: int
    n_levels: int
    expected: list[Callable[[Floats], Floats]]  # with spells, in place of the volume: see `expected_before`


def even_cuts(network: Network, n_cuts: int) -> Times:
    """Return cuts at even steps of the rows and of the time, or all cuts if those are no more."""
    if 2 * network.n_ticks <= n_cuts:
        return np.concatenate([times for times, _ in network.chunks.map(_cuts, _Clock.of(network))])
    shares = (np.arange(n_cuts) + np.pi / 6) / n_cuts  # an irrational step never ties with a tick
    rows, passed = (shares * len(network.time)).astype(int), shares * float(np.diff(network.observed).sum())
    return np.concatenate(list(network.chunks.map(_even, _Clock.of(network), rows, passed)))


def offered_cuts(
    network: Network, group: Ints, tables: Tables, penalty: float, presence: Presence | None = None
) -> Times:
    """Return cuts that hold the best boundaries at this penalty, under the rates of the tables."""
    volume = tables.volume / float(np.diff(network.observed).sum())
    volume[:, len(tables.duration) :] = 0
    rates = _Rates(
        small(group),
        tables.log_rates[tables.block.ravel()],
        volume,
        len(tables.block),
        len(tables.duration),
        expected_before(tables, presence),
    )
    offers = network.chunks.map(_offer, _Clock.of(network), rates, float(penalty))
    return np.concatenate(list(offers))


def _cuts(chunk: Chunk, clock: _Clock) -> tuple[Times, Ints]:
    return clock.cuts(chunk)


def _even(chunk: Chunk, clock: _Clock, rows: Ints, passed: Floats) -> Times:
    times, offset = clock.cuts(chunk)
    own = elapsed(clock.observed, times)
    by_rows = np.searchsorted(
        offset, rows[(chunk.first <= rows) & (rows < chunk.first + offset[-1])] - chunk.first
    )
    by_time = np.searchsorted(own, passed[(own[0] < passed) & (passed <= own[-1])])
    even: Times = times[np.r_[by_rows, by_time, by_time - 1]]
    return even


def _offer(chunk: Chunk, clock: _Clock, rates: _Rates, penalty: float) -> Times:
    times, offset = clock.cuts(chunk)
    # The first and the last step of a resolution may have rows in other chunks too, so their cuts all stay.
    inner_cuts = slice(1, -1) if clock.resolution else slice(None)
    used = np.ones(len(times), bool)
    if len(widths := np.diff(elapsed(clock.observed, times[inner_cuts])).astype(float, copy=False)):
        used[inner_cuts][1:-1] = False
        count = np.empty(0) if chunk.count is None else chunk.count
        pairs: Ints = rates.group.take(chunk.source) * np.int32(rates.n_groups) + rates.group.take(
            chunk.target
        )
        volume = rates.volume
        if rates.expected:
            position = elapsed(clock.observed, times[inner_cuts]) / np.diff(clock.observed).sum()
            widths, volume = np.ones(len(widths)), np.zeros((len(widths), volume.shape[1]))
            for level, totals in enumerate(rates.expected):
                volume[:, level] = np.diff(totals(position))
        bins = _ChunkBins(*map(read_only, (pairs, count, offset[inner_cuts], widths, rates.logs, volume)))
        paths, earlier = np.zeros((3, bins.logs.shape[1])), np.empty(len(widths) + 1)
        first_run = np.empty((len(widths) // MEETING + 1, rates.n_levels))
        _mark_paths(bins, penalty, paths, earlier, first_run, used[inner_cuts])
    offered: Times = times[used]
    return offered


class _ChunkBins(NamedTuple):
    pairs: Ints  # [row]: its pair of groups
    weight: Floats  # empty if every row counts 1
    offset: Ints
    widths: Floats
    logs: Floats
    volume: Floats  # one row for all bins, or one for each


@kernel
def _mark_paths(
    bins: _ChunkBins, penalty: float, paths: Floats, earlier: Floats, first_run: Floats, used: Flags
) -> None:
    """Run Viterbi's algorithm from each level in turn, until it comes to stand as the first run stood.

    `earlier[cut]` is where the last segment began, on the best path up to the cut.
    """
    n_bins, n_levels = len(bins.widths), first_run.shape[1]
    for entry in range(n_levels):
        for level in range(paths.shape[1]):
            paths[FLOOR, level] = -penalty if level < n_levels else -inf
            paths[SCORE, level], paths[SINCE, level] = 0.0 if level == entry else paths[FLOOR, level], 0.0
        for meeting in range(len(first_run)):
            top = _advance(bins, meeting * MEETING, min((meeting + 1) * MEETING, n_bins), paths, earlier)
            apart = 0.0
            for level in range(n_levels):
                paths[SCORE, level] -= top
                if entry == 0:
                    first_run[meeting, level] = paths[SCORE, level]
                apart = max(apart, abs(paths[SCORE, level] - first_run[meeting, level]))
            if entry and apart <= TOLERANCE:
                break
        for level in range(n_levels):
            cut = int(paths[SINCE, level])
            while cut > 0:
                used[cut] = True
                cut = int(earlier[cut])


@inner
def _advance(bins: _ChunkBins, first: int, stop: int, paths: Floats, earlier: Floats) -> float:
    """Take in some bins, and return the score of the best path."""
    top = 0.0
    for b in range(first, stop):
        tops = spread(-inf)
        for lane in range(0, paths.shape[1], LANES):
            gain = multiply(
                spread(-bins.widths[uintp(b)]), load(bins.volume, b * (len(bins.volume) > 1), lane)
            )
            row = bins.offset[uintp(b)]
            while row < bins.offset[uintp(b + 1)]:
                weight = spread(bins.weight[uintp(row)] if len(bins.weight) else 1.0)
                gain, row = (
                    add(gain, multiply(weight, load(bins.logs, bins.pairs[uintp(row)], lane))),
                    row + 1,
                )
            score = add(load(paths, SCORE, lane), gain)
            store(paths, SCORE, lane, score)
            tops = larger(score, tops)
        top, began = largest(tops), spread(0.0)
        for lane in range(0, paths.shape[1], LANES):
            score, since = load(paths, SCORE, lane), load(paths, SINCE, lane)
            began = larger(choose(exceeds(spread(top), score), spread(0.0), since), began)
            switching = add(spread(top), load(paths, FLOOR, lane))
            store_where(paths, SINCE, lane, exceeds(switching, score), spread(b + 1.0))
            store(paths, SCORE, lane, larger(switching, score))
        earlier[uintp(b + 1)] = largest(began)
    return top
