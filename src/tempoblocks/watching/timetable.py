"""When the model's levels held, and for how long: what makes a silence, or a known level, a surprise.

The rates alone cannot tell an outage from a night. The model's own timeline can.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy.special import betaln

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.timeaxis import PER_SECOND
from tempoblocks.data.zones import offsets_at
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.watching.hypotheses import LEAST_FACTOR, Calibration, least_factor

PERIODS = {"week": 604_800, "day": 86_400}
SLOT = 900  # seconds
LEEWAY = 4  # slots: a level that comes an hour early or late is on time
FEWEST_TURNS, MOST_TURNS = 3, 104  # of a cycle; the latest are kept
RARE = 0.1  # the share of the turns that may have been holidays or outages themselves


class Cycle(NamedTuple):
    """The model's last whole weeks or days, on the wall clock."""

    name: str
    start: float
    slot: float  # its length
    segments: Ints  # [turn, slot]: -1 where the time was not observed


class Stay(NamedTuple):
    """A level that holds, and when that becomes unusual."""

    start: float
    too_long_at: float = inf
    untimely_from: float = inf  # the first time of the cycle at which it never held
    untimely_at: float = inf  # when it has held at such times for longer than the model's own segments did


class Timetable:
    """Its times count from `origin`, as those of the watch do."""

    def __init__(self, model: Parameters, calibration: Calibration, false_alarms: float, origin: int) -> None:
        self._model, self._origin = model, origin
        durations, least = model.durations.astype(float), least_factor(calibration, inf)
        expected = [
            [(model.rates[level] * exposure).sum(), (calibration.rates[level] * exposure).sum()]
            for level, exposure in zip(model.levels, model.exposures(), strict=True)
        ]
        rates = np.array(expected).T / np.maximum(durations, np.finfo(float).tiny)
        self.busiest_rate = float(rates[0].max())
        self.cycle = cycle = next(filter(None, (self._cycle(name, rates[0]) for name in PERIODS)), None)

        self.longest = np.zeros(model.n_levels)
        np.maximum.at(self.longest, model.levels, durations)
        n_segments = np.bincount(model.levels, minlength=model.n_levels)
        self._factors = [_rare_factor(n, false_alarms / model.n_levels) for n in n_segments]
        blocks = model.rates * model.pair_mass()
        # [level, level]: whether their rates differ by less than the least departure.
        self.alike = np.array(
            [
                least * np.minimum(own, blocks).sum((1, 2)) >= np.maximum(own, blocks).sum((1, 2))
                for own in blocks
            ]
        )
        if cycle:
            self._untimely, self._longest_untimely = _untimely_slots(cycle, model.levels, self.alike)
            rates = np.pad(rates, ((0, 0), (0, 1)))[:, cycle.segments.ravel()]
            durations = np.full(cycle.segments.size, cycle.slot)
        self._edges = np.r_[0, durations.cumsum()]
        self._events, self._occasions = np.pad((rates * durations).cumsum(axis=1), ((0, 0), (1, 0)))

        # So many occasions fail to come only by the chance of a false alarm, even after the greatest drift.
        self._enough = calibration.penalty * calibration.dispersion * least
        self._shortest = self._enough / max(rates[1].max(), np.finfo(float).tiny)
        while not cycle and self._shortest < self._edges[-1] and not self._lacks(0, 2 * self._shortest):
            self._shortest *= 2

    def are_silences(self, starts: Floats, ends: Floats) -> Flags:
        """Mark the stretches that the model cannot leave empty."""
        marked: Flags = ends - starts >= self._shortest
        if marked.any():
            marked[marked] = self._lacks(starts[marked], (ends - starts)[marked])
        return marked

    def fewest_events(self, start: float, end: float) -> float:
        return float(self._least(self._events, start, end - start)[0])

    def stay(self, level: int, start: float) -> Stay:
        if self._model.n_levels == 1 or not self.longest[level]:
            return Stay(start)
        length = self._factors[level] * self.longest[level]
        if (cycle := self.cycle) is None:
            return Stay(start, start + length)
        # Within a day, the time says more than the length, which a rise of a few percent can double.
        stay = Stay(start, start + max(length, cycle.slot * PERIODS["day"] / SLOT))
        slot, passed = divmod(self._wall(start)[0] - cycle.start, cycle.slot)
        ahead = np.flatnonzero(np.roll(self._untimely[level], -int(slot)))
        if len(ahead) <= (allowed := self._factors[level] * max(self._longest_untimely[level], 1)):
            return stay
        first, last = (start - passed + cycle.slot * (ahead[[0, int(allowed)]] + [0, 1])).tolist()
        return stay._replace(untimely_from=max(first, start), untimely_at=last)

    def _lacks(self, starts: Floats | float, lengths: Floats | float) -> Flags:
        """Boundaries waver, so leave out a quarter at each end, or in a cycle at most the leeway."""
        margins = np.minimum(lengths / 4, LEEWAY * self.cycle.slot if self.cycle else inf)
        return self._least(self._occasions, starts + margins, lengths - 2 * margins) >= self._enough

    def _least(self, totals: Floats, starts: Floats | float, lengths: Floats | float) -> Floats:
        """Return the least that the model has in so long: at that time of its cycle, or else at any time."""
        lengths, span = np.reshape(lengths, (-1, 1)), self._edges[-1]
        if cycle := self.cycle:
            turns = np.linspace(0, span, len(cycle.segments), endpoint=False)
            firsts = self._wall(starts)[:, None] - cycle.start + turns
        else:
            firsts = np.hstack([self._edges + 0 * lengths, self._edges - lengths])
        laps, rest = np.divmod([firsts, firsts + lengths], span)
        before, after = laps * totals[-1] + np.interp(rest, self._edges, totals)
        least: Floats = np.quantile(after - before, RARE if cycle else 0, axis=1, method="lower")
        return least

    def _wall(self, times: Floats | float) -> Floats:
        axis = self._model.time
        times, second = np.atleast_1d(times) + float(self._origin), PER_SECOND[axis.unit or "s"]
        walls: Floats = times + second * offsets_at((times // second).astype(np.int64), axis.zone)
        return walls

    def _cycle(self, name: str, rates: Floats) -> Cycle | None:
        """Return the cycle, if the time within it explains most of how the rate varies."""
        model = self._model
        if model.time.unit is None:
            return None
        slot, n_slots = SLOT * PER_SECOND[model.time.unit], PERIODS[name] // SLOT
        edges = np.maximum.accumulate(self._wall((model.boundaries - self._origin).astype(float)))
        n_turns = int(min((edges[-1] - edges[0]) // (slot * n_slots), MOST_TURNS))
        start = edges[-1] - float(slot) * n_slots * n_turns
        if n_turns < FEWEST_TURNS or np.count_nonzero(edges > start) < 2 * n_turns:
            return None
        middles = start + slot * (np.arange(n_turns * n_slots).reshape(n_turns, -1) + 0.5)
        observed = self._wall((model.observed.ravel() - self._origin).astype(float))
        is_observed = np.searchsorted(observed, middles) % 2 == 1
        segments = np.where(is_observed, np.searchsorted(edges, middles) - 1, -1)
        heights = np.sqrt(np.r_[rates, 0][segments])
        is_cycle = heights.var(axis=0, ddof=1).mean() < heights.var() / 2
        return Cycle(name, start, float(slot), segments) if is_cycle else None


def _rare_factor(n_segments: int, false_alarms: float) -> float:
    """Return the multiple of the longest of n segments that only `false_alarms` of n more would reach.

    If their lengths are exponential, each does so with the chance n B(n, factor + 1).
    """
    factors, n = np.geomspace(LEAST_FACTOR, 1e6, 300), max(n_segments, 1)
    return float(factors[n * n * np.exp(betaln(n, factors + 1)) <= false_alarms].min(initial=inf))


def _untimely_slots(cycle: Cycle, of_segment: Ints, alike: Flags) -> tuple[Flags, Ints]:
    """Mark for each level the slots near which neither it nor one like it ever held.

    Also return the most slots that one of its segments spent where that is so of all other turns.
    """
    levels, untimely, longest = np.r_[of_segment, -1][cycle.segments], [], []
    for level, others in enumerate(alike):
        held = np.r_[others, False][levels]
        n_turns = np.any([np.roll(held, n, axis=1) for n in range(-LEEWAY, LEEWAY + 1)], axis=0).sum(axis=0)
        untimely.append((n_turns == 0) & (levels >= 0).any(axis=0))
        longest.append(np.bincount(cycle.segments[(levels == level) & (n_turns == 1)]).max(initial=0))
    return np.array(untimely), np.array(longest)
