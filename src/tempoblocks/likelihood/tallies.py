"""The pass that scores, findings and pictures share: events by stretch of time and pair of groups."""

from collections.abc import Iterator
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy import uintp

from tempoblocks.arrays import Floats, Ints, read_only
from tempoblocks.data.chunks import Chunk, Chunks
from tempoblocks.data.network import Network
from tempoblocks.kernels.compilation import kernel
from tempoblocks.likelihood.parameters import Parameters

_LAST: WeakKeyDictionary[Chunks, tuple[Parameters, Floats]] = WeakKeyDictionary()


def tally(parameters: Parameters, network: Network, cuts: Ints, number: Ints) -> Floats:
    """Count the events from each cut of the rows to the next, by the `number` of their pair of groups."""
    counts = np.zeros((len(cuts) - 1, int(number.max()) + 1))
    # A cluster is sent these, and needs no names.
    nameless = replace(parameters, nodes=parameters.nodes.clear(), groups=parameters.groups.astype(np.int32))
    for low, part in network.chunks.map(_tally, nameless, cuts, number, among=chunks_between(network, cuts)):
        counts[low : low + len(part)] += part
    return counts


def tally_levels(parameters: Parameters, network: Network) -> Floats:
    """Count the events by level and pair of groups. Several ask for this, so the last is kept."""
    if (last := _LAST.get(network.chunks)) is None or last[0] is not parameters:
        counts = np.zeros(parameters.rates.shape)
        for level, own in zip(parameters.levels, tally_segments(parameters, network), strict=True):
            counts[level] += own
        last = _LAST[network.chunks] = parameters, read_only(counts)
    return last[1]


def tally_segments(parameters: Parameters, network: Network) -> Iterator[Floats]:
    """Yield each segment's events by pair of groups. An undirected pair gives half to each of its cells."""
    cuts, shape = segment_cuts(parameters, network), parameters.rates.shape[1:]
    for some in parameters.segment_batches():
        counts = tally(parameters, network, cuts[some], np.arange(np.prod(shape)).reshape(shape)).reshape(
            -1, *shape
        )
        yield from (counts + counts.transpose(0, 2, 1)) / 2 if parameters.symmetric else counts


def chunks_between(network: Network, cuts: Ints) -> list[int]:
    """Return the chunks that have rows between the first cut and the last."""
    edges = network.chunks.edges
    among: list[int] = np.flatnonzero((edges[:-1] < cuts[-1]) & (edges[1:] > cuts[0])).tolist()
    return among


def segment_cuts(parameters: Parameters, network: Network) -> Ints:
    return network.row_cuts(parameters.boundaries)


def totals_between(network: Network, cuts: Ints) -> Floats:
    """Count the events from each cut of the rows to the next."""
    if network.count is None:
        return np.diff(cuts).astype(float)
    totals = np.zeros(len(cuts) - 1)
    for low, part in network.chunks.map(_totals, cuts):
        totals[low : low + len(part)] += part
    return totals


def pairs_of_groups(parameters: Parameters, rows: Chunk) -> Ints:
    """Return each row's pair of groups, as an index into a flattened matrix."""
    source, target = _groups_of_ends(parameters, rows)
    pairs: Ints = source * parameters.n_groups + target
    return pairs


def _groups_of_ends(parameters: Parameters, rows: Chunk) -> tuple[Ints, Ints]:
    source, target = (parameters.groups_at(nodes, rows.time) for nodes in (rows.source, rows.target))
    if (
        parameters.spells is not None
    ):  # a node that is away has no events, unless the model was written by hand
        source, target = np.maximum(source, 0), np.maximum(target, 0)
    return source, target


def stretches_in(chunk: Chunk, cuts: Ints) -> tuple[int, Ints]:
    """Return the first stretch between cuts that reaches into a chunk, and the edges of all, as its rows."""
    low = max(int(np.searchsorted(cuts, chunk.first, "right")) - 1, 0)
    high = int(np.searchsorted(cuts, chunk.first + chunk.n_rows - 1, "right"))
    return low, np.clip(cuts[low : high + 1] - chunk.first, 0, chunk.n_rows)


def count_stretches(
    source: Ints, target: Ints, count: Floats | None, edges: Ints, group: Ints, number: Ints
) -> Floats:
    """Count the events from each edge of some rows to the next, by the `number` of their pair of groups."""
    counts = np.zeros((len(edges) - 1, int(number.max()) + 1))
    source, target, group, number = (
        read_only(np.asarray(a, np.int32)) for a in (source, target, group, number)
    )
    weight = read_only(np.asarray([] if count is None else count, float))
    _count_stretches(source, target, weight, read_only(np.asarray(edges, np.int64)), group, number, counts)
    return counts


@kernel
def _count_stretches(
    source: Ints, target: Ints, weight: Floats, edges: Ints, group: Ints, number: Ints, counts: Floats
) -> None:
    for k in range(len(counts)):
        for row in range(uintp(edges[k]), uintp(edges[k + 1])):
            g, h = uintp(group[uintp(source[row])]), uintp(group[uintp(target[row])])
            counts[k, uintp(number[g, h])] += weight[row] if len(weight) else 1.0


def _tally(chunk: Chunk, parameters: Parameters, cuts: Ints, number: Ints) -> tuple[int, Floats]:
    (low, edges), ends, group = stretches_in(chunk, cuts), chunk[:2], parameters.groups
    if parameters.spells is not None:  # each row's ends are then given as their groups
        chunk, edges = chunk.select(slice(edges[0], edges[-1])), edges - edges[0]
        ends, group = _groups_of_ends(parameters, chunk), np.arange(len(number))
    return low, count_stretches(*ends, chunk.count, edges, group, number)


def _totals(chunk: Chunk, cuts: Ints) -> tuple[int, Ints]:
    low, edges = stretches_in(chunk, cuts)
    stretch, rows = np.repeat(np.arange(len(edges) - 1), np.diff(edges)), slice(edges[0], edges[-1])
    return low, np.bincount(stretch, chunk.select(rows).count, len(edges) - 1)
