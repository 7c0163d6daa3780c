"""When something holds, in words: hours of the week, an era, or a few stretches."""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.findings.evidence import ratio, running_total
from tempoblocks.findings.slots import Slots
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.wording.text import listing, spoken_duration
from tempoblocks.wording.timescale import DAY_NAMES, TimeScale

EVERY_DAY = (tuple(range(7)),)
WEEKENDS = ((0, 1, 2, 3, 4), (5, 6)), ((6, 0, 1, 2, 3), (4, 5))
SPECIAL_DAYS = {EVERY_DAY[0]: "", WEEKENDS[0][0]: "weekdays", WEEKENDS[0][1]: "weekends"}

INTERRUPTION = 0.1  # a gap this short beside the stretches on both sides does not part them
FLEETING = 0.002  # of the time: a level that holds for less is a few bursts
MOST_LISTED, MOST_WINDOWS = 3, 3
MOST_OF = 0.8
AGREEING = 4.5  # the periods agree on a shape this many times as well as by chance
ENOUGH_EXPLAINED = 0.85  # of what a finer division of the week explains


class WeeklyHours(NamedTuple):
    words: str
    inside: Flags  # [slot]


def stretches_of(parameters: Parameters, level: int) -> Ints:
    """Return the first and the last segment of each time that a level holds, brief interruptions aside."""
    own, places = (
        np.flatnonzero(parameters.levels == level),
        running_total(parameters.durations.astype(float)),
    )
    firsts = lasts = own
    while len(firsts) > 1:
        lengths, gaps = places[lasts + 1] - places[firsts], places[firsts[1:]] - places[lasts[:-1] + 1]
        apart = gaps > INTERRUPTION * (lengths[1:] + lengths[:-1]) / 2
        if apart.all():
            break
        firsts, lasts = firsts[np.r_[True, apart]], lasts[np.r_[apart, True]]
    return np.column_stack([firsts, lasts])


def comes_back(parameters: Parameters, level: int) -> bool:
    """Whether a level holds twice or more, and for more than a few mere moments."""
    stretches, durations = stretches_of(parameters, level), parameters.durations
    fleeting = durations[parameters.levels == level].sum() < FLEETING * durations.sum()
    return len(stretches) > (2 * MOST_LISTED if fleeting else 1)


def when_level_holds(parameters: Parameters, level: int, slots: Slots | None) -> str:
    own = np.flatnonzero(parameters.levels == level)
    if not len(own):
        return "never"
    timescale, boundaries = TimeScale.of(parameters), parameters.boundaries
    stretches, durations = stretches_of(parameters, level), parameters.durations.astype(float)
    held = running_total(durations * (parameters.levels == level))
    era, (start, end) = "", boundaries[[0, -1]].tolist()
    if len(own) > MOST_LISTED:
        first, last = own[np.searchsorted(held[own + 1], held[-1] * np.array([0.03, 0.97]))]
        if boundaries[last + 1] - boundaries[first] < 0.7 * timescale.span:
            start, end = boundaries[[first, last + 1]].tolist()
            mostly = "chiefly " if held[last + 1] - held[first] < 0.995 * held[-1] else ""
            era = f", {mostly}{timescale.era(start, end, slack=0.05)}"
    if slots is not None and comes_back(parameters, level):
        passed = np.interp(running_total(slots.durations), running_total(durations), held)
        # In a log of a week or two, what looks like an era may be the working days.
        if (
            era
            and slots.n_days < 21
            and (hours := _cyclic(slots, np.diff(passed), slots.durations))
            and "week" in hours
        ):
            return hours
        exposure = slots.durations * ((slots.edges[1:] > start) & (slots.edges[:-1] < end))
        if hours := _cyclic(slots, np.diff(passed) * (exposure > 0), exposure):
            return hours + era
    # The few longest stretches are named, if they hold most of the level's time.
    lengths = held[stretches[:, 1] + 1] - held[stretches[:, 0]]
    longest = np.argsort(-lengths, kind="stable")[:MOST_LISTED]
    if len(stretches) > MOST_LISTED:
        longest = longest[lengths[longest] >= INTERRUPTION * lengths.sum()]
    if lengths[longest].sum() >= MOST_OF * lengths.sum():
        listed = listing(
            [timescale.era(*boundaries[[a, b + 1]].tolist()) for a, b in stretches[np.sort(longest)]]
        )
        if len(longest) < len(stretches):
            return f"mostly {listed}"
        return listed + (", but for brief interruptions" if len(own) > len(stretches) else "")
    typical = spoken_duration(float(np.median(durations[own])), parameters.time)
    return f"on and off, {len(own):,} times, typically for {typical}{era}"


def _cyclic(slots: Slots, held: Floats, exposure: Floats) -> str:
    """Name the hours of the week at which a level holds, if it keeps to them."""
    share, weeks = ratio(held, exposure), (slots.weekdays[0] * slots.per_day, 7 * slots.per_day)
    if not (_agree(share, exposure, 0, slots.per_day) or _agree(share, exposure, *weeks)):
        return ""
    if (hours := weekly_hours(slots, held, exposure)) is None:
        return ""
    covered = held[hours.inside].sum() / held.sum()
    inside, outside = (
        ratio(held[part].sum(), exposure[part].sum()) for part in (hours.inside, ~hours.inside)
    )
    if covered < 0.5 or inside < 2 * outside:
        return ""
    if inside < 0.5:
        return f"on and off, {'mostly ' * bool(covered < 0.8)}{hours.words}"
    return ("mostly " if min(covered, inside) < 0.8 else "daily " * hours.words[0].isdigit()) + hours.words


