"""Which level holds when, along the timeline and folded by day, week or year."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.observed import is_observed
from tempoblocks.findings.slots import MOST_SLOTS, clock_slots
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.present.shapes.labels import AxisLabel
from tempoblocks.wording.timescale import DAY, HOUR, MONTHS, WEEK, WEEKDAYS, YEAR, TimeScale

UNOBSERVED = -1
MOST_DAYS = 35  # beyond them, a row is a week
MOST_WEEKS = 200  # beyond them, a row is a year
MOST_ROW_LABELS = 14
CYCLIC = 1.15  # the time of the week must tell the level this much better than the commonest level does


class Bands(NamedTuple):
    """Stretches of the timeline, from 0 to 1, each with one level or unobserved."""

    edges: Floats
    levels: Ints

    def runs(self) -> Iterator[tuple[float, float, int]]:
        return zip(self.edges[:-1].tolist(), self.edges[1:].tolist(), self.levels.tolist(), strict=True)


class FoldedBand(NamedTuple):
    row: int
    start: float  # from 0 to 1 along the row
    end: float
    level: int


class FoldedTimeline(NamedTuple):
    period: str
    n_rows: int
    pieces: list[FoldedBand]
    rows: list[AxisLabel]
    columns: list[AxisLabel]

    @property
    def margin(self) -> float:
        """The share of a row to leave blank above it and below, if rows are high enough to part."""
        return 0.06 if self.n_rows <= MOST_DAYS + 1 else 0


def bands(parameters: Parameters, most: int) -> Bands:
    """Return the segments and the gaps in them, or if they are too many, an even sample."""
    edges = TimeScale.of(parameters).position(np.union1d(parameters.boundaries, parameters.observed))
    if len(edges) > most + 1:
        edges = np.linspace(0, 1, most + 1)
    levels = levels_at(parameters, (edges[:-1] + edges[1:]) / 2)
    starts = np.flatnonzero(np.diff(levels, prepend=UNOBSERVED - 1))
    return Bands(np.append(edges[starts], 1), levels[starts])


def levels_at(parameters: Parameters, positions: Floats) -> Ints:
    timescale = TimeScale.of(parameters)
    levels = parameters.levels[np.searchsorted(timescale.position(parameters.boundaries[1:-1]), positions)]
    return np.where(is_observed(timescale.position(parameters.observed), positions), levels, UNOBSERVED)


def usual_week(parameters: Parameters, most: int) -> Ints | None:
    """Return the commonest level at each time of the week, from Monday, if the log has dates and weeks."""
    slots, per_day = clock_slots(parameters, MOST_SLOTS), max(most // 7, 1)
    if slots is None or slots.first_weekday is None or slots.n_days < 14:
        return None
    days = TimeScale.of(parameters).position(slots.edges[:: slots.per_day])
    places = days[:-1, None] + np.diff(days)[:, None] * (np.arange(per_day) + 0.5) / per_day
    levels = levels_at(parameters, places[1:-1].ravel())  # the first day and the last are not whole
    columns = (slots.weekdays[1:-1, None] * per_day + np.arange(per_day)).ravel()
    votes = np.zeros((7 * per_day, parameters.n_levels))
    np.add.at(votes, (columns, levels), levels != UNOBSERVED)
    commonest = np.where(votes.any(1), votes.argmax(1), UNOBSERVED)
    return commonest if votes.max(1).sum() > CYCLIC * votes.sum(0).max() else None


def can_fold(timescale: TimeScale) -> bool:
    return timescale.has_hours and 1.1 * DAY < timescale.seconds < 100 * YEAR


def fold(parameters: Parameters) -> FoldedTimeline:
    """Cut the timeline into rows at each midnight, at each Monday's, or at each New Year's."""
    timescale = TimeScale.of(parameters)
    period = "day" if timescale.seconds <= MOST_DAYS * DAY else "week"
    period = "year" if timescale.seconds > MOST_WEEKS * WEEK else period
    starts = _row_starts(timescale, period)
    edges, levels = bands(parameters, most=15_000)
    walls = [(timescale.wall(timescale.at(edge)) - starts[0]).total_seconds() for edge in edges]
    knots = [(start - starts[0]).total_seconds() for start in starts]
    places = np.interp(np.maximum.accumulate(walls), knots, range(len(knots)))  # clocks go back in autumn
    pieces = [
        FoldedBand(row, max(start - row, 0), min(end - row, 1), level)
        for start, end, level in Bands(places, levels).runs()
        for row in range(int(start), int(np.ceil(end)))
        if level != UNOBSERVED
    ]
    n_rows = int(np.ceil(places[-1]))
    labelled = range(0, n_rows, 1 if n_rows <= MOST_DAYS + 1 else -(-n_rows // MOST_ROW_LABELS))
    rows = [AxisLabel((row + 0.5) / n_rows, _row_label(timescale, starts[row], period)) for row in labelled]
    return FoldedTimeline(period, n_rows, pieces, rows, _columns(timescale, period))


def _row_starts(timescale: TimeScale, period: str) -> list[datetime]:
    """Return the start of each row on the wall clock, and of one more."""
    first, last = timescale.wall(timescale.start), timescale.wall(timescale.end)
    if period == "year":
        return [datetime(year, 1, 1) for year in range(first.year, last.year + 2)]
    origin = datetime(first.year, first.month, first.day)
    if period == "week" and timescale.has_dates:
        origin -= timedelta(days=origin.weekday())
    length = timedelta(days=1 if period == "day" else 7)
    return [origin + row * length for row in range((last - origin) // length + 2)]


def _row_label(timescale: TimeScale, wall: datetime, period: str) -> str:
    if period == "day" or not timescale.has_dates:
        return timescale.day(wall)
    return str(wall.year) if period == "year" else f"{timescale.day(wall, weekday=False)} {wall.year}"


def _columns(timescale: TimeScale, period: str) -> list[AxisLabel]:
    if period == "day":
        return [AxisLabel(hour * HOUR / DAY, f"{hour:02}:00") for hour in range(0, 25, 3)]
    if timescale.has_dates:
        names = WEEKDAYS if period == "week" else MONTHS
        return [AxisLabel((k + 0.5) / len(names), name) for k, name in enumerate(names)]
    days = range(7) if period == "week" else range(0, 365, 60)
    return [AxisLabel((day + 0.5) / days.stop, f"+{day} d") for day in days]
