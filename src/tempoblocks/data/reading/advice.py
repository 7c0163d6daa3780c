"""What a user should hear about input that was read without an error."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice

import polars as pl

from tempoblocks.data.chunks import Chunks
from tempoblocks.data.events import Events, plural
from tempoblocks.data.reading.columns.guessing import ColumnProfile
from tempoblocks.data.reading.columns.rows import PRINTED_LIST
from tempoblocks.data.reading.forms import SPREADSHEET, unix_unit
from tempoblocks.data.reading.headings import (
    END_RANK,
    MISSING_WORDS,
    is_count,
    is_duration,
    is_layer,
    is_weight,
    time_rank,
)
from tempoblocks.data.reading.table import MAX_SEARCHED, SAMPLE_SIZE, Table, quote
from tempoblocks.data.reading.times.strptime import parse_given
from tempoblocks.data.spellings import shortest_numbers
from tempoblocks.data.strays import STRAY_SHARE
from tempoblocks.data.values import as_counts
from tempoblocks.shell import for_shell

WHOLE_FLOATS = 2**53  # from here on, a float cannot hold every integer
SERIAL_DAYS = (29_221, 54_789)  # 1980 to 2050, as spreadsheets count
_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_MADE_A_DATE = rf"^(?:\d\d?-{_MONTH}(?:-\d\d)?|{_MONTH}-\d\d)$"
YEARS = (1800, 2100)
_COMPACT_DATES = {6: "%Y%m", 8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def warnings_about(events: Events) -> Iterator[str]:
    """Yield warnings about what may be a fault in the data."""
    if events.names.str.contains(r"\D").any():
        yield from _odd_names(events.names)
        yield from _lookalikes(events.names)
        yield from _lists_of_targets(events)
    yield from _equal_numbers(events.names)
    yield from _rounded_times(events)
    if form := _compact_date_form(events):
        yield (
            f"Times such as {events.time[0]} were read as numbers, but look like dates. "
            f"Pass --time-format {form} if they are."
        )


def hints(events: Events, table: Table, columns: Mapping[str, int]) -> Iterator[str]:
    """Yield the flags that may be wanted."""
    if events.axis.unit is None and not _compact_date_form(events):
        strays = int(STRAY_SHARE * len(events))
        if unit := unix_unit(events.time[strays], events.time[-1 - strays]):
            yield f"The times look like Unix times. Pass --time-unit {unit} to see them as dates."
        elif events.time.dtype.kind == "i" and YEARS[0] <= events.time[0] and events.time[-1] <= YEARS[1]:
            yield f"The times may be years. Pass --time-format {for_shell('%Y')} to see them as dates."
        elif SERIAL_DAYS[0] <= events.time[strays] and events.time[-1 - strays] <= SERIAL_DAYS[1]:
            yield (
                "The times may be a spreadsheet's day numbers. "
                f"Pass --time-format {SPREADSHEET} to see them as dates."
            )
    names = islice(enumerate(table.header or ()), MAX_SEARCHED)
    unused = {column: name for column, name in names if column not in columns.values()}
    if (
        events.axis.unit is None
        and "time" not in events.origin.options
        and not unix_unit(events.time[0], events.time[-1])
    ):
        for column, name in unused.items():
            if time_rank(name) not in (None, END_RANK) and ColumnProfile(table, column).has_dates:
                yield f"The times are plain numbers. Pass --time {table.argument(column)} to use its dates."
                break
    finders = [_weights, _durations, _layers]
    if "count" not in columns:
        is_named = any(map(is_count, unused.values()))
        finders.insert(0, _counts if is_named or not _is_summed(events) else _unnamed_counts)
    for find in finders:
        yield from islice(filter(None, (find(table, column, name) for column, name in unused.items())), 1)


def _is_summed(events: Events) -> bool:
    """Tell whether the first rows look like totals: many for each time, but one at most for each pair."""
    first = pl.DataFrame([column[:SAMPLE_SIZE] for column in (events.time, events.source, events.target)])
    return 2 * first.to_series().n_unique() <= first.height and not first.is_duplicated().any()


def _unnamed_counts(table: Table, column: int, name: str) -> str | None:
    """Take small whole numbers for counts, unless their name says what else they are."""
    if is_weight(name) or is_duration(name) or is_layer(name) or time_rank(name) is not None:
        return None
    counts = as_counts(table.sample[column].drop_nulls())
    # Codes and ratings are spread evenly, or lean high. Counts lean low.
    if counts.is_empty() or counts.has_nulls() or counts.min() != 1:
        return None
    return _count_hint(table, column) if (counts.skew() or 0) > 0.5 else None


def _count_hint(table: Table, column: int) -> str:
    return f"Each row is one event. Pass --count {table.argument(column)} if it stands for several."


def _counts(table: Table, column: int, name: str) -> str | None:
    if not is_count(name) or (counts := as_counts(table.sample[column].drop_nulls())).has_nulls():
        return None
    return _count_hint(table, column) if (counts > 1).any() else None


def _weights(table: Table, column: int, name: str) -> str | None:
    if not is_weight(name):
        return None
    profile = ColumnProfile(table, column)
    if not (profile.has_fractions or (profile.numbers < 0).any()):
        return None
    return (
        f"Real-valued and signed weights are not modelled, so column {table.show(column)} was not used. "
        "To use it, drop the weak rows first, or round it to counts of events for --count."
    )


def _durations(table: Table, column: int, name: str) -> str | None:
    if not (is_duration(name) and ColumnProfile(table, column).has_times):
        return None
    return (
        f"Durations are not modelled, so column {table.show(column)} was not used: an event counts once, at "
        "its start. To weigh long events more, give a row for each step that they last."
    )


def _layers(table: Table, column: int, name: str) -> str | None:
    if not (is_layer(name) and ColumnProfile(table, column).n_distinct > 1):
        return None
    return (
        f"Layers are not modelled, so the kinds of event in column {table.show(column)} were pooled. "
        "To tell them apart, fit the rows of each on their own."
    )


def _odd_names(names: pl.Series) -> Iterator[str]:
    for name in names.filter(names.str.to_lowercase().is_in([*MISSING_WORDS, "-"])):
        yield (
            f"{quote(name)} was kept as a node's name. "
            f"Pass --missing {for_shell(name)} if it stands for no value."
        )
    if len(records := names.filter(names.str.contains(r"""^\{["'].*\}$"""))):
        yield (
            f"Names such as {quote(records[0])} are whole records, so any field that differs makes another "
            "node. Put the field that names the node in a column of its own."
        )
    if len(rounded := names.filter(names.str.contains(r"^\d[.,]\d+[Ee]\+\d\d$"))):
        yield (
            f"Names such as {quote(rounded[0])} look like long ids that a spreadsheet rounded, "
            "which merges nodes. If so, use the original file."
        )
    if 0 < len(dated := names.filter(names.str.contains(_MADE_A_DATE))) < len(names):
        yield (
            f"Names such as {quote(dated[0])} look like ids that a spreadsheet turned into dates, "
            "which may split or merge nodes. If so, use the original file."
        )


