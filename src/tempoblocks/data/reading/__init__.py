"""Reading input, which runs one way: `sources` gives tables, `columns` clean rows, and `times` their times.

No part calls on a later one. `options`, `table`, `forms`, `headings` and `skipped` serve all three.
"""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import polars as pl

from tempoblocks.data.events import Events, Origin, plural
from tempoblocks.data.reading.advice import hints, warnings_about
from tempoblocks.data.reading.columns import choose_columns
from tempoblocks.data.reading.columns.rows import clean_chunks, unreadable
from tempoblocks.data.reading.nodes import read_nodes
from tempoblocks.data.reading.options import ROLES, Column, ReadingOptions
from tempoblocks.data.reading.skipped import SkippedRows
from tempoblocks.data.reading.sources import files_of, open_tables
from tempoblocks.data.reading.table import CLOCK, Table
from tempoblocks.data.reading.times import ParsedTimes, read_times
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.errors import InputError, notify
from tempoblocks.forks import refuse_if_forked

__all__ = ["read_events", "read_nodes"]


def read_events(
    data: Any,
    *,
    source: Column | None = None,
    target: Column | None = None,
    time: Column | None = None,
    count: Column | None = None,
    day_first: bool = False,
    month_first: bool = False,
    time_format: str | None = None,
    time_unit: str | None = None,
    timezone: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    missing: str | Iterable[str] | None = (),
    skip_bad_rows: bool = False,
) -> Events:
    """Read events, working out whatever is not given. The result's `origin` says how they were read.

    Args:
        data: A path, "-" for standard input, an open file, or a list of these that is one log. Or a polars
            or pandas frame, an array, a list of rows, a dict of columns or a NetworkX multigraph.
        source: The column of sources, by name or by position from 1.
        target: The column of targets.
        time: The column of times, or "date+time" to join two.
        count: The column that says how many events a row stands for. Without it, each row is one.
        day_first: Read 03/04/2024 as 3 April. Needed only if every date fits both orders.
        month_first: Read 03/04/2024 as March 4.
        time_format: A strptime format, or "decimal-comma" or "decimal-point" for numbers.
        time_unit: "s", "ms", "us" or "ns": the numbers are Unix times in this unit.
        timezone: The zone of dates that have none, and the zone that results are shown in.
        separator: The text between fields, or "tab", "comma", "semicolon", "pipe" or "space".
        encoding: The encoding of the text.
        missing: Values that stand for an empty field, such as "NA".
        skip_bad_rows: Skip malformed rows with a warning, rather than stop at the first.

    Returns:
        The events, sorted by time, with direction, self-loops and repeats all kept.

    Raises:
        InputError: If the input is malformed, or could be read in two ways. The message names the place,
            and the option that settles it.

    Warns:
        Notice: If rows were skipped, or something in the data looks like a fault.

    Examples:
        >>> import io
        >>> import tempoblocks as tb
        >>> file = io.StringIO("From;To;Date\\nann;bo;03/04/2024\\nbo;cy;05/04/2024\\n")
        >>> events = tb.read_events(file, day_first=True)
        >>> events
        <Events: 2 events, 3 nodes, 2024-04-03 00:00:00 to 2024-04-05 00:00:00>
        >>> events.origin.columns
        {'source': 'From', 'target': 'To', 'time': 'Date'}
    """
    refuse_if_forked()
    absent = [missing] if isinstance(missing, str | int | float) else missing or ()
    options = ReadingOptions(
        source=source,
        target=target,
        time=time,
        count=count,
        day_first=bool(day_first),
        month_first=bool(month_first),
        time_format=time_format,
        time_unit=time_unit,
        timezone=timezone,
        separator=separator,
        encoding=encoding,
        missing=tuple(map(str, absent)),
        skip_bad_rows=bool(skip_bad_rows),
    )
    data = list(data) if isinstance(data, Iterator) and not files_of(data) else data
    paths = tuple(os.fsdecode(file) for file in files_of(data) if isinstance(file, str | os.PathLike))
    return _assemble(open_tables(data, options), options, paths)


@dataclass
class TableRows:
    """A table that has been read."""

    table: Table
    columns: dict[str, int]
    chunks: list[pl.DataFrame]

    def show(self, role: str) -> str:
        columns = [role, CLOCK] if role == "time" and CLOCK in self.columns else [role]
        return "+".join(self.table.show(self.columns[column]) for column in columns)

    def labels(self) -> dict[str, str | int]:
        """Return the columns as the options would name them."""
        labels = {role: self.table.label(column) for role, column in self.columns.items()}
        if CLOCK in labels:
            labels["time"] = f"{labels['time']}+{labels.pop(CLOCK)}"
        return labels


