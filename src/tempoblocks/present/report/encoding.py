"""Numbers and times as the page's script reads them. `scripts/data.js` is the other end."""

import json
import math
from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.shell import UNSAFE
from tempoblocks.wording.timescale import TimeScale

DIGITS = 7  # of the length of the timeline, to which a time is kept


def as_script_data(data: Mapping[str, Any]) -> str:
    """Return JSON that is safe inside a script element."""
    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":"), default=_listed)
    return UNSAFE.sub(lambda found: json.dumps(found[0])[1:-1], text).replace("<", "\\u003c")


def _listed(numbers: Floats | Ints) -> Any:
    """Write whole numbers with no point."""
    is_whole = numbers.dtype.kind != "f" or ((numbers % 1 == 0) & (np.abs(numbers) < 2**53)).all()
    return (numbers.astype(np.int64) if is_whole else numbers).tolist()


def runs(numbers: Floats | Ints) -> list[Any]:
    """Write a number that comes several times in a row as `[number, times]`."""
    packed: list[Any] = []
    for number, run in groupby(_listed(numbers)):
        times = len(list(run))
        packed += [[number, times]] if times > 3 else [number] * times
    return packed


def significant(numbers: Floats, digits: int) -> Floats:
    """Round to so many digits, but keep all that come before the point."""
    places = digits - np.ceil(np.log10(np.maximum(np.abs(numbers), 1e-9)))
    factors = 10 ** np.maximum(places, 0)
    rounded: Floats = np.round(numbers * factors) / factors
    return rounded


class PageClock:
    """The page counts time from the start of the model: in seconds if it has hours, else in its own unit."""

    def __init__(self, timescale: TimeScale) -> None:
        self.timescale = timescale
        self.unit = timescale.second if timescale.has_hours else 1
        self.places = max(0, DIGITS - 1 - math.floor(math.log10(timescale.span / self.unit)))

    def offsets(self, times: Times) -> Floats:
        return self.lengths(times - self.timescale.start)

    def lengths(self, durations: Times) -> Floats:
        return np.round(durations / self.unit, self.places)

    def steps(self, times: Times) -> list[Any]:
        """Write rising times as the `runs` of the steps between them."""
        return runs(np.diff(self.offsets(times), prepend=0).round(self.places))

    def data(self) -> dict[str, Any]:
        timescale = self.timescale
        fixed = timescale.axis.tzinfo.utcoffset(None)
        return {
            "kind": "dates" if timescale.has_dates else "days" if timescale.has_hours else "numbers",
            "start": timescale.start / self.unit,
            "span": self.offsets(np.array([timescale.end]))[0].item(),
            "places": self.places,
            "zone": timescale.axis.zone if fixed is None else None,
            "isZoned": timescale.axis.zone is not None,
            "shift": fixed.total_seconds() if fixed else 0,
        }
