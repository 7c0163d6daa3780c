"""The bundles of arrays that kernels take.

Each field has one fixed type whatever the kind of network, so each kernel is compiled only once.
A *block* is a pair of groups with a rate of its own. Time is scaled to [0, 1].
"""

from typing import NamedTuple

from tempoblocks.arrays import Floats, Ints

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


class Clock(NamedTuple):
    """The cuts at which a segment may begin or end. Bin b lies between cuts b and b + 1."""

    offset: Ints  # how many events come before each cut
    position: Floats
    latest: Ints  # the last cut at which a segment that ends here may begin, or -1
    bin_at: Ints  # the bin of every 2 ** shift-th event; empty on the clock of all ticks, which has no tables
    shift: int


class Prior(NamedTuple):
    theta: float
    eta: float


class Tables(NamedTuple):
    """A model on a clock, with counts that follow each change at the cost of the events it touches."""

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
    rates: Floats  # [level, block]
    log_rates: Floats  # [block, level], padded
    volume: Floats  # [1, level], padded: the events expected in a unit of time
    touched: Ints  # [1]: how many events have been counted again, which is a measure of work


class Trellis(NamedTuple):
    """The memory of the segment step. `best` and `prefix` are rings that hold only the recent cuts.

    With a price there is no k, and the levels are in bits instead.
    """

    best: Floats  # [cut, k]: the best score up to the cut with at most k segments
    prefix: Floats  # [cut, level]: the score of all time up to the cut in one level
    running: Floats  # [level, k]: the best score so far with k segments before an open one of this level
    raised: Ints  # [cut, k in bits, level]: this start raised the running maximum
    led: Ints  # [cut, k in bits, level]: this level beat all before it
    n_segments: int
    price: float  # infinite if the number of segments is fixed