class RowsRead(NamedTuple):
    """Valid rows in the order of the input, which `watch` needs and `Events` forgets."""

    rows: pl.DataFrame
    axis: TimeAxis
    origin: Origin
    first: TableRows


def read_rows(tables: Iterable[Table], options: ReadingOptions, files: tuple[str, ...] = ()) -> RowsRead:
    skipped = SkippedRows(options.skip_bad_rows)
    parts = _read_parts(tables, options, skipped)
    filled = [part for part in parts if part.chunks]
    if not filled:
        raise _no_events(parts[0].table, skipped)
    first = filled[0]
    parsed = read_times(
        [chunk["time"] for part in filled for chunk in part.chunks],
        options,
        f"{first.table.name}, column {first.show('time')}",
        uses_semicolons="semicolon" in first.table.describe(),
    )
    rows = _join(filled, parsed, skipped)
    if rows.is_empty():
        raise _no_events(first.table, skipped)
    notices = [
        *(notice for part in parts for notice in part.table.notices),
        *parsed.notices,
        *skipped.warn(),
    ]
    description = _describe(first, len(parts), parsed)
    origin = Origin(description, files, options.given(), first.labels(), skipped.n_skipped, tuple(notices))
    return RowsRead(rows, parsed.axis, origin, first)


def _assemble(tables: Iterable[Table], options: ReadingOptions, files: tuple[str, ...]) -> Events:
    rows, axis, origin, first = read_rows(tables, options, files)
    events = Events._from_rows(rows, axis, origin)
    origin = replace(
        events.origin,
        notices=(*events.origin.notices, *map(notify, warnings_about(events))),
        hints=tuple(hints(events, first.table, first.columns)),
    )
    return replace(events, origin=origin)


def _read_parts(tables: Iterable[Table], options: ReadingOptions, skipped: SkippedRows) -> list[TableRows]:
    parts: list[TableRows] = []
    for table in tables:
        if all(sample.is_empty() for sample in table.sample) and not table.header:
            raise _no_events(table, skipped)
        # A table with no header continues an earlier one of its width, so that both are read alike.
        alike = (
            part.columns
            for part in parts
            if len(part.table.sample) == len(table.sample) and table.header in (None, part.table.header)
        )
        columns = next(alike, None) or choose_columns(table, options)
        parts.append(TableRows(table, columns, list(clean_chunks(table, columns, options, skipped))))
    return parts


def _join(parts: list[TableRows], parsed: ParsedTimes, skipped: SkippedRows) -> pl.DataFrame:
    """Give each row its time, and let go of the text."""
    chunks, start = [], 0
    for part in parts:

        def explain(row: dict[str, Any], column: str = part.show("time")) -> str:
            return unreadable(row["written"], column, parsed.expected)

        for chunk in part.chunks:
            rows = chunk.with_columns(written="time", time=parsed.times.slice(start, chunk.height))
            rows = skipped.reject(part.table, rows, rows["time"].is_null(), explain)
            chunks.append(rows.select(role for role in ROLES if role in part.columns))
            start += chunk.height
        part.chunks.clear()
    return pl.concat(chunks, how="vertical_relaxed")  # packed names become text if any others are


def _describe(first: TableRows, n_tables: int, parsed: ParsedTimes) -> str:
    table = first.table
    others = f" and {plural(n_tables - 1, 'more file')}" if n_tables > 1 else ""
    kind = ", ".join(filter(None, [*table.packing, table.describe()]))
    roles = ", ".join(
        f"{role} {'column ' * first.show(role)[0].isdigit()}{first.show(role)}"
        + (f" ({parsed.form})" if role == "time" else "")
        for role in ROLES
        if role in first.columns
    )
    return f"{table.name}{f' ({kind})' if kind else ''}{others}: {roles}"


def _no_events(table: Table, skipped: SkippedRows) -> InputError:
    if causes := " ".join(skipped.summaries()):
        return InputError(f"{table.name} has no events. {causes} Check --source, --target and --time.")
    return InputError(
        f"{table.name} has no events. Give at least one row with a source, a target and a time."
    )
