"""The width of a tick. Under a resolution, an event stamped t happened between t and the next step.

A resolution is a number in the unit of time, or the name of a period of the calendar. With 0, events are
instants, as in the paper.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from tempoblocks.arrays import Times
from tempoblocks.data.observed import LARGEST_TIME
from tempoblocks.data.timeaxis import PER_SECOND, Duration, TimeAxis
from tempoblocks.errors import InputError

Resolution = int | float | str

DAY = 86_400
PERIODS = {"day": DAY, "month": 2_629_746, "year": 31_556_952}  # their mean lengths, in seconds
NEARBY = np.arange(-1, 3)  # the steps around a time's own, which rounding or a zone may put it in
FIRST_DAY, LAST_DAY = np.array(["0001-01-01", "9999-12-31"], "M8[s]")

CROWDED = 1.5  # a Poisson process of one event a step puts 1.58 in each step that has any
SLACK = 0.12  # how unequal steps may be: February is a tenth short of January, and a day can lose an hour
MAX_STEPS_APART = 10  # of the two closest ticks
ROUND_MINUTES = (5, 10, 15, 30, 60)


def read_resolution(value: Duration, axis: TimeAxis) -> Resolution:
    """Read a duration, or the name of a period."""
    if not (isinstance(value, str) and value.strip().isalpha()):
        return axis.duration(value, "--resolution")
    if (name := value.strip().lower()) not in PERIODS:
        raise InputError(
            f'--resolution: cannot read "{value}". Give day, month, year, a duration such as 20s or 1h, or 0.'
        )
    if not axis.dates:
        raise InputError(
            f"--resolution {name} needs dates, but the times of the events are plain numbers. "
            "Give a number in their own unit, or pass --time-unit if they are Unix times."
        )
    return name


def step_length(resolution: Resolution, axis: TimeAxis) -> float:
    """Return the width of a tick in the unit of time. For a period of the calendar, that is its mean."""
    return PERIODS[resolution] * PER_SECOND[axis.unit or "s"] if isinstance(resolution, str) else resolution


def find_resolution(time: Times, n_events: float, axis: TimeAxis) -> Resolution:
    """Return the step of the sorted times if a step typically holds an event or more, and otherwise 0.

    Only then does the clock, and not chance, set the gaps between ticks.
    """
    if n_events < CROWDED * (1 + np.count_nonzero(time[1:] != time[:-1])):
        return 0
    ticks = distinct(time)
    step = find_step(ticks, axis)
    crowded = step and n_events / len(ticks) * step_length(step, axis) >= CROWDED * np.median(np.diff(ticks))
    return step if crowded else 0


def heaping_step(times: Times, axis: TimeAxis) -> Resolution:
    """Return the step that evens out times that heap on round minutes, as those of a timetable do, or 0.

    They heap if most are on a multiple of five minutes, and the clock is at least that fine. The step is the
    shortest in which no part of the hour is crowded.
    """
    minute = 60 * PER_SECOND[axis.unit or "s"]
    minutes = times % (60 * minute) / minute
    if not axis.unit or np.mean(minutes % 5 == 0) <= 0.5 or len(np.unique(minutes)) < 60 // 5:
        return 0

    def is_even(step: int) -> bool:
        mean = len(times) * step / 60
        return bool(np.bincount((minutes // step).astype(int)).max() < CROWDED * mean + 3 * mean**0.5)

    return 0 if is_even(5) and (minutes % 5 == 0).all() else next(filter(is_even, ROUND_MINUTES)) * minute


def find_step(ticks: Times, axis: TimeAxis) -> Resolution:
    """Return the longest step of which every gap between these distinct times is about a multiple, or 0."""
    if len(ticks) < 2:
        return 0
    gaps = np.diff(ticks)
    if period := _period(ticks, gaps.min(), axis):
        return period
    for step in _candidate_steps(gaps, 2 * float(np.spacing(np.abs(ticks[[0, -1]]).max()))):
        steps = gaps / step
        if (np.abs(steps - steps.round()) <= SLACK).all():
            return _period(ticks, step, axis) or step
    return 0


def distinct(time: Times) -> Times:
    """Return each of the sorted times once."""
    ticks: Times = time[np.r_[True, time[1:] != time[:-1]]]
    return ticks


def tick_spans(ticks: Times, resolution: Resolution, axis: TimeAxis) -> tuple[Times, Times]:
    """Return when the step of each of these distinct times starts and ends.

    Times that are finer than the resolution share steps, which count from 0 or from a local midnight.
    """
    if isinstance(resolution, str):
        edges = _calendar_edges(ticks, resolution, axis)
    elif (gaps := np.diff(ticks)).min(initial=np.iinfo(np.int64).max) >= (1 - SLACK) * resolution:
        ends = ticks + resolution
        ends[:-1] = np.where(gaps <= (1 + SLACK) * resolution, ticks[1:], ends[:-1])
        return ticks, ends
    else:
        edges = _even_edges(ticks, resolution, axis)
    after = np.searchsorted(edges, ticks, "right")
    return edges[after - 1], edges[after]


def step_edges(ticks: Times, resolution: Resolution, axis: TimeAxis) -> Times:
    """Return each time at which the step of one of these ticks starts or ends, in order."""
    return distinct(np.sort(np.concatenate(tick_spans(ticks, resolution, axis)), kind="stable"))


def half_open(observed: Times, time: Times, resolution: Resolution, axis: TimeAxis) -> Times:
    """Turn closed intervals into `[start, end)` ones that hold the same of these sorted times."""
    require_usable(observed, resolution, axis)
    ticks = distinct(time)
    _, ends = tick_spans(ticks, resolution, axis)
    starts, closing = observed.astype(np.result_type(observed, ends)).T
    at = np.searchsorted(ticks, closing).clip(max=len(ticks) - 1)
    # A tick on a closing edge gets its width, but no further than the next tick or the next interval.
    ends[:-1] = np.minimum(ends[:-1], ticks[1:])
    moved = np.where(ticks[at] == closing, ends[at], closing)
    moved[:-1] = np.minimum(moved[:-1], starts[1:])
    return np.stack([starts, moved], axis=1)


def round_down(time: Times, start: float, end: float, resolution: Resolution, axis: TimeAxis) -> Times:
    """Stamp sorted times from `start` to `end` with the start of their step. A number counts from `start`."""
    if isinstance(resolution, str):
        stamps = tick_spans(time, resolution, axis)[0]
    else:
        last = max(np.ceil((end - start) / resolution - SLACK) - 1, 0)
        stamps = start + np.minimum((time - start) // resolution, int(last)).astype(np.int64) * resolution
    return np.maximum(stamps, start)


def require_usable(observed: Times, resolution: Resolution, axis: TimeAxis) -> None:
    step, furthest = step_length(resolution, axis), max(-observed[0, 0].item(), observed[-1, 1].item())
    whole = observed.dtype.kind == "i" and isinstance(step, int)
    if furthest + 3 * step > (2**63 - 1 if whole else LARGEST_TIME):
        raise InputError(f"--resolution {resolution} is too long to compute with. Give a shorter step.")
    if step < 4 * np.spacing(float(observed[-1, 1] - observed[0, 0] if whole else furthest)):
        raise InputError(
            f"--resolution {resolution} is too short for this timeline. Give a longer step, or 0."
        )


def _candidate_steps(gaps: Times, rounding: float) -> Iterator[float]:
    """Yield the usual one among the shortest gaps, its half, its third, and so on."""
    shortest = np.quantile(gaps[gaps <= (1 + SLACK) * gaps.min()], 0.5, method="higher").item()
    for parts in range(1, MAX_STEPS_APART + 1):
        if isinstance(shortest, float):
            # A gap of 0.09999999 is a step of 0.1, and only that one divides the long gaps too.
            step = shortest / parts
            written = (float(f"{step:.{digits}e}") for digits in range(17))
            yield next(short for short in written if abs(short - step) <= min(rounding, SLACK * step))
        elif shortest % parts == 0:
            yield shortest // parts


def _period(ticks: Times, step: float, axis: TimeAxis) -> str | None:
    """Name the period of the calendar that is about a step long, if every tick is the start of one."""
    for name in PERIODS if axis.dates else ():
        if abs(step / step_length(name, axis) - 1) <= SLACK:
            return name if np.array_equal(tick_spans(ticks, name, axis)[0], ticks) else None
    return None


def _calendar_edges(ticks: Times, period: str, axis: TimeAxis) -> Times:
    """Return the starts of the days, months or years around each time, in the axis's zone."""
    per_second = PER_SECOND[axis.unit or "s"]
    days = distinct(ticks // (DAY * per_second)).astype(np.int64).astype("M8[D]")
    starts = np.unique(np.add.outer(days.astype(f"M8[{period[0].upper()}]"), NEARBY)).astype("M8[s]")
    seconds = starts.astype(np.int64)
    if axis.zone:
        offsets = map(axis.tzinfo.utcoffset, starts.clip(FIRST_DAY, LAST_DAY).tolist())
        seconds -= np.array(list(offsets), "m8[s]").astype(np.int64)
    edges: Times = seconds * per_second
    return edges


def _even_edges(ticks: Times, step: float, axis: TimeAxis) -> Times:
    origin = tick_spans(ticks[:1], "day", axis)[0].item() if axis.dates else 0
    steps = distinct(np.sort(np.add.outer(distinct((ticks - origin) // step), NEARBY), axis=None))
    if isinstance(step, int):
        edges: Times = origin + steps * step
    else:
        # Three steps of 0.1 must come to the 0.3 of a file, and not to a hair more.
        numerator, denominator = Fraction(str(step)).as_integer_ratio()
        edges = origin + steps * float(numerator) / float(denominator)
    return edges
