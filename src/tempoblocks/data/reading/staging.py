"""Reading into a store, a batch at a time, with the events and the account of rows that `assembly` gives.

The batches are kept as they were read until all names and a sample of all times are known. Then each is
numbered and given its times, where it is kept.
"""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, NamedTuple

import polars as pl

from tempoblocks.arrays import Times
from tempoblocks.data import chunks
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.events import Events
from tempoblocks.data.indexing import NameSet, places_of
from tempoblocks.data.reading.assembly import (
    TableRows,
    names_of_files,
    no_events,
    origin_of,
    read_column_of_times,
    with_columns,
    with_times,
)
from tempoblocks.data.reading.columns.rows import clean_chunks
from tempoblocks.data.reading.duplicates import fingerprints, notice_of_duplicates
from tempoblocks.data.reading.options import ReadingOptions
from tempoblocks.data.reading.skipped import SkipLog
from tempoblocks.data.reading.sources import Shard, open_shard, open_tables, shards_of
from tempoblocks.data.reading.table import spread
from tempoblocks.data.reading.times import ParsedTimes
from tempoblocks.data.sorting import Piece, deal, into_chunks, rows_at_once, stretch_starts
from tempoblocks.errors import InputError, Notice, notify
from tempoblocks.parallel.stores import Kept, Store, Task
from tempoblocks.parallel.threads import in_threads

ROW_BYTES, TEXT_BYTES = 20, 16  # of a row of numbers, and of a text beside its characters
PROBES = 1024  # times from a full batch
WITNESSES = 2000  # of those, read with each batch, so that all settle on one form of time
Report = Callable[[str, float], None]


