"""The memory of the segment step, and what can be read from it."""

from math import inf
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.lanes import LANES, padded
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.memory import require_memory


class Trellis(NamedTuple):
    """The memory of the segment step. `best` and `prefix` are rings that hold only the recent cuts.

    With a penalty there is no k, and the levels are in bits instead.
    """

    best: Floats  # [cut, k]: the best score up to the cut with at most k segments
    prefix: Floats  # [cut, level]: the score of all time up to the cut in one level
    running: Floats  # [level, k]: the best score so far with k segments before an open one of this level
    raised: Ints  # [cut, k in bits, level]: this start raised the running maximum
    led: Ints  # [cut, k in bits, level]: this level beat all before it
    n_segments: int
    penalty: float  # infinite if the number of segments is fixed


def new_trellis(latest: Ints, sizes: Sizes) -> Trellis:
    penalized, n_levels = sizes.penalty < inf, sizes.levels
    rows, width = (1, padded(n_levels)) if penalized else (n_levels, padded(sizes.segments))
    ring = 1 << _longest_wait(latest).bit_length()
    require_memory(
        len(latest) * rows * width / 4 + 8 * ring * (width + n_levels),
        f"Placing {sizes.segments:,} segments of {n_levels:,} levels among {len(latest):,} times",
        "Ask for fewer, or leave --segments out.",
    )
    running = np.zeros((rows + penalized, width))
    running[rows:, n_levels:] = -inf
    bits = (len(latest), width // LANES, rows)
    return Trellis(
        best=np.zeros((ring, 1 if penalized else width + LANES)),
        prefix=np.zeros((ring, padded(n_levels))),
        running=running,
        raised=np.empty(bits, np.uint8),
        led=np.empty(bits, np.uint8),
        n_segments=int(sizes.segments),
        penalty=float(sizes.penalty),
    )


def final_scores(trellis: Trellis, n_cuts: int) -> Floats:
    """Return the best score with at most 1, 2, ... segments, once a trellis has taken in every cut."""
    return trellis.best[(n_cuts - 1) % len(trellis.best), 1 : trellis.n_segments + 1]


def weakest_boundary(trellis: Trellis, n_cuts: int) -> float:
    """Return the highest penalty at which no boundary would be dropped."""
    scores = final_scores(trellis, n_cuts)
    return float(((scores[-1] - scores[:-1]) / np.arange(len(scores) - 1, 0, -1)).min(initial=inf))


def _longest_wait(latest: Ints) -> int:
    """Return for how many cuts one may have to be remembered before it can begin a segment."""
    step = 2**16
    pieces = ((first, latest[first : first + step]) for first in range(0, len(latest), step))
    return max(first + int((np.arange(len(piece)) - piece).max()) for first, piece in pieces)
