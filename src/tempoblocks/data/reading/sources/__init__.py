"""The first part of reading: any input becomes tables. A file is known by its content, not its name."""

import os
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from tempoblocks.data.reading.options import FILE, ReadingOptions
from tempoblocks.data.reading.skipped import SkipLog
from tempoblocks.data.reading.sources.arrow import arrow_format, file_store, store_table
from tempoblocks.data.reading.sources.containers import matches
from tempoblocks.data.reading.sources.delimited import delimited_table
from tempoblocks.data.reading.sources.frames import memory_tables
from tempoblocks.data.reading.sources.jsonlines import is_json, json_table
from tempoblocks.data.reading.sources.parts import open_parts
from tempoblocks.data.reading.sources.paths import with_path_columns
from tempoblocks.data.reading.sources.streams import (
    OPEN_FILE,
    STANDARD_INPUT,
    Stream,
    decompressed,
    is_file,
    open_stream,
)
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
    for stream in open_parts(files, skipped, named_freely=FILE in options.pieces):
        yield _table_of(stream, options, skipped)


class Shard(NamedTuple):
    """A file of the input that can be read by itself."""

    path: str  # absolute
    name: str
    container: str | None


def shards_of(data: Any, skipped: SkipLog) -> list[Shard]:
    """List the parts of the input if they are several files on disk, and otherwise return none."""
    files, shards = files_of(data), []
    paths = [Path(file) for file in files if isinstance(file, str | os.PathLike) and file != "-"]
    # A pipe can be opened only once.
    if len(paths) < len(files) or any(
        path.exists() and not (path.is_file() or path.is_dir()) for path in paths
    ):
        return []
    for stream in open_parts(files, skipped, named_freely=True):  # `open_tables` judges that
        if not (path := Path(stream.name)).is_file() or {"zip", "tar"} & set(stream.packing):
            return []
        shards.append(Shard(str(path.absolute()), stream.name, stream.container))
    return shards if len(shards) > 1 else []


def open_shard(shard: Shard, options: ReadingOptions, skipped: SkipLog) -> Generator[Table, None, None]:
    with open_stream(shard.path) as stream:
        stream.name, stream.container = shard.name, shard.container
        yield _table_of(decompressed(stream), options, skipped)


def _table_of(stream: Stream, options: ReadingOptions, skipped: SkipLog) -> Table:
    table = _table_in(stream, options, skipped)
    table.packing, table.container = stream.packing, stream.container
    table.path = None if stream.name in (OPEN_FILE, STANDARD_INPUT) else stream.name
    return with_path_columns(table, options)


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


def size_of(data: Any) -> int:
    """Return about how many bytes the input takes on disk. What is wrong with it is left to the reader."""
    total = 0
    for file in files_of(data):
        with suppress(OSError, ValueError, TypeError):
            for path in map(Path, [file] if Path(file).exists() else matches(os.fspath(file))):
                total += sum(part.stat().st_size for part in (path.rglob("*") if path.is_dir() else [path]))
    return total
