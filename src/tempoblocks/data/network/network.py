"""The events that a model describes, and what can be counted from them alone."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from tempoblocks.arrays import Flags, Floats, Ints, Times
from tempoblocks.data.events import Origin
from tempoblocks.data.resolution import Resolution
from tempoblocks.data.timeaxis import TimeAxis

SIDES = ("source", "target")


class LeftOut(NamedTuple):
    """How many of the events that were read are not in the network, by cause."""

    self_loops: int
    unobserved: int
    repeats: int


@dataclass(frozen=True, eq=False)
class Network:
    """The events that a model describes. Nodes are ordered by side, then name, and events by time."""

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

    def select(self, rows: Flags | slice) -> Self:
        """Keep some of the events, and all of the nodes and the time. An unbroken run is not copied."""
        if not isinstance(rows, slice):
            n_kept = int(np.count_nonzero(rows))
            if n_kept == len(rows):
                return self
            run = slice(first := int(rows.argmax()), first + n_kept)
            rows = run if rows[run].all() else rows
        count = None if self.count is None else self.count[rows]
        return replace(
            self, source=self.source[rows], target=self.target[rows], time=self.time[rows], count=count
        )

    def rows_before(self, boundaries: Times) -> Ints:
        """Count the rows before each boundary. An instant ends a segment, and a wide tick begins one."""
        if self.time.dtype.kind == "i" and boundaries.dtype.kind == "f":
            # Or NumPy would copy every time to a float.
            boundaries = (np.ceil if self.resolution else np.floor)(boundaries).astype(np.int64)
        return np.searchsorted(self.time, boundaries, "left" if self.resolution else "right")

    def degrees(self) -> tuple[Ints, Ints]:
        """Count each node's events as a source and as a target."""
        return (
            np.bincount(self.source, self.count, self.n_nodes),
            np.bincount(self.target, self.count, self.n_nodes),
        )

    def pair_keys(self) -> Ints:
        """Give each event a number that only the events of its pair share."""
        u, v = self.source, self.target
        if not self.directed:
            u, v = np.minimum(u, v), np.maximum(u, v)
        keys: Ints = u.astype(np.int64) * self.n_nodes + v
        return keys

    def since_last_of_pair(self) -> Times:
        """Return the time from the pair's previous event to each event, or -1 if it is the first."""
        order, keys = _sort_stably(self.pair_keys())
        later = np.flatnonzero(keys[1:] == keys[:-1]) + 1
        waits = np.full_like(self.time, -1)
        waits[order[later]] = self.time[order[later]] - self.time[order[later - 1]]
        return waits


def node_table(names: pl.Series, sides: Ints | None) -> pl.DataFrame:
    """Return the columns that identify each node: its name and, if bipartite, its side."""
    table = pl.DataFrame({"node": names})
    return table if sides is None else table.with_columns(side=pl.Series(SIDES).gather(sides))


def _sort_stably(keys: Ints) -> tuple[Ints, Ints]:
    """Return the order of the keys, and the keys in that order."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        order = np.argsort(keys, kind="stable")
        return order, keys[order]
    # Sorting each key with its row packed beside it is many times as fast as a stable sort.
    packed = np.sort(keys << bits | np.arange(len(keys)))
    return packed & (2**bits - 1), packed >> bits
