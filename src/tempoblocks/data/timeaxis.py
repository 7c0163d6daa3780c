"""What the numbers on a timeline mean: reading a user's instants and durations, and showing ours."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from fractions import Fraction
from numbers import Integral

import numpy as np
import polars as pl

from tempoblocks.arrays import Times
from tempoblocks.data.zones import EPOCH as EPOCH
from tempoblocks.data.zones import zone_named
from tempoblocks.errors import InputError

Instant = int | float | str | datetime | date
Duration = int | float | str | timedelta

PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
SECONDS = {"w": 604_800, "d": 86_400, "h": 3_600, "m": 60} | {
    unit: Fraction(1, n) for unit, n in PER_SECOND.items()
}
MICROSECOND = timedelta(microseconds=1)


@dataclass(frozen=True)
class TimeAxis:
    """The unit of a timeline, whether it counts from 1970, and the zone to show it in.

    `zone` is an IANA name or an offset such as `+01:00`. Dates with no zone are wall-clock times.
    """

    unit: str | None = None
    dates: bool = False
    zone: str | None = None

    @property
    def tzinfo(self) -> tzinfo:
        return zone_named(self.zone)

    def instant(self, value: Instant, flag: str) -> int | float:
        """Read a number in the timeline's unit, or an ISO 8601 date."""
        if (number := _number(value)) is not None:
            return number
        try:
            moment = value if isinstance(value, datetime) else datetime.fromisoformat(str(value).strip())
        except ValueError:
            raise InputError(
                f'{flag}: cannot read "{value}" as a time. Give a number, or a date like 2024-03-05T09:30.'
            ) from None
        if not self.dates:
            raise InputError(
                f'{flag}: "{value}" is a date, but the times of the events are plain numbers. '
                "Give a number, or pass --time-unit if they are Unix times."
            )
        return self._in_unit(_seconds(moment.replace(tzinfo=moment.tzinfo or self.tzinfo) - EPOCH))

    def duration(self, value: Duration, flag: str) -> int | float:
        """Read a number in the timeline's unit, or a length such as `90s`, `15m`, `1h` or `2d`."""
        length = _number(value)
        if length is None:
            written = re.fullmatch(rf"\s*(\d+\.?\d*|\.\d+)\s*({'|'.join(SECONDS)})\s*", str(value))
            if isinstance(value, timedelta):
                seconds = _seconds(value)
            elif written:
                seconds = Fraction(written[1]) * SECONDS[written[2]]
            else:
                raise InputError(
                    f'{flag}: cannot read "{value}" as a duration. Give a number, or 90s, 15m, 1h or 2d.'
                )
            if self.unit is None:
                raise InputError(
                    f'{flag}: "{value}" needs the unit of the times, which is not known. '
                    "Give a number in the file's own unit, or pass --time-unit."
                )
            length = self._in_unit(seconds)
        if length < 0:
            raise InputError(f"{flag}: {value} is negative. Give a duration of 0 or more.")
        return length

    def series(self, times: Times) -> pl.Series:
        """Return times as the user knows them: dates where there are dates, else the numbers."""
        if not self.dates:
            return pl.Series(times)
        if self.unit == "ns":
            moments = pl.Series(times.astype(np.int64)).cast(pl.Datetime("ns"))
        else:
            micros = times * (10**6 // PER_SECOND[self.unit or "s"])
            moments = pl.Series(np.round(micros).astype(np.int64)).cast(pl.Datetime("us"))
        if self.zone is None:
            return moments
        zone = str(self.tzinfo)
        if (offset := self.tzinfo.utcoffset(None)) and self.zone.startswith(("+", "-")):
            hours, rest = divmod(offset, timedelta(hours=1))
            if rest or not -12 <= hours <= 14:
                return moments + offset  # Polars has no zone for this offset: show its wall clock
            zone = f"Etc/GMT{-hours:+}"
        moments = moments.dt.replace_time_zone("UTC")
        with suppress(pl.exceptions.PolarsError):  # the zone is newer than Polars
            return moments.dt.convert_time_zone(zone)
        return moments

    def show(self, time: int | float) -> str:
        """Write one time for people."""
        if not self.dates:
            return str(time) if isinstance(time, Integral) else f"{time:.12g}"
        micros = round(Fraction(np.array(time).item()) * 10**6 / PER_SECOND[self.unit or "s"])
        return f"{(EPOCH + micros * MICROSECOND).astimezone(self.tzinfo):%Y-%m-%d %H:%M:%S}"

    def show_duration(self, length: float) -> str:
        """Write one duration for people, to about three digits."""
        name = ""
        if self.unit is not None and length > 0:
            length /= PER_SECOND[self.unit]
            name = next((n for n in ("d", "h", "m", "s", "ms", "us") if length >= SECONDS[n]), "ns")
            length /= float(SECONDS[name])
        return (f"{length:,.0f}" if length >= 100 else f"{length:.3g}") + name

    def _in_unit(self, seconds: Fraction) -> int | float:
        exact = seconds * PER_SECOND[self.unit or "s"]
        return int(exact) if exact.denominator == 1 else float(exact)


def _seconds(length: timedelta) -> Fraction:
    return Fraction(length // MICROSECOND, 10**6)


def _number(value: object) -> int | float | None:
    """Return a finite number, as an exact integer if it is whole."""
    try:
        return int(str(value))
    except ValueError:
        try:
            number = float(str(value))
        except ValueError:
            return None
    if not math.isfinite(number):
        return None
    return int(number) if number.is_integer() and abs(number) < 2**63 else number
