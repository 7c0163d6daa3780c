"""The segment step: the paper's FindSegments (Algorithm 3), in linear time and without SMAWK.

A segment's score is a difference of prefix sums, so the best start so far stays the best, and a running
maximum over starts is exact. The way back takes two bits for each cut, level and number of segments.
"""

from math import inf

from numpy import uintp

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.kernels.lanes import LANES, add, choose, exceeds, larger, load, spread, store, store_where
from tempoblocks.likelihood.structures import TOLERANCE
from tempoblocks.solvers.trellis import Trellis


@kernel
def advance(trellis: Trellis, latest: Ints, prefix: Floats, first: int) -> None:
    """Take in the cuts from `first` on, given the score of all time up to each in each level."""
    best, running, ring = trellis.best, trellis.running, len(trellis.best) - 1
    n_levels, n_bytes = len(running), running.shape[1] // LANES
    for end in range(first, first + len(prefix)):
        now, last = uintp(end & ring), uintp((end - 1) & ring)
        for level in range(n_levels):
            trellis.prefix[now, level] = prefix[uintp(end - first), level]
        if end == 0:
            _begin(trellis)
            continue
        if latest[end - 1] < end - 2:
            _admit_late_starts(trellis, latest, end)

        for byte in range(n_bytes - 1, -1, -1):
            offered = load(best, last, byte * LANES) if latest[end] == end - 1 else spread(-inf)
            clearly, top, level = add(offered, spread(-TOLERANCE)), spread(-inf), 0
            while level < n_levels:
                held = load(running, level, byte * LANES)
                raised = exceeds(clearly, held)
                gain = trellis.prefix[now, uintp(level)] - trellis.prefix[last, uintp(level)]
                score = add(choose(raised, offered, held), spread(gain))
                store(running, level, byte * LANES, score)
                trellis.raised[uintp(end - 1), uintp(byte), uintp(level)] = raised
                trellis.led[uintp(end), uintp(byte), uintp(level)] = exceeds(
                    score, add(top, spread(TOLERANCE))
                )
                top, level = larger(score, top), level + 1
            store(best, now, byte * LANES + 1, top)
        best[now, 0] = -inf


@inner
def _begin(trellis: Trellis) -> None:
    for k in range(0, trellis.running.shape[1], LANES):
        store(trellis.best, 0, k, spread(0.0))
        for level in range(len(trellis.running)):
            store(trellis.running, level, k, spread(-inf))


@inner
def _admit_late_starts(trellis: Trellis, latest: Ints, end: int) -> None:
    """Let in the starts before the last cut that only now lie far enough back."""
    ring = len(trellis.best) - 1
    for start in range(latest[end - 1] + 1, min(latest[end] + 1, end - 1)):
        for level in range(len(trellis.running)):
            since = trellis.prefix[(end - 1) & ring, level] - trellis.prefix[start & ring, level]
            for byte in range(trellis.running.shape[1] // LANES):
                held = load(trellis.running, level, byte * LANES)
                offered = add(load(trellis.best, start & ring, byte * LANES), spread(since))
                raised = exceeds(offered, add(held, spread(TOLERANCE)))
                store_where(trellis.running, level, byte * LANES, raised, offered)
                trellis.raised[start, byte, level] = raised


@kernel
def trace_back(trellis: Trellis, latest: Ints, levels: Ints) -> None:
    """Write the level of each bin on the best path."""
    end, k = len(latest) - 1, trellis.n_segments - 1
    while end > 0:
        byte, bit = k // LANES, 1 << (k % LANES)
        level, start = len(trellis.running) - 1, latest[end]
        while level > 0 and not trellis.led[end, byte, level] & bit:
            level -= 1
        while start > 0 and not trellis.raised[start, byte, level] & bit:
            start -= 1
        for b in range(start, end):
            levels[b] = level
        end, k = start, k - 1
