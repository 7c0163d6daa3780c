"""An interval for each boundary: the middle 90% of its posterior, with its neighbours and the groups held."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.data.resolution import step_length
from tempoblocks.findings.evidence import ratio, running_total
from tempoblocks.findings.levels import expected_by_segment, level_exposure
from tempoblocks.likelihood.echoes import learn_echoes, occasions
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.tallies import chunks_between, pairs_of_groups, tally_levels

TAILS = (0.05, 0.95)
FITTED = 1.15  # wider, as the rates and groups are estimates too; set by `benchmarks.findings intervals`
ECHOING, MOST_ECHO_ROWS = 8, 60_000
FIRST_REACH = 512  # rows on each side; it grows until the posterior has died away
LAST_REACH = 2**21
NEGLIGIBLE = 12.0  # in log-likelihood
PIECES = 12  # of each side, from whose scatter the noise is measured
MEASURED_BOUNDARIES, MEASURED_ROWS = 60, 20_000


class Walk(NamedTuple):
    """The log-likelihood of a boundary as it is moved: a jump at each row, and a drift between them."""

    places: Floats  # in observed time: the earliest that is tried, those of the rows, and the latest
    jumps: Floats
    logs: Floats  # the jump of one whole event in each row's place
    drift: float


def boundary_intervals(
    parameters: Parameters, weighted: Network, dispersion: float, rivals: Sequence[Times] = ()
) -> Times:
    """Return `[inner boundary, (low, high)]`. `rivals` are the boundaries of other fits that are as good."""
    boundaries = parameters.boundaries
    if len(boundaries) == 2:
        return np.empty((0, 2), boundaries.dtype)
    walks = _Walks(parameters, weighted)
    noise = walks.noise()
    # A fit that took every row for an occasion still gets intervals that do not, if that is soon done.
    if noise > ECHOING and not parameters.echoes and len(weighted.time) <= MOST_ECHO_ROWS:
        walks = _Walks(parameters, occasions(weighted, learn_echoes(weighted)))
        noise = walks.noise()
    temperature = FITTED * max(noise, dispersion)
    places = np.array([walks.interval(k, temperature) for k in range(1, len(boundaries) - 1)])
    places += np.array([-0.5, 0.5]) * walks.step  # within a tick, nothing tells where
    low, high = (_as_times(parameters, column, side) for column, side in zip(places.T, (0, 1), strict=True))
    inner = boundaries[1:-1]
    for other in [inner, *(rival[1:-1] for rival in rivals if len(rival) > 2)]:
        # A rival that lacks a boundary says nothing of where it is, so each must be the other's nearest.
        match = _nearest(other, inner)
        theirs = np.where(_nearest(inner, other)[match] == np.arange(len(inner)), other[match], inner)
        theirs = np.clip(theirs, boundaries[:-2], boundaries[2:])
        low, high = np.minimum(low, theirs), np.maximum(high, theirs)
    return np.column_stack([low, high])


def _nearest(among: Times, times: Times) -> Ints:
    after = np.searchsorted(among, times).clip(max=len(among) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(times - among[before] < among[after] - times, before, after)


class _Walks:
    def __init__(self, parameters: Parameters, network: Network) -> None:
        self.parameters, self.network = parameters, network
        self.cuts = network.row_cuts(parameters.boundaries)
        self.step = step_length(parameters.resolution, parameters.time)
        self.places = running_total(parameters.durations.astype(float))
        # Rates are estimated afresh, as the rows are weighted. Half an event keeps an empty block possible.
        counts, exposure = tally_levels(parameters, network), level_exposure(parameters)
        overall = ratio(counts.sum(0) + 0.5, exposure.sum(0))
        pace = ratio(counts.sum((1, 2)) + 0.5, (exposure * overall).sum((1, 2)))[:, None, None]
        rates = ratio(counts + 0.5, exposure + 0.5 * ratio(np.ones(1), overall * pace))
        self.logs = np.log(np.maximum(rates, 1e-300)).reshape(len(rates), -1)
        self.volumes = expected_by_segment(parameters, rates, parameters.boundaries) / np.diff(self.places)
        self.pairs_in = lru_cache(2)(lambda index: pairs_of_groups(parameters, network.chunks.load(index)))

    def _pairs(self, first: int, stop: int) -> Ints:
        """Return the pair of groups of some rows. With spells, a whole chunk's take little longer."""
        edges = self.network.chunks.edges
        own = (
            self.pairs_in(i)[max(first - edges[i], 0) : stop - edges[i]]
            for i in chunks_between(self.network, np.array([first, stop]))
        )
        return np.concatenate([np.empty(0, int), *own])

    def walk(self, k: int, reach: int) -> Walk:
        network, (before, after) = self.network, self.parameters.levels[k - 1 : k + 1]
        first, stop = max(self.cuts[k - 1], self.cuts[k] - reach), min(self.cuts[k + 1], self.cuts[k] + reach)
        if first < stop:  # take whole ticks
            first = np.searchsorted(network.time, network.time[first])
            stop = np.searchsorted(network.time, network.time[stop - 1], "right")
        rows = network.rows.select(slice(first, stop))
        pairs = self._pairs(first, stop)
        logs = self.logs[before].take(pairs) - self.logs[after].take(pairs)
        places = np.empty(stop - first + 2)
        places[1:-1] = elapsed(self.parameters.observed, rows.time)
        places[0] = self.places[k - 1] if first == self.cuts[k - 1] else places[1]
        places[-1] = self.places[k + 1] if stop == self.cuts[k + 1] else places[-2] + self.step
        jumps = logs if rows.count is None else logs * rows.count
        return Walk(places, jumps, logs, self.volumes[k] - self.volumes[k - 1])

    def noise(self) -> float:
        """Return how many times as much the walks scatter as those of independent events would."""
        seen = due = 0.0
        n_inner = len(self.cuts) - 2
        for k in range(1, n_inner + 1, -(-n_inner // MEASURED_BOUNDARIES)):
            walk = self.walk(k, MEASURED_ROWS // min(n_inner, 10))
            sums, squares = running_total(walk.jumps), running_total(walk.jumps * walk.logs)
            scale = squares[-1] / len(squares) or 1  # so that no sharp boundary speaks for all the others
            for side in (walk.places[0], self.places[k]), (self.places[k], walk.places[-1]):
                n_pieces = int(min(PIECES, (side[1] - side[0]) / self.step)) if self.step else PIECES
                if n_pieces < 2:
                    continue
                width = (side[1] - side[0]) / n_pieces
                width -= width % self.step if self.step else 0
                edges = side[0] + np.arange(n_pieces + 1) * width - self.step / 2
                cuts = np.searchsorted(walk.places[1:-1], edges, "right")
                # Differences between neighbours are blind to a slow drift, which misplaces no boundary.
                seen += (np.diff(sums[cuts], 2) ** 2).sum() / 2 * n_pieces / (n_pieces - 1) / scale
                due += (squares[cuts[-1]] - squares[cuts[0]]) / scale
        return seen / due if due else 1.0

    def interval(self, k: int, temperature: float) -> tuple[float, float]:
        reach, most = FIRST_REACH, min(np.diff(self.cuts[k - 1 : k + 2]).max(), LAST_REACH)
        while True:
            walk = self.walk(k, reach)
            places, starts, ends = self._heights(walk)
            starts, ends = starts / temperature, ends / temperature
            if reach >= most or max(starts[0], ends[-1]) < max(starts.max(), ends.max()) - NEGLIGIBLE:
                return _quantiles(places, starts, ends)
            reach *= 8

    def _heights(self, walk: Walk) -> tuple[Floats, Floats, Floats]:
        """Return places, and the log-likelihood at the start and the end of each gap between them."""
        places, sums = walk.places, running_total(walk.jumps)
        starts = ends = sums
        if self.step:  # the rows of a tick are spread over its width
            ticks = places[1:-1]
            places = np.unique(np.r_[places, np.minimum(ticks + self.step, places[-1])])
            heights = sums[np.searchsorted(ticks, places)]
            starts, ends = heights[:-1], heights[1:]
        drifts = walk.drift * (places - places[0])
        return places, starts + drifts[:-1], ends + drifts[1:]


def _quantiles(places: Floats, starts: Floats, ends: Floats) -> tuple[float, float]:
    """Invert a density whose logarithm runs straight from start to end in each gap."""
    widths, rises = np.diff(places), np.maximum(np.abs(ends - starts), 1e-9)
    if not (widths > 0).any():
        return places[0], places[-1]
    peaks = np.where(widths > 0, np.maximum(starts, ends), -np.inf)
    masses = running_total(np.exp(peaks - peaks.max()) * widths * -np.expm1(-rises) / rises)

    def at(tail: float) -> float:
        gap = int(np.searchsorted(masses, tail * masses[-1])) - 1
        share, rising = (
            (tail * masses[-1] - masses[gap]) / np.diff(masses[gap : gap + 2])[0],
            ends[gap] > starts[gap],
        )
        nearer_peak = min(1 - share if rising else share, 1 - 1e-12)
        from_peak = -np.log1p(nearer_peak * np.expm1(-rises[gap])) / rises[gap]
        return float(places[gap] + widths[gap] * (1 - from_peak if rising else from_peak))

    return at(TAILS[0]), at(TAILS[1])


def _as_times(parameters: Parameters, places: Floats, upwards: int) -> Times:
    """Turn observed time back into the log's own, rounding outwards."""
    observed = parameters.observed
    starts = running_total(np.diff(observed).ravel().astype(float))[:-1]
    interval = np.maximum(np.searchsorted(starts, places, "right") - 1, 0)
    offsets = places - starts[interval]
    if parameters.boundaries.dtype.kind == observed.dtype.kind == "i":
        offsets = (np.ceil if upwards else np.floor)(offsets).astype(np.int64)
    times: Times = np.clip(observed[interval, 0] + offsets, *parameters.boundaries[[0, -1]])
    return times
