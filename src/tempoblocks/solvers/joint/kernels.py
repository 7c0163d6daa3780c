"""The dynamic program of the (K, R) model, in which every segment has its own best rates.

A segment's log-likelihood is the sum over blocks of `count * (log(count / (mass * duration)) - 1)`.
Its *score* leaves out the mass and the 1, which add up to the same in every segmentation.
"""

from math import inf, log
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.kernels.lanes import LANES, add, larger, load, spread, store

_COUNTS = np.arange(2**16, dtype=np.float64)
# Looking up is several times as fast as a logarithm.
COUNT_LOGS: Floats = _COUNTS * np.log(np.maximum(_COUNTS, 1))


class PrefixCounts(NamedTuple):
    """How much has passed at some cuts."""

    totals: Ints  # [cut, block]
    position: Floats


class Places(NamedTuple):
    """The places that may hold boundaries, from the start of time to its end. Each is a run of cuts."""

    first: PrefixCounts
    last: PrefixCounts
    inside: Floats  # [place, m]: the best score from its first cut to its last, with m + 1 boundaries
    n_starts: Ints  # [place]: a segment that ends here may begin in this many of the first places


@kernel
def count_totals(block: Ints, count: Floats, offsets: Ints, totals: Ints) -> None:
    """Add up each block's events from the first of the offsets to each. `totals[0]` must be 0."""
    for i in range(1, len(offsets)):
        for b in range(totals.shape[1]):
            totals[i, b] = totals[i - 1, b]
        for event in range(offsets[i - 1], offsets[i]):
            totals[i, block[event]] += int(count[event]) if len(count) else 1


@kernel
def score_all_apart(
    block: Ints, count: Floats, offsets: Ints, position: Floats, counts: Floats, scores: Floats
) -> None:
    """Score time up to each cut, with a boundary at every one. `counts` and `scores` come as zeros."""
    for i in range(1, len(offsets)):
        score = 0.0
        for event in range(offsets[i - 1], offsets[i]):
            counts[block[event]] += count[event] if len(count) else 1.0
        for event in range(offsets[i - 1], offsets[i]):
            n = counts[block[event]]
            if n > 0:
                score += n * log(n / (position[i] - position[i - 1]))
                counts[block[event]] = 0.0
        scores[i] = scores[i - 1] + score


@inner
def _score(starts: PrefixCounts, start: int, ends: PrefixCounts, end: int, count_logs: Floats) -> float:
    score, n_events = 0.0, 0
    for block in range(starts.totals.shape[1]):
        n = ends.totals[end, block] - starts.totals[start, block]
        score += count_logs[np.uint64(n)] if n < len(count_logs) else n * log(n)
        n_events += n
    return score - n_events * log(ends.position[end] - starts.position[start])


@kernel
def score_segments(chain: Places, end: int, count_logs: Floats, scores: Floats) -> None:
    """Score the segment to the place `end` from each place where it may begin."""
    for start in range(chain.n_starts[end]):
        scores[start] = _score(chain.last, start, chain.first, end, count_logs)


@kernel
def advance(
    chain: Places, count_logs: Floats, reach: Floats, leave: Floats, scores: Floats, first: int, stop: int
) -> None:
    """Take in the places from `first` to `stop`.

    `reach[place, k]` is the best score up to its first cut with at most k boundaries, and
    `leave[place, k]` up to its last, with a boundary in it. Both come filled with -inf, and padded.
    `scores` is scratch.
    """
    width = reach.shape[1]
    for end in range(first, stop):
        score_segments(chain, end, count_logs, scores)
        for k in range(0, width, LANES):
            top = spread(-inf)
            for start in range(chain.n_starts[end]):
                offered = add(load(leave, start, k), spread(scores[start]))
                top = larger(offered, top)
            store(reach, end, k, top)
        for m in range(chain.inside.shape[1]):
            for k in range(m + 1, width):
                leave[end, k] = max(leave[end, k], reach[end, k - m - 1] + chain.inside[end, m])
