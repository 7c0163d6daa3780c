"""The pairs of nodes with the most events."""

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints, Times
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.findings.evidence import running_total, sums_by
from tempoblocks.findings.totals import pair_totals
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model.findings import NodePairs
from tempoblocks.wording.groups import heaviest_first

MOST_PAIRS = 1000


def busiest_node_pairs(parameters: Parameters, network: Network) -> NodePairs:
    """Pairs with equal events are in the order of their nodes, however the pairs were shared out."""
    keys, events = np.empty(0, np.int64), np.empty(0)
    for more, totals in pair_totals(network, np.array([0, len(network.time)]), np.zeros(1, int)):
        top = heaviest_first(totals[:, 0], MOST_PAIRS)
        keys, events = np.r_[keys, more[top]], np.r_[events, totals[top, 0]]
    order = np.lexsort((keys, -events))[:MOST_PAIRS]
    keys, events = keys[order], events[order]
    source, target = np.divmod(keys, network.n_nodes)
    is_end = np.isin(np.arange(network.n_nodes), [source, target])
    firsts, lasts = zip(
        *network.chunks.map(_spans, np.sort(keys), is_end, network.directed, network.time[[0, -1]]),
        strict=True,
    )
    place = np.argsort(np.argsort(keys))
    first, last = np.min(firsts, axis=0)[place], np.max(lasts, axis=0)[place]
    expected = expected_events(parameters, source, target).round(4)
    return NodePairs(source, target, events.round().astype(np.int64), expected, first, last)


def _spans(chunk: Chunk, keys: Ints, is_end: Flags, directed: bool, span: Times) -> tuple[Times, Times]:
    rows = chunk.select(np.flatnonzero(is_end.take(chunk.source) & is_end.take(chunk.target)))
    own = rows.pair_keys(len(is_end), directed)
    pair = np.searchsorted(keys, own).clip(max=len(keys) - 1)
    listed, first, last = keys[pair] == own, np.full(len(keys), span[1]), np.full(len(keys), span[0])
    np.minimum.at(first, pair[listed], rows.time[listed])
    np.maximum.at(last, pair[listed], rows.time[listed])
    return first, last


def expected_events(parameters: Parameters, source: Ints, target: Ints) -> Floats:
    """Integrate the model's rate for each of these pairs over the time that both of its nodes are there."""
    spells = parameters.memberships
    (own, n_own), (other, n_other) = (
        (first := np.searchsorted(spells.node, nodes), np.searchsorted(spells.node, nodes, "right") - first)
        for nodes in (source, target)
    )
    pair = np.repeat(np.arange(len(source)), n_own * n_other)
    a, b = np.divmod(np.arange(len(pair)) - np.searchsorted(pair, pair), n_other[pair])
    a, b = own[pair] + a, other[pair] + b
    start = np.maximum(spells.start[a], spells.start[b])
    times, place = np.unique(
        [start, np.minimum(spells.end[a], spells.end[b]).clip(start)], return_inverse=True
    )
    durations, passed = parameters.durations.astype(float), elapsed(parameters.observed, times)
    totals = np.zeros(len(pair))
    for level, rates in enumerate(parameters.rates):
        held = np.interp(
            passed, running_total(durations), running_total(durations * (parameters.levels == level))
        )
        totals += np.diff(held[place.reshape(2, -1)], axis=0)[0] * rates[spells.group[a], spells.group[b]]
    out, into = parameters.weights()
    expected: Floats = sums_by(pair, totals, len(source)) * out[source] * into[target]
    return expected
