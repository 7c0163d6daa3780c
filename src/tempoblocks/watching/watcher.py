"""From batches to records: the model's unit of time, its network options, its echoes, and the clock."""

from collections.abc import Generator, Iterable, Iterator
from datetime import UTC, datetime
from math import inf
from typing import Any

import numpy as np
import polars as pl

from tempoblocks.arrays import Floats
from tempoblocks.data.reading.table import quote
from tempoblocks.data.resolution import read_resolution, step_length
from tempoblocks.data.timeaxis import EPOCH, PER_SECOND, Duration
from tempoblocks.errors import InputError, notify
from tempoblocks.likelihood.echoes import EchoTracker
from tempoblocks.model import Model
from tempoblocks.watching.batches import Batch
from tempoblocks.watching.nodes import LiveNodes
from tempoblocks.watching.ordering import NO_ROWS, Rows, Sorter
from tempoblocks.watching.tally import LATE, Tally
from tempoblocks.watching.tracking import Finding, Tracker

Record = dict[str, Any]

GRACE_SECONDS = 1  # for a row to get here, and for a stamp that was rounded down to the second
LEAP_ROWS = 20  # a gap in which the busiest level has more is a leap; a wrong date within it costs as many
UNIX_TIMES = (9e8, 4e9)  # in seconds: the years 1998 to 2096


