"""Surprises: short stretches far from what the time of the week, or the level, leads one to expect."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.events import plural
from tempoblocks.data.observed import elapsed
from tempoblocks.findings import evidence
from tempoblocks.findings.cycles import PRIOR_EVENTS, WEEKS_FOR_EACH_DAY, usual_counts
from tempoblocks.findings.drivers import leading_node, marked_channels
from tempoblocks.findings.evidence import deviance, ratio, running_total
from tempoblocks.findings.history import History
from tempoblocks.findings.schedule import FLEETING
from tempoblocks.findings.slots import Slots
from tempoblocks.findings.totals import message_sizes
from tempoblocks.model.findings import Surprise
from tempoblocks.wording.groups import level_durations, pair_name
from tempoblocks.wording.text import contrast

# Fewer false surprises, or fainter true ones. Set by `benchmarks.findings surprises`.
UNLIKELY = 5.0  # standard deviations, as stretches of that length and expected volume vary
FAR_RATIO, FAR_SHIFT = 1.6, 0.25
LEAST_EVENTS = 10
MOST_SURPRISES = 100

LEAST_DAYS = 4  # with fewer, the other days say too little of what is usual, and the levels are asked
DAYS_IN_A_ROW = (1, 2, 3, 4, 5, 7, 10)
WHOLE_DAYS = 1.15  # a day is named in place of most of its hours, unless those are this much more telling
AS_TELLING = 0.85
LEAST_REPEATS = 3
MOST_READ = 2**18  # rows of a stretch: more are not a few messages
MOST_TRIMMED = 128  # slots
RARE_LEVEL = 0.03  # of the time
PEERS, MOST_PEER_SETS = 60, 8  # stretches of like expected volume, which are judged against each other


class OddStretch(NamedTuple):
    size: float
    first: int  # slots
    stop: int
    direction: int  # 1 for more events, -1 for fewer, and 0 for others


def find_surprises(history: History, eras: Ints, dispersion: float) -> list[Surprise]:
    """Return the surprises, the greatest first. They do not overlap."""
    by_calendar = history.cycles.found and history.slots.n_days > LEAST_DAYS
    step, week = history.week
    longest = max(min(2 * step * week - 1, len(history.slots) // 8), step * by_calendar, 1)
    if by_calendar:
        expected = _by_calendar(history, eras, history.events, history.usual_events)
    else:
        expected = _forgiving(history, _by_level(history, longest))
    # A sliver of a slot, at an end or beside a gap, may hold a whole tick's events.
    durations = history.slots.durations
    slivers = durations < np.median(durations[durations > 0]) / 2
    expected[slivers] = history.events[slivers]
    odd = _scan(history, expected, list(_lengths(history.slots.per_day * by_calendar, longest)), dispersion)
    if by_calendar:
        # What is expected jumps at a lasting change, so a stretch of days across one is odd by construction.
        odd = [s for s in odd if s.stop - s.first <= step or not ((s.first < eras) & (eras < s.stop)).any()]
    odd = [_trimmed(stretch, history, expected) for stretch in _apart(odd, history.slots, longest)]
    if odd and by_calendar:
        expected = _without(odd, history, eras, expected)
    basis = "usual at that time" if by_calendar else "expected"
    excess = running_total(history.events.sum(1) - expected.sum(1))
    odd = [s for s in odd if s.direction * (excess[s.stop] - excess[s.first]) >= 0]
    odd = [stretch for stretch in odd if not _is_few_messages(history, expected, stretch)]
    return [_describe(history, expected, alike, basis) for alike in _repeats(odd, history.slots.per_day)]


def _is_few_messages(history: History, expected: Floats, stretch: OddStretch) -> bool:
    """Whether a few messages to many explain a stretch. Each adds the square of its size to the variance."""
    first, stop = history.rows[[stretch.first, stretch.stop]].tolist()
    if stretch.direction < 0 or not history.has_instants or stop - first > MOST_READ:
        return False
    counts, means = (values[stretch.first : stretch.stop].sum(0) for values in (history.events, expected))
    excess = (counts - (means if stretch.direction else evidence.at_volume_of(counts, means))).clip(0).sum()
    copies = message_sizes(history.network.rows.select(slice(first, stop))) - 1
    return bool(excess**2 < LEAST_EVENTS * copies.sum())


def _repeats(odd: list[OddStretch], per_day: int) -> list[list[OddStretch]]:
    """Gather the stretches that come again week after week, or day after day. The greatest stay first."""
    runs = [[stretch] for stretch in odd]
    for period in (7 * per_day, per_day) if per_day else ():
        chains: list[list[OddStretch]] = []
        for new in sorted((run[0] for run in runs if len(run) == 1), key=lambda stretch: stretch.first):
            due = (c for c in chains if c[-1].direction == new.direction and c[-1].stop < new.first)
            own = next(
                (c for c in due if c[-1].first + period < new.stop and new.first < c[-1].stop + period), None
            )
            if own is None:
                chains.append(own := [])
            own.append(new)
        long = [sorted(chain, reverse=True) for chain in chains if len(chain) >= LEAST_REPEATS]
        runs = long + [run for run in runs if not any(run[0] in chain for chain in long)]
    return sorted(runs, key=lambda run: -run[0].size)


def _trimmed(stretch: OddStretch, history: History, expected: Floats) -> OddStretch:
    """Narrow a short burst to its best slots, since only a few lengths were tried."""
    if stretch.direction <= 0 or stretch.stop - stretch.first >= (history.slots.per_day or MOST_TRIMMED):
        return stretch
    slots = slice(stretch.first, stretch.stop)
    seen, due = (running_total(values[slots].sum(1)) for values in (history.events, expected))
    first, stop = np.triu_indices(len(seen), 1)
    counts, means = seen[stop] - seen[first], due[stop] - due[first]
    best = int((deviance(counts + 1, means + 1) * (counts > means)).argmax())
    return stretch._replace(first=stretch.first + int(first[best]), stop=stretch.first + int(stop[best]))


def _without(odd: list[OddStretch], history: History, eras: Ints, expected: Floats) -> Floats:
    """Work out anew what is usual. With few weeks, a surprise would be much of its own baseline."""
    ordinary = np.ones(len(expected), bool)
    for stretch in odd:
        ordinary[stretch.first : stretch.stop] = False
    usual = usual_counts(history.slots, history.cycles, history.events, ordinary)
    paces = ratio(expected.sum(1), history.usual_events.sum(1))[:, None]
    return _by_calendar(history, eras, np.where(ordinary[:, None], history.events, usual * paces), usual)


def _forgiving(history: History, expected: Floats) -> Floats:
    """Expect also what the next slots do, as a boundary may be a little off, and what other days hold."""
    slots, totals, means = history.slots, history.events.sum(1), expected.sum(1)
    paces = np.pad(ratio(means, slots.durations), 1, "edge")
    others = [means, *(np.where(p > 0, p * slots.durations, means) for p in (paces[:-2], paces[2:]))]
    if history.cycles.daily:
        counts, time = slots.by_day(totals), slots.by_day(slots.durations)
        usual = ratio(counts.sum(0) - counts, time.sum(0) - time) * time
        others.append(np.where((time.sum(0) > time).ravel(), usual.ravel(), means))
    nearest = np.clip(totals, np.min(others, axis=0), np.max(others, axis=0))
    overall = history.events.sum(0) / totals.sum()
    mixture = np.where((means >= nearest / 2)[:, None], ratio(expected, means[:, None]), overall)
    forgiving: Floats = mixture * nearest[:, None]
    return forgiving


def _by_calendar(history: History, eras: Ints, events: Floats, usual_week: Floats) -> Floats:
    """Scale the usual week to each era's hours and channels, and to the volume of the weeks around."""
    expected, totals, (step, week) = usual_week.copy(), events.sum(1), history.week
    for first, stop in pairwise(eras.tolist()):
        era, steps = expected[first:stop], np.arange(0, stop - first, step)
        if len(eras) > 2 and history.cycles.daily:
            era *= _own_hours(history, slice(first, stop), totals, usual_week.sum(1))[:, None]
        usual = era.sum(1)
        tamed = _tamed(totals[first:stop], usual, steps, max(2 * week, 3))
        era *= ratio(ratio(tamed, totals[first:stop]) @ events[first:stop] + 1, era.sum(0) + 1)
        pace = _around(np.add.reduceat(tamed, steps), np.add.reduceat(era.sum(1), steps), max(2 * week, 3))
        era *= np.repeat(pace, step)[: len(era), None]
    return expected


