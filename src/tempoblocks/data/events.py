"""The input as read: sorted arrays and node names."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from tempoblocks.arrays import Ints, Times
from tempoblocks.data import chunks
from tempoblocks.data.chunks import Chunk, Chunks
from tempoblocks.data.indexing import index_names, sort_rows
from tempoblocks.data.resolution import Resolution
from tempoblocks.data.spellings import spelled_as, unify_spellings
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.data.values import COUNT_RULE, as_counts, as_names, as_series, as_times
from tempoblocks.errors import InputError, notify
from tempoblocks.forks import refuse_if_forked
from tempoblocks.shell import spelled_out


@dataclass(frozen=True)
class PassedOver:
    """Rows, files or sheets of the input that gave no events, for one cause.

    Attributes:
        kind: What they are, in the singular: "row", "line", "file", "sheet" and the like.
        count: How many there are.
        why: The cause, as words that follow the kind.
        where: The places of the first few.
    """

    kind: str
    count: int
    why: str
    where: tuple[str, ...]

    def __str__(self) -> str:
        more = " and more" if self.count > len(self.where) else ""
        return spelled_out(f"{plural(self.count, self.kind)} {self.why}: {', '.join(self.where)}{more}")


@dataclass(frozen=True, eq=False)
class Snapshots:
    """What a sequence of graphs or matrices says beyond its edges.

    Attributes:
        times: The time of each snapshot, in order. A snapshot may have no edges.
        step: How long a snapshot lasts, as a resolution.
        directed: Whether the graphs are directed, or a matrix is not symmetric.
        sides: The `node` and `side` of the nodes that a graph marks as `bipartite`.
    """

    times: Times
    step: Resolution
    directed: bool
    sides: pl.DataFrame


@dataclass(frozen=True)
class Origin:
    """How the input was read.

    Attributes:
        description: One line for people: the input, its dialect and its columns.
        files: The paths that were given.
        options: The reading options that were given, as JSON values.
        columns: The column of each role, by name or by position from 1.
        rows_skipped: How many rows were left out as empty or malformed.
        notices: The warnings that were raised.
        hints: Flags that may be wanted. These are not warnings.
        passed_over: Every row, file and sheet that gave no events, by cause.
        snapshots: None, unless the input was a sequence of graphs or matrices.
    """

    description: str = "arrays"
    files: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, str | int] = field(default_factory=dict)
    rows_skipped: int = 0
    notices: tuple[str, ...] = ()
    hints: tuple[str, ...] = ()
    passed_over: tuple[PassedOver, ...] = ()
    snapshots: Snapshots | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Events:
    """Who interacted with whom and when, with direction, self-loops and repeats all still there.

    Names are sorted as text, and events by time, then source, then target, then count, so nothing
    downstream can depend on the order of the rows. The arrays are contiguous and read-only.
    Get one from `read_events`, `Events.from_arrays` or `simulate`. `len` gives the number of rows.

    Attributes:
        names: The distinct names of the nodes, as text.
        source: Each row's source, as an int32 index into `names`.
        target: Each row's target, likewise.
        time: Each row's time, as int64 or float64. Dates are Unix times.
        count: How many events each row stands for, as int64 from 1, or None if every row is one.
        axis: What the times mean: their `unit`, whether they are `dates`, and the `zone` to show them in.
        origin: How the input was read: a `description`, the `columns`, the `rows_skipped`, all that was
            `passed_over`, the warnings as `notices`, `hints` at flags that may be wanted, and the `snapshots`
            if it had any.

    Examples:
        >>> import tempoblocks as tb
        >>> events = tb.Events.from_arrays(["bo", "ann"], ["cy", "bo"], [7, 2])
        >>> events.names.gather(events.source).to_list(), events.time.tolist()
        (['ann', 'bo'], [2, 7])
    """

    names: pl.Series
    source: Ints
    target: Ints
    time: Times
    count: Ints | None = None
    axis: TimeAxis = field(default_factory=TimeAxis)
    origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        for array in (self.source, self.target, self.time, self.count):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    @classmethod
    def from_arrays(
        cls, source: ArrayLike, target: ArrayLike, time: ArrayLike, *, count: ArrayLike | None = None
    ) -> Self:
        """Make events from one array for each column.

        It is strict: `read_events` is the one that skips rows, and that reads dates from text.

        Args:
            source: The name of each event's source. Names may be of any type, and become text.
            target: The name of each event's target.
            time: Numbers, dates or durations. The last two become seconds.
            count: How many events each row stands for. A row of 0 is left out, with a warning.

        Returns:
            The events, sorted by time.

        Raises:
            InputError: If the arrays differ in length or are empty, or a value is missing or invalid.

        Examples:
            >>> import tempoblocks as tb
            >>> tb.Events.from_arrays([1, 2], [2, 3], [0.5, 4.0], count=[3, 1])
            <Events: 4 events, 3 nodes, 0.5 to 4>
        """
        refuse_if_forked()
        given = {"source": source, "target": target, "time": time} | (
            {} if count is None else {"count": count}
        )
        columns = {role: as_series(values, role) for role, values in given.items()}
        if len({len(column) for column in columns.values()}) > 1:
            lengths = ", ".join(f"{role} has {len(column):,}" for role, column in columns.items())
            raise InputError(f"The arrays differ in length: {lengths}. Give one value for each event.")
        times, axis = as_times(columns["time"])
        rows = pl.DataFrame(
            {"source": as_names(columns["source"]), "target": as_names(columns["target"]), "time": times}
        )
        if count is not None:
            rows = rows.with_columns(count=as_counts(columns["count"]))
        for column in rows:
            if column.has_nulls():
                role, row = column.name, int(column.is_null().arg_true()[0])
                rule = {"time": "a finite number or a datetime", "count": COUNT_RULE}.get(role, "a name")
                raise InputError(
                    f"{role}[{row}] is {columns[role][row]!r}. Give {rule}, or leave the row out."
                )
        return cls._from_rows(rows, axis, Origin())

    @classmethod
    def _from_rows(cls, rows: pl.DataFrame, axis: TimeAxis, origin: Origin) -> Self:
        """Index and sort valid columns, as `values` makes them."""
        if "count" in rows.columns and (zeros := int((rows["count"] == 0).sum())):
            rows = rows.filter(pl.col("count") > 0)
            notice = notify(f"Left out {plural(zeros, 'row')} with a count of 0.")
            origin = replace(
                origin, rows_skipped=origin.rows_skipped + zeros, notices=(*origin.notices, notice)
            )
        if rows.is_empty():
            raise InputError("There are no events. Give at least one row with a source, a target and a time.")
        names, source, target = index_names(rows["source"], rows["target"])
        count = _own_array(rows["count"]) if "count" in rows.columns else None
        return cls._from_numbered(names, source, target, _own_array(rows["time"]), count, axis, origin)

    @classmethod
    def _from_numbered(
        cls,
        names: pl.Series,
        source: Ints,
        target: Ints,
        time: Times,
        count: Ints | None,
        axis: TimeAxis,
        origin: Origin,
    ) -> Self:
        """Take over arrays whose ends are places in `names`, and sort them. Equal names become one node."""
        names = unify_spellings(names)
        if not (names[1:] > names[:-1]).all():
            distinct = names.unique().sort()
            place = distinct.search_sorted(names).to_numpy().astype(np.int32)
            names, source, target = distinct, place[source], place[target]
        sort_rows(source, target, time, count, len(names))
        return cls(names.alias("name"), source, target, time, count, axis, origin)

    @property
    def _rows(self) -> Chunk:
        return Chunk(self.source, self.target, self.time, self.count)

    def _in_chunks_if_large(self, jobs: int, choosing: bool) -> Self:
        """Return the events as a fit takes them. The arrays of a large log are then only stand-ins."""
        if (
            len(self) <= chunks.LARGE_ROWS * (chunks.WHEN_CHOOSING if choosing else 1)
            or self.origin.snapshots
        ):
            return self
        source, target, time, count, _ = Chunks.of(self._rows, jobs).columns()
        return replace(self, source=source, target=target, time=time, count=count)

    def _without_idle_names(self) -> Self:
        """Drop the names that only stood in rows that were skipped."""
        if not self.origin.passed_over:
            return self
        rows = Chunks.of(self._rows)
        if (used := np.add(*rows.degrees(len(self.names))) > 0).all():
            return self
        number = np.cumsum(used, dtype=np.int32) - 1
        rows = rows.derived(partial(Chunk.renumbered, as_source=number, as_target=number))
        source, target, time, count, _ = rows.whole() if isinstance(self.time, np.ndarray) else rows.columns()
        return type(self)(self.names.filter(used), source, target, time, count, self.axis, self.origin)

    def _spelled_as(self, known: pl.Series) -> Self:
        """Give the nodes the spellings of a model, where theirs differ only in form."""
        if (names := spelled_as(self.names, known)).equals(self.names):
            return self
        count = None if self.count is None else self.count.copy()
        ends = self.source.copy(), self.target.copy()
        return self._from_numbered(names, *ends, self.time.copy(), count, self.axis, self.origin)

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        events = len(self) if self.count is None else int(self.count.sum())
        span = f", {self.axis.show(self.time[0])} to {self.axis.show(self.time[-1])}" if len(self) else ""
        return f"<Events: {plural(events, 'event')}, {plural(len(self.names), 'node')}{span}>"


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _own_array(column: pl.Series) -> Times:
    """Copy, since the caller's array may lie behind a Series."""
    return np.concatenate([chunk.to_numpy() for chunk in column.get_chunks()])
