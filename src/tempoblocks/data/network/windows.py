"""Each node's first and last time, as far as a roster gives them."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from tempoblocks.arrays import Flags, Ints, Times
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network.network import Network
from tempoblocks.data.network.nodes import numbers_in
from tempoblocks.data.resolution import tick_spans
from tempoblocks.data.spellings import spelled_as
from tempoblocks.errors import InputError

EDGES = ("start", "end")


class Windows(NamedTuple):
    """Outside `[start, end)` a node is away. A window that reaches the end of the timeline is closed."""

    times: Times  # [node, (start, end)]
    stated: Flags  # [node, (start, end)]: given, and not just the edge of the timeline

    @classmethod
    def whole(cls, network: Network) -> Self:
        times = np.tile(network.observed.ravel()[[0, -1]], (network.n_nodes, 1))
        return cls(times, np.zeros(times.shape, bool))

    def rows(self, network: Network) -> Ints:
        """Return the first row of each window, and the row after its last."""
        rows = np.searchsorted(network.time, self.times)
        start, end = self.times.T
        rows[(end == network.observed[-1, 1]) & (start < end), 1] = len(network.time)
        return rows


def roster_windows(network: Network, roster: pl.DataFrame | None) -> tuple[Windows, Flags]:
    """Return the windows, and which nodes' had to be widened to hold their events."""
    times, stated = Windows.whole(network)
    if roster is None or not set(EDGES) & set(roster.columns):
        return Windows(times, stated), stated[:, 0]
    listed = roster.with_columns(node=spelled_as(roster["node"], network.names))
    number = numbers_in(network.nodes, listed.select(network.nodes.columns))
    given = [_read_edge(roster, edge, network) for edge in EDGES]
    for name, start, end in zip(roster["node"], *given, strict=True):
        if start is not None and end is not None and end < start:
            raise InputError(f'--roster: "{name}" ends before it starts. Correct its row.')

    first, last = times[0].tolist()
    for side, (column, outermost) in enumerate(zip(given, (np.minimum, np.maximum), strict=True)):
        # A node that is listed twice is there from its first start to its last end.
        values = np.array([(first, last)[side] if v is None else min(max(v, first), last) for v in column])
        times = times.astype(np.result_type(times, values))
        known = np.array([v is not None for v in column]) & (number >= 0)
        times[number[known], side], stated[number[known], side] = values[known], True
        outermost.at(times[:, side], number[known], values[known])
    return _widened(Windows(times, stated), network.unmerged or network)


def event_spans(network: Network, rows: Ints) -> tuple[Times, Times]:
    """Return the latest start and the earliest end of a spell that holds each of these rows."""
    times = network.time[rows]
    ticks, (first, last) = network.ticks(near=times), network.observed.ravel()[[0, -1]]
    if network.resolution:
        starts, ends = (
            edges.clip(first, last) for edges in tick_spans(ticks, network.resolution, network.axis)
        )
    else:
        starts, ends = ticks.copy(), np.append(ticks[1:], last)
        if ticks[-1] == last:  # a spell that began there would be empty
            starts[-1] = ticks[-2] if len(ticks) > 1 else first
    tick = np.searchsorted(ticks, times)
    return starts[tick], ends[tick]


def outer_rows(network: Network) -> tuple[Ints, Ints]:
    """Return the first row of each node and its last, which is -1 if it has none."""
    first, last = network.chunks.sum(_outer_rows, network.n_nodes, joins=(np.minimum, np.maximum))
    return first, last


def _read_edge(roster: pl.DataFrame, edge: str, network: Network) -> list[float | None]:
    texts = roster[edge] if edge in roster.columns else [None] * len(roster)
    flag = f'--roster, column "{edge}"'
    read = {text: network.axis.instant(text, flag) for text in dict.fromkeys(texts) if text is not None}
    return [read.get(text) for text in texts]


def _outer_rows(chunks: Iterator[Chunk], n_nodes: int) -> tuple[Ints, Ints]:
    first, last = np.full(n_nodes, np.iinfo(np.int64).max), np.full(n_nodes, -1)
    for chunk in chunks:
        for ends in chunk[:2]:
            np.minimum.at(first, ends, chunk.first + np.arange(chunk.n_rows))
            np.maximum.at(last, ends, chunk.first + np.arange(chunk.n_rows))
    return first, last


def _widened(windows: Windows, network: Network) -> tuple[Windows, Flags]:
    first, last = outer_rows(network)
    active, (start, end) = last >= 0, windows.times.T
    first, last = first * active, last * active
    # An event at the very time of the end is still the node's last, as it is for --end.
    early, late = active & (network.time[first] < start), active & (network.time[last] >= end)
    widened = early | late & (network.time[last] > end)
    early |= active & (start == network.observed[-1, 1])
    start = np.where(early, event_spans(network, first)[0], start)
    end = np.where(late, event_spans(network, last)[1], end)
    return windows._replace(times=np.stack([start, end], axis=1)), widened
