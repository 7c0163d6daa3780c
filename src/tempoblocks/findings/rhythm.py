"""What a log is like over time: its cycles, its busy hours and its peak."""

from datetime import timedelta

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.data.network import Network
from tempoblocks.data.timeaxis import PER_SECOND
from tempoblocks.findings.cycles import find_cycles
from tempoblocks.findings.evidence import ratio, running_total
from tempoblocks.findings.history import History
from tempoblocks.findings.schedule import WEEKENDS, weekly_hours
from tempoblocks.findings.slots import MOST_SLOTS, Slots, clock_slots
from tempoblocks.likelihood.tallies import totals_between
from tempoblocks.wording.text import listing, number, percent, spoken_duration
from tempoblocks.wording.timescale import DAY, DAY_NAMES, MONTH_NAMES

MARKED_HOURS, MARKED_WEEKEND, MARKED_PEAK = 1.1, 1.3, 1.5  # ratios that are worth a sentence
HOLE = 0.1  # of the events that the log would have held
LEAST_MONTHS, LEAST_PEAK = 6, 100
VOLUME_PARTS = 400  # a few for each column of a terminal


def rhythm_of(history: History) -> str:
    return " ".join(filter(None, [_cycles(history), _peak(history), _hole(history)]))


def volume_of(history: History) -> Floats:
    """Return the events in equal parts of the timeline, with those of a slot spread over it."""
    edges = history.timescale.position(history.slots.edges)
    totals = np.interp(np.linspace(0, 1, VOLUME_PARTS + 1), edges, running_total(history.events.sum(1)))
    return np.diff(totals).clip(0).round(2)


def _cycles(history: History) -> str:
    slots, cycles = history.slots, history.cycles
    if history.weighted is not history.network:  # the sentence is about all of the rows
        cycles = find_cycles(slots, history.events.sum(1))
    if not cycles.found:
        return ""
    if not slots.on_clock:
        return _period(history, cycles.daily)
    slots = clock_slots(history.parameters, MOST_SLOTS, 0.9 * history.tick) or slots
    events = _totals(slots, history.network)
    weekend = "" if cycles.kinds is None else _weekend(slots, events)
    weekly = bool(weekend) or (cycles.kinds is not None and not cycles.daily)
    names = {"the day": cycles.daily, "the week": weekly, "the year": cycles.seasons is not None}
    words = f"Activity follows {listing([name for name, holds in names.items() if holds])}"
    if (cycles.daily or weekly) and (
        hours := weekly_hours(slots, _totals(slots, history.weighted), slots.durations)
    ):
        shares = [v[hours.inside].sum() / v.sum() for v in (events, slots.durations)]
        if shares[0] < MARKED_HOURS * shares[1]:
            return f"{words}. {weekend}".strip()
        of_events, of_time = map(percent, shares)
        when = f"from {hours.words}" if hours.words[0].isdigit() else f"on {hours.words}"
        weekend = "" if any(day in when for day in DAY_NAMES) else weekend
        words += f". It is highest {when}: {of_events} of the events in {of_time} of the time"
    return f"{words}. {weekend}".strip()


def _period(history: History, daily: bool) -> str:
    widths = np.diff(history.slots.edges)
    day = float(np.median(widths[widths > 0])) * history.slots.per_day
    rounded = spoken_duration(float(f"{day * (1 if daily else 7):.3g}"), history.parameters.time)
    unit = next((unit for unit, n in PER_SECOND.items() if abs(day / (DAY * n) - 1) < 0.01), None)
    advice = f" With --time-unit {unit} that is a {'day' if daily else 'week'}." if unit else ""
    return f"Activity rises and falls about every {rounded}.{advice}"


def _hole(history: History) -> str:
    """Name a silence so long, and so unlike the cycle, that the record may be broken."""
    rows, usual, time = history.rows[:-1], history.usual_events.sum(1), history.network.time
    empty = (np.diff(history.rows) == 0) & (rows > 0) & (rows < len(time))
    if not empty.any():
        return ""
    befores, silence = np.unique(rows[empty], return_inverse=True)
    missing = np.bincount(silence, usual[empty])
    if (
        missing.max() < max(HOLE * usual.sum(), LEAST_PEAK)
        or np.count_nonzero(missing > missing.max() / 3) > 1
    ):
        return ""
    start, end = time[befores[missing.argmax()] + np.array([-1, 0])].tolist()
    axis, timescale = history.parameters.time, history.timescale
    gap = "..".join(axis.show(edge).replace(" ", "T") for edge in (start, end))
    return (
        f"No event falls between {timescale.moment(start)} and {timescale.moment(end)}. "
        f"If nothing was recorded then, pass --exclude {gap}."
    )


def _totals(slots: Slots, network: Network) -> Floats:
    return totals_between(network, slots.rows(network))


def _weekend(slots: Slots, events: Floats) -> str:
    if slots.first_weekday is None:
        return ""
    counts, time = (slots.by_day(values).sum(1) for values in (events, slots.durations))
    contrasts = []
    for _, days in WEEKENDS:
        off = np.isin(slots.weekdays, days)
        resting, working = (float(ratio(counts[part].sum(), time[part].sum())) for part in (off, ~off))
        if working and time[off].any():
            contrasts.append((abs(np.log(max(resting / working, 1e-9))), resting / working, days))
    if not contrasts or max(contrasts)[0] < np.log(MARKED_WEEKEND):
        return ""
    _, share, days = max(contrasts)
    amount = f"{percent(share)} of" if share < 1 else f"{number(share, 2)} times"
    return f"A {' or '.join(DAY_NAMES[day] for day in days)} has {amount} the events of another day."


def _peak(history: History) -> str:
    slots, timescale = history.slots, history.timescale
    if not history.timescale.has_dates or not slots.on_clock or history.cycles.seasons is not None:
        return ""
    if slots.n_days < 30 * LEAST_MONTHS:
        return ""
    first = timescale.wall(timescale.start).date()
    months = (np.datetime64(first) + np.arange(slots.n_days)).astype("M8[M]").astype(int)
    events = np.bincount(months - months[0], slots.by_day(history.events.sum(1)).sum(1))
    time = np.bincount(months - months[0], slots.by_day(slots.durations).sum(1))
    peak, average = int(events.argmax()), events.sum() / time.sum() * np.median(time[time > 0])
    if events[peak] < max(MARKED_PEAK * average, LEAST_PEAK):
        return ""
    day = first + timedelta(days=int(np.searchsorted(months - months[0], peak)))
    return (
        f"The busiest month is {MONTH_NAMES[day.month - 1]} {day.year}, with {events[peak]:,.0f} events: "
        f"{number(events[peak] / average, 2)} times the average."
    )
