"""Observed time: the intervals, as rows of (start, end), during which the clock runs.

They are closed, unless ticks have a width: see `resolution.half_open`.
"""

from collections.abc import Iterable

import numpy as np

from tempoblocks.arrays import Flags, Times
from tempoblocks.data.timeaxis import Instant, TimeAxis
from tempoblocks.errors import InputError

Gap = str | tuple[Instant, Instant]

# Rates are counts over time, and within these limits they and their products stay finite.
LARGEST_TIME, SHORTEST_SPAN = 1e150, 1e-150


def observed_intervals(
    times: Times, axis: TimeAxis, start: Instant | None, end: Instant | None, exclude: Iterable[Gap]
) -> Times:
    """Cut the excluded stretches out of start to end, which default to the first and last of `times`."""
    first = times[0].item() if start is None else axis.instant(start, "--start")
    last = times[-1].item() if end is None else axis.instant(end, "--end")
    if start is None and end is None and first == last:
        raise InputError(
            f"Every event has the same time, {axis.show(first)}, so there is no timeline. "
            "Check that --time is the right column, or give --start and --end."
        )
    if first >= last:
        raise InputError(
            f"The observed time would start at {axis.show(first)} and end at {axis.show(last)}. "
            "Give a --start before the end, and an --end after the start."
        )
    if max(-first, last) > LARGEST_TIME:
        raise InputError(
            f"The observed time reaches beyond {LARGEST_TIME:g}, which is too large to compute with. "
            "Check --time, --start and --end, or give the times in a larger unit."
        )
    gaps = sorted(_read_gap(gap, axis) for gap in ([exclude] if isinstance(exclude, str) else exclude))
    intervals = []
    for gap_start, gap_end in [*gaps, (last, last)]:
        if first < min(gap_start, last):
            intervals.append((first, min(gap_start, last)))
        first = max(first, gap_end)
    if not intervals:
        raise InputError("--exclude leaves no observed time. Exclude less.")
    observed = np.array(intervals)
    exact = observed.dtype.kind == times.dtype.kind == "i" and last - intervals[0][0] < 2**63
    observed = observed.astype(np.int64 if exact else np.float64)
    if np.diff(observed).sum() < SHORTEST_SPAN:
        raise InputError(
            "The observed time is too short for its start and end to be told apart. "
            "Give the times in a smaller unit, or count them from a nearer origin."
        )
    return observed


def _read_gap(gap: Gap, axis: TimeAxis) -> tuple[float, float]:
    ends = gap.split("..") if isinstance(gap, str) else gap
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f'--exclude: cannot read "{gap}". Write FROM..TO, or in Python a list of pairs.')
    start, end = (axis.instant(value, "--exclude") for value in ends)
    if start >= end:
        raise InputError(f"--exclude: {ends[0]}..{ends[1]} does not end after it starts. Write FROM..TO.")
    return start, end


def is_observed(observed: Times, times: Times, closed: bool = True) -> Flags:
    """Mark those of the sorted `times` that are in an interval."""
    inside = np.zeros(len(times), bool)
    stops = np.searchsorted(times, observed[:, 1], "right" if closed else "left")
    for first, stop in zip(np.searchsorted(times, observed[:, 0]), stops, strict=True):
        inside[first:stop] = True
    return inside


def elapsed(observed: Times, times: Times) -> Times:
    """Return the observed time that has passed at each of the sorted `times`. Integers stay exact."""
    passed = np.zeros(len(times), np.result_type(observed, times))
    resumes = [*np.searchsorted(times, observed[:, 0]), len(times)]
    before = 0
    for (start, end), first, stop in zip(observed, resumes, resumes[1:], strict=False):
        part = passed[first:stop]
        np.minimum(times[first:stop], end, out=part)
        part -= start
        part += before
        before += end - start
    return passed
