"""Lists of nodes, with or without a label for each: rosters and known groups."""

import io
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import polars as pl

from tempoblocks.data.reading.formats import is_parquet, read_parquet
from tempoblocks.data.reading.frames import Columns, columns_of
from tempoblocks.data.reading.node_files import SIDES, node_columns, split_records
from tempoblocks.data.reading.sources import Source, is_file, open_sources
from tempoblocks.data.reading.table import quote
from tempoblocks.data.reading.text import Text
from tempoblocks.data.reading.vocabulary import label_rank, node_rank, plain
from tempoblocks.data.reading.workbooks import is_workbook, read_sheets, records_of
from tempoblocks.data.values import as_names, as_series
from tempoblocks.errors import InputError
from tempoblocks.spreadsheet import restore

_OUR_HEADER = re.compile(rb"node,group(,side)?(,activity)?(,in_activity)?\n")


def read_nodes(data: Any, *, labelled: bool, flag: str) -> pl.DataFrame:
    """Return the text columns `node`, `side` (null unless given) and, if `labelled`, `label`."""
    try:
        if not is_file(data):
            return _choose("the table", _in_memory(data, labelled), labelled)
        tables = [_choose(s.name, _in_file(s, labelled), labelled) for s in open_sources(data)]
        return pl.concat(tables).with_columns(restore(pl.all()))
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _in_memory(data: Any, labelled: bool) -> Columns:
    if isinstance(data, Mapping) or (labelled and hasattr(data, "iloc") and data.ndim == 1):
        pairs = list(data.items())
        return ["node", "label"], [as_series([pair[n] for pair in pairs], "A column") for n in (0, 1)]
    if hasattr(data, "columns") or (isinstance(data, np.ndarray) and data.ndim > 1):
        return columns_of(data)
    if not isinstance(data, Iterable):
        raise InputError(f"cannot read nodes from {data!r:.60}. Give a path, a mapping, a list or a frame.")
    items = list(data)
    if items and all(isinstance(item, tuple | list | Mapping) for item in items):
        return columns_of(items)
    return None, [as_series(items, "The list")]


def _in_file(source: Source, labelled: bool) -> Columns:
    if is_parquet(source):
        return columns_of(read_parquet(source))
    if is_workbook(source):
        return node_columns(source.name, records_of(next(iter(read_sheets(source).values()))), labelled)
    if _OUR_HEADER.match(source.head):
        with source.seekable() as file:
            data = file.read()
        if (ours := _as_we_wrote_it(data)) is not None:
            return columns_of(ours)
        source = Source(source.name, io.BytesIO(data))
    text = b"".join(block.data for block in Text(source, None).blocks()).decode()
    return node_columns(source.name, split_records(source.name, text, labelled), labelled)


def _as_we_wrote_it(data: bytes) -> pl.DataFrame | None:
    """Read an untouched groups.csv, in which even the spaces around a name are meant."""
    try:
        frame = pl.read_csv(data, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    untouched = frame.write_csv().encode() == data and not any(column.has_nulls() for column in frame)
    return frame if untouched and (frame["group"].str.strip_chars() == frame["group"]).all() else None


def _choose(name: str, columns: Columns, labelled: bool) -> pl.DataFrame:
    header, values = columns[0] or [], [as_names(column).cast(pl.String) for column in columns[1]]
    if not values or values[0].is_empty():
        raise InputError(f"{name} lists no nodes. Give one row for each node.")
    free = [n for n in range(len(values)) if n or len(values) == 1 or header[:1] != [""]]  # not an index
    named = {n: rank for n in free if header and (rank := node_rank(header[n])) is not None}
    node = min(named, key=named.__getitem__, default=free[0])
    free.remove(node)
    side = _side_column(header, values, free, labelled)
    table = pl.DataFrame({"node": values[node]}).with_columns(
        side=pl.lit(None, pl.String) if side is None else values[side].str.to_lowercase()
    )
    if labelled:
        label = _label_column(name, header, [n for n in free if n != side])
        table = table.with_columns(label=values[label])
    if table["node"].has_nulls():
        row = table["node"].is_null().arg_true()[0] + 1
        raise InputError(f"{name}: entry {row} names no node. Fill it in, or remove it.")
    if len(odd := table["side"].filter(~table["side"].is_in(SIDES))):
        raise InputError(f'{name}: {quote(odd[0])} is not a side. Give "source" or "target".')
    return table


def _side_column(header: list[str], values: list[pl.Series], free: list[int], labelled: bool) -> int | None:
    if labelled and len(free) < 2:  # then the only other column holds the labels
        return None
    if header:
        return next((n for n in free if plain(header[n]) == "side"), None)
    return next((n for n in free if values[n].str.to_lowercase().is_in(SIDES).fill_null(False).all()), None)


def _label_column(name: str, header: list[str], free: list[int]) -> int:
    if not free:
        raise InputError(f"{name} has no labels. Give two columns: the node, then its group.")
    ranks = {n: rank for n in free if header and (rank := label_rank(header[n])) is not None}
    best = [n for n in ranks if ranks[n] == min(ranks.values())] or (free if header else free[:1])
    if len(best) > 1:
        candidates = " or ".join(quote(header[n]) for n in best[:6])
        raise InputError(f'{name}: the labels may be in column {candidates}. Name the right one "group".')
    return best[0]