class Watcher:
    def __init__(
        self,
        model: Model,
        false_alarms: float,
        lateness: Duration,
        wall_clock: bool,
        resolution: Duration | None,
    ) -> None:
        if not (isinstance(false_alarms, int | float | np.number) and 0 < false_alarms < inf):
            raise InputError(f"--false-alarms is {false_alarms!r}. Give a number above 0, such as 0.1.")
        self._model = parameters = model.parameters
        self._lateness = parameters.time.duration(lateness, "--lateness")
        self._per_second = self._clock_unit() if wall_clock else None
        start, end = parameters.observed[0, 0].item(), parameters.observed[-1, 1].item()
        self._origin = int(end) if abs(end) > 2**53 else 0  # so that floats hold the times exactly

        self.tally = Tally()
        self._nodes = LiveNodes(parameters, self._origin, self.tally)
        step = parameters.resolution if resolution is None else read_resolution(resolution, parameters.time)
        step = step_length(step, parameters.time)
        self._tracker = Tracker(model, self._nodes, false_alarms, step, self._origin)
        self._span = end - start + self._lateness
        leap = min(LEAP_ROWS / max(self._tracker.timetable.busiest_rate, 1e-300), end - start)
        self._sorter = Sorter(self._lateness, leap, self.tally, self._show)
        self._echoes = parameters.echoes and EchoTracker(parameters.echoes)
        self._within_merging, self._has_rows, self._last_tick = NO_ROWS, False, -inf

    def records(self, batches: Iterable[Batch | None]) -> Generator[Record]:
        """Yield the records. None among the batches says that the log is idle, so the clock may be read."""
        try:
            for batch in batches:
                if batch is not None:
                    yield from self._sort(self._rows(batch))
                elif self._per_second:
                    yield from self._follow_clock(self._per_second)
                self.tally.report()
            newest = self._sorter.newest
            yield from self._sort(NO_ROWS, trusted=newest + self._span if newest > -inf else inf)
            rest = self._sorter.rest()
            last = rest.time.max(initial=self._tracker.now)
            for record in self._advance(rest, last + self._tracker.step):
                yield record | {"known_at": min(record["known_at"], self._time(last))}
            yield from map(self._record, self._tracker.close(last))
        finally:
            self.tally.report(final=True)

    def require_order(self) -> None:
        """Object if the records rest on less than half of the log."""
        if (n_late := self.tally.counts[LATE]) > self._sorter.n_taken:
            raise InputError(
                f"{n_late:,} of {n_late + self._sorter.n_taken:,} rows came late and were skipped, so "
                "the records say little. Sort the log by time, oldest first, or pass a longer --lateness."
            )

    def _sort(self, rows: Rows, trusted: float = -inf) -> Iterator[Record]:
        for settled, until in self._sorter.add(rows, trusted):
            yield from self._advance(settled, until)

    def _rows(self, batch: Batch) -> Rows:
        model, time = self._model, batch.time
        theirs, ours = batch.axis.unit, model.time.unit
        if (theirs is None) != (ours is None) and not self._has_rows:
            notify(
                "Only one of the model and the events has a known unit of time. Both are taken to share it."
            )
        self._has_rows = True
        if theirs and ours and theirs != ours:
            time = time * float(PER_SECOND[ours]) / PER_SECOND[theirs]
        kept = batch.n_events > 0
        if model.sides is None and not model.self_loops:
            kept &= batch.source != batch.target
        source, target = self._nodes.number(batch.names, batch.source[kept], batch.target[kept])
        return Rows(source, target, (time[kept] - self._origin).astype(float), batch.n_events[kept])

    def _advance(self, rows: Rows, until: float) -> Iterator[Record]:
        if len(rows.time):
            if rows.time[0] < self._tracker.now:
                self._tracker.rewind(rows.time[0])
            if rows.time[0] < self._last_tick:  # what is remembered of the pairs lies in the future
                self._echoes = self._model.echoes and EchoTracker(self._model.echoes)
                self._within_merging = NO_ROWS
            self._last_tick, rows = rows.time[-1], self._merged(rows)
            occasions: Floats = self._echoes.weigh(*rows) if self._echoes else rows.n_events
            yield from map(self._record, self._tracker.take(rows, occasions, until))

    def _merged(self, rows: Rows) -> Rows:
        """Count each row as `merge_repeats` does: 0 if its pair had one just before, and else 1."""
        if (within := self._model.merge_repeats) is None:
            return rows
        both = self._within_merging.followed_by(rows)
        self._within_merging = both.take(both.time[-1] - both.time <= within)
        ends = np.sort([both.source, both.target], axis=0) if self._model.symmetric else both[:2]
        table = pl.DataFrame({"source": ends[0], "target": ends[1], "time": both.time})
        waits = table.select(pl.col("time").diff().over("source", "target").fill_null(inf)).to_series()
        return rows._replace(n_events=(waits.to_numpy()[-len(rows.time) :] > within).astype(float))

    def _follow_clock(self, per_second: int) -> Iterator[Record]:
        axis, tracker = self._model.time, self._tracker
        now = datetime.now(UTC)
        if axis.dates and axis.zone is None:  # dates with no zone are those of the local clock
            now = now.astimezone().replace(tzinfo=UTC)
        reading = (now - EPOCH).total_seconds() * per_second - self._origin
        sure = reading - GRACE_SECONDS * per_second - self._lateness - tracker.step
        yield from self._sort(NO_ROWS, trusted=reading)
        rows, _ = self._sorter.before(sure)
        found = list(self._advance(rows, sure))
        if not len(rows.time) and sure > tracker.now and (tracker.now > -inf or not self._has_rows):
            found = list(map(self._record, tracker.take(NO_ROWS, NO_ROWS.n_events, sure)))
        for record in found:
            yield record | {"known_at": self._time(round(reading, 3))}

    def _clock_unit(self) -> int:
        """Return how many of the model's units of time make a second."""
        axis, end = self._model.time, self._model.observed[-1, 1]
        if axis.dates:
            return PER_SECOND[axis.unit or "s"]
        for unit, per_second in PER_SECOND.items():
            if UNIX_TIMES[0] < end / per_second < UNIX_TIMES[1]:
                notify(f"--wall-clock: the model's times are taken for Unix times in {unit}.")
                return per_second
        raise InputError(
            "--wall-clock needs dates or Unix times, and the model's times are other numbers. "
            "Fit it with --time-unit, or drop the flag."
        )

    def _record(self, finding: Finding) -> Record:
        return finding._asdict() | {
            "time": self._time(finding.time),
            "known_at": self._time(finding.known_at),
        }

    def _time(self, time: float) -> int | float:
        return self._origin + (int(time) if self._origin or float(time).is_integer() else float(time))

    def _show(self, row: Rows) -> str:
        source, target = (quote(self._nodes.names[ends[0]]) for ends in row[:2])
        return f"{source} to {target}, dated {self._model.time.show(self._time(row.time[0]))}"
