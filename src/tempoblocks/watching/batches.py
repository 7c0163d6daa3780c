"""Reading a log a batch at a time, with the reader of `fit`, so that every batch is read alike."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sized
from contextlib import suppress
from dataclasses import replace
from io import BytesIO
from typing import Any, NamedTuple, cast

import numpy as np
import polars as pl

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.events import Events
from tempoblocks.data.indexing import index_names
from tempoblocks.data.reading.assembly import RowsRead, read_rows
from tempoblocks.data.reading.options import ROLES, SEPARATORS, ReadingOptions
from tempoblocks.data.reading.table import quote
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.errors import InputError, Notice, notify
from tempoblocks.model.provenance import InputRecord
from tempoblocks.watching.following import NEW_FILE
from tempoblocks.watching.lines import LineCutter
from tempoblocks.watching.tally import BAD, Tally

PRIMER_LINES = 200
DOUBTFUL_LINES, HOPELESS_LINES = 5, 1000  # with no event among so many, warn, and then give up


class Batch(NamedTuple):
    """Rows in the order of their arrival."""

    names: pl.Series
    source: Ints
    target: Ints
    time: Times
    n_events: Floats
    axis: TimeAxis


class BatchReader:
    """Reads with the given options, and with whatever the model's input and the first batch settled."""

    def __init__(self, given: Mapping[str, Any], fitted: InputRecord, tally: Tally) -> None:
        options = {**given, "missing": tuple(given.get("missing", ())), "skip_bad_rows": True}
        options["drop_duplicates"] = False  # what it dropped would depend on the batches
        self.options = _with_time_form(ReadingOptions(**options), fitted.description)
        self.tally = tally
        self._columns = fitted.columns
        self._settled: ReadingOptions | None = None

    def tables(self, batches: Iterable[Any]) -> Iterator[Batch | None]:
        """Read each batch by itself. One that is empty gives None."""
        failure, has_read = None, False
        for number, batch in enumerate(batches, 1):
            if batch is None or (isinstance(batch, Sized) and not len(batch)):
                yield None
            elif isinstance(batch, Events):
                count = np.ones(len(batch)) if batch.count is None else batch.count.astype(float)
                yield Batch(batch.names, batch.source, batch.target, batch.time, count, batch.axis)
                has_read = True
            else:
                try:
                    read = self.read(batch)
                except InputError as error:
                    failure, size = error, len(batch) if isinstance(batch, Sized) else 1
                    self.tally.add(BAD, size, f"batch {number:,}: {str(error).rstrip('.')}")
                    yield None
                    continue
                if read.origin.rows_skipped:
                    self.tally.add(BAD, read.origin.rows_skipped, f"in batch {number:,}")
                yield as_batch(read)
                has_read = True
        if failure and not has_read:
            raise failure

    def read(self, data: Any) -> RowsRead:
        if self._settled:
            return _read_quietly(data, self._settled)
        # The model's columns are the best guess, but a live log may lack its header or differ from it.
        try:
            read = _read_quietly(data, self._as_fitted)
        except InputError:
            if isinstance(data, BytesIO) and self.has_header(data.getvalue()):
                raise
            read = _read_quietly(data, self.options)
            if self._as_fitted != self.options:
                notify(f"The log lacks the model's columns, and is read as {read.origin.description}.")
        separator = re.search(
            rf"\b({'|'.join(SEPARATORS.keys() - {'space'})})-separated", read.origin.description
        )
        found: dict[str, Any] = {**read.origin.columns, **({"separator": separator[1]} if separator else {})}
        self._settled = _with_time_form(replace(self.options, **found), read.origin.description)
        return read

    def has_header(self, text: bytes) -> bool:
        names = [part for name in (self._settled or self._as_fitted).names for part in name.split("+")]
        return bool(names) and all(
            re.search(rb"(?<!\w)%b(?!\w)" % re.escape(n.encode()), text) for n in names
        )

    @property
    def _as_fitted(self) -> ReadingOptions:
        known: dict[str, Any] = {
            role: self._columns.get(role) for role in ROLES if role not in self.options.columns
        }
        return replace(self.options, **known)


