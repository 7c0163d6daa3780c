"""JSON with an object for each event, one on each line. Or one document that holds all the events."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import polars as pl

from tempoblocks.data.reading.headings import end_pairs
from tempoblocks.data.reading.skipped import OTHER_LIST, SkipLog
from tempoblocks.data.reading.sources.frames import columns_table
from tempoblocks.data.reading.sources.text import Text, TextChunk, holds
from tempoblocks.data.reading.table import FAULT, LINE, SAMPLE_SIZE, Table, numbered, quote, sample_of
from tempoblocks.errors import InputError
from tempoblocks.memory import require_memory

MAX_KEYS = 200
DOCUMENT_GROWTH = 12  # bytes of Python objects for each byte of a document

_START = re.compile(r'\s*+(?:(?:\[\s*+)?\{\s*+"[^"\n]*"\s*:|\[\s*+\[\s*+["\d-]|\[["\d-][^][\n]*\]\n)')
_OBJECT_LINE = re.compile(r'^\s*+\{\s*+"[^"\n]*"\s*:.*\}[ \t]*$', re.M)
# Numbers that Polars would not give back as written, such as 1.10, 1e3, 0.00001 and the very long.
_RESPELLED = r"-0|-?(?:[0-9]+\.[0-9]*0|[0-9.]+[eE][+-]?[0-9]+|0\.000[0-9]*|[0-9][0-9.]{15,}[0-9])"
_UNLIKE = r"[\x00-\x09\x0b-\x1f]|\\u(?:[dD]|00[0-7])"  # what Polars and Python may judge differently
_LISTS = ("edges", "links", "events", "data", "records", "rows")
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=lambda _: None)  # as written
Object = dict[str, Any]


def is_json(start: str) -> bool:
    """Tell by the first lines, of which a few may be something else."""
    return bool(_START.match(start)) or 2 * len(_OBJECT_LINE.findall(start)) >= max(start.count("\n"), 1)


def json_table(text: Text, skipped: SkipLog) -> Table:
    first, rest = text.first_and_rest()
    if _is_document(first):
        return _document_table(text, b"".join(chunk.data for chunk in chain([first], rest)), skipped)
    rows = [row for _, row in islice(_objects(first, text), SAMPLE_SIZE) if isinstance(row, dict)]
    keys = _keys_of(rows)
    sample = pl.DataFrame({f"c{n}": _column([row.get(key) for row in rows]) for n, key in enumerate(keys)})

    def read(columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        wanted = {label: keys[column] for label, column in columns.items()}
        for chunk in chain([first], rest):
            frame = _parse_regular(chunk, wanted)
            yield _parse_slowly(chunk, wanted, text) if frame is None else frame

    header = [_as_text(key) or "" for key in keys]
    return Table(
        text.name, header, sample_of(sample), read, lambda: "JSON Lines", is_text=True, notices=text.notices
    )


def _is_document(chunk: TextChunk) -> bool:
    """Tell whether the text is one value, and not one event."""
    line, _, rest = chunk.data.lstrip().partition(b"\n")
    if line.startswith(b"[") and _START.match(chunk.data[:4096].decode(errors="replace")):
        return True
    if not line.startswith(b"{"):
        return False
    if rest.strip():  # a line that is cut among whole ones is a bad row
        return not line.rstrip().endswith(b"}") and not _OBJECT_LINE.match(
            rest[: 2**16].decode(errors="replace")
        )
    try:
        value = _DECODER.decode(line.decode())
    except (ValueError, RecursionError):
        return True
    nested = [isinstance(field, list | dict) for field in value.values()]
    return all(nested) or (any(nested) and not any(end_pairs(list(value))))


def _parse_regular(chunk: TextChunk, keys: Mapping[str, str]) -> pl.DataFrame | None:
    """Let Polars parse, if each line has each key once, with text or a number."""
    if not all(re.fullmatch(r"[\w .@:-]+", key, re.ASCII) for key in keys.values()):
        return None
    data, n_lines = chunk.data, chunk.n_lines
    if not (data.startswith(b"{") and data.endswith(b"}\n") and data.count(b"}\n{") == n_lines - 1):
        return None
    if any(data.count(f'"{key}"'.encode()) != n_lines for key in keys.values()):
        return None
    text, field = data.decode(), f'"(?:{"|".join(map(re.escape, keys.values()))})" *: *'
    if holds(text, rf'{field}(?:[^-"\d ]|-?0\d|-\.|-?\d+\.(?:\D|\d+\.))|{_UNLIKE}'):
        return None
    if holds(text, respelled := rf"({field})({_RESPELLED})( *[,}}])"):
        data = pl.Series([text]).str.replace_all(respelled, '${1}"${2}"${3}').item().encode()
    try:
        frame = pl.read_ndjson(data, schema=dict.fromkeys(keys.values(), pl.String))
    except pl.exceptions.PolarsError:
        return None
    if frame.height != chunk.n_lines or any(column.has_nulls() for column in frame):
        return None
    columns = {label: frame.get_column(key) for label, key in keys.items()}
    return numbered(pl.DataFrame(columns), chunk.first_line)


def _parse_slowly(chunk: TextChunk, keys: Mapping[str, str], text: Text) -> pl.DataFrame:
    objects = dict(_objects(chunk, text))
    rows = [row if isinstance(row, dict) else {} for row in objects.values()]
    faults = [row if isinstance(row, str) else None for row in objects.values()]
    columns = {LINE: pl.Series(list(objects), dtype=pl.UInt32), FAULT: pl.Series(faults, dtype=pl.String)}
    return pl.DataFrame(
        columns | {label: _column([row.get(key) for row in rows]) for label, key in keys.items()}
    )


def _objects(chunk: TextChunk, text: Text) -> Iterator[tuple[int, Object | str]]:
    """Yield the object on each line that is not blank, or else what is wrong with the line."""
    content, line, end = chunk.data.decode(), chunk.first_line, 0
    for match in re.finditer(r"\S.*", content):
        line, end = line + content.count("\n", end, match.start()), match.end()
        try:
            value = _DECODER.decode(match[0])
        except (ValueError, RecursionError):
            if text.is_guessed and not match[0].isascii():
                raise _not_utf8(f"{text.name}, line {line}") from None
            value = None
        if isinstance(value, dict):
            yield line, value
        elif match[0].startswith(("//", "/*", "#")):
            yield line, "the line is a comment, which JSON does not allow"
        else:
            yield line, "the line is not a JSON object"


def _not_utf8(place: str) -> InputError:
    return InputError(
        f"{place}: the text is not UTF-8, and as Windows-1252 it is not JSON. "
        "Pass its encoding with --encoding, or save it as UTF-8."
    )


def _keys_of(rows: Sequence[Object]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))[:MAX_KEYS]


def _column(values: Sequence[Any]) -> pl.Series:
    if not any(isinstance(value, list) for value in values):
        return pl.Series(list(map(_as_text, values)), dtype=pl.String)
    lists = (value if isinstance(value, list) else [value] for value in values)
    return pl.Series([list(map(_as_text, items)) for items in lists], dtype=pl.List(pl.String))


def _as_text(value: Any) -> str | None:
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()  # JSON can spell half a character
    return None if value is None else json.dumps(value)


def _document_table(text: Text, data: bytes, skipped: SkipLog) -> Table:
    require_memory(
        DOCUMENT_GROWTH * len(data), text.name, "Save it as JSON Lines, with an event on each line."
    )
    try:
        document = _DECODER.decode(data.decode())
    except (ValueError, RecursionError) as error:
        if text.is_guessed:
            raise _not_utf8(text.name) from None
        if getattr(error, "msg", "") != "Extra data":
            raise InputError(f"{text.name} is not valid JSON ({error}). Fetch or save it again.") from None
        document = _values_in(text.name, data.decode())
    header, columns = _columns_in(document, text.name, skipped)
    if not columns:
        raise InputError(
            f"{text.name} holds no list of events. Give an object for each event, one on each line."
        )
    names = None if header is None else [_as_text(key) or "" for key in header]
    table = columns_table(text.name, (names, list(map(_column, columns))), "JSON", "object")
    table.is_text, table.notices = True, text.notices
    return table


def _values_in(name: str, content: str) -> list[Any]:
    """Read values that follow one another, as `jq` prints them and as pages of results are joined."""
    rows: list[Any] = []
    end, start = 0, re.compile(r"\S")
    while found := start.search(content, end):
        try:
            value, end = _DECODER.raw_decode(content, found.start())
        except (ValueError, RecursionError) as error:
            raise InputError(f"{name} is not valid JSON ({error}). Fetch or save it again.") from None
        is_page = isinstance(value, list) and all(isinstance(row, list | dict) for row in value)
        rows += value if is_page else [value]
    return rows


def _columns_in(document: Any, name: str, skipped: SkipLog) -> tuple[list[str] | None, list[Sequence[Any]]]:
    """Find the table in an array, in a node-link graph, or in any of the forms that pandas writes."""
    if isinstance(document, list):
        if all(isinstance(row, dict) for row in document):
            keys = _keys_of(document)
            return keys, [[row.get(key) for row in document] for key in keys]
        is_grid = all(isinstance(row, list) and len(row) == len(document[0]) for row in document)
        return None, list(zip(*document, strict=True)) if is_grid else []
    lists = [key for key, value in document.items() if value and isinstance(value, list)]
    tables = [key for key in lists if isinstance(document[key][0], dict)]
    if key := next((key for key in _LISTS if key in lists), tables[0] if len(tables) == 1 else None):
        for other in tables:
            if other != key:
                skipped.note(OTHER_LIST, name, quote(other))
        header, columns = _columns_in(document[key], name, skipped)
        names = document.get("columns")
        is_named = header is None and isinstance(names, list) and len(names) == len(columns)
        return names if is_named else header, columns
    if len(lists) == len(document):
        return lists, list(document.values())
    if not all(isinstance(value, dict) for value in document.values()):
        return None, []
    if not all(key.isdecimal() for key in document):  # a column under each key, and not a row
        index = list(dict.fromkeys(row for column in document.values() for row in column))
        return list(document), [[column.get(row) for row in index] for column in document.values()]
    return _columns_in(list(document.values()), name, skipped)
