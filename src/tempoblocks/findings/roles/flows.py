"""Flows: for each pair of roles, the hours in which it stands out, and the era in which it does so."""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.findings.evidence import ratio, running_total, sums_by
from tempoblocks.findings.levels import LEAST_SHIFT, MARKED_RATIO
from tempoblocks.findings.roles.phases import Phases
from tempoblocks.findings.roles.unseen import CONVINCING
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.solvers.placing import solve

# Set on the two logs of bike trips and the simulated logs of `benchmarks.roles`, and the odds also on Enron.
NEARLY_ALL = 0.95  # of the best window's evidence: less gives shorter hours, which leave out more of a flow
DATE_PRICE = 10  # nats, times the days' scatter: more dates fewer flows, and fewer wrongly
LEAST_DAYS, LEAST_ERA = 5, 0.1  # an era has so many of a flow's days, and this share: more ignores holidays
MARKED_ODDS = 1.5  # of a flow's share over its usual one: less lists flows that are real, but no news
FADED = 0.5  # of its share of a day's events: a flow that keeps more has only weakened


class Window(NamedTuple):
    kind: int | None  # of day, or None for every day
    first: int  # among the phases of such a day; the window may pass midnight
    length: int


class PairCounts(NamedTuple):
    """The events of one pair of roles, and those of all pairs, in each slot or day."""

    hits: Floats
    totals: Floats

    def share(self, among: Flags) -> float:
        return float(ratio(self.hits[among].sum(), self.totals[among].sum()))


class FoundFlow(NamedTuple):
    pair: tuple[int, int]
    window: Window
    phases: Flags  # those of the window
    era: tuple[int, int]  # its first day, and the day after its last
    shares: tuple[float, float]  # of the era's events: in the window, and at other times
    daily_shares: tuple[float, float]  # of all events on the window's days: in the era, and outside it
    evidence: float


def find_flows(phases: Phases, events: Floats, occasions: Floats, unseen: Floats) -> list[FoundFlow]:
    """Return the flows, the greatest first. The tables are `[busy slot, source role, target role]`.

    Hours come from the `occasions`, and dates and shares from all `events`. `unseen` has the occasions of the
    unseen half, by the roles that the seen half gave.
    """
    finder, tables = _FlowFinder(phases), (events, occasions, unseen)
    totals = [table.sum((1, 2)) for table in tables]
    flows = [
        finder.flow((a, b), *(PairCounts(t[:, a, b].copy(), n) for t, n in zip(tables, totals, strict=True)))
        for a, b in np.argwhere(occasions.any(0)).tolist()
    ]
    return sorted(filter(None, flows), key=lambda flow: -flow.evidence)


