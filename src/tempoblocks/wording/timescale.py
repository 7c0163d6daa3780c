"""A model's timeline as a reader meets it: positions from 0 to 1, and the names of moments."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Self

import numpy as np

from tempoblocks.arrays import Floats, Times
from tempoblocks.data.timeaxis import EPOCH, PER_SECOND, TimeAxis
from tempoblocks.likelihood.parameters import Parameters

HOUR, DAY, WEEK, YEAR = 3_600, 86_400, 604_800, 31_557_600
DAY_ONE = datetime(1970, 1, 1)
# Spelled out, since strftime follows the locale and a page must not.
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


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
