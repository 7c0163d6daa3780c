"""Whether a log follows the day, the week or the year, and what that leads one to expect."""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.findings.evidence import chance_of, deviance, ratio
from tempoblocks.findings.slots import Slots

BY_CHANCE = 1e-4  # the p-value below which a cycle is real
FAINTEST = 0.1  # the least spread of a cycle that is worth the name, over its mean
WEEKS_FOR_EACH_DAY = 8  # with fewer, days are only told apart as working or resting
RESTING = 0.6  # of a working day's events
CLEAR_GAP = 0.8  # a busier day rests too, if it has less than this share of the next
LEAST_YEARS, SEASONS = 4, 24
PRIOR_EVENTS = 10  # so that a thinly seen time of the week is expected to be like the others

LEAST_PERIODS = 6
PEAK = 30  # times the power at the frequencies nearby; noise reaches about 15
PADDING = 4


class Cycles(NamedTuple):
    daily: bool = False
    kinds: Ints | None = None  # [weekday]: days of one kind are alike. None if there is no week
    seasons: Floats | None = None  # [day]: the factor of its time of year

    @property
    def found(self) -> bool:
        return self.daily or self.kinds is not None or self.seasons is not None


def find_cycles(slots: Slots, totals: Floats) -> Cycles:
    """Test each cycle against how its own repeats differ, so that neither bursts nor eras pass for one."""
    if not slots.per_day:
        return Cycles()
    counts, exposure = slots.by_day(totals), slots.by_day(slots.durations)
    hours = _repeating(counts, exposure)
    counts, exposure = counts.sum(1), (exposure if hours is None else exposure * hours).sum(1)
    kinds, seasons = _kinds_of_day(slots, counts, exposure, hours is not None), None
    if slots.on_clock and slots.n_days >= LEAST_YEARS * 365:
        season = (np.arange(slots.n_days) * SEASONS / 365.2425).astype(int)
        factors = _repeating(
            *(_folded(np.bincount(season, v).astype(float), SEASONS) for v in (counts, exposure))
        )
        seasons = None if factors is None else np.maximum(factors, 1e-3)[season % SEASONS]
    return Cycles(hours is not None, kinds, seasons)


def _kinds_of_day(slots: Slots, counts: Floats, exposure: Floats, daily: bool) -> Ints | None:
    week = _repeating(*(_folded(values, 7, slots.weekdays[0]) for values in (counts, exposure)))
    if slots.n_days >= 7 * WEEKS_FOR_EACH_DAY:
        # Days of equal volume may still keep other hours, and there are enough to learn them from.
        return np.arange(7) if daily or week is not None else None
    if week is not None:
        return _resting_days(week / max(np.median(week), 1e-9))
    if slots.first_weekday is None or not (daily or slots.per_day == 1):
        return None
    # Too few weeks to show a cycle by themselves, but a weekend is expected.
    seen, weekend = exposure > 0.3 * exposure.max(), slots.weekdays >= 5
    working, resting = (ratio(counts, exposure)[seen & days] for days in (~weekend, weekend))
    if len(working) < 2 or not len(resting):
        return None
    apart = resting.max() < RESTING * np.median(working) or working.max() < RESTING * resting.min()
    return (np.arange(7) >= 5).astype(int) if apart else None


def _resting_days(shares: Floats) -> Ints | None:
    """Part the days at the widest gap below the usual one, so that two days alike are never set apart."""
    lower = np.sort(shares)[:4]
    gaps = np.where(lower[1:] >= RESTING, ratio(lower[:-1], lower[1:]), 1)
    if lower[0] >= RESTING and gaps.min() > CLEAR_GAP:
        return None
    return np.where(shares <= lower[gaps.argmin()], 1, 0)


def _folded(values: Floats, period: int, lead: int = 0) -> Floats:
    return np.pad(values, (lead, -(lead + len(values)) % period)).reshape(-1, period)


def _repeating(counts: Floats, exposure: Floats) -> Floats | None:
    """Return the factor of each phase, if the periods agree on them. The tables are [period, phase]."""
    flat = exposure * ratio(counts.sum(1), exposure.sum(1))[:, None]
    fitted, factors = flat, np.ones(counts.shape[1])
    for _ in range(3):
        factors = ratio(counts.sum(0), ratio(fitted, factors).sum(0))
        fitted = exposure * factors * ratio(counts.sum(1), exposure @ factors)[:, None]
    seen = flat > 0
    freedom = int(seen.any(0).sum()) - 1
    left = int(seen.sum() - seen.any(1).sum()) - freedom
    if min(freedom, left) < 1:
        return None
    misfit = float(deviance(counts, fitted).sum())
    # Empty cells lower the deviance, and Pearson's sum does not let them.
    noise = max(misfit, float(ratio((counts - fitted) ** 2, fitted).sum()), left) / left
    signal = (float(deviance(counts, flat).sum()) - misfit) / freedom
    if factors[seen.any(0)].std() < FAINTEST or chance_of(signal, freedom, noise, left) > BY_CHANCE:
        return None
    # Neighbouring phases rise and fall together, so one long burst or a step can pass that test.
    residuals = ratio(counts - flat, np.sqrt(flat))
    lengths = np.sqrt((residuals**2).sum(1))
    agreement = (ratio(residuals, lengths[:, None]).sum(0) ** 2).sum() / max(np.count_nonzero(lengths), 1)
    return factors if agreement > min(2.5, 0.6 * np.count_nonzero(lengths)) else None


