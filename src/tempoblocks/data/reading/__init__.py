"""Reading input: bytes -> table -> columns -> times -> `Events`."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

from tempoblocks.data.events import Events
from tempoblocks.data.reading.assembly import assemble
from tempoblocks.data.reading.formats import files_of, open_tables
from tempoblocks.data.reading.nodes import read_nodes
from tempoblocks.data.reading.options import Column, Options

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

    Raises:
        InputError: If the input is malformed, or could be read in two ways.
    """
    absent = [missing] if isinstance(missing, str | int | float) else missing or ()
    options = Options(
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
    return assemble(open_tables(data, options), options, paths)
