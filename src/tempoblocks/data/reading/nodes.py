"""Lists of nodes, with or without a label for each: rosters and known groups."""

import io
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np
import polars as pl

from tempoblocks.data.reading.headings import label_rank, node_rank, plain
from tempoblocks.data.reading.skipped import SkipLog
from tempoblocks.data.reading.sources.arrow import arrow_format, file_store
from tempoblocks.data.reading.sources.dialect import (
    EXCEL_HINT,
    PROSE,
    SPACE,
    Record,
    Splitter,
    try_separators,
    usual_width,
)
from tempoblocks.data.reading.sources.frames import Columns, columns_of, is_arrow
from tempoblocks.data.reading.sources.parts import open_parts
from tempoblocks.data.reading.sources.streams import Stream, is_file
from tempoblocks.data.reading.sources.text import Text
from tempoblocks.data.reading.sources.workbooks import is_workbook, read_sheets, records_of
from tempoblocks.data.reading.table import quote
from tempoblocks.data.values import as_names, as_series
from tempoblocks.errors import InputError
from tempoblocks.spreadsheet import restore

_OUR_HEADER = re.compile(rb"node,group(,side)?(,activity)?(,in_activity)?\n")
SIDES = ("source", "target")
EDGES = ("start", "end")  # of a node's window, in a roster
MAX_TITLE_ROWS = 10
MAX_COLUMNS = 200
_WHOLE_LINES = "\0"  # a separator that no text holds
Taken = TypeVar("Taken")


def read_nodes(data: Any, *, labelled: bool, flag: str) -> pl.DataFrame:
    """Return the text columns `node`, `side` (null unless given) and, if `labelled`, `label`."""
    return pl.concat(_read_tables(data, partial(_choose, labelled=labelled), labelled, flag))


