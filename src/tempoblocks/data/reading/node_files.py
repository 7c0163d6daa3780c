"""The dialect and layout of a file of nodes, which has no times to go by and may have one column."""

import re

import polars as pl

from tempoblocks.data.reading.dialect import EXCEL_HINT, try_separators, usual_width
from tempoblocks.data.reading.fields import SPACE, Record, Splitter
from tempoblocks.data.reading.frames import Columns
from tempoblocks.data.reading.vocabulary import label_rank, node_rank
from tempoblocks.errors import InputError

SIDES = ("source", "target")
MAX_TITLE_ROWS = 10
MAX_COLUMNS = 200
_WHOLE_LINES = "\0"  # a separator that no text holds
_PROSE = re.compile(r"[#%]+(\s|$)")  # unlike a hashtag


def split_records(name: str, text: str, labelled: bool) -> list[Record]:
    hint = EXCEL_HINT.match(text)
    separator = hint[1] if hint else _find_separator(text, labelled)
    records = [record for record in Splitter(separator).records(text) if any(record.fields)][bool(hint) :]
    for record in records:
        if record.unclosed and not record.marked:
            raise InputError(f"{name}, line {record.line}: a quote is never closed. Correct the row.")
    return records


def _find_separator(text: str, labelled: bool) -> str:
    trials = [trial for trial in try_separators(text).values() if trial.width > 1 and trial.regularity > 0.5]
    best = max(trials, key=lambda trial: (trial.separator != SPACE, trial.regularity), default=None)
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


def node_columns(name: str, records: list[Record], labelled: bool) -> Columns:
    rows = [record for record in records if not (record.marked and _PROSE.match(record.fields[0]))]
    width = usual_width(rows)
    if width > MAX_COLUMNS:
        raise InputError(f"{name} has more than {MAX_COLUMNS} columns. Give one row for each node.")
    rows = [row for row in rows if not row.marked or len(row.fields) == width]
    header = None
    if (at := _header_row(rows, width)) is not None:
        header, rows = rows[at].fields, rows[at + 1 :]
        width = len(header)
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