@dataclass
class _Intake:
    """What the batches that were read have in common."""

    skipped: SkipLog
    parts: list[TableRows] = field(default_factory=list)
    batches: list[TableRows] = field(default_factory=list)  # the part that each came from
    probes: list[pl.Series] = field(default_factory=list)
    names: NameSet = field(default_factory=NameSet)
    n_rows: int = 0

    def take(self, parts: Iterable[TableRows], options: ReadingOptions, size: int) -> Iterator[pl.DataFrame]:
        for part in parts:
            n_batches = 0
            for batch in _batches(clean_chunks(part.table, part.columns, options, self.skipped), size):
                probes = batch["time"].gather_every(max(size // PROBES, 1))
                self.probes.append(pl.Series(probes.to_list()) if probes.dtype == pl.String else probes)
                self.names.add(batch["source"], batch["target"])
                self.n_rows, n_batches = self.n_rows + batch.height, n_batches + 1
                yield batch
            self.parts.append(part.outline())
            self.batches += [self.parts[-1]] * n_batches

    def absorb(self, other: "_Intake") -> None:
        self.skipped.absorb(other.skipped)
        self.parts += other.parts
        self.batches += other.batches
        self.probes += other.probes
        self.names.add(*other.names.parts())
        self.n_rows += other.n_rows


class _Timing(NamedTuple):
    options: ReadingOptions
    first: TableRows
    witnesses: list[pl.Series]
    starts: Times  # of the stretches
    n_rows: int
    n_parts: int


def read_into(store: Store, data: Any, options: ReadingOptions, report: Report) -> tuple[Events, TableRows]:
    """Return the events, in chunks if they are many, and the first table."""
    intake, kept, first = _take_shards(store, data, options, report) or _take_here(
        store, data, options, report
    )
    files, skipped = names_of_files(data), intake.skipped
    if first is None or not kept:
        raise no_events(
            intake.parts[0].table.name if intake.parts else ", ".join(files) or "The input", skipped
        )
    sampled = read_column_of_times(intake.probes, intake.batches[0], options)
    by_type = [
        pl.concat([p for p in intake.probes if p.dtype == t])
        for t in dict.fromkeys(p.dtype for p in intake.probes)
    ]
    starts = stretch_starts(sampled.times.drop_nulls().to_numpy(), intake.n_rows)
    timing = _Timing(
        options,
        intake.batches[0],
        [spread(probes, WITNESSES) for probes in by_type],
        starts,
        intake.n_rows,
        len(intake.parts),
    )
    names, lookup = intake.names.numbered()
    store.begin_stage()
    known = store.keep(lookup)
    del lookup
    kept.reverse()  # each is let go as soon as it is dealt, which frees its room
    numbers = {id(part): number for number, part in enumerate(intake.parts)}
    tasks = (Task(_deal, [kept.pop(), known], (part, numbers[id(part)], timing)) for part in intake.batches)
    pieces, readings, sample = list[tuple[Kept, Piece]](), list[ParsedTimes](), list[pl.DataFrame]()
    for frames, (own, parsed, bad, prints) in store.make(tasks):
        sample += prints
        pieces += zip(frames, own, strict=True)
        readings.append(parsed)
        skipped.absorb(bad)
        report("Naming the nodes", len(readings) / len(intake.batches))
    if not pieces:
        raise no_events(first.table.name, skipped)
    parsed = _agreed(sampled, readings, first)
    tables = [part.table for part in intake.parts]
    tables[0].notices += notice_of_duplicates(sample, intake.n_rows, tables)
    rows = into_chunks(store, pieces, len(names), lambda share: report("Sorting", share))
    origin = origin_of(intake.batches[0], intake.parts, parsed, files, options, skipped)
    columns = rows.columns() if rows.edges[-1] > chunks.LARGE_ROWS else rows.whole()
    return Events(names, *columns[:4], parsed.axis, origin)._without_idle_names(), first


def _take_here(
    store: Store, data: Any, options: ReadingOptions, report: Report
) -> tuple[_Intake, list[Kept], TableRows | None]:
    intake, kept, first = _Intake(SkipLog(options.skip_bad_rows)), [], None
    with closing(open_tables(data, options, intake.skipped)) as tables:
        for part in with_columns(tables, options, intake.skipped):
            batches = intake.take([part], options, rows_at_once())
            for batch in in_threads(store.keep, batches, min(store.jobs, 2)):
                kept.append(batch)
                first = first or part
                report(f"Reading: {intake.n_rows:,} rows", 0)
    return intake, kept, first


def _take_shards(
    store: Store, data: Any, options: ReadingOptions, report: Report
) -> tuple[_Intake, list[Kept], TableRows] | None:
    """Let each file be read where it is to be kept, if the store has such places and they can reach it."""
    intake, kept = _Intake(SkipLog(options.skip_bad_rows)), []
    if not store.reads_files or not (shards := shards_of(data, intake.skipped)):
        return None
    unheard = SkipLog(options.skip_bad_rows)  # the shard's own reader will say it all again
    with (
        warnings.catch_warnings(action="ignore", category=Notice),
        closing(open_tables(data, options, unheard)) as tables,
    ):
        first = next(with_columns(tables, options, unheard), None)
    if first is None:
        return None
    tasks = [Task(_read_shard, [], (shard, first.outline(), options, rows_at_once())) for shard in shards]
    for done, (frames, own) in enumerate(store.make(tasks), 1):
        kept += frames
        intake.absorb(own)
        report("Reading", done / len(tasks))
    for part in intake.parts:
        list(map(notify, part.table.notices))
    return intake, kept, first


def _read_shard(
    _: Any, shard: Shard, first: TableRows, options: ReadingOptions, size: int
) -> tuple[list[pl.DataFrame], _Intake]:
    intake = _Intake(SkipLog(options.skip_bad_rows))
    with closing(open_shard(shard, options, intake.skipped)) as tables:
        return list(
            intake.take(with_columns(tables, options, intake.skipped, [first]), options, size)
        ), intake


def _batches(chunks: Iterable[pl.DataFrame], size: int) -> Iterator[pl.DataFrame]:
    """Join and cut chunks into batches that take the memory of `size` rows of numbers."""
    for schema, alike in groupby(chunks, lambda chunk: chunk.schema):
        held, n_held = list[pl.DataFrame](), 0.0
        for chunk in alike:
            per_row = chunk.estimated_size() / len(chunk) + TEXT_BYTES * schema.dtypes().count(pl.String())
            weight = max(per_row / ROW_BYTES, 1)
            for piece in chunk.iter_slices(max(int(size / weight), 1)):
                if held and n_held + weight * len(piece) > size:
                    yield pl.concat(held)
                    held, n_held = [], 0
                held.append(piece)
                n_held += weight * len(piece)
        yield pl.concat(held)


def _deal(
    frames: Iterator[pl.DataFrame], part: TableRows, number: int, timing: _Timing
) -> tuple[list[pl.DataFrame], tuple[list[Piece], ParsedTimes, SkipLog, list[pl.DataFrame]]]:
    (batch, lookup), (options, first, witnesses, starts, n_rows, n_parts) = frames, timing
    parsed = read_column_of_times([*witnesses, batch["time"]], first, options)
    skipped = SkipLog(options.skip_bad_rows)
    any_good = parsed.times.null_count() < len(parsed.times)
    rows = with_times(part, batch, parsed.times.tail(batch.height), parsed.expected, skipped, any_good)
    count = rows["count"].to_numpy() if "count" in rows.columns else None
    source, target = (places_of(rows[role], lookup) for role in ("source", "target"))
    dealt, pieces = deal(Chunk(source, target, rows["time"].to_numpy(), count), starts)
    prints = fingerprints(rows.with_columns(source=source, target=target), number, n_parts, n_rows)
    doubts = Counter(parsed.doubts)
    if doubts:
        doubts -= Counter(read_column_of_times(witnesses, first, options).doubts)
    return dealt, (pieces, replace(parsed, times=parsed.times.clear(), doubts=doubts), skipped, prints)


def _agreed(sampled: ParsedTimes, readings: list[ParsedTimes], first: TableRows) -> ParsedTimes:
    """Join what each batch made of the times. Only the zone to show them in may differ."""
    kinds = {reading.form.partition(", in ")[0] for reading in readings}
    # A form that is the start of another says less, and not something else.
    if not all(max(kinds, key=len).startswith(kind) for kind in kinds):
        raise InputError(
            f"{first.table.name}, column {first.show('time')}: some parts hold "
            f"{' and others '.join(sorted(kinds))}. Pass --time-format, --day-first or --month-first."
        )
    zones = {reading.axis.zone for reading in readings}
    zone = zones.pop() if len(zones) == 1 else "UTC"
    # What is not a count of rows is about their order, which the witnesses beside a batch would upset.
    doubts = Counter({doubt: n for doubt, n in sampled.doubts.items() if "{}" not in doubt})
    for reading in readings:
        doubts.update({doubt: n for doubt, n in reading.doubts.items() if "{}" in doubt})
    form = max(kinds, key=len) + (f", in {zone}" if any(", in " in r.form for r in readings) else "")
    return replace(readings[0], axis=replace(readings[0].axis, zone=zone), form=form, doubts=doubts)
