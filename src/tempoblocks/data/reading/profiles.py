"""What a sample of a column's values says about it."""

from collections.abc import Callable
from functools import cached_property

import polars as pl

from tempoblocks.data.reading.forms import is_clock, is_date, is_number, looks_like_time
from tempoblocks.data.timeaxis import PER_SECOND

UNIX_RANGE = (3e8, 4e9)  # in seconds: 1979 to 2096
PROBES = 40


def unix_unit(low: float, high: float) -> str | None:
    """Return the unit in which these numbers would be Unix times of our age."""
    first, last = UNIX_RANGE
    return next((unit for unit, n in PER_SECOND.items() if first * n <= low and high <= last * n), None)


def spread(values: pl.Series, size: int) -> pl.Series:
    return values.gather_every(max(len(values) // size, 1))


class Profile:
    def __init__(self, sample: pl.Series) -> None:
        self.sample = sample
        self.values = sample.drop_nulls()

    @cached_property
    def has_times(self) -> bool:
        return self._mostly(looks_like_time)

    @cached_property
    def has_dates(self) -> bool:
        return self._mostly(is_date)

    @cached_property
    def has_clocks(self) -> bool:
        return self._mostly(is_clock)

    @cached_property
    def has_days(self) -> bool:
        """Whether these are dates with no time of day."""
        return self._mostly(
            lambda value: is_date(value) and len(value.removesuffix(" 00:00:00")) < 19
        ) and not (self.values.str.strip_suffix(" 00:00:00").str.contains(r":|\dT\d").any())

    @cached_property
    def numbers(self) -> pl.Series:
        if not self._mostly(is_number):
            return pl.Series(dtype=pl.Float64)
        numbers = self.values.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        return numbers.filter(numbers.is_finite())

    @cached_property
    def has_fractions(self) -> bool:
        return bool((self.numbers != self.numbers.floor()).any())

    @cached_property
    def is_unix(self) -> bool:
        ordered = self.numbers.sort()
        strays = len(ordered) // 10
        return len(ordered) > 0 and unix_unit(ordered[strays], ordered[-1 - strays]) is not None

    @cached_property
    def is_sorted(self) -> bool:
        """Whether the numbers nearly always rise, or nearly always fall."""
        steps = self.numbers.diff()
        up, down = int((steps > 0).sum()), int((steps < 0).sum())
        return min(up, down) < 0.05 * max(up, down)

    @cached_property
    def counts_rows(self) -> bool:
        steps = self.numbers.diff().drop_nulls()
        return len(steps) > 1 and self.numbers[0] in (0, 1) and steps.n_unique() == 1 and steps[0] >= 1

    @cached_property
    def n_distinct(self) -> int:
        return self.values.n_unique()

    def overlap(self, other: "Profile") -> float:
        """Return the share of values that are also in the other column, in the direction where it is less."""
        pairs = (self.values, other.values), (other.values, self.values)
        return min(int(a.is_in(b.implode()).sum()) / max(len(a), 1) for a, b in pairs)

    def _mostly(self, test: Callable[[str], bool]) -> bool:
        probes = spread(self.values, PROBES)
        return 0 < len(probes) <= 2 * sum(map(test, probes))