def _equal_numbers(names: pl.Series) -> Iterator[str]:
    """A spreadsheet drops the zeros at either end of an id, so a log that one has touched has both forms."""
    written = names.filter(names.str.contains(r"^(?:[+-]?0[0-9]|\+[0-9]|-?[0-9,]+(?:\.[0-9]*0$|,[0-9]))"))
    if written.is_empty():
        return
    written = names.filter(names.is_in(pl.concat([written, shortest_numbers(written)]).implode()))
    numbers = shortest_numbers(written)
    if len(twins := numbers.filter(numbers.is_duplicated())):
        first, second = written.filter(numbers == twins[0]).head(2)
        others = twins.n_unique() - 1
        more = f" There are several spellings of {plural(others, 'more number')}." if others else ""
        yield (
            f"{quote(first)} and {quote(second)} are two nodes, since names are text.{more} "
            "Pass --numeric-ids if equal numbers are one node."
        )


def _lookalikes(names: pl.Series) -> Iterator[str]:
    folded = names.str.normalize("NFKC").str.replace_all(r"\p{Cf}", "").str.to_lowercase()
    if (is_twin := folded.is_duplicated()).any():
        first, second = names.filter(folded == folded.filter(is_twin)[0]).head(2)
        how = "case" if first.lower() == second.lower() else "the form of their characters"
        others = int(is_twin.sum()) - 2
        more = f" So are {plural(others, 'more name')}." if others else ""
        yield (
            f"{quote(first)} and {quote(second)} differ only in {how}, and are two nodes.{more} "
            "If they are one, write them alike."
        )


def _lists_of_targets(events: Events) -> Iterator[str]:
    """Object to targets that never send, and whose pieces are nodes or recur as recipients do."""
    names = events.names
    if "split" in events.origin.options or not (is_long := names.str.contains(r"[;,| ]")).any():
        return
    sends = Chunks.of(events._rows).degrees(len(names))[0] > 0
    suspects = names.filter(is_long & ~pl.Series(sends))
    for mark in ";|, ":
        cells = suspects.filter(suspects.str.contains(mark, literal=True))
        if cells.is_empty():
            continue
        pieces = cells.str.split(mark).explode().str.strip_chars(" []'\"")
        pieces = pieces.filter(pieces != "")
        are_nodes = pieces.is_in(names.implode()) | pieces.str.contains(r"^\S+@\S+$")
        recur = mark in ";|" and pieces.n_unique() < len(pieces) / 2
        if 2 * are_nodes.sum() > len(pieces) or recur or cells.str.contains(PRINTED_LIST).all():
            yield (
                f"{quote(cells[0])} was read as one node, but may be several targets. "
                f"Pass --split {for_shell(mark, always_quoted=True)} for an event to each."
            )
            return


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
    text = pl.Series(events.time[:: max(len(events) // 1000, 1)]).cast(pl.String)
    return None if parse_given(text, form).has_nulls() else form
