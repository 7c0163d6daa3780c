"""Delimited text, a chunk at a time, by the fastest of three parsers that reads it as `Splitter` would.

Polars parses plain numbers straight from the bytes, and other regular rows as text. `Splitter` does the rest.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain

import numpy as np
import polars as pl

from tempoblocks.data.indexing import pack_names
from tempoblocks.data.reading.forms import plain_numbers
from tempoblocks.data.reading.options import SEPARATORS, ReadingOptions
from tempoblocks.data.reading.skipped import QUOTED, SkipLog
from tempoblocks.data.reading.sources.dialect import (
    COMMENT_MARKS,
    GAP,
    SPACE,
    Record,
    Splitter,
    find_separator,
    sample_records,
    usual_width,
)
from tempoblocks.data.reading.sources.layout import TableLayout, find_layout
from tempoblocks.data.reading.sources.text import Text, TextChunk, holds, occurrences
from tempoblocks.data.reading.table import (
    FAULT,
    LINE,
    MARKED,
    ROW_ID,
    Table,
    converted,
    numbered,
    pick,
    sample_of,
)
from tempoblocks.data.values import are_finite
from tempoblocks.errors import InputError, notify

MAX_COLUMNS = 20_000
MAX_CELLS = 2**24  # in one chunk; a short row is padded to the table's width
Schema = dict[str, pl.DataType]

_SPACES_TO_PYTHON = "\x1c\x1d\x1e\x1f"  # which Polars does not strip
_NOT_PLAIN = ' \t"#%+'


def delimited_table(text: Text, options: ReadingOptions, skipped: SkipLog) -> Table:
    first, rest = text.first_and_rest()
    splitter, layout = _sniff(text.name, first, options, skipped)
    if layout.doubt:
        text.notices.append(notify(f"{text.name}: {layout.doubt}."))

    def note(record: Record) -> None:
        skipped.note_lines(QUOTED, text.name, range(record.line + 1, record.line + 1 + record.n_held))

    head = parse(first.from_line(max(layout.first_line, first.first_line)), splitter, layout.width, note)

    second = next(rest, None)

    def read(columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        yield pick(head, columns)
        needs_text = options.missing or options.time_format or options.split
        schema = None if needs_text else _numeric_schema(head, columns, layout.width)

        def attempt(chunk: TextChunk) -> tuple[TextChunk, pl.DataFrame | None]:
            return chunk, _parse_numeric(chunk, splitter.separator, schema) if schema else None

        for chunk, frame in (converted if schema else map)(attempt, chain([second], rest) if second else ()):
            yield pick(parse(chunk, splitter, layout.width, note) if frame is None else frame, columns)

    def describe() -> str:
        words = {separator: word for word, separator in SEPARATORS.items()} | {GAP: "space"}
        parts = [f"{words.get(splitter.separator, repr(splitter.separator))}-separated"]
        parts += [text.encoding] if text.encoding else []
        return ", ".join(parts if layout.header else [*parts, "no header"])

    sample = sample_of(_sound_rows(head, layout))
    table = Table(
        text.name, layout.header, sample, read, describe, "line", True, layout.hashtags, text.notices
    )
    table.is_empty = head.is_empty() and second is None
    return table


def _sniff(
    name: str, chunk: TextChunk, options: ReadingOptions, skipped: SkipLog
) -> tuple[Splitter, TableLayout]:
    sample = chunk.data.decode()
    splitter = Splitter(options.delimiter or find_separator(sample))
    records = sample_records(sample, splitter, chunk.first_line)
    if not records:
        raise InputError(f"{name} is empty. Give a table with a source, a target and a time in each row.")
    layout = _layout_of(name, records, options)
    if splitter.separator == SPACE and (layout.header or records[0].marked):
        apart = Splitter(SPACE, joins_moments=False)
        pieces = sample_records(sample, apart, chunk.first_line)
        other = layout if layout.header else _layout_of(name, pieces, options)
        if len(records[-1].fields) < len(pieces[-1].fields) == len(other.header or ()):
            splitter, layout = apart, other  # the date and the time of day have a heading each
    if layout.width == 0:
        raise InputError(f"{name} has only comments. If names start with # or %, add a header above them.")
    if layout.width * chunk.n_lines > MAX_CELLS and not _is_mostly_blank(chunk, splitter.separator):
        raise InputError(f"{name}: most rows are far shorter than the first. Check --separator.")
    layout.note_what_is_above(records, name, "line", skipped)
    return splitter, layout


def _layout_of(name: str, records: list[Record], options: ReadingOptions) -> TableLayout:
    """Refuse a table that is too wide before its fields are looked at one by one."""
    if (
        usual_width(records) > MAX_COLUMNS
        or (layout := find_layout(records, options.names)).width > MAX_COLUMNS
    ):
        raise InputError(f"{name} has more than {MAX_COLUMNS:,} columns. Give one row for each event.")
    return layout


def _is_mostly_blank(chunk: TextChunk, separator: str) -> bool:
    """Tell whether `Splitter`, which leaps over blank lines, is the quicker parser."""
    if len(chunk.data) > 6 * chunk.n_lines:
        return False
    return len(chunk.data.translate(None, b" \t\n" + separator.encode())) < chunk.n_lines / 8


def _sound_rows(frame: pl.DataFrame, layout: TableLayout) -> pl.DataFrame:
    if FAULT in frame.columns:
        frame = frame.filter(pl.col(FAULT).is_null())
    if MARKED in frame.columns and not (layout.hashtags and 2 * frame[MARKED].sum() > frame.height):
        frame = frame.filter(~pl.col(MARKED))
    return frame.select(pl.col(r"^c\d+$"))


def parse(chunk: TextChunk, splitter: Splitter, width: int, note: Callable[[Record], None]) -> pl.DataFrame:
    """Split a chunk into text columns named c0, c1 and so on. `note` hears of quotes that hold rows."""
    frame = None
    if not (_is_mostly_blank(chunk, splitter.separator) or splitter.joins_any(chunk.data)):
        frame = _parse_regular(chunk, splitter.separator, width)
        if frame is None and splitter.separator == SPACE and b'"' not in chunk.data:
            frame = _parse_regular(chunk._replace(data=_single_spaced(chunk.data)), SPACE, width)
    if frame is None:
        records = list(splitter.records(chunk.data.decode(), chunk.first_line, width))
        for record in records:
            if record.n_held:
                note(record)
        frame = frame_of(records, width, exact=splitter.separator in (SPACE, GAP))
    return frame


def _parse_regular(chunk: TextChunk, separator: str, width: int) -> pl.DataFrame | None:
    """Let Polars parse, unless it might read the chunk otherwise than `Splitter` does."""
    data = chunk.data
    if any(c.encode() in data for c in _SPACES_TO_PYTHON if c != separator):
        return None
    if len(separator.encode()) > 1 and separator != GAP and b'"' not in data:
        data, separator = data.replace(separator.encode(), b"\x1f"), "\x1f"  # Polars takes one byte
    if len(separator.encode()) > 1 or width * chunk.n_lines > MAX_CELLS:
        return None
    if separator == SPACE and b"\t" in data:
        return None
    if b'"' in data and (occurrences(data, '"') % 2 or _has_loose_quotes(data, separator)):
        return None
    # With a header of ours, Polars does not judge the width or the compression by the first row.
    header = separator.join(f"c{column}" for column in range(width)).encode()
    try:
        frame = pl.read_csv(header + b"\n" + data, separator=separator, infer_schema=False)
    except pl.exceptions.PolarsError:
        return None
    if frame.height != chunk.n_lines:
        return None
    if separator == SPACE and _has_gaps(frame):
        return None
    frame = numbered(frame, chunk.first_line)
    if any(mark.encode() in data for mark in COMMENT_MARKS):
        if re.search(rb"\n +[#%]", b"\n" + data):
            return None
        characters = np.frombuffer(b"\n" + data, np.uint8)
        initials = characters[np.flatnonzero(characters[:-1] == ord("\n")) + 1]
        frame = frame.with_columns(pl.Series(MARKED, np.isin(initials, list(map(ord, COMMENT_MARKS)))))
    return frame


def _has_loose_quotes(data: bytes, separator: str) -> bool:
    """Tell whether a field starts with a quote and is not wholly quoted on its line."""
    mark = f"\\x{ord(separator):02x}"
    field = rf'(?:"(?:[^"\n]|"")*"|[ &&[^{mark}]]*(?:[^" \n{mark}][^\n{mark}]*)?)'
    return not holds(data.decode(), rf"\A(?:{field}[\n{mark}])*\z")


def _has_gaps(frame: pl.DataFrame) -> bool:
    """Tell whether a row that is not blank lacks a field."""
    if not any(column.has_nulls() for column in frame):
        return False
    absent = pl.all().is_null()
    return bool(frame.select((pl.any_horizontal(absent) & ~pl.all_horizontal(absent)).any()).item())


def _single_spaced(data: bytes) -> bytes:
    characters = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    spaces = characters == ord(" ")
    after_gap = np.concatenate([[True], (spaces | (characters == ord("\n")))[:-1]])
    kept: bytes = characters[~(spaces & after_gap)].tobytes()
    return kept.replace(b" \n", b"\n")


def frame_of(records: Iterable[Record], width: int, *, exact: bool = False) -> pl.DataFrame:
    """Gather records. Where no field can be empty, `exact` makes a short row faulty: its values may slide."""
    rows = []
    for line, fields, marked, _, unclosed, _ in records:
        if not any(fields):
            continue
        fault = "a quote is never closed" if unclosed else None
        if any(fields[width:]) or (exact and 3 <= len(fields) < width):
            fault = fault or f"the row has {len(fields)} fields where the table has {width}"
        rows.append((line, fault, marked, fields[:width]))
    schema = {LINE: pl.UInt32, FAULT: pl.String, MARKED: pl.Boolean}
    frame = pl.DataFrame({name: [row[n] for row in rows] for n, name in enumerate(schema)}, schema)
    return frame.with_columns(
        pl.Series(f"c{n}", [row[3][n] or None if n < len(row[3]) else None for row in rows], pl.String)
        for n in range(width)
    )


def _numeric_schema(head: pl.DataFrame, columns: Mapping[str, int], width: int) -> Schema | None:
    """Return a type for every column, if those that are wanted hold numbers in the first chunk."""
    schema: Schema = {f"c{column}": pl.String() for column in range(width)}
    for role, column in columns.items():
        if role == ROW_ID:
            continue
        text = head[f"c{column}"].tail(1000)
        numbers = pack_names(text) if role in ("source", "target") else plain_numbers(text)
        if numbers is None or not numbers.dtype.is_numeric() or text.null_count() == len(text):
            return None
        schema[f"c{column}"] = numbers.dtype
    return schema


def _parse_numeric(chunk: TextChunk, separator: str, schema: Schema) -> pl.DataFrame | None:
    """Return None if a row is irregular, or if a number might lose how it was written, as 007 would."""
    data = chunk.data
    if len(separator.encode()) > 1 or any(c.encode() in data for c in _NOT_PLAIN if c != separator):
        return None
    if (
        len(data) < 4 * chunk.n_lines
        or (b"-" in data and b"-0" in data)
        or _has_leading_zero(data, separator)
    ):
        return None
    try:
        frame = pl.read_csv(data, has_header=False, separator=separator, schema=schema, quote_char=None)
    except (pl.exceptions.PolarsError, OSError):
        return None
    is_whole = frame.height == chunk.n_lines and not any(column.has_nulls() for column in frame)
    is_finite = all(are_finite(column) for column in frame if column.dtype.is_float())
    return numbered(frame, chunk.first_line) if is_whole and is_finite else None


def _has_leading_zero(data: bytes, separator: str) -> bool:
    step = 2**17  # stays in the cache
    characters = np.frombuffer(data, np.uint8)
    for start in range(0, len(data), step):
        piece = characters[start : start + step + 2]
        opens = (piece[:-2] == ord(separator)) | (piece[:-2] == ord("\n"))
        if (opens & (piece[1:-1] == ord("0")) & (piece[2:] - ord("0") < 10)).any():
            return True
    return data[:1] == b"0" and data[1:2].isdigit()
