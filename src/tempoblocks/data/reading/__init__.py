"""Reading input, which runs one way: `sources` gives tables, `columns` clean rows, and `times` their times.

No part calls on a later one. `options`, `table`, `forms`, `headings` and `skipped` serve all three.
`assembly` runs them in turn, and `staging` does so into a store. `advice` looks at the result, and
`snapshots` reads what is not a table.
"""

from collections.abc import Iterable, Iterator, ValuesView
from dataclasses import fields, replace
from typing import Any

from tempoblocks.data.events import Events
from tempoblocks.data.reading.advice import hints, warnings_about
from tempoblocks.data.reading.assembly import read_rows
from tempoblocks.data.reading.nodes import read_nodes
from tempoblocks.data.reading.options import Column, ReadingOptions
from tempoblocks.data.reading.snapshots import is_snapshots, read_snapshots
from tempoblocks.data.reading.sources import files_of
from tempoblocks.data.reading.sources.frames import is_arrow, is_cursor
from tempoblocks.data.reading.staging import Report, read_into
from tempoblocks.data.strays import stray_notices
from tempoblocks.errors import notify
from tempoblocks.forks import refuse_if_forked
from tempoblocks.parallel.stores import Store

__all__ = ["read_events", "read_for_network", "read_nodes", "read_rows"]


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
    split: str | None = None,
    numeric_ids: bool = False,
    drop_duplicates: bool = False,
) -> Events:
    """Read events, working out whatever is not given. The result's `origin` says how they were read.

    Args:
        data: A path, a folder or a pattern of parts, "-" for standard input, an open file, or a list of
            these that is one log. Or a table: a Polars or pandas frame, anything with the Arrow stream
            interface, an array, a list of rows, a dict of columns or a NetworkX multigraph. Or snapshots: a
            list or a dict by time of NetworkX graphs or of dense or sparse matrices, or a time by node by
            node array.
        source: The column of sources, by name or by position from 1. For this and the next two, "@file"
            and "@folder" stand for the name of the row's file, less its endings, and of its folder.
        target: The column of targets.
        time: The column of times, or "date+time" to join dates with times of day or with hours.
        count: The column that says how many events a row stands for. Without it, each row is one.
            For snapshots of graphs, the edge attribute to use in place of "weight".
        day_first: Read 03/04/2024 as 3 April. Needed only if every date fits both orders.
        month_first: Read 03/04/2024 as March 4.
        time_format: A format of Python's strptime. For numbers, "decimal-comma", "decimal-point" or
            "spreadsheet-days".
        time_unit: "s", "ms", "us" or "ns": the numbers are Unix times in this unit.
        timezone: The zone of dates that have none, and the zone that results are shown in.
        separator: The text between fields, or "tab", "comma", "semicolon", "pipe" or "space".
        encoding: The encoding of the text.
        missing: Values that stand for an empty field, such as "NA".
        skip_bad_rows: Skip malformed rows with a warning, rather than stop at the first.
        split: The text between several targets in one cell. A column of lists needs none.
        numeric_ids: Read ids as numbers, so that 7, 007 and 7.0 are the one node "7". Other names stay.
        drop_duplicates: Count once the rows that overlapping exports repeat: those that an earlier file
            holds too, and those with the id, the nodes and the time of an earlier row.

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
    events = read_for_network(**locals())
    return _warning_of(events, stray_notices(events.time, events.axis))


def read_for_network(
    data: Any, missing: Any = (), store: Store | None = None, report: Report = lambda *_: None, **given: Any
) -> Events:
    """Read as `read_events` does, but leave stray times to `build_network`, which knows --start and --end.

    With a `store` a large log stays there, in chunks, unless its rows must be compared to drop duplicates.
    """
    refuse_if_forked()
    absent = [missing] if isinstance(missing, str | int | float) else missing or ()
    given |= {
        field.name: bool(given.get(field.name)) for field in fields(ReadingOptions) if field.default is False
    }
    options = ReadingOptions(missing=tuple(map(str, absent)), **given)
    if isinstance(data, Iterator | ValuesView) and not (files_of(data) or is_arrow(data) or is_cursor(data)):
        data = list(data)
    if is_snapshots(data):
        return read_snapshots(data, options)
    if store is None or options.drop_duplicates:
        rows, axis, origin, first = read_rows(data, options)
        events = Events._from_rows(rows, axis, origin)
    else:
        events, first = read_into(store, data, options, report)
        origin = events.origin
    advice = tuple(hints(events, first.table, first.columns))
    return _warning_of(replace(events, origin=replace(origin, hints=advice)), warnings_about(events))


def _warning_of(events: Events, notices: Iterable[str]) -> Events:
    origin = replace(events.origin, notices=(*events.origin.notices, *map(notify, notices)))
    return replace(events, origin=origin)
