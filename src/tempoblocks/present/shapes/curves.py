"""Observed and fitted rates over time, for the whole network and for pairs of groups."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Times
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.data.resolution import step_edges, step_length
from tempoblocks.findings.evidence import ratio
from tempoblocks.findings.levels import expected_by_segment
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.tallies import tally
from tempoblocks.present.matching import count_between
from tempoblocks.present.shapes.bands import UNOBSERVED, bands
from tempoblocks.present.shapes.labels import round_step
from tempoblocks.present.shapes.rates import RateScale
from tempoblocks.wording.groups import Pair, pair_weights
from tempoblocks.wording.text import spoken_duration
from tempoblocks.wording.timescale import DAY, STEPS, WEEK, TimeScale

EVENTS_PER_BIN = 20
MOST_STEPS = 120


class StepCurve(NamedTuple):
    """A rate that is constant between edges from 0 to 1. It is NaN where time is unobserved."""

    edges: Floats
    values: Floats


class RateCurves(NamedTuple):
    observed: StepCurve
    fitted: StepCurve
    unit: str

    @property
    def top(self) -> float:
        """The upper end of an axis on which a lone burst does not flatten all else."""
        lasting = self.fitted.values[np.diff(self.fitted.edges) >= 0.005]
        observed = np.nan_to_num(self.observed.values)
        fitted = np.nan_to_num(lasting).max(initial=0)
        usual = max(np.quantile(observed, 0.98), fitted)
        return float(1.08 * max(min(observed.max(), 2.5 * usual or np.inf), fitted)) or 1.0

    @property
    def cut_off(self) -> bool:
        return any(bool((steps.values > self.top).any()) for steps in (self.observed, self.fitted))


class TimeBins(NamedTuple):
    width: float
    times: Times
    edges: Floats
    durations: Floats

    def rate(self, counts: Floats) -> StepCurve:
        # A bin that is almost all unobserved would turn a few events into a spike.
        exposure = np.where(self.durations > 0, np.maximum(self.durations, self.width / 4), np.nan)
        return StepCurve(self.edges, counts / exposure)

    def mean(self, totals: Floats) -> StepCurve:
        return StepCurve(self.edges, totals / np.where(self.durations > 0, self.durations, np.nan))


def volume(
    parameters: Parameters,
    network: Network,
    *,
    most: int = 370,
    events_per_bin: int = EVENTS_PER_BIN,
    most_steps: int = MOST_STEPS,
) -> RateCurves:
    """Return the events of the whole network in each bin."""
    bins = _bins(parameters, network, most, events_per_bin)
    observed = bins.rate(count_between(network, bins.times) * bins.width)
    totals = (parameters.rates * parameters.pair_mass()).sum(axis=(1, 2))
    length = spoken_duration(bins.width, parameters.time).removeprefix("1 ")
    fitted = _fitted(parameters, totals * bins.width, bins, most_steps)
    if parameters.spells is not None:
        fitted = bins.mean(_expected(parameters, bins.times) * bins.width)
    return RateCurves(
        observed,
        fitted,
        f"events per {'hour' if length == 'h' else length}",
    )


def pair_curves(parameters: Parameters, network: Network, pairs: Sequence[Pair]) -> list[RateCurves]:
    """Return the rate between each pair of groups. An undirected pair has its lower group first."""
    bins = _bins(parameters, network, most=200)
    scale = RateScale.of(parameters)
    counts = _count_pairs(parameters, network, bins, pairs)
    return [
        RateCurves(
            bins.rate(column * scale.factor / _mass_by_bin(parameters, bins, pair)),
            _fitted(parameters, parameters.rates[:, *pair] * scale.factor, bins),
            scale.unit,
        )
        for pair, column in zip(pairs, counts.T, strict=True)
    ]


def _fitted(
    parameters: Parameters, by_level: Floats, bins: TimeBins, most_steps: int = MOST_STEPS
) -> StepCurve:
    """Give each segment a step, or if they would blot the picture, give each bin its mean."""
    if len(parameters.levels) <= most_steps:
        edges, levels = bands(parameters, most=10 * most_steps)
        return StepCurve(edges, np.where(levels == UNOBSERVED, np.nan, by_level[levels]))
    durations = parameters.durations
    expected = np.cumsum([0, *by_level[parameters.levels] * durations])
    at_edges = np.interp(np.cumsum([0, *bins.durations]), np.cumsum([0, *durations]), expected)
    return bins.mean(np.diff(at_edges))


def _expected(parameters: Parameters, times: Times) -> Floats:
    """Return the events expected between each two times, of the nodes that are there."""
    edges = np.union1d(times, parameters.boundaries)
    events = expected_by_segment(parameters, parameters.rates, edges)
    return np.bincount(np.searchsorted(times, edges[:-1], "right") - 1, events, len(times) - 1).astype(float)


def _mass_by_bin(parameters: Parameters, bins: TimeBins, pair: Pair) -> Floats:
    """Return a pair's `pair_weights` in each bin. They are NaN where the nodes are away."""
    if parameters.spells is None:
        return pair_weights(parameters)[None, *pair]
    presence = replace(
        parameters.presence, weight=parameters.presence.weight[:, :, list(dict.fromkeys(pair))]
    )
    exposure = presence.exposure(elapsed(parameters.observed, bins.times))[:, 0, -1]
    mass = ratio(exposure, bins.durations) * (1 + (parameters.symmetric and pair[0] != pair[1]))
    return np.where(mass > 0, mass, np.nan)


