"""The first part of reading: any input becomes tables. A file is known by its content, not its name."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from tempoblocks.data.reading.options import ReadingOptions
from tempoblocks.data.reading.sources.delimited import delimited_table
from tempoblocks.data.reading.sources.frames import columns_of, columns_table, memory_table
from tempoblocks.data.reading.sources.jsonlines import is_json, json_table
from tempoblocks.data.reading.sources.streams import Stream, damaged, is_file, open_streams
from tempoblocks.data.reading.sources.text import Text
from tempoblocks.data.reading.sources.workbooks import is_workbook, workbook_table
from tempoblocks.data.reading.table import Table
from tempoblocks.errors import InputError
from tempoblocks.memory import require_memory

BYTES_PER_ROW = 70


def files_of(data: Any) -> list[Any]:
    """Return the paths and open files in the input, which are none if it is a table in memory."""
    items = data if isinstance(data, list | tuple) else [data]
    return list(items) if all(map(is_file, items)) else []


def open_tables(data: Any, options: ReadingOptions) -> Iterator[Table]:
    """Yield each table of the input. Read one before taking the next."""
    if not (files := files_of(data)):
        yield memory_table(data)
    for file in files:
        for stream in open_streams(file):
            table = _table_in(stream, options)
            table.packing = stream.packing
            yield table


def _table_in(stream: Stream, options: ReadingOptions) -> Table:
    if is_parquet(stream):
        return columns_table(stream.name, columns_of(read_parquet(stream)), "Parquet")
    if is_workbook(stream):
        return workbook_table(stream, options)
    text = Text(stream, options.encoding)
    blocks = text.blocks()
    if (first := next(blocks, None)) is None:
        raise InputError(
            f"{stream.name} is empty. Give a table with a source, a target and a time in each row."
        )
    if first.data.lstrip().startswith((b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html")):
        raise InputError(f"{stream.name} is XML or a web page, not a table. Export or download it as CSV.")
    if first.data.startswith(b"version https://git-lfs"):
        raise InputError(f"{stream.name} is a Git LFS pointer, not the data. Run git lfs pull.")
    if not is_json(first.data):
        return delimited_table(text, first, blocks, options)
    table = json_table(stream.name, first, blocks)
    table.notices = text.notices
    return table


def is_parquet(stream: Stream) -> bool:
    return stream.head.startswith(b"PAR1") and not stream.head[4:5].decode("latin-1").isprintable()


def read_parquet(stream: Stream) -> pl.DataFrame:
    with stream.seekable() as file:
        data = file.read()
    try:
        scan = pl.scan_parquet(data)
        n_rows = scan.select(pl.len()).collect().item()
        require_memory(BYTES_PER_ROW * n_rows, f"{stream.name}, with {n_rows:,} rows,", "Read a part of it.")
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise damaged(stream.name, "Parquet", error) from None
