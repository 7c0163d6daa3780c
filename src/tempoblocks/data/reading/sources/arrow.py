"""Tables stored by column: Parquet, Feather, and anything with the Arrow stream interface.

Only the columns that are needed are read whole, so that one of an odd type does no harm.
"""

import io
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from tempoblocks.data.reading.sources.streams import Stream, damaged
from tempoblocks.data.reading.table import Table, numbered, sample_of
from tempoblocks.data.values import as_series
from tempoblocks.data.zones import with_offsets, zone_named
from tempoblocks.errors import InputError
from tempoblocks.memory import require_memory

BYTES_PER_ROW = 70
LARGE_FILE, ROWS_AT_ONCE = 2**24, 2**20  # a Parquet file of more bytes is read so many rows at a time
SAMPLED_CELLS = 300_000  # from the top, as many as a chunk of text holds

_FAILURES = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError, OverflowError)
_MESSAGE = b"\xff\xff\xff\xff"  # starts each message of an Arrow stream
_STREAM_END = _MESSAGE + bytes(4)
_JOINTS = {"Parquet": b"\0PAR1PAR1", "Feather": b"\0ARROW1ARROW1"}
# Without these, Polars panics at a table with a zone such as +05:30 or an interval, even in an unused column.
_LENIENCE = ("POLARS_IGNORE_TIMEZONE_PARSE_ERROR", "POLARS_IMPORT_INTERVAL_AS_STRUCT")


class ColumnStore(NamedTuple):
    header: list[str]
    n_rows: int
    fetch: Callable[[Sequence[int], int], list[pl.Series]]  # these columns, down to this row
    piece: Callable[[Sequence[int], int], list[pl.Series]] | None = None  # a batch of them, from this row

    def whole(self) -> tuple[list[str], list[pl.Series]]:
        return self.header, self.fetch(range(len(self.header)), self.n_rows)


def arrow_format(stream: Stream) -> str | None:
    if stream.head.startswith(b"PAR1") and not stream.head[4:5].decode("latin-1").isprintable():
        return "Parquet"
    if stream.head.startswith((b"ARROW1\0\0", b"FEA1\0")):
        return "Feather"
    return "Arrow stream" if re.match(rb"\xff{4}...\0", stream.head, re.S) else None