def _own_hours(history: History, era: slice, totals: Floats, usual: Floats) -> Floats:
    """Return the factors that give each day of an era that era's hours, and leave its total as it is."""
    slots, cycles, inside = history.slots, history.cycles, np.zeros(len(totals), bool)
    n_days = (era.stop - era.start) / slots.per_day
    if cycles.kinds is not None and n_days < 7 * WEEKS_FOR_EACH_DAY:
        weekend = slots.weekdays[history.is_weekend[:: slots.per_day]]
        cycles = cycles._replace(kinds=np.isin(range(7), weekend).astype(int))
    inside[era] = True
    own, usual = slots.by_day(usual_counts(slots, cycles, totals[:, None], inside)[:, 0]), slots.by_day(usual)
    # A quiet era says little of its hours, and so keeps those of the whole log.
    blend = own + PRIOR_EVENTS / n_days * ratio(usual, usual.mean(1, keepdims=True))
    return ratio(evidence.at_volume_of(usual, blend), usual).ravel()[era]


def _tamed(totals: Floats, usual: Floats, steps: Ints, reach: int) -> Floats:
    """Draw in the days that are far from those around, lest they move what their neighbours expect."""
    days, usual_days = np.add.reduceat(totals, steps), np.add.reduceat(usual, steps)
    tamed = days
    for _ in range(3):
        expected = usual_days * _around(tamed, usual_days, reach)
        noise = 1.5 * np.median(ratio(np.abs(days - expected), np.sqrt(expected))) * np.sqrt(expected)
        slack = 2 * np.maximum(noise, np.sqrt(expected + 1))
        tamed = np.clip(days, expected - slack, expected + slack)
    lengths = np.diff(steps, append=len(totals))
    filled = usual * np.repeat(ratio(np.maximum(tamed - days, 0), usual_days), lengths)
    kept: Floats = totals * np.repeat(np.minimum(ratio(tamed, days), 1), lengths)
    return kept + filled


