"""Round values to label an axis with."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from tempoblocks.wording.text import number
from tempoblocks.wording.timescale import DAY, MONTHS, STEPS, WEEK, YEAR, TimeScale

SLACK = 0.002  # of the timeline: a first event just after midnight should not cost the day its name
MONTH = YEAR // 12
MONTH_STEPS = (1, 2, 3, 6, *(12 * size * 10**power for power in range(4) for size in (1, 2, 5)))


class AxisLabel(NamedTuple):
    position: float  # from 0 to 1
    text: str
    context: str = ""  # the day or the year, where it changes


def round_step(least: float) -> float:
    """Return the smallest of 1, 2, 5, 10, 20 and so on, or of their tenths, that is large enough."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(size * power for size in (1, 2, 5, 10) if size * power >= least * (1 - 1e-9))


def number_labels(low: float, high: float, most: int) -> list[AxisLabel]:
    step = round_step((high - low) / most)
    values = (k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1))
    places = max(0, -math.floor(math.log10(step) + 1e-9))
    moderate = places <= 5 and max(-low, high) < 1e12
    return [
        AxisLabel((v - low) / (high - low), f"{v:,.{places}f}" if moderate else number(v)) for v in values
    ]


def time_labels(timescale: TimeScale, most: int) -> list[AxisLabel]:
    if not timescale.has_hours:
        return _plain_labels(timescale, most)
    labels, last_context = [], ""
    for wall, label, context in _moments(timescale, timescale.seconds / most):
        position = (timescale.time(wall) - timescale.start) / timescale.span
        if -SLACK <= position <= 1:
            labels.append(AxisLabel(max(position, 0), label, "" if context == last_context else context))
            last_context = context
    return labels


def _plain_labels(timescale: TimeScale, most: int) -> list[AxisLabel]:
    if timescale.span > 1e-4 and max(-timescale.start, timescale.end) < min(1e7, 1e4 * timescale.span):
        return number_labels(timescale.start, timescale.end, most)
    # Long numbers would run into each other, so count from the start.
    step = round_step(timescale.span / most)
    later = range(1, int(timescale.span / step) + 1)
    return [
        AxisLabel(0, "start", timescale.show(timescale.start)),
        *(AxisLabel(k * step / timescale.span, "+" + f"{k * step:.5g}".replace("e+0", "e")) for k in later),
    ]


def _moments(timescale: TimeScale, least: float) -> Iterator[tuple[datetime, str, str]]:
    """Yield round moments at least so many seconds apart, each with its label and context."""
    first, last = timescale.wall(timescale.start), timescale.wall(timescale.end)
    if least > STEPS[-1] and timescale.has_dates:
        months = next(n for n in MONTH_STEPS if n * MONTH >= least)
        for index in range(-(-first.year * 12 // months) * months, last.year * 12 + 12, months):
            year, month = divmod(index, 12)
            labels = (MONTHS[month], str(year)) if months < 12 else (str(year), "")
            yield datetime(year, month + 1, 1), *labels
        return

    step = next((s for s in STEPS if s >= least), DAY * round_step(least / DAY))
    wall = datetime(first.year, first.month, first.day)
    if step >= WEEK and timescale.has_dates:
        wall -= timedelta(days=wall.weekday())
    wall += (first - wall) // timedelta(seconds=step) * timedelta(seconds=step)
    while wall <= last:
        if step < DAY:
            yield wall, f"{wall:%H:%M:%S}" if step < 60 else f"{wall:%H:%M}", timescale.day(wall)
        else:
            yield (
                wall,
                timescale.day(wall, weekday=step < WEEK),
                str(wall.year) if timescale.has_dates else "",
            )
        wall += timedelta(seconds=step)
