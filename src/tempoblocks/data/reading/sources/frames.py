"""Tables that are already in memory: frames, arrays, lists of rows and graphs."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
import polars as pl

from tempoblocks.data.reading.sources.arrow import memory_store, store_table
from tempoblocks.data.reading.table import SAMPLE_SIZE, Table, numbered, sample_of
from tempoblocks.data.values import as_series
from tempoblocks.data.zones import with_offsets
from tempoblocks.errors import InputError

Columns = tuple[list[str] | None, list[pl.Series]]  # the header, if there is one, and the values


def memory_tables(data: Any) -> Iterator[Table]:
    """Yield the table, or each of a list of frames."""
    if isinstance(data, list | tuple) and data and all(map(_is_frame, data)):
        yield from (_memory_table(frame, f"frame {n}") for n, frame in enumerate(data, 1))
    elif hasattr(type(data), "is_multigraph"):
        yield columns_table("the graph", _of_graph(data), "NetworkX", "edge")
    else:
        library = type(data).__module__.partition(".")[0]
        name = {"numpy": "the array", "builtins": f"the {type(data).__name__}"}.get(library, "the frame")
        yield _memory_table(data, name)


def _memory_table(data: Any, name: str) -> Table:
    library = type(data).__module__.partition(".")[0].lstrip("_")
    if is_arrow(data):
        return store_table(name, memory_store(name, data), library)
    return columns_table(name, columns_of(data), "" if library == "builtins" else library)


def _is_frame(data: Any) -> bool:
    return isinstance(data, pl.DataFrame | pl.LazyFrame) or _is_pandas(data) or is_arrow(data)


def _is_pandas(data: Any) -> bool:
    return hasattr(type(data), "iloc") and hasattr(type(data), "columns")


def is_arrow(data: Any) -> bool:
    """Tell whether this is a table of another library that has the Arrow stream interface."""
    is_known = isinstance(data, pl.DataFrame | pl.LazyFrame | pl.Series) or hasattr(type(data), "iloc")
    return hasattr(type(data), "__arrow_c_stream__") and not is_known


def is_cursor(data: Any) -> bool:
    return hasattr(type(data), "fetchall") and bool(getattr(data, "description", None))


def columns_table(name: str, columns: Columns, kind: str, row_word: str = "row") -> Table:
    header, values = columns
    if len({len(column) for column in values}) > 1:
        raise InputError(f"The columns of {name} differ in length. Give each one value for every row.")
    frame = pl.DataFrame({f"c{n}": column for n, column in enumerate(values)})

    def read(wanted: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        yield numbered(frame.select(**{label: f"c{column}" for label, column in wanted.items()}), 1)

    sample = sample_of(frame.gather_every(max(frame.height // SAMPLE_SIZE, 1)) if values else frame)
    return Table(name, header, sample, read, lambda: kind, row_word, is_empty=frame.is_empty())


def columns_of(data: Any) -> Columns:
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if isinstance(data, pl.DataFrame):
        unnamed = data.columns == [f"column_{n}" for n in range(data.width)]
        return None if unnamed else data.columns, data.get_columns()
    if _is_pandas(data):
        return _of_pandas(data.compute() if hasattr(type(data), "compute") else data)  # Dask's is lazy
    if is_arrow(data):
        return memory_store("the frame", data).whole()
    if is_cursor(data):
        header = [str(column[0]) for column in data.description]
        return header, _of_rows(rows)[1] if (rows := list(map(tuple, data.fetchall()))) else []
    if isinstance(data, np.ndarray):
        return _of_array(data)
    if isinstance(data, Mapping):
        return list(map(str, data)), [_column(values, f"Column {key!r}") for key, values in data.items()]
    if isinstance(data, Sequence) and not isinstance(data, bytes | bytearray):
        return _of_rows(data)
    raise InputError(
        f"Cannot read a table from a value of type {type(data).__name__}. "
        "Give a path, an open file, a frame, an Arrow table, an array, or a list of graphs or matrices."
    )


def _of_pandas(frame: Any) -> Columns:
    """Put an index that means something after the columns, so that their positions hold."""
    header = [str(label) for label in frame.columns]
    unnamed = header == [str(n) for n in range(len(header))]
    values = [frame.iloc[:, n] for n in range(len(header))]
    for level, name in enumerate(frame.index.names):
        index = frame.index.get_level_values(level)
        if (name is not None or index.dtype.kind in "mM") and str(name) not in header:
            header.append("time index" if name is None else str(name))
            values.append(index)
    return None if unnamed else header, list(map(_of_pandas_column, values))


def _column(values: Any, label: str = "A column") -> pl.Series:
    """Keep the offsets of Python's datetimes, as a database gives them: Polars would forget them."""
    series = as_series(values, label)
    if (
        getattr(series.dtype, "time_zone", None) == "UTC"
        and str(getattr(values, "dtype", "object")) == "object"
    ):
        moments = [moment if isinstance(moment, datetime) and moment.tzinfo else None for moment in values]
        if any(moment and moment.utcoffset() for moment in moments):
            return pl.Series([moment and moment.isoformat() for moment in moments])
    return series


def _of_pandas_column(column: Any) -> pl.Series:
    series = _column(column)
    zone = getattr(column.dtype, "tz", None)
    return with_offsets(series, f"{datetime.now(zone):%z}") if zone and zone.utcoffset(None) else series


def _of_array(array: Any) -> Columns:
    if array.dtype.names:
        return list(array.dtype.names), [as_series(array[name], name) for name in array.dtype.names]
    if array.ndim != 2 or array.shape[1] > max(len(array), 100):
        raise InputError(f"The array has the shape {array.shape}. Give one row for each event.")
    return None, [_column(column) for column in np.asarray(array).T]


def _of_rows(rows: Sequence[Any]) -> Columns:
    if all(isinstance(row, Mapping) for row in rows):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        return columns_of({key: [row.get(key) for row in rows] for key in keys})
    for n, row in enumerate(rows, 1):
        if not isinstance(row, tuple | list | np.ndarray) or len(row) != len(rows[0]):
            raise InputError(f"Row {n} of the list is {row!r:.60}. Give tuples of one length, or only paths.")
    header = list(getattr(rows[0], "_fields", ())) or None
    return header, [_column(column) for column in zip(*rows, strict=True)]


def _of_graph(graph: Any) -> Columns:
    if not any(attributes for *_, attributes in graph.edges(data=True)):
        raise InputError(
            "The graph's edges have no times. Give each a time, or give a list of graphs in order."
        )
    edges = [({"source": u, "target": v}, attributes) for u, v, attributes in graph.edges(data=True)]
    return _of_rows([ends | attributes | ends for ends, attributes in edges])
