"""The events that a model describes, and what can be counted from them alone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from tempoblocks.arrays import Flags, Floats, Ints, Times, sort_stably
from tempoblocks.data.chunks import Chunk, Chunks, Column
from tempoblocks.data.events import Origin
from tempoblocks.data.resolution import Resolution, distinct
from tempoblocks.data.timeaxis import TimeAxis

SIDES = ("source", "target")
MOST_TICKS = 2**21  # that are gathered from chunks


class LeftOut(NamedTuple):
    """How many of the events that were read are not in the network, by cause."""

    self_loops: int
    unobserved: int
    repeats: int


@dataclass(frozen=True, eq=False)
class Network:
    """The events that a model describes. Nodes are ordered by side, then name, and events by time.

    The rows of a large one are `in_chunks`: its four arrays are then stand-ins, which can only be indexed
    and searched. What needs every row makes a pass over `chunks`, which any network has.
    """

    names: pl.Series
    sides: Ints | None
    source: Ints
    target: Ints
    time: Times
    count: Floats | None
    directed: bool
    self_loops: bool
    observed: Times
    merge_repeats: float | None
    axis: TimeAxis
    origin: Origin
    left_out: LeftOut
    resolution: Resolution = 0
    unmerged: "Network | None" = None  # the network before its repeats were merged
    stated_end: float = 0  # the end of the observed time before its last tick was given a width

    @property
    def n_nodes(self) -> int:
        return len(self.names)

    @property
    def n_events(self) -> int:
        return round(self.total_count)

    @property
    def total_count(self) -> float:
        """What all rows count for, which is not whole if they are weighted."""
        return float(len(self.time) if self.count is None else self.count.sum())

    @property
    def nodes(self) -> pl.DataFrame:
        return node_table(self.names, self.sides)

    @property
    def in_chunks(self) -> bool:
        return isinstance(self.time, Column)

    @property
    def rows(self) -> Chunk:
        return Chunk(self.source, self.target, self.time, self.count)

    @cached_property
    def chunks(self) -> Chunks:
        return Chunks.of(self.rows)

    def with_rows(self, rows: Chunk) -> Self:
        return replace(self, source=rows.source, target=rows.target, time=rows.time, count=rows.count)

    def derived(self, step: Callable[[Chunk], Chunk]) -> Self:
        """Change or drop rows, by a function that needs only whole ticks."""
        if not self.in_chunks:
            return self.with_rows(step(self.rows))
        chunks = self.chunks.derived(step)
        return self.with_rows(chunks.columns() if len(chunks) else self.rows.select(slice(0)))

    def stored(self) -> Self:
        """Return the same network, made ready for many passes."""
        return self.with_rows(self.chunks.stored().columns()) if self.in_chunks else self

    def whole(self) -> Self:
        """Return the network with all of its rows in arrays."""
        if not self.in_chunks:
            return self
        return replace(self.with_rows(self.chunks.whole()), unmerged=self.unmerged and self.unmerged.whole())

    @property
    def n_ticks(self) -> int:
        return sum(outline.n_ticks for outline in self.chunks.outlines)

    def ticks(self, near: Times | None = None) -> Times:
        """Return the distinct times. Of very many, give evenly spread runs, and those `near` some times."""
        if not self.in_chunks:
            return distinct(self.time)
        chunks, last = self.chunks, len(self.time) - 1
        ticks = list(chunks.map(_ticks_of, among=range(0, len(chunks), 1 + self.n_ticks // MOST_TICKS)))
        if near is not None:
            before, after = (self.time.searchsorted(near, side) for side in ("left", "right"))
            ticks.append(self.time[np.r_[before - 1, before, after].clip(0, last)])
        return distinct(np.sort(np.concatenate(ticks), kind="stable"))

    def select(self, rows: Flags | slice) -> Self:
        """Keep some of the events, and all of the nodes and the time. An unbroken run is not copied."""
        return self if not isinstance(rows, slice) and rows.all() else self.with_rows(self.rows.select(rows))

    def rows_before(self, boundaries: Times) -> Ints:
        """Count the rows before each boundary. An instant ends a segment, and a wide tick begins one."""
        if self.time.dtype.kind == "i" and boundaries.dtype.kind == "f":
            # Or NumPy would copy every time to a float.
            boundaries = (np.ceil if self.resolution else np.floor)(boundaries).astype(np.int64)
        return np.searchsorted(self.time, boundaries, "left" if self.resolution else "right")

    def row_cuts(self, edges: Times) -> Ints:
        """Cut all of the rows at the inner edges, as boundaries do."""
        return np.array([0, *self.rows_before(edges[1:-1]), len(self.time)])

    def degrees(self) -> tuple[Ints, Ints]:
        """Count each node's events as a source and as a target."""
        if self.in_chunks:
            return self.chunks.degrees(self.n_nodes)
        return (
            np.bincount(self.source, self.count, self.n_nodes),
            np.bincount(self.target, self.count, self.n_nodes),
        )

    def pair_keys(self) -> Ints:
        return self.rows.pair_keys(self.n_nodes, self.directed)

    def since_last_of_pair(self) -> Times:
        """Return the time from the pair's previous event to each event, or -1 if it is the first."""
        order, keys = sort_stably(self.pair_keys())
        later = np.flatnonzero(keys[1:] == keys[:-1]) + 1
        waits = np.full_like(self.time, -1)
        waits[order[later]] = self.time[order[later]] - self.time[order[later - 1]]
        return waits


def node_table(names: pl.Series, sides: Ints | None) -> pl.DataFrame:
    """Return the columns that identify each node: its name and, if bipartite, its side."""
    table = pl.DataFrame({"node": names})
    return table if sides is None else table.with_columns(side=pl.Series(SIDES).gather(sides))


def _ticks_of(chunk: Chunk) -> Times:
    return distinct(chunk.time)
