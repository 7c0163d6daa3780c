"""How well parameters describe a network. Every reported likelihood comes from here."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.network import Network
from tempoblocks.likelihood.parameters import Parameters

ROWS_AT_ONCE = 2**18  # so that no temporary array grows with the events


class SegmentFit(NamedTuple):
    """One entry for each segment. Gain and misfit are in log-likelihood."""

    events: Ints
    expected: Floats
    gain: Floats  # over one constant rate for all pairs and all time
    misfit: Floats  # what the segment would gain from rates of its own


class Scores(NamedTuple):
    events: int | None = None
    log_likelihood: float | None = None
    normalized_log_likelihood: float | None = None
    segment_fit: SegmentFit | None = None


def baseline(parameters: Parameters, n_events: int) -> float:
    """Return the log-likelihood of one constant rate for all pairs."""
    exposure = parameters.n_pairs() * float(parameters.durations.sum())
    return float(n_events * np.log(n_events / exposure) - n_events) if n_events else 0.0


def score(parameters: Parameters, network: Network) -> Scores:
    """Score a network with the parameters' nodes, time and resolution, and no event of an absent node."""
    durations = parameters.durations.astype(float)
    events, expected, likelihood, misfit = np.zeros((4, len(durations)))
    segments = zip(_count_segments(parameters, network), parameters.exposures(), strict=True)
    for k, ((counts, from_activity), exposure) in enumerate(segments):
        rates = parameters.rates[parameters.levels[k]]
        own_rates = np.divide(counts, exposure, out=np.zeros_like(counts), where=exposure > 0)
        events[k], expected[k] = counts.sum(), (rates * exposure).sum()
        fitted = _sum_of_logs(counts, rates) - expected[k]
        likelihood[k] = fitted + from_activity
        misfit[k] = max(_sum_of_logs(counts, own_rates) - events[k] - fitted, 0)

    total, log_likelihood = round(events.sum()), float(likelihood.sum())
    constant = baseline(parameters, total)
    constant_share = events * (constant / max(total, 1) + 1) - total * durations / durations.sum()
    fit = SegmentFit(events.round().astype(np.int64), expected, likelihood - constant_share, misfit)
    return Scores(total, log_likelihood, log_likelihood / constant if constant else None, fit)


def _count_segments(parameters: Parameters, network: Network) -> Iterator[tuple[Floats, float]]:
    """Yield each segment's events by pair of groups, and the sum of their log activities."""
    n_groups = parameters.n_groups
    log_out, log_in = (np.log(np.where(weight > 0, weight, 1)) for weight in parameters.weights())
    weighted = log_out.any() or log_in.any()
    for start, stop in pairwise([0, *network.rows_before(parameters.boundaries[1:])]):
        counts, from_activity = np.zeros((n_groups, n_groups)), 0.0
        for first in range(start, stop, ROWS_AT_ONCE):
            rows = slice(first, min(first + ROWS_AT_ONCE, stop))
            u, v = network.source[rows], network.target[rows]
            count = None if network.count is None else network.count[rows]
            time = network.time[rows]
            blocks = parameters.groups_at(u, time) * n_groups + parameters.groups_at(v, time)
            counts += np.bincount(blocks, count, counts.size).reshape(counts.shape)
            if weighted:
                from_activity += ((log_out.take(u) + log_in.take(v)) * (1 if count is None else count)).sum()
        yield (counts + counts.T) / 2 if parameters.symmetric else counts, from_activity


def _sum_of_logs(counts: Floats, rates: Floats) -> float:
    # A model written by hand may have a rate of 0 where there are events: very unlikely, not infinite.
    return float((counts * np.log(np.maximum(rates, np.finfo(float).tiny))).sum())
