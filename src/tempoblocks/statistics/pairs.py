"""The events of each pair of nodes, by level: all that the groups depend on once the levels are known."""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.likelihood.spells import Spells
from tempoblocks.likelihood.tallies import stretches_in

PROBED_ROWS = 100_000  # from which the number of pairs is estimated


class PairCells(NamedTuple):
    """A *cell* for each pair that met in a level. Self-loops say nothing of partners, and are left out."""

    source: Ints
    target: Ints
    level: Ints
    events: Floats

    def select(self, cells: Flags | Ints) -> "PairCells":
        return PairCells(self.source[cells], self.target[cells], self.level[cells], self.events[cells])


def count_pairs(network: Network, members: Spells, cuts: Ints, levels: Ints, stride: int = 1) -> PairCells:
    """Sum the rows between each two members, in the `levels` of the segments between the rows `cuts`.

    The `group` of each spell numbers the member that its rows count for, or is -1 to leave them out. With a
    `stride`, only about one pair in so many is kept.
    """
    shape = (n_members := int(members.group.max()) + 1), n_members, int(levels.max()) + 1
    is_ordered = network.directed or network.sides is not None
    parts, n_summed = list[tuple[Ints, Floats]](), 0
    for part in network.chunks.map(_cells, members, cuts, levels, shape, is_ordered, stride):
        parts.append(part)
        if sum(len(keys) for keys, _ in parts) > 2 * n_summed:
            parts = [_summed(*map(np.concatenate, zip(*parts, strict=True)))]
            n_summed = len(parts[0][0])
    keys, events = _summed(*map(np.concatenate, zip(*parts, strict=True)))
    source, target, level = (column.astype(np.int32) for column in np.unravel_index(keys, shape))
    return PairCells(source, target, level, events)


def estimate_pairs(network: Network, members: Spells) -> int:
    """Return about how many pairs of members met, from all the rows of some of the pairs."""
    n_rows = len(network.time)
    stride = 1 + min(n_rows // PROBED_ROWS, int(members.group.max()) // 4)
    return stride * len(count_pairs(network, members, np.array([0, n_rows]), np.zeros(1, int), stride).events)


def _cells(
    chunk: Chunk,
    members: Spells,
    cuts: Ints,
    levels: Ints,
    shape: tuple[int, ...],
    ordered: bool,
    stride: int,
) -> tuple[Ints, Floats]:
    u, v = members.labelled(members.group, chunk[:2], np.arange(chunk.first, chunk.first + chunk.n_rows))
    rows = np.flatnonzero((u >= 0) & (v >= 0) & (chunk.source != chunk.target))
    rows = rows if stride == 1 else rows[(u[rows] + v[rows]) % stride == 0]
    (low, edges), u, v = stretches_in(chunk, cuts), u[rows], v[rows]
    level = levels[low + np.searchsorted(edges, rows, "right") - 1]
    ends = (u, v) if ordered else (np.minimum(u, v), np.maximum(u, v))
    count = np.ones(len(rows)) if chunk.count is None else chunk.count[rows]
    return _summed(np.ravel_multi_index((*ends, level), shape), count)


def _summed(keys: Ints, values: Floats) -> tuple[Ints, Floats]:
    keys, cell = np.unique(keys, return_inverse=True)
    return keys, np.bincount(cell, values).astype(float)
