"""The bundles of arrays that kernels take.

Each field has one fixed type whatever the kind of network, so each kernel is compiled only once.
A *block* is a pair of groups with a rate of its own. Time is scaled to [0, 1].
"""

from math import inf
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.lanes import padded
from tempoblocks.memory import require_memory

TOLERANCE = 1e-7  # in log-likelihood: a smaller gain is a tie, so rounding decides nothing


class Graph(NamedTuple):
    """The events in time order, and again by node."""

    source: Ints
    target: Ints
    count: Floats  # type: ignore[assignment]  # empty if every count is 1
    starts: Ints  # links starts[2u]:starts[2u + 1] leave node u, and those up to starts[2u + 2] reach it
    links: Ints  # rows of (the other node, the event)
    out: Floats  # what each node weighs as a source
    into: Floats
    side: Ints  # all 0 unless bipartite
    directed: bool
    pair_share: float  # the exposure of an ordered pair of distinct nodes: a half if undirected
    loop_share: float  # the exposure of a self-loop: 0 if they are dropped


class TimeGrid(NamedTuple):
    """The cuts at which a segment may begin or end. Bin b lies between cuts b and b + 1."""

    offset: Ints  # how many events come before each cut
    position: Floats
    latest: Ints  # the last cut at which a segment that ends here may begin, or -1
    bin_at: Ints  # the bin of every 2 ** shift-th event; empty on the grid of all ticks, which has no tables
    shift: int


class Prior(NamedTuple):
    theta: float
    eta: float


class Tables(NamedTuple):
    """A model on a grid, with counts that follow each change at the cost of the events it touches."""

    group: Ints  # [node]
    level: Ints  # [bin]
    counted: Ints  # [bin]: its level in `by_node`, or -1; only the group step needs that up to date
    block: Ints  # [source group, target group]; symmetric unless directed
    by_node: Floats  # [node, level and column]; see `counts.layout`
    by_bin: Floats  # [bin, block]
    by_level: Floats  # [level, block]
    weight: Floats  # [group, (out, into, out * into)], summed over its members
    mass: Floats  # [block], its exposure in a unit of time
    duration: Floats  # [level]
    bin_exposure: Floats  # [bin, block] if the mass changes with time, and otherwise empty
    exposure: Floats  # [level, block]
    block_rates: Floats  # [block, level], padded
    log_rates: Floats  # [block, level], padded
    volume: Floats  # [1, level], padded: the events expected in a unit of time, or 0 with `bin_exposure`
    touched: Ints  # [1]: how many events have been counted again, which is a measure of work

    @property
    def rates(self) -> Floats:
        """A view as `[level, block]`, for use outside the kernels."""
        return self.block_rates.T[: len(self.duration)]


class Sizes(NamedTuple):
    """Upper bounds. With a finite penalty for each boundary, `segments` only guides the starts."""

    groups: int
    segments: int
    levels: int
    penalty: float = inf


def block_numbers(n_groups: int, directed: bool) -> Ints:
    """Number the pairs of groups that have a rate of their own."""
    if directed:
        return np.arange(n_groups**2, dtype=np.int32).reshape(n_groups, n_groups)
    index = np.arange(n_groups, dtype=np.int32)
    high = np.maximum.outer(index, index)
    numbers: Ints = high * (high + 1) // 2 + np.minimum.outer(index, index)
    return numbers


def new_tables(graph: Graph, sizes: Sizes, group: Ints) -> Tables:
    """Return tables with no bins, in which nothing is counted yet."""
    directed, n_groups, n_levels = graph.directed, sizes.groups, sizes.levels
    n_columns = n_levels * (n_groups * (1 + directed) + 1)
    require_memory(
        32 * (len(group) * n_columns + n_groups**2 * (n_levels + 500)),
        f"A search with {n_groups:,} groups and {n_levels:,} levels among {len(group):,} nodes",
        "Ask for fewer.",
    )
    block = block_numbers(n_groups, directed)
    n_blocks = int(block.max()) + 1
    return Tables(
        group=group.astype(np.int32),
        level=np.zeros(0, np.int32),
        counted=np.zeros(0, np.int32),
        block=block,
        by_node=np.zeros((len(group), n_columns)),
        by_bin=np.zeros((0, n_blocks)),
        by_level=np.zeros((n_levels, n_blocks)),
        weight=np.zeros((n_groups, 3)),
        mass=np.zeros(n_blocks),
        duration=np.zeros(n_levels),
        bin_exposure=np.zeros((0, n_blocks)),
        exposure=np.zeros((n_levels, n_blocks)),
        block_rates=np.zeros((n_blocks, padded(n_levels))),
        log_rates=np.zeros((n_blocks, padded(n_levels))),
        volume=np.zeros((1, padded(n_levels))),
        touched=np.zeros(1, np.int64),
    )
