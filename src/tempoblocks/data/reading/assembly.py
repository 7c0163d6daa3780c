"""Taking tables through `columns` and `times`, and joining their rows."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import PurePath
from typing import Any, NamedTuple

import polars as pl

from tempoblocks.data.events import Origin, PassedOver, plural
from tempoblocks.data.reading.columns import choose_columns
from tempoblocks.data.reading.columns.rows import clean_chunks, unreadable
from tempoblocks.data.reading.duplicates import fingerprints, note_duplicates, notice_of_duplicates, seams
from tempoblocks.data.reading.headings import is_header, plain, time_rank
from tempoblocks.data.reading.options import ROLES, ReadingOptions
from tempoblocks.data.reading.skipped import EMPTY_PART, SkipLog
from tempoblocks.data.reading.sources import files_of, open_tables
from tempoblocks.data.reading.sources.arrow import BYTES_PER_ROW
from tempoblocks.data.reading.sources.parts import several_tables
from tempoblocks.data.reading.table import CLOCK, LINE, ROW_ID, Table
from tempoblocks.data.reading.times import ParsedTimes, read_times
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.errors import InputError, notify
from tempoblocks.memory import require_memory
from tempoblocks.shell import spelled_out

MANY_ROWS = 2**22


@dataclass
class TableRows:
    """A table that has been read."""

    table: Table
    columns: dict[str, int]
    chunks: list[pl.DataFrame] = field(default_factory=list)

    def outline(self) -> "TableRows":
        """Keep what messages and later tables need of it, which is small and can be sent to a cluster."""
        table = self.table
        sample, describe = [pl.Series()] * len(table.sample), partial(str, table.describe())
        return TableRows(replace(table, sample=sample, read=_nothing, describe=describe), self.columns)

    def show(self, role: str) -> str:
        columns = [role, CLOCK] if role == "time" and CLOCK in self.columns else [role]
        return "+".join(self.table.show(self.columns[column]) for column in columns)

    def labels(self) -> dict[str, str | int]:
        """Return the columns as the options would name them."""
        labels = {role: self.table.label(column) for role, column in self.columns.items()}
        if CLOCK in labels:
            labels["time"] = f"{labels['time']}+{labels.pop(CLOCK)}"
        return labels


class RowsRead(NamedTuple):
    """Valid rows in the order of the input, which `watch` needs and `Events` forgets."""

    rows: pl.DataFrame
    axis: TimeAxis
    origin: Origin
    first: TableRows


def read_rows(data: Any, options: ReadingOptions) -> RowsRead:
    files, skipped, parts = names_of_files(data), SkipLog(options.skip_bad_rows), []
    n_rows, checked = 0, float(MANY_ROWS)
    with closing(open_tables(data, options, skipped)) as tables:
        for part in with_columns(tables, options, skipped):
            for chunk in clean_chunks(part.table, part.columns, options, skipped):
                part.chunks.append(chunk)
                if (n_rows := n_rows + chunk.height) > checked:
                    checked, purpose = 1.1 * n_rows, f"Reading {n_rows:,} rows or more"
                    advice = "Only `fit --memory` keeps them on disk, and not with --drop-duplicates."
                    require_memory(BYTES_PER_ROW * n_rows, purpose, advice)
            parts.append(part)
    filled = [part for part in parts if part.chunks]
    if not filled:
        raise no_events(parts[0].table.name if parts else ", ".join(files) or "The input", skipped)
    first = filled[0]
    parsed = read_column_of_times([chunk["time"] for part in filled for chunk in part.chunks], first, options)
    rows = _join(filled, parsed, options, skipped)
    if rows.is_empty():
        raise no_events(first.table.name, skipped)
    return RowsRead(rows, parsed.axis, origin_of(first, parts, parsed, files, options, skipped), first)


def names_of_files(data: Any) -> tuple[str, ...]:
    return tuple(os.fsdecode(file) for file in files_of(data) if isinstance(file, str | os.PathLike))


def read_column_of_times(times: list[pl.Series], first: TableRows, options: ReadingOptions) -> ParsedTimes:
    where = f"{first.table.name}, column {first.show('time')}"
    return read_times(times, options, where, uses_semicolons="semicolon" in first.table.describe())


def origin_of(
    first: TableRows,
    parts: list[TableRows],
    parsed: ParsedTimes,
    files: tuple[str, ...],
    options: ReadingOptions,
    skipped: SkipLog,
) -> Origin:
    """Give the warnings that had to wait for the last row, and record how the input was read."""
    notices = [*(notice for part in parts for notice in part.table.notices), *parsed.warn(), *skipped.warn()]
    return Origin(
        spelled_out(_describe(first, len(parts), parsed) + _files_passed_over(skipped.entries())),
        files,
        options.given(),
        first.labels(),
        skipped.n_skipped,
        tuple(notices),
        passed_over=skipped.entries(),
    )


def with_columns(
    tables: Iterable[Table], options: ReadingOptions, skipped: SkipLog, before: Sequence[TableRows] = ()
) -> Iterator[TableRows]:
    """Choose the columns of each table that has rows. Read one before taking the next."""
    parts = list(before)
    empty: Table | None = None
    for table in tables:
        if table.is_empty:  # its header alone could not settle the columns
            skipped.note(EMPTY_PART, table.name)
            empty = table
            continue
        if not table.header and (not table.sample or table.sample[0].is_empty()):
            raise no_events(table.name, skipped)
        if empty and not parts and not table.header and len(table.sample) == len(empty.sample):
            table.header = empty.header
        # A table with no header continues an earlier one of its width, so that both are read alike.
        alike = (
            part.columns
            for part in reversed(parts)
            if len(part.table.sample) == len(table.sample) and table.header in (None, part.table.header)
        )
        columns = next(alike, None) or (
            _columns_after(parts[-1], table, options) if parts else choose_columns(table, options)
        )
        yield (part := TableRows(table, columns))
        parts.append(part.outline())
    if empty and not parts:
        raise no_events(empty.name, skipped)


def _columns_after(before: TableRows, table: Table, options: ReadingOptions) -> dict[str, int]:
    """Follow a header that drifts: by the same names however spelt, or else by the usual names."""
    if not (before.table.header and table.header):
        return choose_columns(table, options)
    names = {role: before.table.header[column] for role, column in before.columns.items()}
    kept = {role for role, name in names.items() if plain(name) in map(plain, table.header)}
    if {"source", "target"} <= kept and all(map(plain, names.values())):
        options = replace(
            options, source=options.source or names["source"], target=options.target or names["target"]
        )
    if len(kept) == len(names) or not table.container or table.container != before.table.container:
        return choose_columns(table, options)
    # The files of a folder were not named one by one, so none may be a table of something else.
    if not (is_header(table.header) and any(time_rank(name) is not None for name in table.header)):
        raise several_tables(table.container, f"{before.table.name} and {table.name}, with other columns")
    part = TableRows(table, choose_columns(table, options))
    roles = ", ".join(f"{role} {part.show(role)}" for role in ROLES if role in part.columns)
    message = (
        f"{table.name} has other columns than {before.table.name}, and was read as more of that log: {roles}."
    )
    table.notices.append(notify(f"{message} If it is something else, name only the files to read."))
    return part.columns


def _join(
    parts: list[TableRows], parsed: ParsedTimes, options: ReadingOptions, skipped: SkipLog
) -> pl.DataFrame:
    """Give each row its time, let go of the text, and look for duplicates."""
    chunks, prints, start, n_rows = [], [], 0, len(parsed.times)
    any_good = parsed.times.null_count() < n_rows
    n_exports = len(parts) + (len(parts) == 1 and seams(parsed.times) is not None)  # at least
    # Packed names become text if any others are.
    texts = [
        end for end in ROLES[:2] if any(c[end].dtype == pl.String for part in parts for c in part.chunks)
    ]
    for number, part in enumerate(parts):
        for chunk in part.chunks:
            times, start = parsed.times.slice(start, chunk.height), start + chunk.height
            chunk = with_times(part, chunk, times, parsed.expected, skipped, any_good)
            chunk = pl.DataFrame([c.cast(pl.String) if c.name in texts else c for c in chunk])
            prints += fingerprints(chunk, number, n_exports, 0 if options.drop_duplicates else n_rows)
            chunks.append(pl.DataFrame([c for c in chunk if c.name in ROLES]))  # `drop` would copy
        part.chunks.clear()
    rows, tables = pl.concat(chunks, how="vertical_relaxed"), [part.table for part in parts]
    if options.drop_duplicates and prints:
        return rows.filter(~note_duplicates(pl.concat(prints), tables, skipped))
    tables[0].notices += notice_of_duplicates(prints, n_rows, tables)
    return rows


def with_times(
    part: TableRows, chunk: pl.DataFrame, times: pl.Series, expected: str, skipped: SkipLog, any_good: bool
) -> pl.DataFrame:
    def explain(row: dict[str, Any]) -> str:
        return unreadable(row["written"], part.show("time"), expected)

    rows = chunk.with_columns(written="time", time=times)
    rows = skipped.reject(part.table, rows, rows["time"].is_null(), explain, any_good)
    return rows.select(name for name in (*ROLES, LINE, ROW_ID) if name in rows.columns)


def _nothing(_: object) -> Iterator[pl.DataFrame]:
    return iter(())


def _describe(first: TableRows, n_tables: int, parsed: ParsedTimes) -> str:
    table = first.table
    noun = "more frame" if table.name.startswith("frame ") else "more file"
    others = f" and {plural(n_tables - 1, noun)}" if n_tables > 1 else ""
    kind = ", ".join(filter(None, [*table.packing, table.describe()]))
    roles = ", ".join(
        f"{role} {'column ' * first.show(role)[0].isdigit()}{first.show(role)}"
        + (f" ({parsed.form})" if role == "time" else "")
        for role in ROLES
        if role in first.columns
    )
    return f"{table.name}{f' ({kind})' if kind else ''}{others}: {roles}"


def _files_passed_over(passed_over: Sequence[PassedOver]) -> str:
    names = [place for entry in passed_over if entry.kind == "file" for place in entry.where]
    count = sum(entry.count for entry in passed_over if entry.kind == "file")
    shown = ", ".join(PurePath(name).name for name in names[:3])
    return f"; passed over {shown}{f' and {count - 3:,} more' * (count > 3)}" if count else ""


def no_events(name: str, skipped: SkipLog) -> InputError:
    if causes := " ".join(skipped.summaries()):
        return InputError(f"{name} has no events. {causes} Check --source, --target and --time.")
    return InputError(f"{name} has no events. Give at least one row with a source, a target and a time.")
