"""The first part of reading: any input becomes tables. A file is known by its content, not its name."""

from collections.abc import Generator
from typing import Any

from tempoblocks.data.reading.options import ReadingOptions
from tempoblocks.data.reading.skipped import SkipLog
from tempoblocks.data.reading.sources.arrow import arrow_format, file_store, store_table
from tempoblocks.data.reading.sources.delimited import delimited_table
from tempoblocks.data.reading.sources.frames import memory_tables
from tempoblocks.data.reading.sources.jsonlines import is_json, json_table
from tempoblocks.data.reading.sources.partitions import with_partitions
from tempoblocks.data.reading.sources.parts import open_parts
from tempoblocks.data.reading.sources.streams import Stream, is_file
from tempoblocks.data.reading.sources.text import Text, preview
from tempoblocks.data.reading.sources.workbooks import is_workbook, workbook_table
from tempoblocks.data.reading.table import Table
from tempoblocks.errors import InputError

_NO_TABLE = {
    (
        "<?xml",
        "<!DOCTYPE",
        "<!doctype",
        "<html",
    ): "XML or a web page, not a table. Export or download it as CSV",
    ("version https://git-lfs",): "a Git LFS pointer, not the data. Run git lfs pull",
    ("SQLite format 3\0",): "a SQLite database. Export the table as CSV, or give a query's cursor in Python",
    ("\ufffdNUMPY",): "a NumPy array. In Python, give what np.load returns",
    ("Obj\x01", "ORC\n", "ORC\x11"): "Avro or ORC, which cannot be read. Export it as Parquet or CSV",
}


def files_of(data: Any) -> list[Any]:
    """Return the paths and open files in the input, which are none if it is a table in memory."""
    items = data if isinstance(data, list | tuple) else [data]
    return list(items) if all(map(is_file, items)) else []


def open_tables(data: Any, options: ReadingOptions, skipped: SkipLog) -> Generator[Table, None, None]:
    """Yield each table of the input. Read one before taking the next."""
    if not (files := files_of(data)):
        yield from memory_tables(data)
    for stream in open_parts(files, skipped):
        table = _table_in(stream, options, skipped)
        table.packing, table.container = stream.packing, stream.container
        yield with_partitions(table, options.names)


def _table_in(stream: Stream, options: ReadingOptions, skipped: SkipLog) -> Table:
    if kind := arrow_format(stream):
        return store_table(stream.name, file_store(stream, kind), kind)
    if is_workbook(stream):
        return workbook_table(stream, options, skipped)
    start = preview(stream.head, stream.encoding or options.encoding)
    for marks, what in _NO_TABLE.items():
        if start.lstrip().startswith(marks):
            raise InputError(f"{stream.name} is {what}.")
    if is_json(start):
        return json_table(Text(stream, options.encoding, skipped, is_json=True), skipped)
    return delimited_table(Text(stream, options.encoding, skipped), options, skipped)
