"""A log reduced to counts by slot and channel, which is all that changes and surprises are found from."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.network import Network
from tempoblocks.data.resolution import step_length
from tempoblocks.data.timeaxis import PER_SECOND, TimeAxis
from tempoblocks.findings.cycles import RESTING, Cycles, find_cycles, find_period, usual_counts
from tempoblocks.findings.slots import (
    MOST_SLOTS,
    Channels,
    Slots,
    busiest_channels,
    clock_slots,
    even_slots,
)
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.tallies import tally
from tempoblocks.model.findings import Sightings
from tempoblocks.wording.timescale import DAY, STEPS, TimeScale

# The tables grow with the log, so that they cost a small part of any fit.
LEAST_SLOTS, ROWS_PER_SLOT = 2000, 4
LEAST_CHANNELS, MOST_CHANNELS, CELLS_PER_ROW = 16, 64, 1
LEAST_PERIODIC = 100  # rows, from which a period is looked for
UNIX_TIMES = (3e8, 4e9)  # 1979 to 2096
PLAIN_SLOTS = 2048  # for a timeline with no days


@dataclass(frozen=True, eq=False)
class History:
    parameters: Parameters  # with the groups' names as their labels
    network: Network
    weighted: Network  # with echoes discounted
    tick: float  # the step to which times are rounded, or 0
    slots: Slots
    rows: Ints  # the first row of each slot
    channels: Channels
    events: Floats  # [slot, channel]
    occasions: Floats  # the same, with echoes discounted
    cycles: Cycles
    sightings: Sightings

    @cached_property
    def usual_events(self) -> Floats:
        return usual_counts(self.slots, self.cycles, self.events)

    @property
    def timescale(self) -> TimeScale:
        return TimeScale.of(self.parameters)

    @cached_property
    def is_weekend(self) -> Flags:
        """Mark the slots of Saturdays and Sundays, or without dates of the days that are usually quiet."""
        slots = self.slots
        if slots.first_weekday is not None:
            return np.repeat(slots.weekdays >= 5, slots.per_day)
        if self.cycles.kinds is None:
            return np.zeros(len(slots), bool)
        days = slots.by_day(self.usual_events.sum(1)).sum(1)
        return np.repeat(days < RESTING * np.median(days), slots.per_day)

    @property
    def has_instants(self) -> bool:
        """Whether times are so fine that the rows with one source and one time may be one message."""
        return bool(self.tick < np.median(self.slots.durations[self.slots.durations > 0]) / 10)

    @property
    def week(self) -> tuple[int, int]:
        """Return the slots in a step of time, and the steps in a "week": half of what counts as lasting.

        For a log of some months to two years these are a day and a week. They shrink and grow with the log.
        """
        slots = self.slots
        if self.cycles.seasons is not None:
            return 7 * slots.per_day, 26
        if self.cycles.found or (slots.on_clock and slots.n_days >= 98):
            return slots.per_day, int(np.clip(slots.n_days // 10, 2, 7)) * max(1, round(slots.n_days / 560))
        step = max(1, len(slots) // 364)
        # Within a day or two, an hour's difference may be the day's own course, which cannot be told apart.
        # A log of unknown length may be as short.
        unit = self.parameters.time.unit or _unix_unit(self.parameters)
        brief = unit is None or self.timescale.span < 3 * DAY * PER_SECOND[unit]
        return step, max(1, len(slots) // step // (19 if brief else 52))


def history_of(parameters: Parameters, network: Network, weighted: Network, seen: Sightings) -> History:
    n_rows = len(network.time)
    tick, most = tick_of(parameters, network), int(np.clip(n_rows // ROWS_PER_SLOT, LEAST_SLOTS, MOST_SLOTS))
    slots = slots_of(parameters, network, tick, most)
    most = int(np.clip(CELLS_PER_ROW * n_rows // len(slots), LEAST_CHANNELS, MOST_CHANNELS))
    channels, rows = busiest_channels(parameters, most), slots.rows(network)
    events = occasions = tally(parameters, network, rows, channels.number)
    if weighted is not network:
        occasions = tally(parameters, weighted, slots.rows(weighted), channels.number)
    cycles = find_cycles(slots, occasions.sum(1))
    return History(
        parameters, network, weighted, tick, slots, rows, channels, events, occasions, cycles, seen
    )


def tick_of(parameters: Parameters, network: Network) -> float:
    return step_length(parameters.resolution, parameters.time) or _tick(network)


def slots_of(parameters: Parameters, network: Network, tick: float, most: int) -> Slots:
    """Cut the timeline into about `most` slots or fewer, which fill the log's days if it has any."""
    timescale = TimeScale.of(parameters)
    if tick < 1.5 * DAY * timescale.second and (slots := clock_slots(parameters, most, 0.9 * tick)):
        return slots
    if timescale.axis.unit is None:
        # Numbers that may be Unix times are taken for them only if the log then shows a cycle.
        slots = unix_slots(parameters, most, tick)
        if slots and find_cycles(slots, np.diff(slots.rows(network)).astype(float)).found:
            return slots
        if slots := _periodic_slots(parameters, network, most, tick):
            return slots
    least = timescale.span / PLAIN_SLOTS
    if timescale.has_hours and tick < least / 20 and timescale.second <= least <= DAY * timescale.second:
        width = timescale.second * next(step for step in STEPS if step * timescale.second >= least)
        return even_slots(parameters, width, lead=timescale.start % width)
    return _whole_ticks(parameters, least, tick)


