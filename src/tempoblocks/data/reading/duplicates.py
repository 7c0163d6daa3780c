"""Rows that overlapping exports repeat.

Two events of one pair may well share a time, so a row that looks like another is not yet a duplicate. It is
one if it has the other's id too, or if it lies in a stretch of rows that an earlier export also holds.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from tempoblocks.data.events import plural
from tempoblocks.data.reading.headings import is_id
from tempoblocks.data.reading.options import ROLES
from tempoblocks.data.reading.skipped import DUPLICATE, SkipLog
from tempoblocks.data.reading.table import FEWEST_IDS, LINE, MAX_SEARCHED, ROW_ID, Table
from tempoblocks.data.values import as_names
from tempoblocks.errors import notify

PART = "part"  # the number of a row's table
SAMPLED_ROWS = 2**18  # a larger log is looked through by a sample of its events, each with all its copies
STRETCH = 10  # rows: an earlier file holds so many running, on average, only if the two overlap
EXPORT = 50  # rows in order of time: so many, on average, tell exports that were joined from a shuffled log


def seams(times: pl.Series) -> pl.Series | None:
    """Mark each row after the first that begins an export, if a table looks like several joined end to end.

    Its times then run one way, and seldom jump back. Coarse times do so too in a table sorted by a layer.
    """
    against, along = sorted((times[1:] < times[:-1], times[1:] > times[:-1]), key=lambda steps: steps.sum())
    is_joined = 0 < EXPORT * against.sum() <= along.sum() and 2 * along.sum() > len(times)
    return against.fill_null(False) if is_joined else None


def find_row_id(table: Table, columns: Mapping[str, int]) -> dict[str, int]:
    """Find an unused column that is named as an id, and in which no two different events share a value."""
    for n, name in enumerate((table.header or [])[:MAX_SEARCHED]):
        if n not in columns.values() and is_id(name):
            sample = pl.DataFrame({role: table.sample[at] for role, at in {**columns, ROW_ID: n}.items()})
            sample = sample.drop_nulls(ROW_ID)
            if FEWEST_IDS <= sample[ROW_ID].n_unique() == sample.n_unique():
                return {ROW_ID: n}
    return {}


def hashed(ids: pl.Series) -> pl.Series:
    ids = ids if ids.dtype == pl.String or ids.dtype.is_integer() else as_names(ids).cast(pl.String)
    return pl.select(pl.when(ids.is_not_null()).then(ids.hash()).alias(ROW_ID)).to_series()


def fingerprints(rows: pl.DataFrame, part: int, n_parts: int, n_rows: int) -> list[pl.DataFrame]:
    """Return what tells apart the rows in the sample of a log of `n_rows`, unless none can be a duplicate."""
    if n_parts == 1 and ROW_ID not in rows.columns:
        return []
    rows = rows.with_columns(rows["time"].cast(pl.Float64))
    event = rows.select(role for role in ROLES if role in rows.columns).hash_rows()
    rows = rows.with_columns(event=event).filter(event % _stride(n_rows) == 0)
    row_id = pl.col(ROW_ID) if ROW_ID in rows.columns else pl.lit(None, pl.UInt64).alias(ROW_ID)
    return [
        rows.select("event", "time", pl.col(LINE).cast(pl.Int64), row_id, pl.lit(part, pl.Int32).alias(PART))
    ]


def notice_of_duplicates(prints: list[pl.DataFrame], n_rows: int, tables: Sequence[Table]) -> list[str]:
    if (
        not prints
        or (parts := (sample := pl.concat(prints))[PART].filter(_are_duplicates(sample))).is_empty()
    ):
        return []
    count = plural(len(parts), "row")
    if (stride := _stride(n_rows)) > 1:
        count = "about " + plural(int(float(f"{len(parts) * stride:.2g}")), "row")
    return [
        notify(
            f"The log has {count} twice, as where exports overlap. The first repeat is in "
            f"{tables[parts[0]].name}. Pass --drop-duplicates to count each once."
        )
    ]


def note_duplicates(prints: pl.DataFrame, tables: Sequence[Table], skipped: SkipLog) -> pl.Series:
    """Mark the duplicates among all rows, and count them as skipped."""
    marked = _are_duplicates(prints)
    for own in prints.filter(marked).partition_by(PART):
        table = tables[own[PART][0]]
        skipped.note_lines(DUPLICATE, table.name, own[LINE], table.row_word)
    return marked


def _stride(n_rows: int) -> int:
    return 1 + n_rows // SAMPLED_ROWS


def _are_duplicates(prints: pl.DataFrame) -> pl.Series:
    if prints["event"].n_unique() == prints.height:
        return pl.Series(np.zeros(prints.height, bool))
    is_one_table = prints[PART].n_unique() == 1 and prints[ROW_ID].null_count() == prints.height
    if is_one_table and (starts := seams(prints["time"])) is not None:
        prints = prints.with_columns(pl.concat([pl.Series([False]), starts]).cum_sum().alias(PART))
    # The nth copy of an event in one file is held by an earlier file that has n copies too.
    prints = prints.with_row_index("row").with_columns(copy=pl.int_range(pl.len()).over("event", PART))
    prints = prints.with_columns(
        same_id=pl.col(ROW_ID).is_not_null() & ~pl.struct("event", ROW_ID).is_first_distinct(),
        held=~pl.struct("event", "copy").is_first_distinct(),
    )
    held = pl.col("held")
    n_stretches = (held & ~held.shift(fill_value=False)).sum()
    # A short stretch counts too, if it is the only one and the file has no look-alikes of its own.
    is_no_chance = (n_stretches == 1) & (held.sum() > 1) & (pl.col("copy").max() == 0)
    overlaps = is_no_chance | (held.sum() >= STRETCH * n_stretches)
    marked = prints.sort("time", "event", "copy").select(
        "row", found=pl.col("same_id") | held & overlaps.over(PART)
    )
    return marked.sort("row")["found"]