def read_node_facts(data: Any, *, flag: str) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the columns `node` and `side`, and apart from them all the others, as text."""
    tables = _read_tables(data, _with_facts, True, flag)
    names, facts = (pl.concat(parts, how="diagonal") for parts in zip(*tables, strict=True))
    return names, facts


def _read_tables(data: Any, take: Callable[[str, Columns], Taken], labelled: bool, flag: str) -> list[Taken]:
    try:
        if not is_file(data):
            return [take("the table", _in_memory(data, labelled))]
        skipped = SkipLog()
        tables = [take(part.name, _in_file(part, labelled, skipped)) for part in open_parts([data], skipped)]
        skipped.warn()
        if not tables:
            raise InputError(f"{data} lists no nodes. Give one row for each node.")
        return tables
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _with_facts(name: str, columns: Columns) -> tuple[pl.DataFrame, pl.DataFrame]:
    names, header, facts = _choose(name, columns, labelled=False), columns[0], dict[str, pl.Series]()
    for n, column in enumerate(columns[1]):
        title, text = header[n] if header else "", as_names(column).cast(pl.String)
        is_key = text.equals(names["node"]) or text.str.to_lowercase().equals(names["side"])
        if not is_key and (title or n or not header):  # a first column with no heading is an index
            facts[title if title and title not in facts else f"column {n + 1}"] = text
    if not facts:
        raise InputError(f"{name} has only names. Give the node, then a column for each fact about it.")
    return names, pl.DataFrame(facts)


def _in_memory(data: Any, labelled: bool) -> Columns:
    if isinstance(data, Mapping) or (labelled and hasattr(data, "iloc") and data.ndim == 1):
        pairs = list(data.items())
        return ["node", "label"], [as_series([pair[n] for pair in pairs], "A column") for n in (0, 1)]
    if (
        hasattr(data, "columns")
        or (is_arrow(data) and hasattr(data, "schema"))
        or (isinstance(data, np.ndarray) and data.ndim > 1)
    ):
        return columns_of(data)
    if not isinstance(data, Iterable):
        raise InputError(f"cannot read nodes from {data!r:.60}. Give a path, a mapping, a list or a frame.")
    items = list(data)
    if items and all(isinstance(item, tuple | list | Mapping) for item in items):
        return columns_of(items)
    return None, [as_series(items, "The list")]


def _in_file(stream: Stream, labelled: bool, skipped: SkipLog) -> Columns:
    if kind := arrow_format(stream):
        return file_store(stream, kind).whole()
    if is_workbook(stream):
        sheet = next(iter(read_sheets(stream, skipped).values()))
        return _node_columns(stream.name, records_of(sheet), labelled)
    header, columns = _in_text(stream, labelled, skipped)
    # Only in text do we put a quote before what a spreadsheet would run.
    return header, [pl.select(restore(pl.lit(column))).to_series() for column in columns]


def _in_text(stream: Stream, labelled: bool, skipped: SkipLog) -> Columns:
    if _OUR_HEADER.match(stream.head):
        data = stream.read_all()
        if (ours := _as_we_wrote_it(data)) is not None:
            return columns_of(ours)
        stream = Stream(stream.name, io.BytesIO(data))
    text = b"".join(chunk.data for chunk in Text(stream, None, skipped).chunks()).decode()
    return _node_columns(stream.name, _split_records(stream.name, text, labelled), labelled)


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
    elif header:
        table = table.with_columns(**{plain(header[n]): values[n] for n in free if plain(header[n]) in EDGES})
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


def _split_records(name: str, text: str, labelled: bool) -> list[Record]:
    hint = EXCEL_HINT.match(text)
    separator = hint[1] if hint else _find_separator(text, labelled)
    records = [record for record in Splitter(separator).records(text) if any(record.fields)][bool(hint) :]
    for record in records:
        if record.unclosed and not record.marked:
            raise InputError(f"{name}, line {record.line}: a quote is never closed. Correct the row.")
    return records


def _find_separator(text: str, labelled: bool) -> str:
    samples = [
        sample for sample in try_separators(text).values() if sample.width > 1 and sample.regularity > 0.5
    ]
    best = max(samples, key=lambda sample: (sample.separator != SPACE, sample.regularity), default=None)
    if best is None:
        return _WHOLE_LINES
    if best.separator != SPACE or labelled:
        return best.separator
    # In a roster, "Ann Lee" is one name and "35 DISQ" is an id and something else.
    rows = [row.fields for row in best.rows]
    has_header = (
        len(rows[0]) > 1 and node_rank(rows[0][0]) is not None and node_rank(" ".join(rows[0])) is None
    )
    has_ids = all(fields[0].isdigit() or fields[-1].lower() in SIDES for fields in rows[1:] or rows)
    return SPACE if best.regularity == 1 and (has_header or has_ids) else _WHOLE_LINES


def _node_columns(name: str, records: list[Record], labelled: bool) -> Columns:
    rows = [record for record in records if not (record.marked and PROSE.match(record.fields[0]))]
    width = usual_width(rows)
    rows = [row for row in rows if not row.marked or len(row.fields) == width]
    header = None
    if (at := _header_row(rows, width)) is not None:
        header, rows = rows[at].fields, rows[at + 1 :]
        width = len(header)
    if width > MAX_COLUMNS:
        raise InputError(f"{name} has more than {MAX_COLUMNS} columns. Give one row for each node.")
    for row in rows:
        if any(row.fields[width:]) or (labelled and len(row.fields) < min(width, 2)):
            raise InputError(
                f"{name}, line {row.line}: the row has {len(row.fields)} fields where the table has {width}. "
                "Correct it, and put quotes around names that hold the separator."
            )
    cells = [row.fields + [""] * (width - len(row.fields)) for row in rows]
    return header, [pl.Series([fields[n] for fields in cells], dtype=pl.String) for n in range(width)]


def _header_row(rows: list[Record], width: int) -> int | None:
    """Find the first full row, below any titles, and return its place if it is a header."""
    full = (n for n, row in enumerate(rows[:MAX_TITLE_ROWS]) if sum(map(bool, row.fields)) >= min(width, 2))
    if (at := next(full, None)) is None:
        return None
    fields, below = rows[at].fields, [row.fields for row in rows[at + 1 :]]
    if any(fields[1:2] == other[1:2] != [] for other in below):  # a label, which headings are not
        return None
    if any(node_rank(field) is not None for field in fields[:2]):
        return at
    above_ids = len(below) > 1 and not re.search(r"\d", fields[0]) and all(row[0].isdigit() for row in below)
    return at if above_ids or any(label_rank(field) is not None for field in fields[1:]) else None
