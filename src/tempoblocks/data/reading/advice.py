"""What a user should hear about input that was read without an error."""

import math
import re
from collections.abc import Iterator, Mapping

import polars as pl

from tempoblocks.data.events import Events, plural
from tempoblocks.data.reading.forms import unix_unit
from tempoblocks.data.reading.headings import MISSING_WORDS, is_count
from tempoblocks.data.reading.table import Table, quote, spread
from tempoblocks.data.values import as_counts

STRAY_SHARE = 0.01
STRAY_STRETCH = 5  # how many times longer than the rest the strays must make the timeline
WHOLE_FLOATS = 2**53  # from here on, a float cannot hold every integer
SERIAL_DAYS = (29_221, 54_789)  # 1980 to 2050, as spreadsheets count
_COMPACT_DATES = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def warnings_about(events: Events) -> Iterator[str]:
    """Yield warnings about what may be a fault in the data."""
    yield from _odd_names(events.names)
    yield from _stray_times(events)
    yield from _rounded_times(events)
    if form := _compact_date_form(events):
        yield (
            f"Times such as {events.time[0]} were read as numbers, but look like dates. "
            f"If they are, pass --time-format {form}."
        )


def hints(events: Events, table: Table, columns: Mapping[str, int]) -> Iterator[str]:
    """Yield the flags that may be wanted."""
    if events.axis.unit is None and not _compact_date_form(events):
        strays = int(STRAY_SHARE * len(events))
        if unit := unix_unit(events.time[strays], events.time[-1 - strays]):
            yield f"The times look like Unix times. Pass --time-unit {unit} to see them as dates."
        elif _are_serial_days(events, str(table.label(columns["time"]))):
            yield "The times look like a spreadsheet's day numbers. Format them as dates there to see dates."
    for column, name in enumerate(table.header or ()):
        if "count" not in columns and column not in columns.values() and is_count(name):
            counts = as_counts(table.sample[column].drop_nulls())
            if not counts.has_nulls() and (counts > 1).any():
                yield f"Each row is one event. If it stands for several, pass --count {table.show(column)}."
                return


def _odd_names(names: pl.Series) -> Iterator[str]:
    for name in names.filter(names.str.to_lowercase().is_in(MISSING_WORDS)):
        yield f"{quote(name)} was kept as a node's name. If it stands for no value, pass --missing {name}."
    floats = names.filter(names.str.ends_with(".0"))
    if len(twins := floats.filter(floats.str.strip_suffix(".0").is_in(names.implode()))):
        yield (
            f"{quote(twins[0][:-2])} and {quote(twins[0])} are two nodes, since names are text. "
            "If they are one, write both columns as integers."
        )
    if len(rounded := names.filter(names.str.contains(r"^\d[.,]\d+[Ee]\+\d\d$"))):
        yield (
            f"Names such as {quote(rounded[0])} look like long ids that a spreadsheet rounded, "
            "which merges nodes. If so, use the original file."
        )


def _stray_times(events: Events) -> Iterator[str]:
    time, show = events.time, events.axis.show
    few = max(int(STRAY_SHARE * len(time)), min(len(time) // 10, 3))
    low, high = float(time[few]), float(time[-1 - few])
    if low == high or float(time[-1]) - float(time[0]) <= STRAY_STRETCH * (high - low):
        return
    margin = high - low
    early = int((time[:few] < low - margin).sum())
    late = int((time[len(time) - few :] > high + margin).sum())
    flags = " and ".join(flag for flag, n in (("--start", early), ("--end", late)) if n)
    yield (
        f"The timeline runs from {show(time[0])} to {show(time[-1])}, but all except "
        f"{plural(early + late, 'row')} lie between {show(time[early])} and {show(time[-1 - late])}. "
        f"If those are strays, leave them out with {flags}."
    )


def _rounded_times(events: Events) -> Iterator[str]:
    largest = max(events.time[0].item(), events.time[-1].item(), key=abs)
    if isinstance(largest, float) and abs(largest) >= WHOLE_FLOATS:
        yield (
            f"The times are not all integers within 64 bits, so near {largest:.3g} they are rounded to steps "
            f"of {math.ulp(largest):.3g}. If that is too coarse, count them from a nearer origin."
        )


def _compact_date_form(events: Events) -> str | None:
    first = str(events.time[0])
    form = _COMPACT_DATES.get(len(first))
    if form is None or events.axis.unit is not None or not first.startswith(("19", "20")):
        return None
    text = spread(pl.Series(events.time), 1000).cast(pl.String)
    return None if text.str.to_datetime(form, strict=False).has_nulls() else form


def _are_serial_days(events: Events, name: str) -> bool:
    in_range = SERIAL_DAYS[0] <= events.time[0] and events.time[-1] <= SERIAL_DAYS[1]
    return bool(in_range and re.search(r"date|[_ ]at$", name.lower()))