def _whole_ticks(parameters: Parameters, least: float, tick: float) -> Slots:
    """Slots that held now more ticks and now fewer would draw a comb that is not in the log."""
    if tick < least / 20:
        return even_slots(parameters, least)
    # Months differ in length, so the edges keep a little ahead of the ticks.
    return even_slots(parameters, np.ceil(least / tick) * tick, lead=tick / 4 * (tick >= 28))


def _unix_unit(parameters: Parameters) -> str | None:
    start = parameters.boundaries[0]
    return next((unit for unit, n in PER_SECOND.items() if UNIX_TIMES[0] < start / n < UNIX_TIMES[1]), None)


def unix_slots(parameters: Parameters, most: int, tick: float) -> Slots | None:
    """Cut into the days of Unix, if the times have no unit and could be its times."""
    unit = None if parameters.time.unit else _unix_unit(parameters)
    if unit is None or tick > 1.5 * DAY * PER_SECOND[unit]:
        return None
    slots = clock_slots(replace(parameters, time=TimeAxis(unit, dates=True)), most, 0.9 * tick)
    return slots and replace(slots, on_clock=False)


def _periodic_slots(parameters: Parameters, network: Network, most: int, tick: float) -> Slots | None:
    span = TimeScale.of(parameters).span
    fine = _whole_ticks(parameters, span / 2 ** min((2 * most).bit_length(), 14), tick)
    rows = np.diff(fine.rows(network)).astype(float)
    if len(network.time) < LEAST_PERIODIC or (period := find_period(rows)) is None:
        return None
    width = float(fine.edges[-2] - fine.edges[1]) / (len(fine) - 2)
    if tick >= width / 2 and abs(period - 7) < 0.1:
        return even_slots(parameters, tick, per_day=1)
    per_day = int(np.clip(most * period * width / span, 1, min(24, period)))
    if tick and abs((ticks := period * width / tick) - round(ticks)) < 0.01 * ticks < 10:
        period = round(ticks) * tick / width
        per_day = next(n for n in range(per_day, 0, -1) if round(ticks) % n == 0)
    # Let the day begin at its quietest.
    wave = np.exp(2j * np.pi * np.arange(len(rows)) / period) @ rows
    lead = np.round((0.5 - np.angle(wave) / (2 * np.pi)) % 1 * per_day)
    slot = period * width / per_day
    return even_slots(parameters, slot, per_day, lead % per_day * slot)


def _tick(network: Network) -> float:
    """Return the step to which the times seem to be rounded, or 0."""
    middle = network.time[(first := max(len(network.time) // 2 - 50_000, 0)) : first + 100_000]
    steps = np.diff(middle)
    if not len(steps := steps[steps > 0]):
        return float(network.time.dtype.kind == "i")
    shortest = steps[steps <= 1.15 * np.quantile(steps, 0.02, method="lower")]
    if len(shortest) >= max(0.2 * len(steps), 3):  # with some slack, as months and days vary
        return float(shortest.mean())
    return float(np.gcd.reduce(steps)) if steps.dtype.kind == "i" else 0.0