class TextReader:
    """Reads each chunk below a *primer*, the log's first lines, which show its header and its dialect."""

    def __init__(self, name: str, reader: BatchReader) -> None:
        self._name, self._reader = name, reader
        self._primer, self._waiting, self._n_lines = b"", b"", 0
        self._primed: RowsRead | None = None

    def batches(self, chunks: Iterable[bytes | None]) -> Iterator[Batch | None]:
        """Read what `follow` yields. None says that nothing is coming for now."""
        encoding = self._reader.options.encoding
        self._reader.options = replace(self._reader.options, encoding=None)
        cutter = LineCutter(self._name, encoding)
        for chunk in chunks:
            for text in cutter.cut(chunk or b"", final=chunk is NEW_FILE):
                yield from self._take(text)
            if chunk is NEW_FILE:
                cutter, self._n_lines = LineCutter(self._name, encoding), 0
            elif not chunk:
                yield None
        for text in cutter.cut(b"", final=True):
            yield from self._take(text)
        if self._waiting.count(b"\n") > 1 and not self._primer:
            self._read(self._waiting)  # it raises, and says why no line is an event

    def _take(self, text: bytes) -> Iterator[Batch]:
        if self._primed and not self._n_lines and self._reader.has_header(text[: text.index(b"\n")]):
            self._primed = None  # the columns of a new file may stand in another order
        if self._primed is None:
            text = self._prime(self._waiting + text)
            if self._primed is None:
                return
            yield as_batch(self._primed)
        if text:
            yield from self._below_primer(text)

    def _prime(self, text: bytes) -> bytes:
        """Try to read the first lines, and return the others."""
        had, n_lines = self._waiting.count(b"\n"), text.count(b"\n")
        self._waiting = text
        for most in (PRIMER_LINES, HOPELESS_LINES):
            end = _end_of_lines(text, most)
            try:
                self._primed = self._read(text[:end])
            except InputError as error:
                failure = error
                continue
            self._primer, self._waiting, self._n_lines = text[:end], b"", text.count(b"\n", 0, end)
            if skipped := self._primed.origin.rows_skipped:
                self._reader.tally.add(BAD, skipped, f"{self._name}, among lines 1 to {self._n_lines:,}")
            return text[end:]
        if n_lines >= HOPELESS_LINES:
            raise failure
        if had < DOUBTFUL_LINES <= n_lines:
            notify(f"No row could be read so far. {failure}")
        return b""

    def _below_primer(self, text: bytes) -> Iterator[Batch]:
        """Read a chunk, or if its bad rows mislead the reader, each half of it."""
        primed = cast(RowsRead, self._primed)
        n_lines, n_primed, read = text.count(b"\n"), primed.rows.height, None
        with suppress(InputError):
            read = self._read(self._primer + text)
        if read and np.array_equal(read.rows["time"][:n_primed].to_numpy(), primed.rows["time"].to_numpy()):
            self._count_bad(read.origin.rows_skipped - primed.origin.rows_skipped, text, n_lines)
            if read.rows.height > n_primed:
                yield as_batch(read._replace(rows=read.rows[n_primed:]))
        elif n_lines == 1 and read and n_primed < DOUBTFUL_LINES:  # so few rows may be the bad ones
            self._primer, self._primed, self._n_lines = self._primer + text, read, self._n_lines + 1
            yield as_batch(read._replace(rows=read.rows[-1:]))
        elif n_lines == 1:
            self._count_bad(1, text, 1)
        else:
            middle = min(_end_of_lines(text, n_lines // 2), text.rindex(b"\n", 0, -1) + 1)
            yield from self._below_primer(text[:middle])
            yield from self._below_primer(text[middle:])

    def _count_bad(self, n_bad: int, text: bytes, n_lines: int) -> None:
        first, self._n_lines = self._n_lines + 1, self._n_lines + n_lines
        if n_bad > 0:
            one = f"line {first:,}: {quote(text[:200].decode(errors='replace').rstrip())}"
            where = one if n_lines == 1 else f"among lines {first:,} to {self._n_lines:,}"
            self._reader.tally.add(BAD, n_bad, f"{self._name}, {where}")

    def _read(self, text: bytes) -> RowsRead:
        file = BytesIO(text)
        file.name = self._name
        return self._reader.read(file)


def as_batch(read: RowsRead) -> Batch:
    rows = read.rows
    count = rows["count"].to_numpy().astype(float) if "count" in rows.columns else np.ones(rows.height)
    return Batch(*index_names(rows["source"], rows["target"]), rows["time"].to_numpy(), count, read.axis)


def _read_quietly(data: Any, options: ReadingOptions) -> RowsRead:
    if isinstance(data, BytesIO):
        data.seek(0)  # it may have been tried with other options
    with warnings.catch_warnings(action="ignore", category=Notice):
        return read_rows(data, options)


def _with_time_form(options: ReadingOptions, description: str) -> ReadingOptions:
    """Keep what a whole file showed about its times, which a few rows may leave open."""
    if options.day_first or options.month_first or options.time_format or options.time_unit:
        return options
    return replace(
        options,
        day_first="dates, day first" in description,
        month_first="dates, month first" in description,
        time_format="decimal-comma" if "with decimal commas" in description else None,
    )


def _end_of_lines(text: bytes, n_lines: int) -> int:
    """Return where so many lines end, or the next line if that is within quotes."""
    end = len(text) - len(text.split(b"\n", n_lines)[-1])
    closing = text.find(b'"', end) if text.count(b'"', 0, end) % 2 else -1
    return end if closing < 0 else text.index(b"\n", closing) + 1
