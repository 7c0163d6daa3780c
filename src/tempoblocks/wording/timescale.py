"""A model's timeline as a reader meets it: positions from 0 to 1, and the names of moments."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Self

import numpy as np

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.resolution import step_length
from tempoblocks.data.timeaxis import EPOCH, PER_SECOND, TimeAxis
from tempoblocks.data.zones import from_wall_clock
from tempoblocks.likelihood.parameters import Parameters

HOUR, DAY, WEEK, YEAR = 3_600, 86_400, 604_800, 31_557_600
STEPS = (
    *(1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800),
    *(HOUR, 2 * HOUR, 3 * HOUR, 6 * HOUR, 12 * HOUR, DAY, 2 * DAY, WEEK, 2 * WEEK),
)
DAY_ONE = datetime(1970, 1, 1)
# Spelled out, since strftime follows the locale and a page must not.
DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
WEEKDAYS, MONTHS = (tuple(name[:3] for name in names) for names in (DAY_NAMES, MONTH_NAMES))


@dataclass(frozen=True)
class TimeScale:
    start: float
    end: float
    axis: TimeAxis

    @classmethod
    def of(cls, parameters: Parameters) -> Self:
        return cls(parameters.boundaries[0].item(), parameters.boundaries[-1].item(), parameters.time)

    @property
    def span(self) -> float:
        return self.end - self.start

    @property
    def second(self) -> int:
        return PER_SECOND[self.axis.unit or "s"]

    @property
    def seconds(self) -> float:
        return self.span / self.second

    @cached_property
    def has_hours(self) -> bool:
        """Whether times can be told as days and hours."""
        known = self.axis.dates or self.axis.unit is not None
        in_range = self.start / self.second > -1900 * YEAR and self.end / self.second < 7000 * YEAR
        return known and in_range and self.seconds >= 5

    @cached_property
    def has_dates(self) -> bool:
        """Times that begin in the first weeks of 1970 count from the start of a study, not of Unix."""
        return self.has_hours and self.axis.dates and not 0 <= self.start / self.second < 4 * WEEK

    @cached_property
    def one_day(self) -> bool:
        return self.has_hours and self.wall(self.start).date() == self.wall(self.end).date()

    def position(self, times: Times) -> Floats:
        positions: Floats = (times - self.start) / float(self.span)
        return positions

    def at(self, position: float) -> float:
        return self.start + position * self.span

    def wall(self, time: float) -> datetime:
        """Return what a clock on the wall shows."""
        moment = EPOCH + timedelta(seconds=time / self.second)
        return moment.astimezone(self.axis.tzinfo).replace(tzinfo=None)

    def time(self, wall: datetime) -> float:
        return (wall.replace(tzinfo=self.axis.tzinfo) - EPOCH).total_seconds() * self.second

    def times(self, walls: Ints) -> Floats:
        """Return the times at which the wall clock shows these rising seconds since 1970."""
        return from_wall_clock(walls, self.axis.zone)[0] * float(self.second)

    def day(self, wall: datetime, *, weekday: bool = True) -> str:
        if not self.has_dates:
            return f"Day {(wall - DAY_ONE).days + 1}"
        return f"{WEEKDAYS[wall.weekday()] if weekday else ''} {wall.day} {MONTHS[wall.month - 1]}".strip()

    def show(self, time: float, *, year: bool = False) -> str:
        """Write a moment, as finely as the length of the timeline calls for."""
        if not self.has_hours:
            if isinstance(time, int | np.integer):
                return str(time)
            places = max(0, 4 - int(np.floor(np.log10(self.span))))
            return np.format_float_positional(time, places, trim="-")
        wall = self.wall(time)
        hour = f"{wall:%H:%M:%S}" if self.seconds < 6 * HOUR else f"{wall:%H:%M}"
        if self.has_dates and (year or self.seconds > YEAR / 2):
            return f"{self.day(wall, weekday=False)} {wall.year} {hour}"
        return f"{self.day(wall)} {hour}"

    def moment(self, time: float, *, to_the_day: bool = False) -> str:
        """Write a moment so that it can stand alone in a sentence."""
        if not self.has_hours:
            return f"time {self.show(time)}"
        shown = self.show(time)
        return (
            self.date(self.wall(time)) if to_the_day else shown.rpartition(" ")[2] if self.one_day else shown
        )

    def date(self, wall: datetime) -> str:
        return (
            f"{self.day(wall)} {wall.year}" if self.has_dates and self.seconds > 8 * WEEK else self.day(wall)
        )

    def stretch(self, start: float, end: float) -> str:
        """Write a short stretch, as whole days if it is, and naming its day once if it has but one."""
        if not self.has_hours:
            return f"Time {self.show(start)} to {self.show(end)}"
        first, last = self.wall(start), self.wall(end)
        final = last - timedelta(microseconds=1)
        from_midnight = first.time() == datetime.min.time() or start == self.start
        to_midnight = last.time() == datetime.min.time() or end == self.end
        if from_midnight and to_midnight and end - start >= DAY * self.second / 2:
            return " to ".join(dict.fromkeys([self.date(first), self.date(final)]))
        form = "%H:%M:%S" if end - start < 120 * self.second else "%H:%M"
        if first.date() == final.date():
            until = "24:00" if last.date() != first.date() else f"{last:{form}}"
            return f"{self.date(first)}, " * (not self.one_day) + f"{first:{form}} to {until}"
        return f"{self.date(first)} {first:{form}} to {self.date(last)} {last:{form}}"

    def era(self, start: float, end: float, slack: float = 0) -> str:
        """Write a stretch as coarsely as its length allows. Within `slack` of an end, it reaches that end."""
        seconds = (end - start) / self.second

        def name(time: float, closing: bool = False) -> str:
            if not self.has_hours or seconds < 2 * WEEK:
                return self.moment(time)
            wall = self.wall(time) - timedelta(seconds=closing)
            by_month = self.has_dates and seconds > YEAR / 2
            return f"{MONTH_NAMES[wall.month - 1]} {wall.year}" if by_month else self.date(wall)

        opens, closes = start - self.start <= slack * self.span, self.end - end <= slack * self.span
        if opens or closes:
            return (
                "throughout"
                if opens and closes
                else f"until {name(end, closing=True)}"
                if opens
                else f"from {name(start)}"
            )
        if self.has_hours and seconds < 2 * WEEK:
            return self.stretch(start, end).replace(", ", " ")
        return f"from {name(start)} to {name(end, closing=True).removeprefix('time ')}"


def when(parameters: Parameters, time: float) -> str:
    """Write a moment in a long history: to the day, unless the log is short."""
    timescale = TimeScale.of(parameters)
    daily = step_length(parameters.resolution, parameters.time) >= DAY * timescale.second
    return timescale.moment(time, to_the_day=daily or timescale.seconds > 4 * WEEK)