def store_table(name: str, store: ColumnStore, kind: str) -> Table:
    def read(wanted: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        for first in range(0, store.n_rows, ROWS_AT_ONCE) if store.piece else [0]:
            indices = list(wanted.values())
            columns = store.piece(indices, first) if store.piece else store.fetch(indices, store.n_rows)
            yield numbered(pl.DataFrame(dict(zip(wanted, columns, strict=True))), first + 1)

    width = len(store.header)
    n_rows = min(store.n_rows, max(SAMPLED_CELLS // max(width, 1), 100))

    def top(columns: range) -> list[pl.Series]:
        """Leave empty a column that cannot be read. If it is needed, reading it says why."""
        try:
            return store.fetch(columns, n_rows)
        except InputError:
            if len(columns) > 1:
                return top(columns[: len(columns) // 2]) + top(columns[len(columns) // 2 :])
            return [pl.repeat(None, n_rows, dtype=pl.String, eager=True)]

    try:
        sample = store.fetch(range(width), n_rows)
    except InputError:
        sample = top(range(width))
        if sum(column.null_count() < len(column) for column in sample) < 3:
            raise
    header = None if store.header == [f"column_{n}" for n in range(width)] else store.header
    frame = pl.DataFrame({f"c{n}": column for n, column in enumerate(sample)})
    return Table(name, header, sample_of(frame), read, lambda: kind, "row", is_empty=not store.n_rows)


def file_store(stream: Stream, kind: str) -> ColumnStore:
    if kind == "Parquet" and (path := stream.path) and Path(path).stat().st_size > LARGE_FILE:
        with suppress(*_FAILURES):  # it is read whole below, where more is tried and each fault is named
            return _large_parquet(stream.name, path)
    data = stream.read_all()
    _check_ends(stream.name, kind, data)
    with _reading(stream.name, kind):
        if kind != "Parquet" and find_spec("pyarrow"):  # which knows more types than Polars does
            if kind == "Feather":
                table = import_module("pyarrow.feather").read_table(io.BytesIO(data))
            else:
                table = import_module("pyarrow.ipc").open_stream(data).read_all()
            table.validate(full=True)
            return _pyarrow_store(stream.name, table)
        if kind == "Parquet":
            return _polars_store(stream.name, kind, _scan_parquet(data))
        scan = pl.scan_ipc(data) if kind == "Feather" else pl.read_ipc_stream(data).lazy()
        return _polars_store(stream.name, kind, scan)


def memory_store(name: str, data: Any) -> ColumnStore:
    with _reading(name, None):
        if find_spec("pyarrow"):
            pyarrow = import_module("pyarrow")
            is_table = isinstance(data, pyarrow.Table)
            table = data if is_table else pyarrow.RecordBatchReader.from_stream(data).read_all()
            return _pyarrow_store(name, table)
        return _polars_store(name, None, pl.DataFrame(data).lazy())


def _check_ends(name: str, kind: str, data: bytes) -> None:
    """The libraries read one of several joined files, and a stream that is cut between two batches."""
    if kind in _JOINTS:
        joined = _JOINTS[kind] in data
    elif not data.endswith(_STREAM_END):
        raise damaged(name, kind, "it has no end marker")
    else:
        joined = _STREAM_END + data[:32] in data
    if joined:
        raise InputError(f"{name} is several {kind} files joined end to end. Give each as a file of its own.")


def _scan_parquet(data: bytes) -> pl.LazyFrame:
    with suppress(pl.exceptions.PanicException):
        (scan := pl.scan_parquet(data)).collect_schema()
        return scan
    # The writer's note of its own types names one that Polars lacks. Parquet's types will do.
    return pl.scan_parquet(b"ARROW:unused".join(data.rsplit(b"ARROW:schema", 1)))


def _large_parquet(name: str, path: str) -> ColumnStore:
    with Path(path).open("rb") as file:
        before = b""
        while data := file.read(2**22):
            if _JOINTS["Parquet"] in data or _JOINTS["Parquet"] in before + data[:16]:
                raise ValueError("several files")
            before = data[-16:]
    with _reading(name, "Parquet"):
        scan = pl.scan_parquet(Path(path).absolute(), glob=False, hive_partitioning=False)
        return _polars_store(name, "Parquet", scan, in_pieces=True)


def _polars_store(name: str, kind: str | None, scan: pl.LazyFrame, in_pieces: bool = False) -> ColumnStore:
    header, n_rows = scan.collect_schema().names(), scan.select(pl.len()).collect().item()
    if not in_pieces:
        require_memory(BYTES_PER_ROW * n_rows, f"{name}, with {n_rows:,} rows,", "Read a part of it.")

    def fetch(columns: Sequence[int], height: int, first: int = 0) -> list[pl.Series]:
        with _reading(name, kind):
            wanted = scan.select(pl.nth(columns))
            frame = (wanted if height == n_rows else wanted.slice(first, height)).collect()
            if columns and frame.height != height:
                raise ValueError(f"it has {frame.height:,} of its {height:,} rows")
            return [_in_known_zone(column) for column in frame]

    def piece(columns: Sequence[int], first: int) -> list[pl.Series]:
        return fetch(columns, min(ROWS_AT_ONCE, n_rows - first), first)

    return ColumnStore(header, n_rows, fetch, piece if in_pieces else None)


def _pyarrow_store(name: str, table: Any) -> ColumnStore:
    def convert(column: Any) -> pl.Series:
        if re.search("decimal256|union|run_end|list_view|interval|extension", str(column.type)):
            return as_series(column.to_pylist(), "A column")
        return _in_known_zone(pl.Series(column))

    def fetch(columns: Sequence[int], height: int) -> list[pl.Series]:
        with _reading(name, None):
            return [convert(table.column(n).slice(0, height)) for n in columns]

    return ColumnStore(table.column_names, table.num_rows, fetch)


def _in_known_zone(column: pl.Series) -> pl.Series:
    if not isinstance(column.dtype, pl.Datetime) or (zone := column.dtype.time_zone) is None:
        return column
    if re.fullmatch(r"[A-Za-z][\w+/-]*", zone):
        with suppress(ValueError):
            zone_named(zone)
            return column
    moments = column.to_physical().cast(pl.Datetime(column.dtype.time_unit, "UTC"))
    return with_offsets(moments, zone) if re.fullmatch(r"[+-][01]\d:?[0-5]\d", zone) else moments


@contextmanager
def _reading(name: str, kind: str | None) -> Iterator[None]:
    added = [switch for switch in _LENIENCE if switch not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        if not isinstance(
            error, (*_FAILURES, getattr(sys.modules.get("pyarrow"), "ArrowException", OSError))
        ):
            raise
        if kind:
            raise damaged(name, kind, error) from None
        reason = str(error).partition("\n")[0].rstrip(".")
        raise InputError(f"Cannot read {name} ({reason}). Select its source, target and time.") from None
    finally:
        for switch in added:
            os.environ.pop(switch, None)
