"""Spreadsheets. Their cells are read as text, and then laid out as those of any other table are."""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping

import polars as pl

from tempoblocks.data.reading.headings import is_header
from tempoblocks.data.reading.options import ReadingOptions
from tempoblocks.data.reading.skipped import EMPTY_SHEET, HIDDEN_SHEET, OTHER_SHEET, SkipLog
from tempoblocks.data.reading.sources.dialect import COMMENT_MARKS, SAMPLE_ROWS, Record
from tempoblocks.data.reading.sources.layout import find_layout
from tempoblocks.data.reading.sources.streams import DAMAGE, Stream, damaged
from tempoblocks.data.reading.table import LINE, MARKED, Table, numbered, pick, quote, sample_of
from tempoblocks.errors import InputError, notify
from tempoblocks.memory import require_memory

BYTES_PER_CELL = 32
FREE_CELLS = 2**24  # that a sheet's grid may have, however few are filled
MAX_EMPTINESS = 100  # cells of a larger grid for each that is filled

_TAG = r"<(?:\w+:)?%s(?:\s[^<>]*[^<>/])?\s?>"  # an opening tag that does not close itself
_PLACE = r"""\sr\s*=\s*["']\$?([A-Za-z]{0,7})\$?([0-9]{1,18})"""


def is_workbook(stream: Stream) -> bool:
    return stream.head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))  # other zips are unpacked by now


def workbook_table(stream: Stream, options: ReadingOptions, skipped: SkipLog) -> Table:
    """Read the first sheet whose header names a source and a target, or else the longest."""
    sheets = read_sheets(stream, skipped)
    layouts = {
        title: find_layout(records_of(s.head(SAMPLE_ROWS)), options.names) for title, s in sheets.items()
    }
    named = [title for title, layout in layouts.items() if is_header(layout.header or [], options.names)]
    title = named[0] if named else max(sheets, key=lambda title: sheets[title].height)
    layout, notices = layouts[title], []
    layout.note_what_is_above(records_of(sheets[title].head(SAMPLE_ROWS)), stream.name, "row", skipped)
    for other in sheets:
        if other != title:
            skipped.note(OTHER_SHEET, stream.name, f"sheet {quote(other)}")
    if len(named or sheets) > 1:
        advice = "To read another, save it as a file of its own."
        notices.append(
            notify(f"{stream.name} has {len(sheets)} sheets, and {quote(title)} was read. {advice}")
        )
    if layout.doubt:
        notices.append(notify(f"{stream.name}: {layout.doubt}."))
    marked = pl.col("c0").str.head(1).is_in(COMMENT_MARKS).fill_null(False)
    rows = sheets[title].filter(pl.col(LINE) >= layout.first_line).with_columns(marked.alias(MARKED))
    header = layout.header and (layout.header + [""] * rows.width)[: rows.width - 2]

    def read(columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        yield pick(rows, columns)

    sample = sample_of(rows.drop(LINE, MARKED))
    kind = f"workbook, sheet {quote(title)}"
    return Table(stream.name, header, sample, read, lambda: kind, "row", True, layout.hashtags, notices)


def read_sheets(stream: Stream, skipped: SkipLog) -> dict[str, pl.DataFrame]:
    """Return the rows and columns that are not empty, of each visible sheet that has any."""
    try:
        import fastexcel
    except ImportError:
        raise InputError(
            f'{stream.name} is a workbook, which needs the "excel" extra. '
            "Run pip install 'tempoblocks[excel]', or save the sheet as CSV."
        ) from None
    data = stream.read_all()
    try:
        _check_extent(stream.name, data)
        book = fastexcel.read_excel(data)
        loaded = (book.load_sheet(n, header_row=None, skip_rows=0, dtypes="string") for n in book.sheet_names)
        cells = {
            s.name: (s.visible, s.to_polars() if s.width and s.height else pl.DataFrame()) for s in loaded
        }
    except InputError:
        raise
    except (fastexcel.FastExcelError, RuntimeError, ValueError, *DAMAGE) as error:
        raise damaged(stream.name, "workbook", error) from None
    sheets = {}
    for title, (visibility, frame) in cells.items():
        if (rows := _used_cells(frame)).height and visibility == "visible":
            sheets[title] = rows
        else:
            skipped.note(HIDDEN_SHEET if rows.height else EMPTY_SHEET, stream.name, f"sheet {quote(title)}")
    if not sheets:
        raise InputError(f"{stream.name} is empty. Check that it is the right workbook.")
    return sheets


def records_of(sheet: pl.DataFrame) -> list[Record]:
    return [
        Record(line, [cell or "" for cell in cells], (cells[0] or "").startswith(COMMENT_MARKS))
        for line, *cells in sheet.iter_rows()
    ]


def _used_cells(frame: pl.DataFrame) -> pl.DataFrame:
    columns = (column.str.strip_chars().replace("", None) for column in frame)
    used = {f"c{n}": c for n, c in enumerate(c for c in columns if c.null_count() < len(c))}
    if not used:
        return pl.DataFrame()
    return numbered(pl.DataFrame(used), 1).filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))


def _check_extent(name: str, data: bytes) -> None:
    """A sheet is held as a full grid, so one stray cell in its far corner could exhaust the memory."""
    if not data.startswith(b"PK"):
        return
    advice = "Delete the stray cells far from the table, or save the sheet as CSV."
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part in archive.infolist():
            if not part.filename.endswith(".xml"):
                continue
            height, width, n_filled = _extent(archive.read(part).decode(errors="replace"))
            if height * width > max(FREE_CELLS, MAX_EMPTINESS * n_filled):
                raise InputError(
                    f"A sheet of {name} spreads {n_filled:,} cells over {height:,} rows and "
                    f"{width:,} columns, which would take too much memory. {advice}"
                )
            require_memory(BYTES_PER_CELL * height * width, f"A sheet of {name}", advice)


def _extent(sheet: str) -> tuple[int, int, int]:
    """Count the rows, columns and filled cells. The size that a sheet states may be anything."""
    if "sheetData" not in sheet:
        return 0, 0, 0
    text = pl.Series([sheet])
    rows, cells = (text.str.extract_all(_TAG % tag).explode().drop_nulls() for tag in ("row", "c"))
    letters, numbers = cells.str.extract_groups(_PLACE).struct.unnest()
    columns = [
        sum((ord(letter) - ord("A") + 1) * 26**n for n, letter in enumerate(reversed(column.upper())))
        for column in letters.drop_nulls().unique()
    ]
    height, width = max(numbers.drop_nulls().cast(pl.Int64).unique(), default=0), max(columns, default=0)
    if numbers.has_nulls():  # a cell with no place follows the one before it
        numbers = rows.str.extract(_PLACE, 2).cast(pl.Int64)
        height = max([height, *numbers.drop_nulls()]) + numbers.null_count()
        width += max(len(re.findall(r"<(?:\w+:)?c[\s/>]", row)) for row in re.split(r"row>", sheet))
    return height, width, len(cells)
