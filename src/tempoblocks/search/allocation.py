"""Making the arrays that kernels work in, or saying that they would not fit."""

from math import inf

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.kernels.lanes import LANES, padded
from tempoblocks.likelihood.structures import Clock, Tables, Trellis
from tempoblocks.memory import require_memory
from tempoblocks.search.problem import Problem, Sizes
from tempoblocks.solvers.climb import Scratch
from tempoblocks.solvers.groups import Gains


def block_numbers(n_groups: int, directed: bool) -> Ints:
    """Number the pairs of groups that have a rate of their own."""
    if directed:
        return np.arange(n_groups**2, dtype=np.int32).reshape(n_groups, n_groups)
    index = np.arange(n_groups, dtype=np.int32)
    high = np.maximum.outer(index, index)
    numbers: Ints = high * (high + 1) // 2 + np.minimum.outer(index, index)
    return numbers


def new_tables(problem: Problem, sizes: Sizes, group: Ints) -> Tables:
    """Return tables with no bins, in which nothing is counted yet."""
    directed, n_groups, n_levels = problem.graph.directed, sizes.groups, sizes.levels
    n_columns = n_levels * (n_groups * (1 + directed) + 1)
    require_memory(
        32 * (problem.n_nodes * n_columns + n_groups**2 * (n_levels + 500)),
        f"A search with {n_groups:,} groups and {n_levels:,} levels among {problem.n_nodes:,} nodes",
        "Ask for fewer.",
    )
    block = block_numbers(n_groups, directed)
    n_blocks = int(block.max()) + 1
    return Tables(
        group=group.astype(np.int32),
        level=np.zeros(0, np.int32),
        counted=np.zeros(0, np.int32),
        block=block,
        by_node=np.zeros((problem.n_nodes, n_columns)),
        by_bin=np.zeros((0, n_blocks)),
        by_level=np.zeros((n_levels, n_blocks)),
        weight=np.zeros((n_groups, 3)),
        mass=np.zeros(n_blocks),
        duration=np.zeros(n_levels),
        rates=np.zeros((n_levels, n_blocks)),
        log_rates=np.zeros((n_blocks, padded(n_levels))),
        volume=np.zeros((1, padded(n_levels))),
        touched=np.zeros(1, np.int64),
    )


def new_scratch(clock: Clock, tables: Tables, sizes: Sizes) -> Scratch:
    n_groups, n_cuts = sizes.groups, len(clock.offset)
    rows = (tables.by_node.shape[1], n_groups, n_groups, 3, 1)
    per_event, sending, receiving, expected, score = (np.zeros((n, padded(n_groups))) for n in rows)
    return Scratch(
        Gains(per_event, sending, receiving, expected, score, members=np.zeros((n_groups, 2), np.int64)),
        new_trellis(clock.latest, sizes),
        prefix=np.zeros((n_cuts, padded(sizes.levels))),
        levels=np.zeros(n_cuts - 1, np.int32),
    )


def new_trellis(latest: Ints, sizes: Sizes) -> Trellis:
    priced, n_levels = sizes.price < inf, sizes.levels
    rows, width = (1, padded(n_levels)) if priced else (n_levels, padded(sizes.segments))
    ring = 1 << _longest_wait(latest).bit_length()
    require_memory(
        len(latest) * rows * width / 4 + 8 * ring * (width + n_levels),
        f"Placing {sizes.segments:,} segments of {n_levels:,} levels among {len(latest):,} times",
        "Ask for fewer, or leave --segments out.",
    )
    running = np.zeros((rows + priced, width))
    running[rows:, n_levels:] = -inf
    bits = (len(latest), width // LANES, rows)
    return Trellis(
        best=np.zeros((ring, 1 if priced else width + LANES)),
        prefix=np.zeros((ring, padded(n_levels))),
        running=running,
        raised=np.empty(bits, np.uint8),
        led=np.empty(bits, np.uint8),
        n_segments=int(sizes.segments),
        price=float(sizes.price),
    )


def _longest_wait(latest: Ints) -> int:
    """Return for how many cuts one may have to be remembered before it can begin a segment."""
    step = 2**16
    pieces = ((first, latest[first : first + step]) for first in range(0, len(latest), step))
    return max(first + int((np.arange(len(piece)) - piece).max()) for first, piece in pieces)
