"""The timeline cut into days of equal slots, and the events counted in them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.wording.groups import Pair, level_durations, pair_weights
from tempoblocks.wording.timescale import DAY, DAY_ONE, TimeScale

SLOTS_IN_A_DAY = (96, 48, 24, 12, 8, 4, 1)
FEW_DAYS = 4  # only so short a log is told in quarters of an hour
MOST_SLOTS = 40_000


@dataclass(frozen=True, eq=False)
class Slots:
    """Slots are `[start, end)` and fill whole days, so the first and the last may have no observed time."""

    edges: Times
    durations: Floats  # observed
    per_day: int  # 0 if there are no days
    on_clock: bool = False  # whether the days are those of a wall clock, and not just a period of the log
    first_weekday: int | None = None  # 0 is Monday

    def __len__(self) -> int:
        return len(self.durations)

    @property
    def n_days(self) -> int:
        return len(self) // self.per_day

    @cached_property
    def weekdays(self) -> Ints:
        """Each day's place in the week, which without dates is counted from the first day."""
        return (np.arange(self.n_days) + (self.first_weekday or 0)) % 7

    def by_day(self, values: Floats) -> Floats:
        """Return `values[slot]` as `[day, slot of the day]`."""
        return values.reshape(self.n_days, self.per_day, *values.shape[1:])

    def at_most_hourly(self) -> Self:
        """Join the halves or quarters of each hour."""
        n = max(self.per_day // 24, 1)
        durations = self.durations.reshape(-1, n).sum(1)
        return replace(self, edges=self.edges[::n], durations=durations, per_day=self.per_day // n)

    def rows(self, network: Network) -> Ints:
        """Return the first row of each slot, and the number of rows."""
        edges = np.ceil(self.edges) if self.edges.dtype.kind != network.time.dtype.kind == "i" else self.edges
        rows = np.searchsorted(network.time, edges.astype(network.time.dtype))
        rows[np.flatnonzero(self.durations)[-1] + 1 :] = len(network.time)
        return rows


def clock_slots(parameters: Parameters, most: int, shortest: float = 0) -> Slots | None:
    """Cut at round times of the wall clock, if there is one and it passes at least a day."""
    timescale = TimeScale.of(parameters)
    if not timescale.has_hours or not 1.1 * DAY < timescale.seconds < MOST_SLOTS * DAY:
        return None
    first, last = ((timescale.wall(time) - DAY_ONE).days for time in (timescale.start, timescale.end))
    n_days, choices = last - first + 1, SLOTS_IN_A_DAY[last - first > FEW_DAYS :]
    per_day = next(
        (
            n
            for n in choices
            if n * n_days <= (MOST_SLOTS if n <= 4 else most) and DAY * timescale.second >= n * shortest
        ),
        1,
    )
    edges = timescale.times(first * DAY + np.arange(n_days * per_day + 1) * (DAY // per_day))
    weekday = (first + DAY_ONE.weekday()) % 7 if timescale.has_dates else None
    return Slots(*_clipped(parameters, edges), per_day, True, weekday)


def even_slots(parameters: Parameters, width: float, per_day: int = 0, lead: float = 0) -> Slots:
    """Cut at equal steps, beginning `lead` before the start."""
    timescale, whole = TimeScale.of(parameters), max(per_day, 1)
    count = whole * max(int(np.ceil((timescale.span + lead) / width / whole - 1e-9)), 1)
    return Slots(*_clipped(parameters, timescale.start + (np.arange(count + 1) * width - lead)), per_day)


def _clipped(parameters: Parameters, edges: Floats) -> tuple[Times, Floats]:
    start, end = parameters.boundaries[[0, -1]]
    inside = np.clip(edges, start, end)
    if parameters.boundaries.dtype.kind == "i":
        inside = np.clip(np.ceil(inside).astype(np.int64), start, end)
    inside[0], inside[-1] = start, end
    return inside, np.diff(elapsed(parameters.observed, inside)).astype(float)


class Channels(NamedTuple):
    """The busiest pairs of groups, each counted apart. If there are more, they share a last channel."""

    pairs: list[Pair]
    number: Ints  # [source group, target group]

    @property
    def size(self) -> int:
        return int(self.number.max()) + 1

    def total(self, by_pair: Floats) -> Floats:
        return np.bincount(self.number.ravel(), by_pair.ravel(), self.size).astype(float)


def busiest_channels(parameters: Parameters, most: int) -> Channels:
    weights = pair_weights(parameters)
    events = np.einsum("h,hij->ij", level_durations(parameters), parameters.rates) * weights
    order = np.argsort(-events, axis=None, kind="stable")
    order = order[weights.flat[order] > 0]
    number = np.full(weights.shape, max(min(most, len(order) - 1), 0))
    number.flat[order[:most]] = np.arange(len(order[:most]))
    if parameters.symmetric:
        number = np.triu(number) + np.triu(number, 1).T
    return Channels([divmod(cell, len(weights)) for cell in order[:most].tolist()], number)
