"""From tables to events: several tables are one log."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from tempoblocks.data.events import Events, Origin, plural
from tempoblocks.data.reading import advice
from tempoblocks.data.reading.columns import choose_columns
from tempoblocks.data.reading.ledger import Ledger
from tempoblocks.data.reading.options import ROLES, Options
from tempoblocks.data.reading.rows import clean_chunks, unreadable
from tempoblocks.data.reading.table import CLOCK, Table
from tempoblocks.data.reading.times import Timeline, read_times
from tempoblocks.errors import InputError, notify


@dataclass
class Part:
    """A table that has been read."""

    table: Table
    columns: dict[str, int]
    chunks: list[pl.DataFrame]

    def show(self, role: str) -> str:
        columns = [role, CLOCK] if role == "time" and CLOCK in self.columns else [role]
        return "+".join(self.table.show(self.columns[column]) for column in columns)

    def labels(self) -> dict[str, str | int]:
        """Return the columns as the options would name them."""
        labels = {role: self.table.label(column) for role, column in self.columns.items()}
        if CLOCK in labels:
            labels["time"] = f"{labels['time']}+{labels.pop(CLOCK)}"
        return labels


def assemble(tables: Iterable[Table], options: Options, files: tuple[str, ...]) -> Events:
    ledger = Ledger(options.skip_bad_rows)
    parts = _read_parts(tables, options, ledger)
    filled = [part for part in parts if part.chunks]
    if not filled:
        raise _no_events(parts[0].table, ledger)
    first = filled[0]
    timeline = read_times(
        [chunk["time"] for part in filled for chunk in part.chunks],
        options,
        f"{first.table.name}, column {first.show('time')}",
        uses_semicolons="semicolon" in first.table.describe(),
    )
    rows = _join(filled, timeline, ledger)
    if rows.is_empty():
        raise _no_events(first.table, ledger)
    notices = [
        *(notice for part in parts for notice in part.table.notices),
        *timeline.notices,
        *ledger.warn(),
    ]
    description = _describe(first, len(parts), timeline)
    origin = Origin(description, files, options.given(), first.labels(), ledger.n_skipped, tuple(notices))
    events = Events._from_rows(rows, timeline.axis, origin)
    origin = replace(
        events.origin,
        notices=(*events.origin.notices, *map(notify, advice.oddities(events))),
        hints=tuple(advice.hints(events, first.table, first.columns)),
    )
    return replace(events, origin=origin)


def _read_parts(tables: Iterable[Table], options: Options, ledger: Ledger) -> list[Part]:
    parts: list[Part] = []
    for table in tables:
        if all(sample.is_empty() for sample in table.sample) and not table.header:
            raise _no_events(table, ledger)
        # A table with no header continues an earlier one of its width, so that both are read alike.
        alike = (
            part.columns
            for part in parts
            if len(part.table.sample) == len(table.sample) and table.header in (None, part.table.header)
        )
        columns = next(alike, None) or choose_columns(table, options)
        parts.append(Part(table, columns, list(clean_chunks(table, columns, options, ledger))))
    return parts


def _join(parts: list[Part], timeline: Timeline, ledger: Ledger) -> pl.DataFrame:
    """Give each row its time, and let go of the text."""
    chunks, start = [], 0
    for part in parts:

        def explain(row: dict[str, Any], column: str = part.show("time")) -> str:
            return unreadable(row["written"], column, timeline.expected)

        for chunk in part.chunks:
            rows = chunk.with_columns(written="time", time=timeline.times.slice(start, chunk.height))
            rows = ledger.reject(part.table, rows, rows["time"].is_null(), explain)
            chunks.append(rows.select(role for role in ROLES if role in part.columns))
            start += chunk.height
        part.chunks.clear()
    return pl.concat(chunks, how="vertical_relaxed")  # packed names become text if any others are


def _describe(first: Part, n_tables: int, timeline: Timeline) -> str:
    table = first.table
    others = f" and {plural(n_tables - 1, 'more file')}" if n_tables > 1 else ""
    kind = ", ".join(filter(None, [*table.packing, table.describe()]))
    roles = ", ".join(
        f"{role} {'column ' * first.show(role)[0].isdigit()}{first.show(role)}"
        + (f" ({timeline.form})" if role == "time" else "")
        for role in ROLES
        if role in first.columns
    )
    return f"{table.name}{f' ({kind})' if kind else ''}{others}: {roles}"


def _no_events(table: Table, ledger: Ledger) -> InputError:
    if skipped := " ".join(ledger.summaries()):
        return InputError(f"{table.name} has no events. {skipped} Check --source, --target and --time.")
    return InputError(
        f"{table.name} has no events. Give at least one row with a source, a target and a time."
    )
