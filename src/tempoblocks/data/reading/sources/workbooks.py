"""Spreadsheets. Their cells are read as text, and then laid out as those of any other table are."""

import io
import re
import zipfile
from collections.abc import Iterator, Mapping

import polars as pl

from tempoblocks.data.reading.headings import is_header
from tempoblocks.data.reading.options import ReadingOptions
from tempoblocks.data.reading.sources.dialect import COMMENT_MARKS, SAMPLE_ROWS, Record
from tempoblocks.data.reading.sources.layout import find_layout
from tempoblocks.data.reading.sources.streams import DAMAGE, Stream, damaged
from tempoblocks.data.reading.table import LINE, MARKED, Table, numbered, pick, quote, sample_of
from tempoblocks.errors import InputError, notify
from tempoblocks.memory import require_memory

BYTES_PER_CELL = 32


def is_workbook(stream: Stream) -> bool:
    return stream.head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))  # other zips are unpacked by now


def workbook_table(stream: Stream, options: ReadingOptions) -> Table:
    """Read the first sheet whose header names a source and a target, or else the longest."""
    sheets = read_sheets(stream)
    layouts = {
        title: find_layout(records_of(s.head(SAMPLE_ROWS)), options.names) for title, s in sheets.items()
    }
    named = [title for title, layout in layouts.items() if is_header(layout.header or [], options.names)]
    title = named[0] if named else max(sheets, key=lambda title: sheets[title].height)
    layout, notices = layouts[title], []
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


def read_sheets(stream: Stream) -> dict[str, pl.DataFrame]:
    """Return the rows and columns that are not empty, of each visible sheet that has any."""
    try:
        import fastexcel
    except ImportError:
        raise InputError(
            f'{stream.name} is a workbook, which needs the "excel" extra. '
            "Run pip install 'tempoblocks[excel]', or save the sheet as CSV."
        ) from None
    with stream.seekable() as file:
        data = file.read()
    try:
        _check_extent(stream.name, data)
        book = fastexcel.read_excel(data)
        loaded = (book.load_sheet(n, header_row=None, skip_rows=0, dtypes="string") for n in book.sheet_names)
        cells = {s.name: s.to_polars() for s in loaded if s.visible == "visible" and s.width and s.height}
    except (fastexcel.FastExcelError, RuntimeError, UnicodeError, *DAMAGE) as error:
        raise damaged(stream.name, "workbook", error) from None
    sheets = {title: rows for title, frame in cells.items() if (rows := _used_cells(frame)).height}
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
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        heads = [archive.open(part).read(4096) for part in archive.namelist() if "worksheets/" in part]
    for letters, rows in re.findall(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', b"".join(heads)):
        width = sum((letter - ord("A") + 1) * 26**n for n, letter in enumerate(reversed(letters)))
        advice = "Delete the stray cells far from the table, or save the sheet as CSV."
        require_memory(BYTES_PER_CELL * width * int(rows), f"A sheet of {name}", advice)
