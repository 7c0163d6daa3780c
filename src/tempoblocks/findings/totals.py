"""Adding up rows by node or by pair, in passes that never hold a table of all pairs."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints, sort_stably
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.likelihood.tallies import chunks_between, stretches_in
from tempoblocks.memory import spare_memory

LEAST_AT_ONCE, MOST_AT_ONCE, BYTES_EACH = 2**20, 2**22, 160  # pairs: fewer take more passes

Keys = Callable[[Chunk], tuple[Ints, Ints]]  # some of a chunk's rows, and the key that each counts for


def summed(keys: Ints, values: Floats | None) -> tuple[Ints, Floats]:
    """Return the distinct keys in order, and the sum of the values of each, or else how often it comes."""
    order, keys = (keys, np.sort(keys)) if values is None else sort_stably(keys.astype(np.int64, copy=False))
    is_edge = np.ones(len(keys) + 1, bool)
    is_edge[1:-1] = keys[1:] != keys[:-1]
    edges = np.flatnonzero(is_edge)
    if values is None:
        return keys[is_edge[:-1]], np.diff(edges).astype(float)
    return keys[is_edge[:-1]], np.add.reduceat(values.take(order, axis=0), edges[:-1]) if len(
        keys
    ) else values


def message_sizes(rows: Chunk) -> Ints:
    """Return for each row how many rows have its source and its time, as the copies of one message do."""
    is_first = np.ones(rows.n_rows, bool)
    is_first[1:] = (rows.time[1:] != rows.time[:-1]) | (rows.source[1:] != rows.source[:-1])
    if is_first.all():
        return is_first
    sizes = np.diff(np.flatnonzero(is_first), append=rows.n_rows)
    return np.repeat(sizes, sizes)


def totals_by(
    network: Network, keys_of: Keys, cuts: Ints, columns: Ints, at_once: int = 0
) -> tuple[Ints, Floats]:
    """Return the keys that have events, and `events[key, column]`. Each stretch of rows has a column."""
    n_columns, among = int(columns.max()) + 1, chunks_between(network, cuts)
    sums, waiting, at_once = (
        list[tuple[Ints, Floats]](),
        list[tuple[Ints, Floats | None]](),
        at_once or _at_once(),
    )
    for k, part in enumerate(network.chunks.map(_cells, keys_of, cuts, columns, among=among), 1):
        waiting.append(part)
        if k == len(among) or sum(len(keys) for keys, _ in waiting) > at_once:
            sums, waiting = [*sums, summed(*_joined(waiting))], []
            sums = sums if len(sums) == 1 else [summed(*_joined(sums))]
    cells, events = sums[0]
    if n_columns == 1:
        return cells, events[:, None]
    keys, column = np.divmod(cells, n_columns)
    is_first = np.diff(keys, prepend=-1) > 0
    table = np.zeros((np.count_nonzero(is_first), n_columns))
    table[is_first.cumsum() - 1, column] = events
    return keys[is_first], table


def pair_totals(
    network: Network, cuts: Ints, columns: Ints, wanted: Flags | None = None, at_once: int = 0
) -> Iterator[tuple[Ints, Floats]]:
    """Yield `totals_by` pair for a part of the pairs at a time. Only those among the `wanted` nodes count.

    A part has about `at_once` rows, by default as many as there is room for.
    """
    n_nodes = network.n_nodes if wanted is None else int(wanted.sum())
    n_parts = 1 + int(min(cuts[-1] - cuts[0], n_nodes**2 * (columns.max() + 1))) // (
        at_once := at_once or _at_once()
    )
    for part in range(n_parts):
        keys_of = partial(_pair_keys, network.n_nodes, network.directed, wanted, part, n_parts)
        yield totals_by(network, keys_of, cuts, columns, at_once)


def _at_once() -> int:
    return int(np.clip(spare_memory() // BYTES_EACH, LEAST_AT_ONCE, MOST_AT_ONCE))


def _pair_keys(
    n_nodes: int, directed: bool, wanted: Flags | None, part: int, n_parts: int, chunk: Chunk
) -> tuple[Ints, Ints]:
    sums = chunk.source + chunk.target
    kept = sums - sums // n_parts * n_parts == part  # several times as fast as the remainder
    if wanted is not None:
        kept &= wanted.take(chunk.source) & wanted.take(chunk.target)
    rows = np.flatnonzero(kept)
    return rows, chunk._replace(source=chunk.source[rows], target=chunk.target[rows]).pair_keys(
        n_nodes, directed
    )


def _joined(parts: Sequence[tuple[Ints, Any]]) -> tuple[Ints, Floats | None]:
    keys, values = zip(*parts, strict=True)
    return np.concatenate(keys), None if values[0] is None else np.concatenate(values)


def _cells(chunk: Chunk, keys_of: Keys, cuts: Ints, columns: Ints) -> tuple[Ints, Floats | None]:
    low, edges = stretches_in(chunk, cuts)
    rows, keys = keys_of(inside := chunk.select(slice(edges[0], edges[-1])))
    if n_others := int(columns.max()):
        column = np.repeat(columns[low : low + len(edges) - 1], np.diff(edges))[rows]
        keys = keys.astype(np.int64) * (n_others + 1) + column
    return keys, None if inside.count is None else inside.count[rows]
