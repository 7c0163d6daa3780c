"""JSON with an object for each event: one on each line, or all in one array."""

import json
import re
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import Any

import polars as pl

from tempoblocks.data.reading.sources.frames import columns_of, columns_table
from tempoblocks.data.reading.sources.text import TextBlock
from tempoblocks.data.reading.table import FAULT, LINE, SAMPLE_SIZE, Table, numbered, sample_of
from tempoblocks.errors import InputError

MAX_KEYS = 200
_START = re.compile(rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:')
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)  # as written


def is_json(data: bytes) -> bool:
    return bool(_START.match(data))


def json_table(name: str, first: TextBlock, rest: Iterator[TextBlock]) -> Table:
    objects = [row for _, row in islice(_objects(first), SAMPLE_SIZE)]
    if objects[0] is None or (len(objects) == 1 and _edge_list(objects[0])):
        return _document_table(name, b"".join(block.data for block in chain([first], rest)))
    rows = [row for row in objects if row]
    keys = list(dict.fromkeys(key for row in rows for key in row))[:MAX_KEYS]
    header = [_as_text(key) or "" for key in keys]
    sample = pl.DataFrame({f"c{n}": _column(rows, key) for n, key in enumerate(keys)})

    def read(columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        wanted = {label: keys[column] for label, column in columns.items()}
        for block in chain([first], rest):
            frame = _parse_regular(block, wanted)
            yield _parse_slowly(block, wanted) if frame is None else frame

    return Table(name, header, sample_of(sample), read, lambda: "JSON Lines")


def _parse_regular(block: TextBlock, keys: Mapping[str, str]) -> pl.DataFrame | None:
    if not block.data.isascii() or re.search(rb"\d{20}", block.data):  # Polars rounds the largest integers
        return None
    try:
        frame = pl.read_ndjson(block.data, schema=dict.fromkeys(keys.values(), pl.String))
    except (pl.exceptions.PolarsError, UnicodeError):
        return None
    if frame.height != block.n_lines:
        return None
    return numbered(
        pl.DataFrame({label: frame.get_column(key) for label, key in keys.items()}), block.first_line
    )


def _parse_slowly(block: TextBlock, keys: Mapping[str, str]) -> pl.DataFrame:
    objects = dict(_objects(block))
    rows = [row or {} for row in objects.values()]
    faults = ["the line is not a JSON object" if row is None else None for row in objects.values()]
    columns = {LINE: pl.Series(list(objects), dtype=pl.UInt32), FAULT: pl.Series(faults, dtype=pl.String)}
    return pl.DataFrame(columns | {label: _column(rows, key) for label, key in keys.items()})


def _objects(block: TextBlock) -> Iterator[tuple[int, dict[str, Any] | None]]:
    for line, text in enumerate(block.data.decode().split("\n"), block.first_line):
        if text.strip():
            try:
                value = _DECODER.decode(text)
            except (ValueError, RecursionError):
                value = None
            yield line, value if isinstance(value, dict) else None


def _column(rows: list[dict[str, Any]], key: str) -> pl.Series:
    return pl.Series([_as_text(row.get(key)) for row in rows], dtype=pl.String)


def _as_text(value: Any) -> str | None:
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()  # JSON can spell half a character
    return None if value is None else json.dumps(value)


def _document_table(name: str, data: bytes) -> Table:
    try:
        rows = _edge_list(_DECODER.decode(data.decode()))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON ({error}). Fetch or save it again.") from None
    if not rows:
        raise InputError(f"{name} holds no list of events. Give an object for each event, one on each line.")
    keys = list(dict.fromkeys(key for row in rows for key in row))[:MAX_KEYS]
    return columns_table(
        name, columns_of({_as_text(key): _column(rows, key) for key in keys}), "JSON", "object"
    )


def _edge_list(document: Any) -> list[dict[str, Any]]:
    """Return the objects of an array, which may be the edges of a graph in the node-link form."""
    if isinstance(document, dict):
        document = document.get("edges") or document.get("links") or document.get("events")
    is_rows = isinstance(document, list) and all(isinstance(row, dict) for row in document)
    return document if is_rows else []
