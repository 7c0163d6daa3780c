"""A network as the kernels take it: what each row counts for, and the rows of each node."""

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.kernels.compilation import kernel
from tempoblocks.likelihood.activities import node_weights
from tempoblocks.likelihood.exposure import pair_shares
from tempoblocks.likelihood.structures import Graph


def build_graph(network: Network) -> Graph:
    """Index a network, with every activity 1."""
    n_nodes, sides = network.n_nodes, network.sides
    # To Numba a read-only array is another type, for which it would compile everything again.
    source, target = (np.require(ends, np.int32, ["C", "W"]) for ends in (network.source, network.target))
    return Graph(
        source,
        target,
        np.empty(0) if network.count is None else np.require(network.count, np.float64, ["C", "W"]),
        *link(source, target, n_nodes),
        *node_weights(n_nodes, sides, None, None),
        np.zeros(n_nodes, np.int32) if sides is None else sides.astype(np.int32),
        bool(network.directed),
        *pair_shares(not network.directed and sides is None, network.self_loops),
    )


def join_equal_rows(network: Network) -> Network:
    """Make one row of each run of equal ones, so that three rows lead the search as a count of 3 does."""
    has_equal = any(outline.n_equal for outline in network.chunks.outlines)
    return network.derived(_joined) if has_equal else network


def _joined(rows: Chunk) -> Chunk:
    first = ~rows.repeats_the_last()
    count = np.ones(rows.n_rows) if rows.count is None else rows.count
    return rows.select(first)._replace(count=np.add.reduceat(count, np.flatnonzero(first)))


def link(source: Ints, target: Ints, n_nodes: int) -> tuple[Ints, Ints]:
    """Return the `starts` and `links` of a graph."""
    starts, links = np.zeros(2 * n_nodes + 2, np.int64), np.empty((2 * len(source), 2), np.int32)
    _link_nodes(source, target, starts, links)
    return starts[:-1], links


@kernel
def _link_nodes(source: Ints, target: Ints, starts: Ints, links: Ints) -> None:
    """List the events by node with a counting sort. `starts` comes as zeros, two longer than needed."""
    for event in range(len(source)):
        starts[2 * source[event] + 2] += 1
        starts[2 * target[event] + 3] += 1
    for i in range(1, len(starts)):
        starts[i] += starts[i - 1]
    for event in range(len(source)):
        u, v = source[event], target[event]
        leaving, reaching = starts[2 * u + 1], starts[2 * v + 2]
        links[leaving, 0], links[leaving, 1] = v, event
        links[reaching, 0], links[reaching, 1] = u, event
        starts[2 * u + 1] += 1
        starts[2 * v + 2] += 1