def usual_counts(slots: Slots, cycles: Cycles, counts: Floats, ordinary: Flags | None = None) -> Floats:
    """Return what each slot and channel would hold if every week were the average of the `ordinary` slots."""
    exposure, mixture = slots.durations, ratio(counts.sum(0), counts.sum())
    phase = np.zeros(len(slots), int)
    if cycles.found:
        kind = np.zeros(slots.n_days, int) if cycles.kinds is None else cycles.kinds[slots.weekdays]
        phase = (kind[:, None] * slots.per_day + np.arange(slots.per_day) * cycles.daily).ravel()
    if cycles.seasons is not None:
        exposure = exposure * np.repeat(cycles.seasons, slots.per_day)
    counted = np.ones(len(slots), bool) if ordinary is None else ordinary
    counts = counts * (counted * _taming(counts.sum(1) * counted, exposure * counted, phase))[:, None]
    by_phase = np.column_stack([np.bincount(phase, column) for column in counts.T])
    totals, time = by_phase.sum(1), np.bincount(phase, exposure * counted)
    shares = (by_phase + PRIOR_EVENTS * mixture) / (totals + PRIOR_EVENTS)[:, None]
    rates = (totals + 0.5) / (time + 0.5 * time.sum() / max(totals.sum(), 1) * (time == 0))
    usual: Floats = (shares * rates[:, None])[phase] * exposure[:, None]
    return usual


def _taming(totals: Floats, exposure: Floats, phase: Ints) -> Floats:
    """Scale down a slot that dwarfs the others of its phase, lest it make itself expected."""
    other_time = np.bincount(phase, exposure)[phase] - exposure
    others = ratio(np.bincount(phase, totals)[phase] - totals, other_time) * exposure
    large = np.quantile(totals[totals > 0], 0.5) if totals.any() else 0
    wild = (totals > 5 * (others + large)) & (other_time > exposure)
    return np.where(wild, ratio(others + large, totals), 1)


def find_period(totals: Floats) -> float | None:
    """Return the length of the log's day, in slots, for times that have no unit to tell it."""
    if len(totals) < 16 * LEAST_PERIODS or totals.min() == totals.max():
        return None
    signal = np.sqrt(totals) - np.sqrt(totals).mean()
    power = np.abs(np.fft.rfft(signal * np.hanning(len(signal)), PADDING * len(signal))) ** 2
    coarse = power[::PADDING]

    def stands_out(peak: int) -> bool:
        cycles = round(peak / PADDING)
        reach = int(np.clip(cycles // 2, 8, 60))
        nearby = coarse[max(cycles - reach, 1) : cycles + reach + 1]
        return cycles >= LEAST_PERIODS and bool(power[peak] > PEAK * np.median(nearby))

    def summit(near: float) -> int:
        low = max(round(near) - PADDING // 2, 0)
        return low + int(power[low : low + PADDING + 1].argmax())

    # Eras and drift fill the low frequencies, so the peak is looked for with their slope taken out.
    lowest = LEAST_PERIODS * PADDING
    levelled = power * np.minimum(np.arange(len(power)), len(power) / 8)
    peak = summit(lowest + int(levelled[lowest:].argmax()))
    if not stands_out(peak):
        return None
    # Two rush hours make the half day stand out more than the day. A week is found later, as seven days.
    overtone = next((k for k in (4, 3, 2) if stands_out(summit(peak / k))), 1)
    around = np.arange(peak - 1, min(peak + 2, len(power)))
    return overtone * PADDING * len(signal) / _vertex(around, power[around])


def _vertex(places: Ints, heights: Floats) -> float:
    """Return where a parabola through these points peaks, within their range."""
    if len(places) < 3:
        return float(places[-1])
    curve, slope, _ = np.polyfit(places - places[0], np.log(heights / heights.max() + 1e-12), 2)
    return float(
        places[0] + np.clip(-slope / (2 * curve), 0, len(places) - 1) if curve < 0 else places.mean()
    )