class _FlowFinder:
    def __init__(self, phases: Phases) -> None:
        self.phase, self.week = phases.phase[phases.busy], phases.week[phases.busy]
        self.day, self.n_days = phases.busy // phases.slots.per_day, phases.slots.n_days
        self.windows, self.covers = _windows(*phases.shape)
        n_kinds, n = phases.shape
        whole = np.repeat(self.covers.reshape(-1, n_kinds, n).any(2), n, axis=1)
        self.covers_days = whole if phases.slots.per_day > 1 else self.covers

    def flow(
        self, pair: tuple[int, int], events: PairCounts, occasions: PairCounts, unseen: PairCounts
    ) -> FoundFlow | None:
        """Find a pair's window and its era, each given the other, and test them."""
        in_era = np.ones(len(self.day), bool)
        for _ in range(2):
            best, evidence = self._best_window(occasions, in_era)
            first, stop = self._era(events, best)
            if (in_era := (first <= self.day) & (self.day < stop)).all():
                break
        inside, days = self.covers[best, self.phase], self.covers_days[best, self.phase]
        if not (_stands_out(events, inside, in_era) and self._recurs(unseen, inside, in_era)):
            return None
        shares = events.share(in_era & inside), events.share(in_era & ~inside)
        own = events._replace(hits=events.hits * inside)
        daily = own.share(days & in_era), own.share(days & ~in_era)
        return FoundFlow(pair, self.windows[best], self.covers[best], (first, stop), shares, daily, evidence)

    def _best_window(self, counts: PairCounts, among: Flags) -> tuple[int, float]:
        """Scan for the window whose hits gain the most log-likelihood from a raised share, and return both.

        The share is set against that of each week. Of windows that gain nearly as much, the shortest wins.
        """
        hits, totals = counts.hits * among, counts.totals * among
        expected = totals * ratio(sums_by(self.week, hits), sums_by(self.week, totals))[self.week]
        folded = (sums_by(self.phase, values, self.covers.shape[1]) for values in (hits, expected, totals))
        hits, expected, totals = (np.einsum("wp,p->w", self.covers, values) for values in folded)
        gains = (_binomial(hits, totals) - _binomial(hits, totals, ratio(expected, totals))) * (
            hits > expected
        )
        near = np.flatnonzero(gains >= NEARLY_ALL * max(gains.max(), 0) - 1e-9)
        best = int(near[np.lexsort((-gains[near], self.covers[near].sum(1)))[0]])
        return best, float(gains[best])

    def _era(self, counts: PairCounts, window: int) -> tuple[int, int]:
        """Return the days from the first to the last on which a flow is at its higher level.

        That is the whole log, unless on the other days the flow has faded, or is lower and does not
        stand out. It is measured against its whole day, so it also ends if its hours empty.
        """
        inside, on_its_days = self.covers[window, self.phase], self.covers_days[window, self.phase]
        hits, totals = self._by_day(counts.hits * inside), self._by_day(counts.totals * on_its_days)
        days = np.flatnonzero(totals)
        daily = PairCounts(hits[days], totals[days])
        if (high := _higher_level(daily)).all():
            return 0, self.n_days
        first, stop = 0 if high[0] else days[high][0], self.n_days if high[-1] else days[high][-1] + 1
        during, beyond = (first <= days) & (days < stop), (self.day < first) | (stop <= self.day)
        own, left = daily.share(during), daily.share(~during)
        dated = left < FADED * own or (MARKED_RATIO * left < own and not _stands_out(counts, inside, beyond))
        return (int(first), int(stop)) if dated else (0, self.n_days)

    def _recurs(self, unseen: PairCounts, inside: Flags, among: Flags) -> bool:
        """Whether a window has more hits than each week's own share would give it, day after day.

        So nodes that were merely there in an era with other hours make no flow.
        """
        hits, totals = unseen.hits * among, unseen.totals * among
        weeks, within = sums_by(self.week, totals), sums_by(self.week, totals * inside)
        share = ratio(sums_by(self.week, hits), weeks)
        excess, volume = (
            self._by_day((hits - share[self.week] * totals) * inside),
            self._by_day(totals * inside),
        )
        scatter = ((excess - volume * ratio(excess.sum(), volume.sum())) ** 2).sum()
        by_chance = (within * share * (1 - share) * (1 - ratio(within, weeks))).sum()
        return bool(excess.sum() > CONVINCING * np.sqrt(max(scatter, by_chance, 1)))

    def _by_day(self, values: Floats) -> Floats:
        return sums_by(self.day, values, self.n_days)


def _windows(n_kinds: int, n: int) -> tuple[list[Window], Flags]:
    """List the runs of up to half of a day's `n` phases, and whole days, with the phases that each covers."""
    kinds = [*range(n_kinds), None] if n_kinds > 1 else [None]
    windows = [
        Window(k, first, length) for length in range(1, n // 2 + 1) for k in kinds for first in range(n)
    ]
    windows += [Window(kind, 0, n) for kind in kinds[:-1]]
    kind, hour = np.divmod(np.arange(n_kinds * n), n)
    of_kind, first, length = np.array([(-1 if k is None else k, *run) for k, *run in windows]).T[..., None]
    return windows, ((hour - first) % n < length) & ((of_kind < 0) | (of_kind == kind))


def _stands_out(counts: PairCounts, inside: Flags, among: Flags) -> bool:
    share, usual = counts.share(among & inside), counts.share(among & ~inside)
    return share >= usual + LEAST_SHIFT and share * (1 - usual) >= MARKED_ODDS * usual * (1 - share)


def _higher_level(days: PairCounts) -> Flags:
    """Cut days into two levels of their share by the model's segment step, and mark those of the higher."""
    (hits, totals), every = days, np.ones(len(days.hits), bool)
    if len(hits) < 2 * (shortest := max(LEAST_DAYS, int(LEAST_ERA * len(hits)))):
        return every
    # How much neighbouring days differ, in units of what chance gives. One step between eras hardly counts.
    apart = _binomial(hits, totals)
    steps = apart[1:] + apart[:-1] - _binomial(hits[1:] + hits[:-1], totals[1:] + totals[:-1])
    sizes = Sizes(1, 1, 2, DATE_PRICE * max(2 * float(steps.mean()), 1))
    latest: Ints = np.maximum(np.arange(len(hits) + 1) - shortest, -1)
    high = hits > days.share(every) * totals
    for _ in range(3):
        shares = np.array([days.share(~high), days.share(high)])
        high = solve([running_total(_binomial(hits[:, None], totals[:, None], shares))], latest, sizes) == 1
        if high.all() or not high.any():
            return every
    return high


def _binomial(hits: Floats, totals: Floats, share: Floats | None = None) -> Floats:
    """Return the log-likelihood of so many hits at this share, or else at their own."""
    share = np.clip(ratio(hits, totals) if share is None else share, 1e-9, 1 - 1e-9)
    likelihood: Floats = hits * np.log(share) + (totals - hits) * np.log1p(-share)
    return likelihood