def _agree(values: Floats, exposure: Floats, lead: int, period: int) -> bool:
    """Whether the periods are high and low at the same phases."""
    padding = lead, -(lead + len(values)) % period
    values, seen = (
        np.pad(values, padding).reshape(-1, period),
        np.pad(exposure, padding).reshape(-1, period) > 0,
    )
    shapes = (values - ratio(values.sum(1), seen.sum(1))[:, None]) * seen
    lengths = np.sqrt((shapes**2).sum(1))
    shapes = shapes[lengths > 1e-6] / lengths[lengths > 1e-6, None]
    n_periods = len(shapes)
    whole = min(n_periods, seen[lengths > 1e-6].sum(0).max(initial=0))
    return whole > 1 and bool((shapes.sum(0) ** 2).sum() / n_periods >= min(AGREEING, 0.4 + 0.55 * whole))


def weekly_hours(slots: Slots, values: Floats, exposure: Floats) -> WeeklyHours | None:
    """Name the times of the week at which `values` over `exposure` is nearer its peak than its floor."""
    sums, time = (np.zeros((7, slots.per_day)) for _ in range(2))
    np.add.at(sums, slots.weekdays, slots.by_day(values))
    np.add.at(time, slots.weekdays, slots.by_day(exposure))
    kinds = _kinds(slots, sums, time)
    profiles = np.array([_smooth(sums[list(days)].sum(0), time[list(days)].sum(0)) for days in kinds])
    if np.isnan(profiles).all():
        return None
    marked = profiles >= 0.45 * np.nanmax(profiles)
    alike: dict[str, list[int]] = {}
    inside = np.zeros((7, slots.per_day), bool)
    for days, high, profile in zip(kinds, marked, profiles, strict=True):
        inside[list(days)], windows = _windows(high, profile)
        if windows:
            alike.setdefault(windows, []).extend(days)
    if not alike or inside[time > 0].all():
        return None
    phrases = [
        f"{day_names(days)} {windows}".strip().removesuffix(" all day" * (slots.per_day == 1))
        for windows, days in alike.items()
    ]
    return WeeklyHours(", and ".join(phrases), inside[slots.weekdays].ravel())


def _smooth(sums: Floats, time: Floats) -> Floats:
    if len(sums) >= 48:
        sums, time = (np.where(time > 0, 4 * v + np.roll(v, 1) + np.roll(v, -1), 0) for v in (sums, time))
    return np.where(time > 0, ratio(sums, time), np.nan)


def _kinds(slots: Slots, sums: Floats, time: Floats) -> tuple[tuple[int, ...], ...]:
    """Divide the week as coarsely as will do."""
    if slots.first_weekday is None or slots.n_days < 6:
        return EVERY_DAY

    def explained(kinds: tuple[tuple[int, ...], ...]) -> float:
        parts = (ratio(sums[list(days)].sum(0) ** 2, time[list(days)].sum(0)).sum() for days in kinds)
        return float(sum(parts) - sums.sum() ** 2 / time.sum())

    choices = [EVERY_DAY, WEEKENDS[0]]
    if slots.n_days >= 21:
        choices.append(WEEKENDS[1])
        order = np.argsort(-ratio(sums.sum(1), time.sum(1)), kind="stable").tolist()
        choices += [(tuple(order[:n]), tuple(order[n:])) for n in range(1, 7)]
    scores = [explained(kinds) for kinds in choices]
    return next(
        k for k, score in zip(choices, scores, strict=True) if score >= ENOUGH_EXPLAINED * max(scores) - 1e-12
    )


def _windows(high: Flags, profile: Floats) -> tuple[Flags, str]:
    """Return the main runs of marked slots, which may pass midnight, and their hours."""
    n = len(high)
    if n >= 48:  # a gap of one slot is closed
        high = high | (np.roll(high, 1) & np.roll(high, -1))
    if high[~np.isnan(profile)].all() or not high.any():
        return np.full(n, high.any()), "all day" if high.any() else ""
    starts = np.flatnonzero(high & ~np.roll(high, 1)).tolist()
    runs = [(start + np.arange(np.roll(high, -start).argmin())) % n for start in starts]
    weights = np.array([np.nansum(profile[run]) for run in runs])
    kept = [
        runs[k] for k in sorted(np.argsort(-weights)[:MOST_WINDOWS]) if weights[k] >= 0.15 * weights.max()
    ]
    hours = [f"{hour_name(run[0], n)} to {hour_name(run[-1] + 1, n)}" for run in kept]
    return np.isin(np.arange(n), np.concatenate(kept)), listing(hours)


def hour_name(slot: int, per_day: int) -> str:
    return "{:02}:{:02}".format(*divmod(slot * 1440 // per_day, 60))


def day_names(days: list[int]) -> str:
    ordered = tuple(sorted(days))
    if ordered in SPECIAL_DAYS:
        return SPECIAL_DAYS[ordered]
    firsts = [day for day in ordered if (day - 1) % 7 not in ordered]
    if len(firsts) == 1 and len(days) > 2:
        return f"{DAY_NAMES[firsts[0]]} to {DAY_NAMES[(firsts[0] + len(days) - 1) % 7]}"
    return listing([f"{DAY_NAMES[day]}s" for day in ordered])
