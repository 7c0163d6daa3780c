"""Observed and fitted rates over time, for the whole network and for pairs of groups."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.findings.evidence import ratio, sums_by
from tempoblocks.findings.levels import expected_by_segment
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.tallies import tally, totals_between
from tempoblocks.present.shapes.bands import UNOBSERVED, bands
from tempoblocks.present.shapes.bins import TimeBins
from tempoblocks.present.shapes.rates import RateScale
from tempoblocks.wording.groups import Pair, pair_weights

MOST_BARS, MOST_PAIR_BARS = 370, 200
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


def volume(parameters: Parameters, network: Network, finest: TimeBins | None = None) -> RateCurves:
    """Return the events of the whole network in each bar."""
    bins = (finest or TimeBins.finest(parameters, network)).bars(network.n_events, MOST_BARS)
    observed = StepCurve(bins.edges, bins.rate(totals_between(network, bins.cuts) * bins.width))
    if parameters.spells is None:
        totals = (parameters.rates * parameters.pair_mass()).sum(axis=(1, 2))
        fitted = _fitted(parameters, totals * bins.width, bins)
    else:
        fitted = StepCurve(bins.edges, bins.mean(expected_by_bin(parameters, bins) * bins.width))
    return RateCurves(observed, fitted, bins.unit)


def pair_curves(
    parameters: Parameters, network: Network, pairs: Sequence[Pair], finest: TimeBins | None = None
) -> list[RateCurves]:
    """Return the rate between each pair of groups. An undirected pair has its lower group first."""
    if not pairs:
        return []
    bins = (finest or TimeBins.finest(parameters, network)).bars(network.n_events, MOST_PAIR_BARS)
    scale = RateScale.of(parameters)
    counts = _count_pairs(parameters, network, bins, pairs)
    return [
        RateCurves(
            StepCurve(bins.edges, bins.rate(column * scale.factor / _mass_by_bin(parameters, bins, pair))),
            _fitted(parameters, parameters.rates[:, *pair] * scale.factor, bins),
            scale.unit,
        )
        for pair, column in zip(pairs, counts.T, strict=True)
    ]


def expected_by_bin(parameters: Parameters, bins: TimeBins) -> Floats:
    """Return the events expected in each bin, of the nodes that are there."""
    edges = np.union1d(bins.times, parameters.boundaries)
    events = expected_by_segment(parameters, parameters.rates, edges)
    return sums_by(np.searchsorted(bins.times, edges[:-1], "right") - 1, events, len(bins.durations))


def _fitted(parameters: Parameters, by_level: Floats, bins: TimeBins) -> StepCurve:
    """Give each segment a step, or if they would blot the picture, give each bin its mean."""
    if len(parameters.levels) <= MOST_STEPS:
        edges, levels = bands(parameters, most=10 * MOST_STEPS)
        return StepCurve(edges, np.where(levels == UNOBSERVED, np.nan, by_level[levels]))
    durations = parameters.durations
    expected = np.cumsum([0, *by_level[parameters.levels] * durations])
    at_edges = np.interp(np.cumsum([0, *bins.durations]), np.cumsum([0, *durations]), expected)
    return StepCurve(bins.edges, bins.mean(np.diff(at_edges)))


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
    return tally(parameters, network, bins.cuts, column)[:, : len(pairs)]
