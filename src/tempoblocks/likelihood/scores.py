"""How well parameters describe a network. Every reported likelihood comes from here."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.tallies import segment_cuts, stretches_in, tally_segments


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
    return score_sums(parameters, *sum_segments(parameters, network))


def score_sums(parameters: Parameters, by_segment: Iterable[Floats], activities: Floats) -> Scores:
    durations = parameters.durations.astype(float)
    events, expected, likelihood, misfit = np.zeros((4, len(durations)))
    segments = zip(by_segment, activities, parameters.exposures(), strict=True)
    for k, (counts, from_activity, exposure) in enumerate(segments):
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


def sum_segments(parameters: Parameters, network: Network) -> tuple[Iterator[Floats], Floats]:
    """Return each segment's events by pair of groups, and the sum of their log activities. Both add up."""
    from_activity = np.zeros(len(parameters.levels))
    logs = [np.log(np.where(weight > 0, weight, 1)) for weight in parameters.weights()]
    if any(values.any() for values in logs):
        for low, sums in network.chunks.map(_sum_activities, segment_cuts(parameters, network), *logs):
            from_activity[low : low + len(sums)] += sums
    return tally_segments(parameters, network), from_activity


def _sum_activities(chunk: Chunk, cuts: Ints, log_out: Floats, log_in: Floats) -> tuple[int, Floats]:
    low, edges = stretches_in(chunk, cuts)
    logs = (log_out.take(chunk.source) + log_in.take(chunk.target)) * (
        1 if chunk.count is None else chunk.count
    )
    return low, np.array([logs[first:stop].sum() for first, stop in pairwise(edges)])


def _sum_of_logs(counts: Floats, rates: Floats) -> float:
    # A model written by hand may have a rate of 0 where there are events: very unlikely, not infinite.
    return float((counts * np.log(np.maximum(rates, np.finfo(float).tiny))).sum())
