"""The segment step as published, for comparison: Algorithm 3 with SMAWK, and the stock dynamic program.

Both take `prefix[cut, level]`, the score of all time up to a cut in one level, and write the level of
each bin on a best path of at most `n_segments` segments. They differ only in how each end finds its start.
"""

from collections.abc import Callable
from math import inf

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.memory import require_memory

SCORES_PER_CALL = 10**8  # Ctrl-C is heard only between calls

FindStarts = Callable[[Floats, Floats, Ints, Ints], None]


def smawk(prefix: Floats, latest: Ints, n_segments: int, levels: Ints) -> None:
    """Solve in time proportional to cuts x segments x levels."""
    _find_segments(_starts_by_smawk, prefix, latest, n_segments, levels)


def quadratic(prefix: Floats, latest: Ints, n_segments: int, levels: Ints) -> None:
    """Solve by trying every start for every end."""
    _find_segments(_starts_by_trial, prefix, latest, n_segments, levels)


def _find_segments(
    find_starts: FindStarts, prefix: Floats, latest: Ints, n_segments: int, levels: Ints
) -> None:
    n_cuts = len(prefix)
    require_memory(8 * (n_cuts * n_segments + prefix.size), "This solver", "Use --solver linear.")
    by_level = np.ascontiguousarray(prefix.T)
    last_start, last_level = np.zeros((2, n_segments, n_cuts), np.int32)
    starts = np.zeros(n_cuts, np.int32)
    before = np.full(n_cuts, -inf)
    for k in range(n_segments):
        before[0] = 0  # a path may begin in any round, so it may have fewer segments
        best = np.full(n_cuts, -inf)
        for level, level_prefix in enumerate(by_level):
            find_starts(before, level_prefix, latest, starts)
            _keep_better(before, level_prefix, latest, starts, level, best, last_start[k], last_level[k])
        before = best

    end = n_cuts - 1
    for k in reversed(range(n_segments)):
        levels[last_start[k, end] : end] = last_level[k, end]
        end = last_start[k, end]


@inner
def _score(before: Floats, prefix: Floats, latest: Ints, start: int, end: int) -> float:
    """Return the paper's x(s, e; h).

    It is totally monotone if ties go to the earlier start, since only later starts are forbidden and a
    start once allowed stays so. The end's term comes last, so rounding cannot reverse two starts' order.
    """
    return (before[start] - prefix[start]) + prefix[end] if start <= latest[end] else -inf


@kernel
def _keep_better(
    before: Floats,
    prefix: Floats,
    latest: Ints,
    starts: Ints,
    level: int,
    best: Floats,
    last_start: Ints,
    last_level: Ints,
) -> None:
    for end in range(1, len(prefix)):
        score = _score(before, prefix, latest, starts[end], end)
        if score > best[end]:
            best[end], last_start[end], last_level[end] = score, starts[end], level


def _starts_by_smawk(before: Floats, prefix: Floats, latest: Ints, starts: Ints) -> None:
    # The starts that are left at each depth lie one list after another, and each list is half the last.
    candidates, edges = np.empty(3 * len(prefix), np.int32), np.empty(64, np.int64)
    _run_smawk(before, prefix, latest, starts, candidates, edges)


@kernel
def _run_smawk(
    before: Floats, prefix: Floats, latest: Ints, starts: Ints, candidates: Ints, edges: Ints
) -> None:
    """Run SMAWK with its recursion unrolled: at depth d the ends are the multiples of 2 ** d."""
    n_bins = len(prefix) - 1
    for start in range(n_bins):
        candidates[start] = start
    edges[0], edges[1], depth = 0, n_bins, 0
    while n_bins >> depth:
        offered, kept = candidates[edges[depth] : edges[depth + 1]], candidates[edges[depth + 1] :]
        edges[depth + 2] = edges[depth + 1] + _reduce(before, prefix, latest, 1 << depth, offered, kept)
        depth += 1
    while depth:
        depth -= 1
        _interpolate(
            before, prefix, latest, 1 << depth, candidates[edges[depth + 1] : edges[depth + 2]], starts
        )


@inner
def _reduce(before: Floats, prefix: Floats, latest: Ints, stride: int, offered: Ints, kept: Ints) -> int:
    """Keep no more starts than there are ends, dropping only those that are best for none. Count them."""
    n_ends, n_kept = (len(prefix) - 1) // stride, 0
    for start in offered:
        while n_kept:
            rival, end = kept[n_kept - 1], n_kept * stride
            if _score(before, prefix, latest, start, end) <= _score(before, prefix, latest, rival, end):
                break
            n_kept -= 1
        if n_kept < n_ends:
            kept[n_kept] = start
            n_kept += 1
    return n_kept


@inner
def _interpolate(before: Floats, prefix: Floats, latest: Ints, stride: int, kept: Ints, starts: Ints) -> None:
    """Find the best start of every other end, between those of its two neighbours."""
    i = 0
    for end in range(stride, len(prefix), 2 * stride):
        last = starts[end + stride] if end + stride < len(prefix) else kept[-1]
        leader, top = kept[i], _score(before, prefix, latest, kept[i], end)
        while kept[i] < last:
            i += 1
            score = _score(before, prefix, latest, kept[i], end)
            if score > top:
                leader, top = kept[i], score
        starts[end] = leader


def _starts_by_trial(before: Floats, prefix: Floats, latest: Ints, starts: Ints) -> None:
    step = max(SCORES_PER_CALL // len(prefix), 1)
    for first in range(1, len(prefix), step):
        _try_every_start(before, prefix, latest, starts, first, min(first + step, len(prefix)))


@kernel
def _try_every_start(
    before: Floats, prefix: Floats, latest: Ints, starts: Ints, first: int, stop: int
) -> None:
    for end in range(first, stop):
        leader, top = 0, -inf
        for start in range(latest[end] + 1):
            score = _score(before, prefix, latest, start, end)
            if score > top:
                leader, top = start, score
        starts[end] = leader
