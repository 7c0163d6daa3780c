"""The plain facts of each node: its events, and when it is first and last seen."""

from collections.abc import Iterator

import numpy as np

from tempoblocks.arrays import Floats, Times
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.model.findings import Sightings


def sightings_of(network: Network) -> Sightings:
    """A self-loop is one event of its node."""
    joins = np.add, np.minimum, np.maximum
    loops, first, last = network.chunks.sum(_sighted, network.n_nodes, network.time[[0, -1]], joins=joins)
    events = np.add(*network.chunks.degrees(network.n_nodes)) - loops
    return Sightings(events.round().astype(np.int64), np.minimum(first, last), last)


def _sighted(chunks: Iterator[Chunk], n_nodes: int, span: Times) -> tuple[Floats, Times, Times]:
    loops, first, last = np.zeros(n_nodes), np.full(n_nodes, span[1]), np.full(n_nodes, span[0])
    for chunk in chunks:
        for nodes in (ends.astype(np.intp) for ends in chunk[:2]):
            np.minimum.at(first, nodes, chunk.time)
            np.maximum.at(last, nodes, chunk.time)
        looped = chunk.select(chunk.source == chunk.target)
        np.add.at(loops, looped.source, 1 if looped.count is None else looped.count)
    return loops, first, last
