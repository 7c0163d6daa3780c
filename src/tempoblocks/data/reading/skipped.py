"""Accounting for every row that does not become an event."""

from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

import polars as pl

from tempoblocks.data.events import plural
from tempoblocks.data.reading.table import LINE, MARKED, Table
from tempoblocks.errors import InputError, notify

SHOWN = 3

EMPTY = "with an empty source, target or time"
NO_COUNT = "with an empty count"
MALFORMED = "that could not be read"
HEADER = "repeating the header"
COMMENT = "starting with # or %, taken for comments"
_ADVICE = {COMMENT: " If they are events, the file needs a header, and each of them a valid time."}


class SkippedRows:
    def __init__(self, skip_bad_rows: bool) -> None:
        self._skip_bad_rows = skip_bad_rows
        self._counts: Counter[str] = Counter()
        self._places: defaultdict[str, list[tuple[Table, int]]] = defaultdict(list)

    @property
    def n_skipped(self) -> int:
        return self._counts.total() - self._counts[HEADER] - self._counts[COMMENT]

    def skip(self, table: Table, rows: pl.DataFrame, unwanted: pl.Series, cause: str) -> pl.DataFrame:
        """Note the unwanted rows, and return the others."""
        if not unwanted.any():
            return rows
        lines = rows[LINE].filter(unwanted)
        self._counts[cause] += len(lines)
        self._places[cause] += [(table, line) for line in lines.head(SHOWN - len(self._places[cause]))]
        return rows.filter(~unwanted)

    def reject(
        self, table: Table, rows: pl.DataFrame, bad: pl.Series, explain: Callable[[dict[str, Any]], str]
    ) -> pl.DataFrame:
        """Object to the first bad row, unless bad rows are to be skipped. A comment is not a bad row."""
        if not bad.any():
            return rows
        if MARKED in rows.columns:
            comments = bad & rows[MARKED]
            rows, bad = self.skip(table, rows, comments, COMMENT), bad.filter(~comments)
        if bad.any() and not self._skip_bad_rows:
            row = rows.filter(bad).row(0, named=True)
            raise InputError(
                f"{table.place(row[LINE])}: {explain(row)} Correct the row, or pass --skip-bad-rows."
            )
        return self.skip(table, rows, bad, MALFORMED)

    def summaries(self) -> list[str]:
        return [
            f"Skipped {plural(count, 'row')} {cause}: {self._where(cause)}.{_ADVICE.get(cause, '')}"
            for cause, count in self._counts.items()
        ]

    def warn(self) -> list[str]:
        return [notify(summary) for summary in self.summaries()]

    def _where(self, cause: str) -> str:
        places, previous = [], None
        for table, line in self._places[cause]:
            places.append(f"{table.row_word} {line}" if table is previous else table.place(line))
            previous = table
        return ", ".join(places) + (" and more" if self._counts[cause] > SHOWN else "")