def _around(counts: Floats, usual: Floats, reach: int) -> Floats:
    low, high = (np.clip(np.arange(len(counts)) + side, 0, len(counts)) for side in (-reach, reach + 1))
    counts, usual = running_total(counts), running_total(usual)
    return ratio(counts[high] - counts[low] + 0.5, usual[high] - usual[low])


def _by_level(history: History, longest: int) -> Floats:
    """Ask the model, but let no burst count as expected for having a level of its own."""
    parameters, channels = history.parameters, history.channels
    durations, levels = parameters.durations.astype(float), parameters.levels
    share = level_durations(parameters) / durations.sum()
    seldom = np.bincount(levels, minlength=len(share)) <= (1 if history.cycles.daily else 3)
    rare = (share < np.where(seldom, RARE_LEVEL, FLEETING))[levels]
    run = np.cumsum(~rare)
    brief = np.bincount(run, durations * rare)[run] <= longest * history.slots.durations.max()
    common = np.flatnonzero(~(rare & brief))
    if 2 * durations[common].sum() > durations.sum():
        levels = levels[common[np.maximum(np.searchsorted(common, np.arange(len(levels)), "right") - 1, 0)]]
    by_segment = [
        channels.total(parameters.rates[h] * e) for h, e in zip(levels, parameters.exposures(), strict=True)
    ]
    at, known = elapsed(parameters.observed, history.slots.edges).astype(float), running_total(durations)
    totals = np.column_stack(
        [np.interp(at, known, column) for column in running_total(np.array(by_segment)).T]
    )
    return np.maximum(np.diff(totals, axis=0), 0)


