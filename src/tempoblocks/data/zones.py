"""The rules of time zones. They all come from the `tzdata` package, so they are the same on every system.

Polars has rules of its own, which may be older, and a system may have none. Neither is asked for an offset.
"""

from bisect import bisect_left
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cache
from importlib.resources import files
from itertools import pairwise
from typing import cast
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from tempoblocks.arrays import Ints

DAY = 86_400
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CALENDAR = (-719_160 * DAY, 2_932_895 * DAY)  # the years 1 to 9999, less a day at each end


@cache
def zone_named(name: str | None) -> tzinfo:
    """Return the zone of an IANA name, or of an offset such as `+01:00`. Raise ValueError if it has none."""
    if name in (None, "UTC"):
        return UTC
    if name.startswith(("+", "-")):
        return datetime.strptime(name, "%z").tzinfo or UTC
    if name not in files("tzdata").joinpath("zones").read_text("ascii").split():
        raise ValueError(f"unknown time zone {name!r}")
    with files("tzdata").joinpath(f"zoneinfo/{name}").open("rb") as file:
        return ZoneInfo.from_file(file, name)


def offsets_at(seconds: Ints, zone: str | None) -> Ints:
    """Return how many seconds the zone's clocks are ahead of UTC at each of these Unix times."""
    changes, offsets = _rules(seconds, zone)
    return offsets.take(np.searchsorted(changes, seconds, "right"))


def from_wall_clock(walls: Ints, zone: str | None) -> tuple[Ints, Ints]:
    """Return the Unix time at which the clocks first reach each reading, and how often they show it.

    Readings are seconds since 1970. That is never if the clocks skip it, and twice if they go back.
    """
    changes, offsets = _rules(walls, zone)
    first = np.searchsorted(changes + offsets[:-1], walls, "right")
    last = np.searchsorted(changes + offsets[1:], walls, "right")
    since = np.r_[np.iinfo(np.int64).min, changes]
    return np.maximum(walls - offsets[first], since[first]), last - first + 1


def with_offsets(moments: pl.Series, zone: str | None = None) -> pl.Series:
    """Write instants in ISO 8601, as the clocks of this zone show them, or else those of their own."""
    dtype = cast(pl.Datetime, moments.dtype)
    utc = moments.to_physical().cast(pl.Datetime(dtype.time_unit))
    offsets = pl.Series(offsets_at(utc.dt.epoch("s").fill_null(0).to_numpy(), zone or dtype.time_zone))
    walls = utc + (1000 * offsets).cast(pl.Duration("ms")).cast(pl.Duration(dtype.time_unit))
    names = offsets.replace_strict({n: offset_name(n) for n in offsets.unique()}).cast(pl.String)
    return walls.dt.to_string("%Y-%m-%dT%H:%M:%S%.f") + names


def offset_name(seconds: int) -> str:
    clock = f"{EPOCH + timedelta(seconds=abs(seconds)):%H:%M:%S}"
    return "+-"[seconds < 0] + clock.removesuffix(":00")


def _rules(near: Ints, zone: str | None) -> tuple[Ints, Ints]:
    """Return when the offset changes within a day of these times, and the offsets before and after."""
    rules = zone_named(zone)

    def offset(second: int) -> int:
        moment = (EPOCH + timedelta(seconds=second)).astimezone(rules)
        return int((moment.utcoffset() or timedelta()).total_seconds())

    if rules.utcoffset(None) is not None or not len(near):
        return np.zeros(0, np.int64), np.array([offset(0)])
    around = np.add.outer(pl.Series(near // DAY).unique().to_numpy(), np.arange(-1, 3))
    days = np.unique((around * DAY).clip(*_CALENDAR)).tolist()
    changes, offsets = [], [offset(days[0])]
    for before, day in pairwise(days):
        if offset(day) != offsets[-1]:
            offsets.append(offset(day))
            changes.append(
                before + bisect_left(range(before, day), True, key=lambda s: offset(s) == offsets[-1])
            )
    return np.array(changes, np.int64), np.array(offsets)
