"""The page's two passes over the rows: what each group and busy node does when, and whom the nodes meet."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.findings.totals import totals_by
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.spells import CELLS_AT_ONCE
from tempoblocks.likelihood.tallies import count_stretches, segment_cuts, stretches_in
from tempoblocks.present.report.scales import GroupCounts, ScaleOfGroups

MOST_PARTNERS = 10


class RowStretches(NamedTuple):
    """Stretches of rows, each of which lies in one level and one bar."""

    cuts: Ints
    in_level: Floats  # [level, stretch]: 1 or 0
    bar: Ints  # [stretch]


class MainPartners(NamedTuple):
    """The main partners of some nodes, by node and then from the most events."""

    owner: Ints  # the node's place among those that were asked for
    partner: Ints
    events: Floats
    sent: Floats  # those of them with the owner as their source
    n_partners: Ints  # [owner]: all, and not only the main ones


class Subset(NamedTuple):
    """Some of the nodes, or of the groups, with one more place that stands for all the others."""

    place: Ints
    size: int

    @classmethod
    def of(cls, items: Ints, n_all: int) -> Self:
        place = np.full(n_all, len(items))
        place[items] = np.arange(len(items))
        return cls(place, len(items))


def count_activity(
    network: Network,
    scales: Sequence[ScaleOfGroups],
    levels: list[int],
    bar_cuts: Ints,
    nodes: Ints,
    node_cuts: Ints,
) -> tuple[list[GroupCounts], Floats]:
    """Return the counts of each scale, and the events of each of the nodes between each two `node_cuts`."""
    own = next(scale.parameters for scale in scales if scale.chosen)
    segments = segment_cuts(own, network)
    cuts = np.union1d(segments, bar_cuts)
    level = Subset.of(np.array(levels), own.n_levels).place[own.levels]
    stretches = RowStretches(
        cuts,
        np.eye(len(levels) + 1)[:, level[np.searchsorted(segments, cuts[:-1], "right") - 1]],
        np.searchsorted(bar_cuts, cuts[:-1], "right") - 1,
    )
    # A cluster is sent these, and needs no names or rates.
    bare = [replace(scale.parameters, nodes=own.nodes.clear(), rates=np.zeros(0)) for scale in scales]
    counted = [Subset.of(scale.counted, len(scale.kin)) for scale in scales]
    activity, *tables = network.chunks.sum(
        _count,
        list(zip(bare, counted, strict=True)),
        stretches,
        len(bar_cuts) - 1,
        Subset.of(nodes, network.n_nodes),
        node_cuts,
        most=2,
    )
    return [GroupCounts(*pair) for pair in zip(tables[::2], tables[1::2], strict=True)], activity


def count_partners(network: Network, nodes: Ints) -> MainPartners:
    keys_of = partial(_partner_keys, Subset.of(nodes, network.n_nodes))
    keys, totals = totals_by(network, keys_of, np.array([0, len(network.time)]), np.zeros(1, int))
    pairs, is_sent = np.divmod(keys, 2)
    firsts = np.flatnonzero(np.diff(pairs, prepend=-1))
    events = np.add.reduceat(totals[:, 0], firsts)
    sent = np.add.reduceat(totals[:, 0] * is_sent, firsts)
    owner, partner = np.divmod(pairs[firsts], network.n_nodes)
    order = np.lexsort((-events, owner))
    n_partners = np.bincount(owner, minlength=len(nodes))
    rank = np.arange(len(owner)) - (n_partners.cumsum() - n_partners)[owner]
    main = order[rank < MOST_PARTNERS]
    return MainPartners(owner[main], partner[main], events[main], sent[main], n_partners)


def _count(
    chunks: Iterator[Chunk],
    scales: list[tuple[Parameters, Subset]],
    stretches: RowStretches,
    n_bars: int,
    nodes: Subset,
    node_cuts: Ints,
) -> list[Floats]:
    activity = np.zeros((nodes.size, len(node_cuts) - 1))
    tables = [
        GroupCounts(np.zeros((len(stretches.in_level), size + 1, size + 1)), np.zeros((size + 1, n_bars)))
        for _, (_, size) in scales
    ]
    for chunk in chunks:
        rows, owner, _ = _ends_among(nodes, chunk)
        cells = owner * activity.shape[1] + np.searchsorted(node_cuts, chunk.first + rows, "right") - 1
        np.add.at(
            activity.reshape(-1), cells, 1.0 if chunk.count is None else chunk.count[rows].astype(float)
        )
        for (parameters, counted), counts in zip(scales, tables, strict=True):
            _add_groups(counts, chunk, parameters, counted, stretches)
    return [activity, *(table for pair in tables for table in pair)]


def _add_groups(
    totals: GroupCounts, chunk: Chunk, parameters: Parameters, counted: Subset, stretches: RowStretches
) -> None:
    source, target = chunk[:2]
    group = counted.place[parameters.groups]
    if parameters.spells is not None:  # each row's ends are then given as their groups
        source, target = (parameters.groups_at(ends, chunk.time).clip(0) for ends in (source, target))
        group = counted.place
    pairs = np.arange((counted.size + 1) ** 2).reshape(counted.size + 1, -1)
    low, edges = stretches_in(chunk, stretches.cuts)
    at_once = 1 + CELLS_AT_ONCE // pairs.size
    for first in range(0, len(edges) - 1, at_once):
        counts = count_stretches(
            source, target, chunk.count, edges[first : first + at_once + 1], group, pairs
        )
        own = slice(low + first, low + first + len(counts))
        totals.traffic[:] += (stretches.in_level[:, own] @ counts).reshape(totals.traffic.shape)
        counts = counts.reshape(-1, *pairs.shape)
        np.add.at(
            totals.volume.T, stretches.bar[own], counts.sum(1) + counts.sum(2) - counts.diagonal(0, 1, 2)
        )


def _ends_among(nodes: Subset, chunk: Chunk) -> tuple[Ints, Ints, int]:
    """Return the row and the place of each end that is in the subset, and how many of the first are sources.

    A self-loop has only its source.
    """
    is_wanted = nodes.place < nodes.size
    sending = np.flatnonzero(is_wanted.take(chunk.source))
    receiving = np.flatnonzero(is_wanted.take(chunk.target) & (chunk.target != chunk.source))
    ends = np.r_[chunk.source[sending], chunk.target[receiving]]
    return np.r_[sending, receiving], nodes.place[ends], len(sending)


def _partner_keys(nodes: Subset, chunk: Chunk) -> tuple[Ints, Ints]:
    rows, owner, n_sent = _ends_among(nodes, chunk)
    partner = np.r_[chunk.target[rows[:n_sent]], chunk.source[rows[n_sent:]]]
    return rows, (owner * len(nodes.place) + partner) * 2 + (np.arange(len(rows)) < n_sent)
