"""Tables that are already in memory: frames, arrays, lists of rows and graphs."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from tempoblocks.data.reading.table import SAMPLE_SIZE, Table, numbered, sample_of
from tempoblocks.data.values import as_series
from tempoblocks.errors import InputError

Columns = tuple[list[str] | None, list[pl.Series]]  # the header, if there is one, and the values


def memory_table(data: Any) -> Table:
    if hasattr(type(data), "is_multigraph"):
        return columns_table("the graph", _of_graph(data), "NetworkX", "edge")
    library = type(data).__module__.partition(".")[0]
    name = {"numpy": "the array", "builtins": f"the {type(data).__name__}"}.get(library, "the frame")
    return columns_table(name, columns_of(data), "" if library == "builtins" else library)


def columns_table(name: str, columns: Columns, kind: str, row_word: str = "row") -> Table:
    header, values = columns
    if len({len(column) for column in values}) > 1:
        raise InputError(f"The columns of {name} differ in length. Give each one value for every row.")
    frame = pl.DataFrame({f"c{n}": column for n, column in enumerate(values)})

    def read(wanted: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        yield numbered(frame.select(**{label: f"c{column}" for label, column in wanted.items()}), 1)

    sample = sample_of(frame.gather_every(max(frame.height // SAMPLE_SIZE, 1)) if values else frame)
    return Table(name, header, sample, read, lambda: kind, row_word)


def columns_of(data: Any) -> Columns:
    if isinstance(data, pl.LazyFrame):
        data = data.collect()
    if isinstance(data, pl.DataFrame):
        unnamed = data.columns == [f"column_{n}" for n in range(data.width)]
        return None if unnamed else data.columns, data.get_columns()
    if hasattr(data, "iloc") and hasattr(data, "columns"):
        return _of_pandas(data)
    if isinstance(data, np.ndarray):
        return _of_array(data)
    if isinstance(data, Mapping):
        return list(map(str, data)), [as_series(values, f"Column {key!r}") for key, values in data.items()]
    if isinstance(data, Sequence) and not isinstance(data, bytes | bytearray):
        return _of_rows(data)
    raise InputError(
        f"Cannot read a table from a value of type {type(data).__name__}. "
        "Give a path, an open file, a polars or pandas frame, an array or a NetworkX multigraph."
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
    return None if unnamed else header, [as_series(column, "A column") for column in values]


def _of_array(array: Any) -> Columns:
    if array.dtype.names:
        return list(array.dtype.names), [as_series(array[name], name) for name in array.dtype.names]
    if array.ndim != 2 or array.shape[1] > max(len(array), 100):
        raise InputError(f"The array has the shape {array.shape}. Give one row for each event.")
    return None, [as_series(column, "A column") for column in np.asarray(array).T]


def _of_rows(rows: Sequence[Any]) -> Columns:
    if all(isinstance(row, Mapping) for row in rows):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        return columns_of({key: [row.get(key) for row in rows] for key in keys})
    for n, row in enumerate(rows, 1):
        if not isinstance(row, tuple | list | np.ndarray) or len(row) != len(rows[0]):
            raise InputError(f"Row {n} of the list is {row!r:.60}. Give tuples of one length, or only paths.")
    header = list(getattr(rows[0], "_fields", ())) or None
    return header, [as_series(column, "A column") for column in zip(*rows, strict=True)]


def _of_graph(graph: Any) -> Columns:
    edges = [({"source": u, "target": v}, attributes) for u, v, attributes in graph.edges(data=True)]
    return _of_rows([ends | attributes | ends for ends, attributes in edges])
