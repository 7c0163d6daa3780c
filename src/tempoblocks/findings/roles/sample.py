"""The rows that roles are searched on: all of a small log's, and a bounded part of a large one's."""

from typing import NamedTuple, Self

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.likelihood.tallies import stretches_in

LEAST_EVENTS = 20  # for a node to be searched: with fewer, its role would only fit its own noise
MOST_NODES, MOST_ROWS = 2000, 400_000  # more are slower and surer, and take more memory
GOLDEN = (5**0.5 - 1) / 2  # its multiples pick rows evenly, and fall in step with no habit of the file


class RoleSample(NamedTuple):
    """Rows with an end among some nodes. Two last nodes stand for the rest, as sources and as targets."""

    nodes: Ints  # their numbers in the network
    side: Ints  # [node], with the last two
    source: Ints
    target: Ints
    pair: Ints  # of the row's own nodes, whichever way it runs
    rising: Flags  # whether it runs from the earlier of them to the later
    slot: Ints
    weight: Floats

    def select(self, rows: Flags) -> Self:
        return self._replace(**{name: getattr(self, name)[rows] for name in self._fields[2:]})


def sample_rows(network: Network, cuts: Ints, rng: np.random.Generator) -> RoleSample:
    """Draw nodes in proportion to their events, and keep their rows. `cuts` are the first rows of the slots.

    A node keeps its rows with partners that were not drawn, so it is known as well in a sparse log of
    a million nodes as in a small one.
    """
    events = np.add(*network.degrees())
    side = np.zeros(network.n_nodes, int) if network.sides is None else network.sides
    turn = np.where(events >= LEAST_EVENTS, rng.random(len(events)) / np.maximum(events, 1), np.inf)
    turn[[np.where(side == own, events, -1).argmax() for own in np.unique(side)]] = (
        0  # each side needs a role
    )
    nodes = np.argsort(turn, kind="stable")[:MOST_NODES]
    nodes = np.sort(nodes[turn[nodes] < np.inf])
    number = np.full(network.n_nodes, -1, np.int32)
    number[nodes] = np.arange(len(nodes))
    n_rows = len(network.time) * min(events[nodes].sum() / network.total_count, 1)
    parts = network.chunks.map(_drawn, number, cuts, MOST_ROWS / max(n_rows, 1))
    source, target, *columns = map(np.concatenate, zip(*parts, strict=True))
    source[source < 0], target[target < 0] = len(nodes), len(nodes) + 1
    return RoleSample(nodes, np.r_[side[nodes], 0, 1].astype(np.int32), source, target, *columns)


def _drawn(chunk: Chunk, number: Ints, cuts: Ints, share: float) -> tuple[Ints, ...]:
    rows = np.arange(chunk.n_rows)
    if share < 1:
        draws = (chunk.first + rows) * GOLDEN
        rows = np.flatnonzero(draws - np.floor(draws) < share)
    source, target = number[chunk.source[rows]], number[chunk.target[rows]]
    kept = np.maximum(source, target) >= 0
    rows, (low, edges) = rows[kept], stretches_in(chunk, cuts)
    slot = np.repeat(low + np.arange(len(edges) - 1), np.diff(np.searchsorted(rows, edges)))
    own = chunk.select(rows)
    weight = np.ones(len(rows)) if own.count is None else own.count.astype(float)
    return (
        source[kept],
        target[kept],
        own.pair_keys(len(number), False),
        own.source < own.target,
        slot,
        weight,
    )
