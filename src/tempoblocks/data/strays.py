"""A few times far from all the others, which stretch the timeline."""

import math
from collections.abc import Iterator

import numpy as np

from tempoblocks.arrays import Times
from tempoblocks.data.events import plural
from tempoblocks.data.timeaxis import PER_SECOND, TimeAxis

STRAY_SHARE = 0.01
STRAY_STRETCH = 5  # how many times longer than the rest the strays must make the timeline
_OPENING = "The timeline runs from"


def stray_notices(time: Times, axis: TimeAxis, *, early: bool = True, late: bool = True) -> Iterator[str]:
    """Describe the strays among sorted times, at the ends where they are looked for."""
    few = max(int(STRAY_SHARE * len(time)), min(len(time) // 10, 3))
    low, high = float(time[few]), float(time[-1 - few])
    first, last = float(time[0]) if early else low, float(time[-1]) if late else high
    if low == high or last - first <= STRAY_STRETCH * (high - low):
        return
    margin = high - low
    n_early = early * min(int(np.searchsorted(time, low - margin)), few)
    n_late = late * min(len(time) - int(np.searchsorted(time, high + margin, "right")), few)
    start, end = time[n_early].item(), time[-1 - n_late].item()
    flags = [f"--start {_argument(start, axis, 0)}"] * bool(n_early)
    flags += [f"--end {_argument(end, axis, 1)}"] * bool(n_late)
    yield (
        f"{_OPENING} {axis.show(time[0])} to {axis.show(time[-1])}, but all except "
        f"{plural(n_early + n_late, 'row')} lie between {axis.show(start)} and {axis.show(end)}. "
        f"Pass {' '.join(flags)} if those are strays."
    )


def is_stray_notice(notice: str) -> bool:
    return notice.startswith(_OPENING)


def _argument(time: float, axis: TimeAxis, upward: int) -> str:
    """Write a time as a flag takes it. A date is rounded outward to the second."""
    if not axis.dates:
        return repr(time)
    second = PER_SECOND[axis.unit or "s"]
    whole = math.floor(time // second) + upward * bool(time % second)
    return axis.show(whole * second).replace(" ", "T")
