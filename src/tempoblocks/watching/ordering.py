"""Putting rows in order of time, and letting them go in whole ticks, however they were cut into batches."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.watching.tally import LATE, MISDATED, STRAY, Cause, Tally

CONFIRMING_ROWS = 3  # so many in a row show that time has leapt, and that no date was mistyped
REMEMBERED_ROWS = 2**17  # a leap that fewer rows have followed may yet prove false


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
    """Holds rows for as long as an earlier one may still come.

    After one wrong date in the future every good row would be late. So a row that is more than `leap` ahead
    waits for the next to bear it out. If they too were wrong, the order goes back once more rows say so.
    """

    def __init__(self, lateness: float, leap: float, tally: Tally, show: Callable[[Rows], str]) -> None:
        self._lateness, self._leap, self._tally, self._show = lateness, lateness + leap, tally, show
        self._held = self._doubtful = NO_ROWS
        self._released = -inf
        self._reached = [-inf]  # the newest time after each row that was taken
        self._n_behind = 0  # rows running that fell into time which was leapt over
        self.n_taken = 0

    @property
    def newest(self) -> float:
        return self._reached[-1]

    def add(self, rows: Rows, trusted: float = -inf) -> Iterator[tuple[Rows, float]]:
        """Take rows, and let go of the ticks whose next tick is sure: in order, with the time of that one.

        A leap that ends by the `trusted` time does not wait for rows that have not come.
        """
        rows, goes_back = self._doubtful.followed_by(rows), True
        while goes_back:
            n_judged, goes_back = self._judge(rows, trusted)
            rows = self._doubtful = rows.take(slice(n_judged, None))
            sure = self._held.time[self._held.time <= self.newest - self._lateness]
            yield self.before(sure.max(initial=-inf))
            if goes_back:
                n_right = bisect_left(self._reached, rows.time[0])
                n_wrong = len(self._reached) - n_right
                self._tally.add(
                    MISDATED,
                    n_wrong,
                    f"disregard any records of their time; the next row is {self._show(rows)}",
                )
                del self._reached[n_right:]
                self._held, self._released = NO_ROWS, self.newest
        del self._reached[1:-REMEMBERED_ROWS]

    def before(self, time: float) -> tuple[Rows, float]:
        is_due = self._held.time < time
        due, self._held = self._held.take(is_due), self._held.take(~is_due)
        self._released = due.time.max(initial=self._released)
        pair = due.source.astype(np.int64) << 32 | due.target
        is_ordered = (due.time[1:] > due.time[:-1]).all()
        return due if is_ordered else due.take(np.lexsort((due.n_events, pair, due.time))), time

    def rest(self) -> Rows:
        """Let go of everything, as the log has ended."""
        self._count(STRAY, self._doubtful)
        return self.before(inf)[0]

    def _judge(self, rows: Rows, trusted: float) -> tuple[int, bool]:
        """Hold or skip rows, until one must wait or the order must go back. Return how many, and which."""
        times, reached, leap = rows.time.tolist(), self._reached, self._leap
        newest, lateness, released = self.newest, self._lateness, self._released
        late, strays, stop, goes_back = list[int](), list[int](), len(times), False
        for row, time in enumerate(times):
            if time > newest + leap:
                witnesses = times[row : row + CONFIRMING_ROWS]
                if min(witnesses) < time - leap:
                    strays.append(row)
                    continue
                if len(witnesses) < CONFIRMING_ROWS and time > trusted:
                    stop = row
                    break
            elif time < newest - lateness or time < released:
                if goes_back := self._outvotes_a_leap(time):
                    stop = row
                    break
                late.append(row)
                continue
            if time > newest:
                newest = time
            reached.append(newest)
            self._n_behind = 0
        taken = np.delete(np.arange(stop), late + strays)
        self._held, self.n_taken = self._held.followed_by(rows.take(taken)), self.n_taken + len(taken)
        self._count(LATE, rows.take(np.array(late, int)))
        self._count(STRAY, rows.take(np.array(strays, int)))
        return stop, goes_back

    def _outvotes_a_leap(self, time: float) -> bool:
        """Count a late row. Those of a backlog that is sent again do not count: their time had rows."""
        place = bisect_left(self._reached, time, hi=len(self._reached) - 1)
        n_ahead = len(self._reached) - place
        is_behind = n_ahead < REMEMBERED_ROWS and self._reached[place] > time + self._leap
        self._n_behind = self._n_behind + 1 if is_behind else 0
        return self._n_behind > max(n_ahead, CONFIRMING_ROWS)

    def _count(self, cause: Cause, rows: Rows) -> None:
        if len(rows.time):
            self._tally.add(cause, len(rows.time), f"the last was {self._show(rows.take(slice(-1, None)))}")
