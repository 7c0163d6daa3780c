"""Putting rows in order of time, and letting them go in whole ticks, however they were cut into batches."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.watching.tally import LATE, STRAY, Tally

CONFIRMING_ROWS = 3  # so many in a row show that time has leapt, and that no date was mistyped


class Rows(NamedTuple):
    source: Ints
    target: Ints
    time: Floats
    n_events: Floats

    def take(self, which: Flags | Ints | slice) -> "Rows":
        return Rows(self.source[which], self.target[which], self.time[which], self.n_events[which])

    def followed_by(self, other: "Rows") -> "Rows":
        return Rows(*map(np.concatenate, zip(self, other, strict=True)))


NO_ROWS = Rows(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), np.empty(0))


class Sorter:
    """Holds rows for as long as an earlier one may still come."""

    def __init__(self, lateness: float, leap: float, tally: Tally, show: Callable[[float], str]) -> None:
        self._lateness, self._leap, self._tally, self._show = lateness, leap, tally, show
        self._held = self._leaping = NO_ROWS
        self._newest = self._released = -inf

    def add(self, rows: Rows) -> None:
        rows = self._without_strays(self._leaping.followed_by(rows))
        newest = np.maximum.accumulate(np.r_[self._newest, rows.time])
        late = rows.time < np.maximum(newest[:-1] - self._lateness, self._released)
        if late.any():
            self._tally.add(LATE, int(late.sum()), f"the last was dated {self._show(rows.time[late][-1])}")
        self._newest, self._held = newest[-1], self._held.followed_by(rows.take(~late))

    def settled(self) -> tuple[Rows, float]:
        """Let go of the ticks whose next tick is sure. Return them in order, and the time of that one."""
        sure = self._held.time[self._held.time <= self._newest - self._lateness]
        return self.before(sure.max(initial=-inf))

    def before(self, time: float) -> tuple[Rows, float]:
        is_due = self._held.time < time
        due, self._held = self._held.take(is_due), self._held.take(~is_due)
        self._released = due.time.max(initial=self._released)
        pair = due.source.astype(np.int64) << 32 | due.target
        is_ordered = (due.time[1:] > due.time[:-1]).all()
        return due if is_ordered else due.take(np.lexsort((due.n_events, pair, due.time))), time

    def rest(self) -> Rows:
        """Let go of everything, as the log has ended."""
        if len(self._leaping.time):
            self._count_strays(self._leaping.time)
        return self.before(inf)[0]

    def _without_strays(self, rows: Rows) -> Rows:
        """Drop the rows that leap far ahead alone: after one of them, every other row would be late."""
        kept, newest, first = np.ones(len(rows.time), bool), self._newest, 0
        self._leaping = NO_ROWS
        while first < len(kept):
            reached = np.maximum.accumulate(np.r_[newest, rows.time[first:]])[:-1]
            leaps = (rows.time[first:] > reached + self._leap) & (reached > -inf)
            if not leaps.any():
                break
            row, newest = first + int(leaps.argmax()), reached[leaps.argmax()]
            witnesses = rows.time[row : row + CONFIRMING_ROWS]
            if (witnesses <= newest + self._leap).any():
                kept[row] = False
                self._count_strays(witnesses[:1])
            elif len(witnesses) < CONFIRMING_ROWS:
                kept[row:], self._leaping = False, rows.take(slice(row, None))
                break
            else:
                newest = rows.time[row]
            first = row + 1
        return rows.take(kept)

    def _count_strays(self, times: Floats) -> None:
        self._tally.add(STRAY, len(times), f"the last was dated {self._show(times[-1])}")
