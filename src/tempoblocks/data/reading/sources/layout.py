"""Finding where a table starts: its titles, comments and header."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from tempoblocks.data.reading.forms import looks_like_time
from tempoblocks.data.reading.headings import is_header, time_rank
from tempoblocks.data.reading.skipped import COMMENT, TITLE, SkipLog
from tempoblocks.data.reading.sources.dialect import Record, usual_width

MAX_TITLE_ROWS = 100
_KONECT = re.compile(r"% (sym|asym|bip)\b")


class TableLayout(NamedTuple):
    first_line: int  # of the data
    width: int
    header: list[str] | None = None  # one name for each column; "" where the file gives none
    hashtags: bool = False  # whether a full row is data even if it starts as a comment does
    doubt: str | None = None
    header_line: int | None = None

    def note_what_is_above(self, records: list[Record], name: str, word: str, skipped: SkipLog) -> None:
        above = [
            record for record in records if record.line < self.first_line and record.line != self.header_line
        ]
        skipped.note_lines(COMMENT, name, [record.line for record in above if record.marked], word)
        skipped.note_lines(TITLE, name, [record.line for record in above if not record.marked], word)


def find_layout(records: list[Record], asked: Collection[str] = ()) -> TableLayout:
    """Find the header by its names, the usual ones or those `asked` for, or else by the values below it."""
    rows = [record for record in records if not record.marked]
    for row in rows[:MAX_TITLE_ROWS]:
        below = [record for record in records if record.line > row.line]
        if is_header(row.fields, asked):
            # A title in a file of spaces may have the right words, but then the header is below it.
            after = below[0].fields if below and not below[0].marked else []
            if after == row.fields or not is_header(after, asked):
                return _doubting_titles(_with_header(row, below), rows)
        elif sum(map(bool, row.fields)) > 2 and any(map(looks_like_time, row.fields)) and _recurs(row, below):
            break
    if not rows:
        return _from_comments(records, TableLayout(records[-1].line + 1, 0), asked)
    layout = _from_values(rows, records)
    if layout.header is None:
        return _from_comments(records, layout, asked)
    return layout


def _doubting_titles(layout: TableLayout, rows: list[Record]) -> TableLayout:
    for line, fields, *_ in rows:
        is_full = sum(map(bool, fields)) == layout.width > 2 and any(map(looks_like_time, fields))
        if is_full and line < (layout.header_line or 0):
            return layout._replace(
                doubt=f"line {line} is like a row, but stands above the header and was not read"
            )
    return layout


def _recurs(row: Record, below: list[Record]) -> bool:
    """Tell whether a value of this row comes again, as names do and headings do not."""
    values = set(row.fields) - {""}
    return any(values.intersection(other.fields) for other in below if other.fields != row.fields)


def _from_values(rows: list[Record], records: list[Record]) -> TableLayout:
    width = usual_width(rows)
    body = [row.fields for row in rows if len(row.fields) == width]
    is_value: Callable[[str], bool] = looks_like_time
    if not (numeric := _columns_where(is_value, body)):
        numeric = _columns_where(is_value := _has_digit, body)

    def is_data(n: int, row: Record) -> bool:
        values = [row.fields[column] for column in numeric if column < len(row.fields) and row.fields[column]]
        if values and all(map(is_value, values)) and sum(map(bool, row.fields)) >= min(width, 3):
            return True
        names_a_time = any(time_rank(field) is not None for field in row.fields)
        return len(row.fields) == width and not names_a_time and _recurs(row, rows[n + 1 :])

    if _numbers_the_columns(rows[0].fields, width, numeric) and len(rows) > 1:
        return TableLayout(rows[0].line + 1, width, hashtags=True, header_line=rows[0].line)
    first = next((n for n, row in enumerate(rows[:MAX_TITLE_ROWS]) if is_data(n, row)), None)
    if first is None:
        first = next(n for n, row in enumerate(rows) if len(row.fields) == width) + 1
    if first == 0:
        return TableLayout(1, width)
    if first == 1 and len(rows[0].fields) == width == 2 and not numeric:  # pairs, whose time is in the path
        advice = "If it is a header, pass its names as --source and --target"
        return TableLayout(1, width, doubt=f"line {rows[0].line} was taken for a row. {advice}")
    above = rows[first - 1]
    names = [field for field in above.fields if field]
    if len(names) >= min(width, 3) and len(above.fields) <= width and not any(map(looks_like_time, names)):
        return _with_header(above, [record for record in records if record.line > above.line])
    doubt = f"line {above.line} was taken for a title, since it is unlike the rows below"
    return TableLayout(above.line + 1, width, doubt=doubt if len(names) > 1 else None)


def _has_digit(value: str) -> bool:
    return any(map(str.isdigit, value))


def _columns_where(test: Callable[[str], bool], body: list[list[str]]) -> list[int]:
    body = body[len(body) // 2 :][:20]
    return [n for n, column in enumerate(zip(*body, strict=True)) if 2 * sum(map(test, column)) > len(body)]


def _numbers_the_columns(fields: list[str], width: int, numeric: list[int]) -> bool:
    """Recognise the header 0,1,2 of a pandas frame without names, unless it could be an event."""
    names = fields[1:] if fields[0] == "" else fields
    counted = len(fields) == width and names == [str(n) for n in range(len(names))]
    return counted and len(names) > 2 and (fields[0] == "" or len(numeric) < width)


def _with_header(header: Record, below: list[Record]) -> TableLayout:
    names, doubt = header.fields, None
    rows = [record for record in below if not record.marked]
    width = usual_width(rows)
    rows = [row for row in rows if len(row.fields) == width]
    if width > len(names) and not any(row.fields[-1] for row in rows):
        pass  # each row ends in a separator
    elif width > len(names) and 2 * len(rows) <= len(below) - sum(record.marked for record in below):
        width = len(names)  # the long rows are the faulty ones
    elif width == len(names) + 1 and len({row.fields[0] for row in rows}) == len(rows):
        # R writes row names first and gives them no heading.
        if all(row.quoted or row.fields[0] == str(n) for n, row in enumerate(rows, 1)):
            names = ["", *names]
        else:
            doubt = "the rows have one more field than the header, and the last was taken to have no name"
    width = max(width, len(names))
    first_line = below[0].line if below else header.line + 1 + "".join(names).count("\n")
    return TableLayout(first_line, width, names + [""] * (width - len(names)), True, doubt, header.line)


def _from_comments(records: list[Record], layout: TableLayout, asked: Collection[str]) -> TableLayout:
    """Use what the comments above the first row say about the columns."""
    first = next((n for n, record in enumerate(records) if not record.marked), len(records))
    for comment in reversed(records[:first]):
        names = [comment.fields[0].lstrip("#% "), *comment.fields[1:]]
        is_declared = names[0].lower() in ("fields", "fields:")  # as in Zeek's and web servers' logs
        if (is_declared or not names[0]) and len(names) != layout.width:
            del names[0]
        if layout.width in (0, len(names)) and names and (is_declared or is_header(names, asked)):
            return TableLayout(comment.line + 1, len(names), names, hashtags=True, header_line=comment.line)
    banner = " ".join(records[0].fields)
    if _KONECT.match(banner):
        names = ["source", "target", "weight", "time", *[""] * layout.width]
        return layout._replace(header=names[: layout.width])
    if banner.startswith("%%MatrixMarket") and first < len(records):
        return layout._replace(first_line=records[first].line + 1)  # its first row is the matrix's size
    return layout
