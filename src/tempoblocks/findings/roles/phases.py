"""Time folded onto the cycle, and dealt into the weeks that roles are found on and those that test them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.network import Network
from tempoblocks.findings.cycles import find_cycles
from tempoblocks.findings.evidence import deviance, ratio
from tempoblocks.findings.history import slots_of, tick_of, unix_slots
from tempoblocks.findings.schedule import WEEKENDS
from tempoblocks.findings.slots import Slots
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.tallies import totals_between

MOST_HOURS = 2**16  # slots, for the sake of memory: a log of over seven years is told in longer ones
LEAST_PERIODS = 4  # days, or weeks if the times have no hours: two to learn from, and two to test on
LEAST_WEEKS = 8  # with fewer, the halves take every other day: less independent, but each has every era


@dataclass(frozen=True, eq=False)
class Phases:
    """A *phase* is an hour of a working day or of a weekend, or else, without hours, a day of the week."""

    slots: Slots
    cuts: Ints  # the first row of each slot, and the number of rows
    shape: tuple[int, int]  # the kinds of day, and the phases of each
    phase: Ints  # [slot]
    week: Ints  # [slot]
    seen: Flags  # [slot]: the half of the log on which roles are first found

    @classmethod
    def of(cls, parameters: Parameters, network: Network) -> Self | None:
        """Return None if the log has no days, or too few. Its volume need not follow them."""
        tick = tick_of(parameters, network)
        slots = slots_of(parameters, network, tick, MOST_HOURS)
        if not (found := slots if slots.per_day else unix_slots(parameters, MOST_HOURS, tick)):
            return None
        slots = found.at_most_hourly()
        cuts, per_day = slots.rows(network), slots.per_day
        day, hour = np.divmod(np.arange(len(slots)), per_day)
        busy, (week, weekday) = np.diff(cuts) > 0, np.divmod(day + slots.weekdays[0], 7)
        period = week if per_day == 1 or len(np.unique(week[busy])) >= LEAST_WEEKS else day
        if len(periods := np.unique(period[busy])) < LEAST_PERIODS:
            return None
        seen = np.searchsorted(periods, period) % 2 == 0
        if per_day == 1:
            return cls(slots, cuts, (1, 7), weekday, week, seen)
        weekend = _weekend(slots, totals_between(network, cuts))
        phase = np.isin(weekday, weekend) * per_day + hour
        return cls(slots, cuts, (1 + bool(weekend), per_day), phase, week, seen)

    def __len__(self) -> int:
        return self.shape[0] * self.shape[1]

    @cached_property
    def busy(self) -> Ints:
        """The slots that have any rows."""
        return np.flatnonzero(np.diff(self.cuts))


def _weekend(slots: Slots, totals: Floats) -> tuple[int, ...]:
    """Return the two days in a row whose hours are least like those of the other five, or none."""
    weekends: list[tuple[int, ...]] = []
    if slots.first_weekday is not None:  # it takes some weeks to tell a weekend of Friday and Saturday
        weekends = [days for _, days in WEEKENDS[: 1 + (slots.n_days >= 21)]]
    elif find_cycles(slots, totals).kinds is not None:
        weekends = [(day, (day + 1) % 7) for day in range(7)]
    counts, time = slots.by_day(totals), slots.by_day(slots.durations)
    pace = ratio(counts.sum(0), time.sum(0))

    def contrast(weekend: tuple[int, ...]) -> float:
        off = np.isin(slots.weekdays, weekend)
        return sum(float(deviance(counts[d].sum(0), pace * time[d].sum(0)).sum()) for d in (off, ~off))

    weekends = [days for days in weekends if counts[np.isin(slots.weekdays, days)].any()]
    return max(weekends, key=contrast, default=())
