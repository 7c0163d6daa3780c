"""Telling what kind of input this is, by its content, and opening it as tables."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from tempoblocks.data.reading.delimited import delimited_table
from tempoblocks.data.reading.frames import columns_of, columns_table, memory_table
from tempoblocks.data.reading.jsonlines import is_json, json_table
from tempoblocks.data.reading.options import Options
from tempoblocks.data.reading.sources import Source, damaged, is_file, open_sources
from tempoblocks.data.reading.table import Table
from tempoblocks.data.reading.text import Text
from tempoblocks.data.reading.workbooks import is_workbook, workbook_table
from tempoblocks.errors import InputError
from tempoblocks.memory import require_memory

BYTES_PER_ROW = 70


def files_of(data: Any) -> list[Any]:
    """Return the paths and open files in the input, which are none if it is a table in memory."""
    items = data if isinstance(data, list | tuple) else [data]
    return list(items) if all(map(is_file, items)) else []


def open_tables(data: Any, options: Options) -> Iterator[Table]:
    """Yield each table of the input. Read one before taking the next."""
    if not (files := files_of(data)):
        yield memory_table(data)
    for file in files:
        for source in open_sources(file):
            table = _table_in(source, options)
            table.packing = source.packing
            yield table


def _table_in(source: Source, options: Options) -> Table:
    if is_parquet(source):
        return columns_table(source.name, columns_of(read_parquet(source)), "Parquet")
    if is_workbook(source):
        return workbook_table(source, options)
    text = Text(source, options.encoding)
    blocks = text.blocks()
    if (first := next(blocks, None)) is None:
        raise InputError(
            f"{source.name} is empty. Give a table with a source, a target and a time in each row."
        )
    if first.data.lstrip().startswith((b"<?xml", b"<!DOCTYPE", b"<!doctype", b"<html")):
        raise InputError(f"{source.name} is XML or a web page, not a table. Export or download it as CSV.")
    if first.data.startswith(b"version https://git-lfs"):
        raise InputError(f"{source.name} is a Git LFS pointer, not the data. Run git lfs pull.")
    if not is_json(first.data):
        return delimited_table(text, first, blocks, options)
    table = json_table(source.name, first, blocks)
    table.notices = text.notices
    return table


def is_parquet(source: Source) -> bool:
    return source.head.startswith(b"PAR1") and not source.head[4:5].decode("latin-1").isprintable()


def read_parquet(source: Source) -> pl.DataFrame:
    with source.seekable() as file:
        data = file.read()
    try:
        scan = pl.scan_parquet(data)
        n_rows = scan.select(pl.len()).collect().item()
        require_memory(BYTES_PER_ROW * n_rows, f"{source.name}, with {n_rows:,} rows,", "Read a part of it.")
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise damaged(source.name, "Parquet", error) from None
