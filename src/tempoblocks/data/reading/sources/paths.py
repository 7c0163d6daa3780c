"""Columns that are in a file's path: @file, @folder, and partitions such as `day=2024-03-05/part-0.csv`."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from tempoblocks.data.reading.forms import is_date, is_number, unix_unit
from tempoblocks.data.reading.headings import end_pairs, plain, time_rank
from tempoblocks.data.reading.options import FILE, FOLDER, ReadingOptions
from tempoblocks.data.reading.table import Table

_PARTITION = re.compile(r"([^/\\=]+)=([^/\\]*)(?=[/\\])")
_NULL = "__HIVE_DEFAULT_PARTITION__"
# Only known endings go, or ann.lee and ann.kim would be one node.
_ENDINGS = re.compile(
    r"(?<=.)(\.([cpt]sv|tab|te?xt|dat|log|out|edge(s|list)|el|(nd)?jsonl?|parquet|pq|feather|arrows?|ipc|xls[xmb]?"
    r"|ods|snappy|gz|bz2|xz|zstd?|zip|tar|tgz))+$",
    re.I,
)


def with_path_columns(table: Table, options: ReadingOptions) -> Table:
    if table.is_empty:
        return table
    width = len(table.sample)
    header = table.header or [""] * width
    added = _partitions(table, header, options.pieces)
    for column, name in names_in_path(table).items():
        if column in options.pieces and column not in header:
            is_time = column in str(options.time).split("+") and options.time_format is None
            added[column] = (is_time and time_in(name)) or name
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


def names_in_path(table: Table) -> dict[str, str]:
    if table.path is None:
        return {}
    path = Path(table.path)
    folder = path.parent if path.parent.name not in ("", "..") else path.parent.resolve()
    return {FILE: _ENDINGS.sub("", path.name), FOLDER: _ENDINGS.sub("", folder.name)}


def time_in(name: str) -> str | None:
    """Find the time in a name such as 2015, trips_2024_04 or day 3: its date, or else its only number."""
    if is_date(name):
        return name
    found = re.findall(r"(?<!\d)\d{4}(?:[-_.]\d\d){1,2}(?!\d)", name) or re.findall(r"\d+", name)
    return re.sub("[_.]", "-", found[0]) if len(found) == 1 else None


def _partitions(table: Table, header: list[str], asked: Collection[str]) -> dict[str, str | None]:
    """Take those asked for, or that the file lacks. A folder's date never outranks a file's times."""
    folders = {unquote(key): unquote(value) for key, value in _PARTITION.findall(table.name)}
    folders = {key: value for key, value in folders.items() if key not in header}
    lacks_ends = folders and table.header is not None and not any(end_pairs(header))
    ends = {n for _, *pair in end_pairs([*header, *folders]) for n in pair} if lacks_ends else set()
    return {
        key: None if value in ("", _NULL) else value
        for n, (key, value) in enumerate(folders.items(), len(header))
        if len(header) < 3
        or n in ends
        or plain(key) in map(plain, asked)
        or _completes_the_time(table, key, value)
    }


def _completes_the_time(table: Table, key: str, value: str) -> bool:
    """Tell whether a folder names a time, where the file has none or only times of day."""
    if table.header is None or (time_rank(key) is None and not is_date(value)):
        return False
    firsts = [str(next(iter(sample.drop_nulls()), "")) for sample in table.sample]
    named = [first for name, first in zip(table.header, firsts, strict=True) if time_rank(name) is not None]
    return not any(map(is_number, named)) and not any(map(_is_moment, firsts))


def _is_moment(value: str) -> bool:
    return is_date(value) or (value.isdecimal() and unix_unit(float(value), float(value)) is not None)
