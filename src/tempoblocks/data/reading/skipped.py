"""Accounting for every row, file and sheet that does not become events."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import polars as pl

from tempoblocks.data.events import PassedOver
from tempoblocks.data.reading.table import LINE, MARKED, Table
from tempoblocks.errors import InputError, notify

SHOWN = 3


class Cause(NamedTuple):
    noun: str
    why: str
    warns: bool = True  # whether events may have been lost
    advice: str = ""


EMPTY = Cause("row", "with an empty source, target or time")
NO_COUNT = Cause("row", "with an empty count")
ZERO_COUNT = Cause("row", "with a count of 0")
MALFORMED = Cause("row", "that could not be read")
HEADER = Cause("row", "repeating the header")
DUPLICATE = Cause("row", "repeating an earlier row")
HASHTAG = Cause(
    "row",
    "starting with # or %, taken for comments",
    advice=" If they are events, the file needs a header, and each of them a valid time.",
)
QUOTED = Cause(
    "line",
    "inside one quoted value, though shaped as rows",
    advice=" If they are events, remove the stray quote above them.",
)
COMMENT = Cause("line", "of comment", warns=False)
TITLE = Cause("line", "above the table", warns=False)
ZEROED = Cause("line", "with a run of zero bytes")
OTHER_LIST = Cause("list", "beside that of the events", warns=False)

MARKER = Cause("file", "that a tool left for its own use", warns=False)
DOCUMENT = Cause("file", "of documentation", warns=False)
EMPTY_PART = Cause("file", "with no rows", warns=False)
EMPTY_FILE = Cause("file", "with no content")
HIDDEN_TABLE = Cause("file", "hidden or left unfinished", advice=" To read one, give its own path.")
LINK = Cause(
    "file", "of a special kind, such as a link", advice=" To read one, give the path of the file itself."
)

OTHER_SHEET = Cause("sheet", "beside the one that was read", warns=False)
HIDDEN_SHEET = Cause("sheet", "hidden in the workbook", advice=" To read one, save it as a file of its own.")
EMPTY_SHEET = Cause("sheet", "with no cells", warns=False)


class SkipLog:
    """What was passed over so far, and why."""

    def __init__(self, skip_bad_rows: bool = False) -> None:
        self.skip_bad_rows = skip_bad_rows
        self._counts: Counter[Cause] = Counter()
        self._places: defaultdict[Cause, list[tuple[str, str]]] = defaultdict(list)

    @property
    def n_skipped(self) -> int:
        """The rows that were meant as events."""
        return sum(self._counts[cause] for cause in (EMPTY, NO_COUNT, ZERO_COUNT, MALFORMED, ZEROED))

    def note(self, cause: Cause, name: str, part: str = "") -> None:
        """Note a file, or a named part of one."""
        self._add(cause, 1, [(name, part)])

    def note_lines(
        self, cause: Cause, name: str, lines: Sequence[int] | pl.Series, word: str = "line"
    ) -> None:
        if len(lines):
            self._add(cause, len(lines), [(name, f"{word} {line}") for line in lines[:SHOWN]])

    def skip(self, table: Table, rows: pl.DataFrame, unwanted: pl.Series, cause: Cause) -> pl.DataFrame:
        """Note the unwanted rows, and return the others."""
        if not unwanted.any():
            return rows
        lines = rows[LINE].filter(unwanted).unique(maintain_order=True)  # a row may have been unfolded
        self.note_lines(cause, table.name, lines, table.row_word)
        return rows.filter(~unwanted)

    def reject(
        self,
        table: Table,
        rows: pl.DataFrame,
        bad: pl.Series,
        explain: Callable[[dict[str, Any]], str],
        others_are_good: bool,
    ) -> pl.DataFrame:
        """Object to the first bad row, unless bad rows are to be skipped. A comment is not a bad row."""
        if not bad.any():
            return rows
        if MARKED in rows.columns:
            comments = bad & rows[MARKED]
            rows, bad = self.skip(table, rows, comments, HASHTAG), bad.filter(~comments)
        if bad.any() and not self.skip_bad_rows:
            row = rows.filter(bad).row(0, named=True)
            can_skip = others_are_good or not bad.all()
            advice = "Correct the row, or pass --skip-bad-rows." if can_skip else "No other row can be read."
            raise InputError(f"{table.place(row[LINE])}: {explain(row)} {advice}")
        return self.skip(table, rows, bad, MALFORMED)

    def absorb(self, other: "SkipLog") -> None:
        for cause, count in other._counts.items():
            self._add(cause, count, other._places[cause])

    def entries(self) -> tuple[PassedOver, ...]:
        return tuple(map(self._entry, self._counts))

    def summaries(self) -> list[str]:
        return [f"Skipped {self._entry(cause)}.{cause.advice}" for cause in self._counts if cause.warns]

    def warn(self) -> list[str]:
        return [notify(summary) for summary in self.summaries()]

    def _add(self, cause: Cause, count: int, places: list[tuple[str, str]]) -> None:
        self._counts[cause] += count
        is_rows = cause.noun in ("row", "line")
        self._places[cause] += places[: (SHOWN if is_rows else 5 * SHOWN) - len(self._places[cause])]

    def _entry(self, cause: Cause) -> PassedOver:
        places, previous = [], None
        for name, part in self._places[cause]:
            places.append(part if part and name == previous else ", ".join(filter(None, (name, part))))
            previous = name
        return PassedOver(cause.noun, self._counts[cause], cause.why, tuple(places))
