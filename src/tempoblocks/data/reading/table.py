"""What every kind of input is turned into."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from typing import Any

import polars as pl

from tempoblocks.data.values import as_names
from tempoblocks.parallel.threads import Given, Made, in_threads
from tempoblocks.shell import for_shell

SAMPLE_SIZE = 5_000
MAX_THREADS = 4
MAX_SEARCHED = 200  # the columns that are looked at, of a wide table
FEWEST_IDS = 8  # fewer names are often all distinct by chance

# Beside the columns that were asked for, a chunk has the first of these, and the others where they apply.
LINE = "line"  # where the row is in its source
FAULT = "fault"  # why the row could not be split into the table's columns
MARKED = "marked"  # the row starts as a comment does

ROW_ID = "row id"  # the role of a column that tells one event from another
CLOCK = "clock"  # the role of a column that adds the time of day to one of dates


@dataclass
class Table:
    """Columns that can be sampled, and then read once, a chunk at a time."""

    name: str
    header: list[str] | None
    sample: Sequence[pl.Series]  # text from each column, in the order of the rows
    read: Callable[[Mapping[str, int]], Iterator[pl.DataFrame]]  # takes a label and an index for each column
    describe: Callable[[], str]  # the format, some of which shows only in reading
    row_word: str = "line"
    is_text: bool = False  # whether spaces around a value are stray
    hashtags: bool = True  # whether a marked row is data if it is a full one
    notices: list[str] = field(default_factory=list)
    packing: tuple[str, ...] = ()  # the archives that it came out of
    is_empty: bool = False  # known to have no rows
    container: str | None = None  # the folder or archive that it was found in
    path: str | None = None  # of its file, if that has a name

    def label(self, column: int) -> str | int:
        """Return a column's name, or its position from 1 if no name tells it apart."""
        name = self.header[column] if self.header else ""
        return name if self.header and name and self.header.count(name) == 1 else column + 1

    def show(self, column: int) -> str:
        label = self.label(column)
        return quote(label) if isinstance(label, str) else str(label)

    def argument(self, column: int) -> str:
        """Name a column as a flag takes it in a shell."""
        label = self.label(column)
        if isinstance(label, int) or len(label) > 60 or not label.isprintable():
            return str(column + 1)
        return for_shell(label, always_quoted=True)

    def listing(self) -> str:
        """List the columns for a message: their names, or else their first values."""
        names = self.header or [str(sample.drop_nulls().first() or "") for sample in islice(self.sample, 21)]
        shown = ", ".join(map(quote, names[:20])) + (", ..." if len(names) > 20 else "")
        return f"columns {shown}" if self.header else f"unnamed columns, which start with {shown}"

    def place(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}"


def quote(value: object) -> str:
    """Show a user's value in a message: short, and with nothing that a terminal would act on."""
    text = str(value)
    text = text if len(text) <= 60 else text[:57] + "..."
    return '"' + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text) + '"'


def sample_of(frame: pl.DataFrame) -> "TextSample":
    size = max(min(SAMPLE_SIZE, 200 * SAMPLE_SIZE // max(frame.width, 1)), 1)
    return TextSample(frame.gather_every(max(frame.height // size, 1)).get_columns())


class TextSample(Sequence[pl.Series]):
    """Text from each column, made when it is first looked at: a table may have thousands of columns."""

    def __init__(self, columns: list[pl.Series]) -> None:
        self._columns = columns
        self._text = cache(self._as_text)

    def __len__(self) -> int:
        return len(self._columns)

    def __getitem__(self, column: Any) -> Any:
        return self._text(column)

    def _as_text(self, column: int) -> pl.Series:
        values = self._columns[column]
        if isinstance(values.dtype, pl.List | pl.Array):
            values = values.cast(pl.List(values.dtype.inner)).list.first()
        return as_names(values).cast(pl.String).str.strip_chars().replace("", None)


def numbered(frame: pl.DataFrame, first: int) -> pl.DataFrame:
    return frame.with_row_index(LINE, first)


def pick(frame: pl.DataFrame, columns: Mapping[str, int]) -> pl.DataFrame:
    """Take the wanted columns, named c0, c1 and so on, of the rows that are not wholly empty."""
    probe = frame[f"c{min(columns.values())}"]
    if probe.has_nulls() or (probe.dtype == pl.String and probe.str.contains(r"^\s*$").any()):
        cells = pl.col(r"^c\d+$").str.strip_chars().fill_null("")
        used = pl.any_horizontal(cells != "")
        frame = frame.filter(used | pl.col(FAULT).is_not_null() if FAULT in frame.columns else used)
    notes = {name: frame[name] for name in (LINE, FAULT, MARKED) if name in frame.columns}
    return pl.DataFrame(notes | {label: frame[f"c{column}"] for label, column in columns.items()})


def spread(values: pl.Series, size: int) -> pl.Series:
    return values.gather_every(max(len(values) // size, 1))


def converted(convert: Callable[[Given], Made], chunks: Iterable[Given]) -> Iterator[Made]:
    """Convert a few chunks while the next is made, since Polars takes so small a one on about one core."""
    return in_threads(convert, chunks, min(pl.thread_pool_size(), MAX_THREADS))
