"""Cutting the timeline into the bars of a picture: once finely, and from that as coarsely as is wanted."""

from typing import NamedTuple, Self

import numpy as np

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.data.resolution import step_edges, step_length
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.present.shapes.labels import round_step
from tempoblocks.wording.text import spoken_duration
from tempoblocks.wording.timescale import DAY, DAY_ONE, STEPS, WEEK, TimeScale

FEWEST_BINS, MOST_BINS = 400, 30_000  # of the finest
BINS_PER_EVENT = 10  # finer ones would all be empty
FEWEST_BARS, EVENTS_PER_BAR = 30, 20
SMOOTH = 20  # steps in a bin: with so many, one more or less does not show
FIRST_MONDAY = 4 * DAY
WEEKS = (1, 2, 4, 13, 26, 52)  # parts of a year, so that seasons do not draw a comb
PLAIN_LENGTHS = {"s": "second", "min": "minute", "h": "hour", "24 h": "day", "7 days": "week"}


class TimeBins(NamedTuple):
    timescale: TimeScale
    width: float  # the first and the last may be narrower
    times: Times  # the edges
    cuts: Ints  # the rows before each edge
    durations: Floats  # of observed time

    @classmethod
    def finest(cls, parameters: Parameters, network: Network) -> Self:
        timescale = TimeScale.of(parameters)
        wanted = np.clip(BINS_PER_EVENT * network.n_events, FEWEST_BINS, MOST_BINS)
        step = step_length(parameters.resolution, parameters.time)
        width = _round_width(timescale, max(timescale.span / wanted, step), step or _resolution(network.time))
        starts = _starts(timescale, width, on_clock=width != step)
        if step:
            # Months and days are not all as long, so each bin begins at the nearest edge of one.
            edges = step_edges(network.ticks(near=starts), parameters.resolution, parameters.time)
            nearest = edges[np.searchsorted(edges, starts - step / 2).clip(max=len(edges) - 1)]
            starts = np.where(np.abs(nearest - starts) <= step / 2, nearest, starts)
        inner = starts[(starts > timescale.start) & (starts < timescale.end)]
        times = np.unique(np.r_[timescale.start, inner, timescale.end])
        durations = np.diff(elapsed(parameters.observed, times)).astype(float)
        return cls(timescale, width, times, rows_until(network, times), durations)

    @property
    def edges(self) -> Floats:
        return self.timescale.position(self.times)

    @property
    def unit(self) -> str:
        length = spoken_duration(self.width, self.timescale.axis).removeprefix("1 ")
        weeks = self.width / self.timescale.second / WEEK
        if self.timescale.axis.unit and weeks in WEEKS[1:]:
            length = f"{weeks:.0f} weeks"
        return f"events per {PLAIN_LENGTHS.get(length, length)}"

    def bars(self, n_events: int, most: int) -> Self:
        """Return about so many bins, or fewer if each would have few events."""
        wanted = min(most, max(FEWEST_BARS, n_events // EVENTS_PER_BAR))
        return self.joined(self.timescale.span / wanted)

    def joined(self, least: float) -> Self:
        """Join neighbours into bins of a round width."""
        width = _round_width(self.timescale, max(least, self.width), self.width)
        if width <= self.width:
            return self
        starts = _starts(self.timescale, width, on_clock=True)
        nearest = np.searchsorted(self.times, starts - self.width / 2)
        kept = np.unique(np.r_[0, nearest, len(self.durations)].clip(max=len(self.durations)))
        durations = np.add.reduceat(self.durations, kept[:-1])
        return type(self)(self.timescale, width, self.times[kept], self.cuts[kept], durations)

    def rate(self, counts: Floats) -> Floats:
        """A bin that is almost all unobserved would turn a few events into a spike, so it counts for more."""
        return counts / np.where(self.durations > 0, np.maximum(self.durations, self.width / 4), np.nan)

    def mean(self, totals: Floats) -> Floats:
        return totals / np.where(self.durations > 0, self.durations, np.nan)


def rows_until(network: Network, times: Times) -> Ints:
    """Count the rows before each time. An event at midnight begins the day, and the last time has all."""
    if network.time.dtype.kind == "i" and times.dtype.kind == "f":
        times = np.ceil(times).astype(np.int64)  # or NumPy would copy every time to a float
    return np.array([0, *np.searchsorted(network.time, times[1:-1]), len(network.time)])


def _starts(timescale: TimeScale, width: float, on_clock: bool) -> Times:
    """Begin the bins on the hour, at midnight or on Monday, if the times have those."""
    seconds = width / timescale.second
    is_whole = isinstance(timescale.start, int) and width >= 1
    is_round = seconds in STEPS or seconds % WEEK == 0
    if on_clock and timescale.has_hours and is_round:
        first, last = (
            int((timescale.wall(time) - DAY_ONE).total_seconds()) for time in (timescale.start, timescale.end)
        )
        first -= (first - FIRST_MONDAY * timescale.has_dates) % int(seconds)
        starts = timescale.times(np.arange(first, last + 1, int(seconds))).clip(timescale.start)
        return starts.round().astype(np.int64) if is_whole else starts
    n_bins = max(1, round(timescale.span / width))
    return timescale.start + np.arange(n_bins) * (round(width) if is_whole else width)


def _resolution(times: Times) -> int:
    """Return the step in which whole times were recorded, or 0."""
    sample = times[:: max(1, len(times) // 5000)] - times[0]
    if (sample != np.round(sample)).any() or sample[-1] > 2**62:
        return 0
    return int(np.gcd.reduce(sample.astype(np.int64)))


def _round_width(timescale: TimeScale, least: float, step: float) -> float:
    """Bins of unequal numbers of recorded steps would draw a comb that is not in the data."""
    least = max(least, min(step, timescale.span / 8))
    if least == step:
        return step
    widths = [_next_round(timescale, factor * least) for factor in (1, 1.5, 2)]
    for width in widths:
        if not step <= width < SMOOTH * step or np.isclose(width / step, round(width / step)):
            return width
    return float(np.ceil(least / step)) * step


def _next_round(timescale: TimeScale, least: float) -> float:
    seconds = least / timescale.second
    if timescale.axis.unit is None or seconds < 1:
        return round_step(least)
    # Bins of some days would hold now a weekend and now none, so they go from a day to whole weeks.
    lengths = [step for step in STEPS if step <= DAY] + [weeks * WEEK for weeks in WEEKS]
    years = lengths[-1] * round_step(seconds / lengths[-1])
    return timescale.second * next((length for length in lengths if seconds <= length), years)
