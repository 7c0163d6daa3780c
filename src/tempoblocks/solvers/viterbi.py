"""The segment step with a penalty for each boundary in place of their number: the Viterbi algorithm.

It is the running maximum of `segments` with one column, which feeds itself, so the lanes hold levels.
Row 0 of `running` is the maximum over starts s of `best[s] - prefix[s, level]`.
"""

from math import inf

from numpy import uintp

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import kernel
from tempoblocks.kernels.lanes import (
    LANES,
    add,
    exceeds,
    larger,
    largest,
    load,
    multiply,
    spread,
    store,
    store_where,
)
from tempoblocks.likelihood.structures import TOLERANCE
from tempoblocks.solvers.trellis import Trellis


@kernel
def advance_penalized(trellis: Trellis, latest: Ints, prefix: Floats, first: int) -> None:
    """Take in the cuts from `first` on. Row 1 of `running` is 0 for each level, and -inf in the padding."""
    best, running, ring = trellis.best, trellis.running, len(trellis.best) - 1
    n_bytes = running.shape[1] // LANES
    for i in range(len(prefix)):
        end = first + i
        for byte in range(n_bytes):
            cost = add(multiply(spread(-1.0), load(prefix, i, byte * LANES)), load(running, 1, byte * LANES))
            store(trellis.prefix, end & ring, byte * LANES, cost)
        if end == 0:
            best[0, 0] = 0.0
            for byte in range(n_bytes):
                store(running, 0, byte * LANES, spread(-inf))
            continue

        for start in range(latest[end - 1] + 1, latest[end] + 1):
            before = spread(best[uintp(start & ring), 0])
            for byte in range(n_bytes):
                held = load(running, 0, byte * LANES)
                offered = add(before, load(trellis.prefix, start & ring, byte * LANES))
                raised = exceeds(offered, add(held, spread(TOLERANCE)))
                store_where(running, 0, byte * LANES, raised, offered)
                trellis.raised[uintp(start), byte, 0] = raised

        tops = spread(-inf)
        for byte in range(n_bytes):
            tops = larger(add(load(running, 0, byte * LANES), load(prefix, i, byte * LANES)), tops)
        top = largest(tops)
        best[uintp(end & ring), 0] = top - trellis.penalty
        for byte in range(n_bytes):
            score = add(load(running, 0, byte * LANES), load(prefix, i, byte * LANES))
            trellis.led[uintp(end), byte, 0] = exceeds(spread(top), add(score, spread(TOLERANCE))) ^ 255


@kernel
def trace_back_penalized(trellis: Trellis, latest: Ints, levels: Ints) -> None:
    """Write the level of each bin on the best path."""
    end = len(latest) - 1
    while end > 0:
        level, start = 0, latest[end]
        while not trellis.led[end, level // LANES, 0] >> (level % LANES) & 1:
            level += 1
        while start > 0 and not trellis.raised[start, level // LANES, 0] >> (level % LANES) & 1:
            start -= 1
        for b in range(start, end):
            levels[b] = level
        end = start