def _lengths(per_day: int, longest: int) -> Iterator[tuple[int, int]]:
    """Yield the lengths of stretch to try, in slots, each with the stride between its starts."""
    length = 1
    while length <= (per_day // 2 if per_day else longest):
        yield length, max(length // 2, 1)
        length *= 2
    days = [*DAYS_IN_A_ROW, *(14 * 2**k for k in range(4))]
    yield from ((n * per_day, per_day * (1 + n // 14)) for n in days if 0 < n * per_day <= longest)


def _scan(
    history: History, expected: Floats, lengths: list[tuple[int, int]], dispersion: float
) -> list[OddStretch]:
    events, fresh = history.events, running_total(history.occasions.sum(1))
    clump = max(_clump(events.sum(1), expected.sum(1)), dispersion)
    seen, due = running_total(events), running_total(expected)
    usually_fresh, per_day = fresh[-1] / max(events.sum(), 1), history.slots.per_day
    found: list[OddStretch] = []
    for length, stride in lengths:
        firsts = np.arange(0, len(events) - length + 1, stride)
        counts, means = (totals[firsts + length] - totals[firsts] for totals in (seen, due))
        odd, sizes, directions = _judge(counts, means, clump)
        firsts = firsts[odd]
        # One message to a thousand readers is a surprise, but a smaller one than a thousand messages.
        share = ratio(fresh[firsts + length] - fresh[firsts], counts[odd].sum(1)) / usually_fresh
        sizes *= np.where(directions < 0, 1, np.minimum(share, 1))
        sizes *= WHOLE_DAYS if stride >= per_day > 0 else 1
        found += map(
            OddStretch, sizes.tolist(), firsts.tolist(), (firsts + length).tolist(), directions.tolist()
        )
    return found


def _clump(totals: Floats, expected: Floats) -> float:
    """Return the variance over the mean, leaving out the few slots that may be surprises."""
    squares = np.sort((totals - expected) ** 2)[: -max(4, int(np.count_nonzero(totals)) // 50)]
    return float(squares.sum() / max(expected.sum(), totals.sum(), 1))


def _judge(counts: Floats, expected: Floats, clump: float) -> tuple[Flags, Floats, Ints]:
    """Mark the odd stretches among those of one length, and give the size and the direction of each."""
    total, mean = counts.sum(1), expected.sum(1)
    # A clump is added to both, so that one conversation in a quiet hour is no surprise.
    volume = np.sign(total - mean) * np.sqrt(deviance(total + clump, mean + clump))
    far = (total >= FAR_RATIO * mean) | (mean >= FAR_RATIO * total)
    standard = _standardized(volume, mean, np.sqrt(clump)) * np.sign(volume)
    in_volume = far & (standard >= UNLIKELY) & (np.maximum(total, mean) >= LEAST_EVENTS)

    busy = np.flatnonzero(total >= LEAST_EVENTS)
    scaled, structure = evidence.at_volume_of(counts[busy], expected[busy]), np.zeros(len(total))
    structure[busy] = deviance(counts[busy] + clump, scaled + clump).sum(1)
    in_structure = np.zeros(len(total), bool)
    in_structure[busy] = _standardized(np.sqrt(structure[busy]), total[busy], np.sqrt(clump)) >= UNLIKELY
    in_structure[in_structure] = evidence.shift(counts[in_structure], expected[in_structure]) >= FAR_SHIFT
    odd = in_volume | in_structure
    return odd, (volume**2 + structure)[odd], (np.sign(volume) * in_volume)[odd].astype(int)


def _standardized(values: Floats, volumes: Floats, least: float) -> Floats:
    """Measure each value against those of like volume: by their tail, which in real logs is heavy."""
    volumes = volumes.astype(np.float32).astype(float)  # so that rounding does not choose the peers
    order = np.flatnonzero(volumes > 0)
    if len(order) < 5:
        return values / (2 * least)
    order = order[np.argsort(volumes[order], kind="stable")]
    n_sets = min(max(len(order) // PEERS, 1), MOST_PEER_SETS)
    peers = order[len(order) % n_sets :].reshape(n_sets, -1)
    size = peers.shape[1]
    share, centres = min(max(1 - 15 / size, 0.7), 0.99), np.sort(values[peers])[:, size // 2]
    spreads = np.sort(np.abs(values[peers] - centres[:, None]))[:, int(share * size)] / ndtri((1 + share) / 2)
    places = volumes[peers[:, size // 2]]
    centre, spread = (np.interp(volumes, places, v) for v in (centres, np.maximum(spreads, least)))
    standard: Floats = (values - centre) / spread
    return standard


def _apart(stretches: list[OddStretch], slots: Slots, longest: int) -> list[OddStretch]:
    """Let a longer stretch replace those that it overlaps, if it tells about as much as they do together."""
    kept: dict[int, OddStretch] = {}
    holder = np.full(len(slots), -1)  # the first slot of the stretch that has each slot
    for new in sorted(stretches, key=lambda stretch: (stretch.stop - stretch.first, -stretch.size)):
        olds = [kept[first] for first in set(holder[new.first : new.stop].tolist()) - {-1}]
        sizes = sorted(old.size for old in olds)
        # A quiet day is named as a day, though its rush hours are what it lacks most.
        quiet_day = new.direction < 0 and new.stop - new.first == slots.per_day
        if not olds or quiet_day or new.size > max(sizes[-1], AS_TELLING * sum(sizes)):
            for old in olds:
                holder[old.first : old.stop] = -1
                del kept[old.first]
            kept[new.first] = new._replace(size=max(new.size, sum(sizes)))
            holder[new.first : new.stop] = new.first
    joined: list[OddStretch] = []
    for _, new in sorted(kept.items()):
        touches = joined and (joined[-1].stop, joined[-1].direction) == (new.first, new.direction)
        if touches and new.stop - joined[-1].first <= longest:
            joined[-1] = joined[-1]._replace(size=joined[-1].size + new.size, stop=new.stop)
        else:
            joined.append(new)
    return sorted(joined, key=lambda stretch: -stretch.size)[:MOST_SURPRISES]


def _describe(history: History, expected: Floats, alike: list[OddStretch], basis: str) -> Surprise:
    stretch = alike[0]
    slots = slice(stretch.first, stretch.stop)
    counts, means = history.events[slots].sum(0), expected[slots].sum(0)
    total, mean = round(counts.sum()), float(means.sum())
    start, end = history.slots.edges[[stretch.first, stretch.stop]].tolist()
    events = plural(total, "event") if total else "no events"
    usual = "less than 1 is" if mean < 1 else f"{mean:,.0f} {'is' if mean < 1.5 else 'are'}"
    only = "only " if total and stretch.direction < 0 else ""
    words = f"{only}{events}, where {usual} {basis}" if stretch.direction else f"an unusual mix of {events}"
    risen = [mark for mark in marked_channels(history.channels, means, counts) if mark[2] > mark[1]]
    for channel, old, new in risen:
        if not stretch.direction or (new - old >= FAR_SHIFT / 2 and total >= 3 * LEAST_EVENTS):
            share, usually = contrast(new, old)
            name = pair_name(history.parameters, history.channels.pairs[channel])
            words += f"; {share} are {name}, against {usually} as a rule"
    words += leading_node(history, slots) if stretch.direction >= 0 else ""
    if len(alike) > 1:
        ends = history.slots.edges[[min(s.first for s in alike), max(s.stop for s in alike)]].tolist()
        words += f". That happens {len(alike)} times, {history.timescale.era(ends[0], ends[1], slack=-1)}"
    return Surprise(start, end, total, mean, f"{history.timescale.stretch(start, end)}: {words}.")
