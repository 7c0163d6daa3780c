"""Columns that Spark, Dask and Hive keep in the names of folders, as in `day=2024-03-05/part-0.parquet`."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from urllib.parse import unquote

import polars as pl

from tempoblocks.data.reading.forms import is_date, is_number, unix_unit
from tempoblocks.data.reading.headings import end_pairs, plain, time_rank
from tempoblocks.data.reading.table import Table

_FOLDER = re.compile(r"([^/\\=]+)=([^/\\]*)(?=[/\\])")
_NULL = "__HIVE_DEFAULT_PARTITION__"


def with_partitions(table: Table, asked: Collection[str]) -> Table:
    """Add those that are asked for, or that the file lacks. A folder's date never outranks a file's times."""
    width = len(table.sample)
    header = table.header or [""] * width
    folders = {unquote(key): unquote(value) for key, value in _FOLDER.findall(table.name)}
    folders = {key: value for key, value in folders.items() if key not in header}
    if not folders or table.is_empty:
        return table
    wanted = {plain(part) for name in asked for part in (name, *name.split("+"))}
    lacks_ends = table.header is not None and not any(end_pairs(header))
    ends = {n for _, *pair in end_pairs([*header, *folders]) for n in pair} if lacks_ends else set()
    added = {
        key: None if value in ("", _NULL) else value
        for n, (key, value) in enumerate(folders.items(), width)
        if width < 3 or n in ends or plain(key) in wanted or _completes_the_time(table, key, value)
    }
    if not added:
        return table
    values = list(added.values())

    def read(columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        own = {label: column for label, column in columns.items() if column < width}
        others = {label: pl.lit(values[n - width], pl.String) for label, n in columns.items() if n >= width}
        return (rows.with_columns(**others) for rows in table.read(own))

    height = len(table.sample[0]) if width else 0
    sample = [*table.sample, *(pl.Series([value] * height, dtype=pl.String) for value in values)]
    return replace(table, header=[*header, *added], sample=sample, read=read)


def _completes_the_time(table: Table, key: str, value: str) -> bool:
    """Tell whether a folder names a time, where the file has none or only times of day."""
    if table.header is None or (time_rank(key) is None and not is_date(value)):
        return False
    firsts = [str(next(iter(sample.drop_nulls()), "")) for sample in table.sample]
    named = [first for name, first in zip(table.header, firsts, strict=True) if time_rank(name) is not None]
    return not any(map(is_number, named)) and not any(map(_is_moment, firsts))


def _is_moment(value: str) -> bool:
    return is_date(value) or (value.isdecimal() and unix_unit(float(value), float(value)) is not None)