def _count_pairs(parameters: Parameters, network: Network, bins: TimeBins, pairs: Sequence[Pair]) -> Floats:
    column = np.full((parameters.n_groups, parameters.n_groups), len(pairs))  # the last takes all the others
    for index, pair in enumerate(pairs):
        column[pair] = index
    if parameters.symmetric:
        column = np.minimum(column, column.T)
    return tally(parameters, network, network.row_cuts(bins.times), column)[:, : len(pairs)]


def _bins(
    parameters: Parameters, network: Network, most: int, events_per_bin: int = EVENTS_PER_BIN
) -> TimeBins:
    timescale = TimeScale.of(parameters)
    wanted = min(most, max(30, network.n_events // events_per_bin))
    step = step_length(parameters.resolution, parameters.time)
    width = _round_width(timescale, max(timescale.span / wanted, step), step or _resolution(network.time))
    whole = parameters.boundaries.dtype.kind == "i" and width >= 1
    starts = timescale.start + np.arange(max(1, round(timescale.span / width))) * (
        round(width) if whole else width
    )
    if step:
        # Months and days are not all as long, so each bin begins at the nearest edge of one.
        ticks = network.ticks(near=starts)
        edges = step_edges(ticks, parameters.resolution, parameters.time)
        nearest = edges[np.searchsorted(edges, starts - step / 2).clip(max=len(edges) - 1)]
        starts = np.r_[starts[:1], np.where(np.abs(nearest - starts) <= step / 2, nearest, starts)[1:]]
        starts = np.unique(starts[starts < timescale.end])
    times = np.append(starts, timescale.end)
    return TimeBins(
        width, times, timescale.position(times), np.diff(elapsed(parameters.observed, times)).astype(float)
    )


def _resolution(times: Times) -> int:
    """Return the step in which whole times were recorded, or 0."""
    sample = times[:: max(1, len(times) // 5000)] - times[0]
    if (sample != np.round(sample)).any() or sample[-1] > 2**62:
        return 0
    return int(np.gcd.reduce(sample.astype(np.int64)))


def _round_width(timescale: TimeScale, least: float, resolution: float) -> float:
    """Bins of unequal numbers of recorded steps would draw a comb that is not in the data."""
    least = max(least, min(resolution, timescale.span / 8))
    if least == resolution:
        return resolution
    seconds = least / timescale.second
    if timescale.axis.unit is None or seconds < 1:
        width = round_step(least)
    else:
        # Bins of some days would hold now a weekend and now none, so they go from a day to whole weeks.
        weeks = WEEK * np.ceil(round_step(seconds / WEEK))
        width = timescale.second * next((s for s in STEPS if seconds <= s <= DAY), weeks)
    return float(np.ceil(width / resolution)) * resolution if resolution <= width < 20 * resolution else width
