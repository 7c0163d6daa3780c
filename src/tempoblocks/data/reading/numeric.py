"""The fastest path. Once a file has shown plain numbers, Polars parses them without making text first."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from tempoblocks.data.indexing import pack_names
from tempoblocks.data.reading.numerals import plain_numbers
from tempoblocks.data.reading.table import numbered
from tempoblocks.data.reading.text import Block

Schema = dict[str, pl.DataType]

_NOT_PLAIN = ' \t"#%+'


def numeric_schema(head: pl.DataFrame, columns: Mapping[str, int], width: int) -> Schema | None:
    """Return a type for every column, if those that are wanted hold numbers in the first block."""
    schema: Schema = {f"c{column}": pl.String() for column in range(width)}
    for role, column in columns.items():
        text = head[f"c{column}"].tail(1000)
        numbers = pack_names(text) if role in ("source", "target") else plain_numbers(text)
        if numbers is None or not numbers.dtype.is_numeric() or text.null_count() == len(text):
            return None
        schema[f"c{column}"] = numbers.dtype
    return schema


def parse_numeric(block: Block, separator: str, schema: Schema) -> pl.DataFrame | None:
    """Return None if a row is irregular, or if a number might lose how it was written, as 007 would."""
    data = block.data
    if len(separator.encode()) > 1 or any(c.encode() in data for c in _NOT_PLAIN if c != separator):
        return None
    if (b"-" in data and b"-0" in data) or _has_leading_zero(data, separator):
        return None
    try:
        frame = pl.read_csv(data, has_header=False, separator=separator, schema=schema, quote_char=None)
    except (pl.exceptions.PolarsError, OSError):
        return None
    is_whole = frame.height == block.n_lines and not any(column.has_nulls() for column in frame)
    is_finite = all(column.is_finite().all() for column in frame if column.dtype.is_float())
    return numbered(frame, block.first_line) if is_whole and is_finite else None


def _has_leading_zero(data: bytes, separator: str) -> bool:
    step = 2**17  # stays in the cache
    characters = np.frombuffer(data, np.uint8)
    for start in range(0, len(data), step):
        piece = characters[start : start + step + 2]
        opens = (piece[:-2] == ord(separator)) | (piece[:-2] == ord("\n"))
        if (opens & (piece[1:-1] == ord("0")) & (piece[2:] - ord("0") < 10)).any():
            return True
    return data[:1] == b"0" and data[1:2].isdigit()
