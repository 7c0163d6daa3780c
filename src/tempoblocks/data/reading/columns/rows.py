"""Cleaning rows a chunk at a time, so that the text of a large file is never all in memory."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from tempoblocks.data.indexing import pack_names
from tempoblocks.data.reading.duplicates import find_row_id, hashed
from tempoblocks.data.reading.forms import HOUR, NUMBER, plain_numbers
from tempoblocks.data.reading.headings import MISSING_WORDS
from tempoblocks.data.reading.options import ReadingOptions
from tempoblocks.data.reading.skipped import COMMENT, EMPTY, HASHTAG, HEADER, NO_COUNT, ZERO_COUNT, SkipLog
from tempoblocks.data.reading.table import CLOCK, FAULT, LINE, MARKED, ROW_ID, Table, converted, quote
from tempoblocks.data.spellings import shortest_numbers
from tempoblocks.data.values import COUNT_RULE, are_finite, as_counts, as_names
from tempoblocks.shell import for_shell

PRINTED_LIST = r"""^\[(?:|['"].*['"]|[\d, ]+)\]$"""  # as pandas writes a list into a CSV file
_WHOLE_FLOAT = r"^(-?[0-9]+)\.0+$"
_UNFOLDED = "unfolded"
_LACKING = pl.any_horizontal(pl.col("source", "target", "time").is_null())


def clean_chunks(
    table: Table, columns: Mapping[str, int], options: ReadingOptions, skipped: SkipLog
) -> Iterator[pl.DataFrame]:
    """Yield full rows, with names and counts as `Events` takes them. Times may still be text."""

    floats, row_id = _end_of_floats(table, columns), find_row_id(table, columns)

    def tidy(rows: pl.DataFrame) -> pl.DataFrame:
        rows = _one_name_each(rows, options.between_targets)
        rows = pl.DataFrame(
            [_tidy(c, table, options).alias(c.name) if c.name in columns else c for c in rows]
        )
        if floats and rows[floats].dtype == pl.String:
            rows = rows.with_columns(pack_names(rows[floats].str.replace(_WHOLE_FLOAT, "${1}")))
        return _without_empty_names(rows.with_columns(hashed(rows[ROW_ID])) if row_id else rows)

    any_good = False
    for rows in converted(tidy, table.read({**columns, **row_id})):
        if MARKED in rows.columns:
            rows = _without_comments(rows, table, skipped)
        if FAULT in rows.columns:
            bad = rows[FAULT].is_not_null()
            rows = skipped.reject(table, rows, bad, lambda row: f"{row[FAULT]}.", any_good).drop(FAULT)
        if table.header and rows["time"].dtype == pl.String:
            repeats = rows["time"].eq_missing(table.header[columns["time"]])
            rows = skipped.skip(table, rows, repeats, HEADER)
        if CLOCK in columns:
            rows = rows.with_columns(time=_joined(rows["time"], rows[CLOCK], options)).drop(CLOCK)
        if any(rows[role].has_nulls() for role in ("source", "target", "time")):
            rows = skipped.skip(table, rows, rows.select(_LACKING).to_series(), EMPTY)
        if "count" in columns:
            rows = _with_counts(rows, table, columns["count"], skipped, any_good)
        if rows.height:
            any_good = True
            yield _one_time_each(rows)


def unreadable(value: object, column: str, expected: str) -> str:
    """Say what is wrong with a value, and what may have caused it."""
    message = f"cannot read {quote(value)} in column {column} as {expected}."
    if str(value).lower() in MISSING_WORDS:
        return f"{message} Pass --missing {for_shell(str(value))} if it stands for no value."
    if re.fullmatch(r"\d\d:\d\d\.\d", str(value)):
        return f"{message} A spreadsheet may have kept only the minutes and seconds: use the original file."
    if "date" in expected and "form" not in expected and re.search(r"\d\W+\w+\W+\d", str(value)):
        return f"{message} If it is a date in another form, give that with --time-format."
    return message


def _end_of_floats(table: Table, columns: Mapping[str, int]) -> str | None:
    """Find an end that only ever has 7.0 where the other has 7, as pandas writes a column with gaps."""
    for role, other in (("source", "target"), ("target", "source")):
        own, others = (table.sample[columns[end]].drop_nulls() for end in (role, other))
        whole = own.filter(own.str.contains(r"\d")).str.extract(_WHOLE_FLOAT)
        if (
            not whole.has_nulls()
            and whole.is_in(others.implode()).any()
            and not others.str.contains(_WHOLE_FLOAT).any()
        ):
            return role
    return None


def _joined(day: pl.Series, clock: pl.Series, options: ReadingOptions) -> pl.Series:
    """Join dates and times of day. Unless a format says otherwise, a whole number is an hour."""
    day = as_names(day).cast(pl.String).str.replace(r"[ T]00:00:00(\.0+)?$", "")
    clock = clock.cast(pl.String).str.replace(r"^1899-12-3\d ", "")  # a spreadsheet's day 0
    if options.time_format is None:
        day = day.str.replace(r"^(\d{4})(\d\d)(\d\d)$", "${1}-${2}-${3}")
        clock = clock.str.replace(f"^{HOUR}$", "${1}:00${2}")
    return day + " " + clock


def _one_name_each(rows: pl.DataFrame, between: str | None) -> pl.DataFrame:
    """Give a row to each name in a list, and to each target in a cell that is to be split."""
    for role in ("source", "target"):
        if isinstance(dtype := rows[role].dtype, pl.List | pl.Array):
            rows = _unfold(rows, rows[role].cast(pl.List(dtype.inner)))
    if between is None:
        return rows
    cells = as_names(rows["target"]).cast(pl.String).alias("target")
    is_printed = cells.str.contains(PRINTED_LIST)
    bare = cells.str.replace_all(r"""^\[['"]?|['"]?\]$""", "").str.replace_all(r"""['"]?, *['"]?""", between)
    names = bare.zip_with(is_printed.fill_null(False), cells).str.split(between)
    return _unfold(rows, names.list.eval(pl.element().str.strip_chars()))


def _unfold(rows: pl.DataFrame, lists: pl.Series) -> pl.DataFrame:
    """A row with an empty list stays, with no name, so that it is counted."""
    nothing = pl.lit([None], lists.dtype)
    filled = pl.when(lists.list.len() > 0).then(lists).otherwise(nothing).alias(lists.name)
    return rows.with_columns(filled, pl.lit(True).alias(_UNFOLDED)).explode(lists.name)


def _without_empty_names(rows: pl.DataFrame) -> pl.DataFrame:
    """Drop the gaps in the lists that also have names, as in "ann;bo;"."""
    if _UNFOLDED not in rows.columns:
        return rows
    is_named = pl.col("source").is_not_null() & pl.col("target").is_not_null()
    return rows.filter(is_named | ~is_named.any().over(LINE)).drop(_UNFOLDED)


def _tidy(column: pl.Series, table: Table, options: ReadingOptions) -> pl.Series:
    """Make whatever is empty null, and whatever is plainly a number a number."""
    is_name = column.name in ("source", "target")
    if options.missing:
        absent = as_names(column).cast(pl.String).str.strip_chars().is_in(options.missing)
        column = pl.select(pl.when(~absent).then(column).alias(column.name)).to_series()
    if is_name:
        names = as_names(column)
        if names.dtype == pl.String and table.is_text:
            names = pack_names(names.str.strip_chars().replace("", None))
        return (
            pack_names(shortest_numbers(names)) if options.numeric_ids and names.dtype == pl.String else names
        )
    if column.dtype.is_float():
        if are_finite(column):
            return column.cast(pl.Float64)
        column = column.fill_nan(None)
    if column.dtype.is_temporal() or (column.name == "count" and column.dtype == pl.Boolean):
        return column
    is_plain = options.time_format is None or column.name == "count" or column.dtype.is_numeric()
    if is_plain and (numbers := plain_numbers(column)) is not None:
        return numbers
    text = column if column.dtype == pl.String else as_names(column).cast(pl.String)
    text = text.str.strip_chars().replace("", None)
    return numbers if is_plain and (numbers := plain_numbers(text)) is not None else text


def _without_comments(rows: pl.DataFrame, table: Table, skipped: SkipLog) -> pl.DataFrame:
    """Drop the marked rows that are plainly comments. Without a header all are, but some look like events."""
    if not rows[MARKED].any():
        return rows.drop(MARKED)
    is_full = ~_LACKING & (pl.col(FAULT).is_null() if FAULT in rows.columns else True)
    is_hashtag = ~pl.col("source").cast(pl.String).str.contains(r"^[#%]+(\s|$)")
    has_time = pl.col("time").cast(pl.String).str.contains(rf"^{NUMBER}$|\d\W\w+\W\d|^\d+,\d+$")
    may_be_event = (is_hashtag | has_time) if table.hashtags else (is_hashtag & has_time)
    is_comment = pl.col(MARKED) & ~(is_full & may_be_event).fill_null(False)
    rows = skipped.skip(table, rows, rows.select(is_comment).to_series(), COMMENT)
    return rows if table.hashtags else skipped.skip(table, rows, rows[MARKED], HASHTAG).drop(MARKED)


def _with_counts(
    rows: pl.DataFrame, table: Table, column: int, skipped: SkipLog, any_good: bool
) -> pl.DataFrame:
    def explain(row: dict[str, Any]) -> str:
        message = unreadable(row["written"], table.show(column), f"a count, which is {COUNT_RULE}")
        if re.fullmatch(NUMBER, str(row["written"])):
            return f"{message} Real-valued and signed weights are not modelled: round them, or drop --count."
        return message

    rows = skipped.skip(table, rows, rows["count"].is_null(), NO_COUNT)
    rows = rows.with_columns(written="count", count=as_counts(rows["count"]))
    rows = skipped.reject(table, rows, rows["count"].is_null(), explain, any_good).drop("written")
    return skipped.skip(table, rows, rows["count"] == 0, ZERO_COUNT)


def _one_time_each(rows: pl.DataFrame) -> pl.DataFrame:
    """Unfold Gephi's sets of times, <[1, 2, 5]>, and of intervals, <[1, 2]; [5, 6]>, by their starts."""
    times = rows["time"]
    if times.dtype != pl.String or not (times[0].startswith("<[") and times[0].endswith(">")):
        return rows
    interval = r"[\[(][^,;]+,[^,;]+[\])]"
    if times.str.contains(rf"^<{interval}(; *{interval})*>$").all():
        times = times.str.replace_all(r",[^;]+", "")
    moments = times.str.replace_all(r"[<>\[\]()]", "").str.replace_all(";", ",").str.split(",")
    return rows.with_columns(time=moments).explode("time").with_columns(pl.col("time").str.strip_chars())
