"""An interval for each boundary: the middle 90% of its posterior, with its neighbours and the groups held."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.data.resolution import step_length
from tempoblocks.findings.evidence import ratio, running_total
from tempoblocks.findings.levels import level_exposure
from tempoblocks.likelihood.echoes import learn_echoes, occasions
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.tallies import pairs_of_groups, tally_levels

TAILS = (0.05, 0.95)
FITTED = 1.15  # wider, as the rates and groups are estimates too; set by `benchmarks.findings intervals`
ECHOING, MOST_ECHO_ROWS = 8, 60_000
FIRST_REACH = 512  # rows on each side; it grows until the posterior has died away
LAST_REACH, ROWS_AT_ONCE = 2**21, 2**17
NEGLIGIBLE = 12.0  # in log-likelihood
PIECES = 12  # of each side, from whose scatter the noise is measured
MEASURED_BOUNDARIES, MEASURED_ROWS = 60, 20_000


class Walks(NamedTuple):
    """The log-likelihoods of some boundaries as each is moved: a jump at each row, and a drift between them.

    The walks lie end to end. Each opens with the earliest place that is tried and closes with the latest.
    """

    walk: Ints
    places: Floats  # in observed time
    jumps: Floats
    logs: Floats  # the jump of one whole event in each row's place
    inner: Ints  # [walk]: the number of its boundary


def boundary_intervals(
    parameters: Parameters, weighted: Network, dispersion: float, rivals: Sequence[Times] = ()
) -> Times:
    """Return `[inner boundary, (low, high)]`. `rivals` are the boundaries of other fits that are as good."""
    boundaries = parameters.boundaries
    if len(boundaries) == 2:
        return np.empty((0, 2), boundaries.dtype)
    walker = _Walker(parameters, weighted)
    noise = walker.noise()
    # A fit that took every row for an occasion still gets intervals that do not, if that is soon done.
    if noise > ECHOING and not parameters.echoes and len(weighted.time) <= MOST_ECHO_ROWS:
        walker = _Walker(parameters, occasions(weighted, learn_echoes(weighted)))
        noise = walker.noise()
    temperature = FITTED * max(noise, dispersion)
    places = walker.intervals(temperature)
    places += np.array([-0.5, 0.5]) * walker.step  # within a tick, nothing tells where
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


class _Walker:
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
        presence = parameters.presence
        self.knots = presence.knots.astype(float)
        self.due = np.array([running_total(presence.volume(own) * np.diff(self.knots)) for own in rates])

    def walks(self, inner: Ints, reach: int) -> Walks:
        """Move each of these boundaries by up to so many rows, and no further than its neighbours."""
        network, cuts, levels = self.network, self.cuts, self.parameters.levels
        first, stop = self._rows_around(inner, reach)
        some = first < stop  # these take whole ticks
        first[some] = np.searchsorted(network.time, network.time[first[some]])
        stop[some] = np.searchsorted(network.time, network.time[stop[some] - 1], "right")
        walk = np.repeat(np.arange(len(inner)), stop - first + 2)
        opens, closes = _firsts(walk), _firsts(walk) + stop - first + 1
        is_row = np.ones(len(walk), bool)
        is_row[opens] = is_row[closes] = False
        places, jumps, logs = np.zeros((3, len(walk)))
        if some.any():
            rows = network.rows.select((np.arange(len(walk)) + (first - opens - 1)[walk])[is_row])
            pairs, k = pairs_of_groups(self.parameters, rows), inner[walk[is_row]]
            places[is_row] = elapsed(self.parameters.observed, rows.time)
            logs[is_row] = self.logs[levels[k - 1], pairs] - self.logs[levels[k], pairs]
            jumps[is_row] = logs[is_row] * (1 if rows.count is None else rows.count)
        places[opens] = np.where(first == cuts[inner - 1], self.places[inner - 1], places[opens + 1])
        places[closes] = np.where(
            stop == cuts[inner + 1], self.places[inner + 1], places[closes - 1] + self.step
        )
        return Walks(walk, places, jumps, logs, inner)

    def _rows_around(self, inner: Ints, reach: int) -> tuple[Ints, Ints]:
        before, own, after = self.cuts[inner - 1], self.cuts[inner], self.cuts[inner + 1]
        return np.maximum(before, own - reach), np.minimum(after, own + reach)

    def noise(self) -> float:
        """Return how many times as much the walks scatter as those of independent events would."""
        seen = due = 0.0
        n_inner = len(self.cuts) - 2
        for k in range(1, n_inner + 1, -(-n_inner // MEASURED_BOUNDARIES)):
            walk = self.walks(np.array([k]), MEASURED_ROWS // min(n_inner, 10))
            sums, squares = running_total(walk.jumps[1:-1]), running_total((walk.jumps * walk.logs)[1:-1])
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

    def intervals(self, temperature: float) -> Floats:
        """Return `[inner boundary, (low, high)]` in observed time, each from as long a walk as it needs."""
        sizes = np.diff(self.cuts)
        most, found = np.maximum(sizes[:-1], sizes[1:]).clip(max=LAST_REACH), np.empty((len(sizes) - 1, 2))
        is_open, reach = np.ones(len(found), bool), FIRST_REACH
        while len(waiting := np.flatnonzero(is_open)):
            first, stop = self._rows_around(waiting + 1, reach)
            for some in np.split(waiting, _firsts((stop - first + 2).cumsum() // ROWS_AT_ONCE)[1:]):
                walk, places, heights = self._heights(self.walks(some + 1, reach))
                heights, opens = heights / temperature, _firsts(walk)
                heights -= np.maximum.reduceat(heights, opens)[walk]
                found[some] = _quantiles(walk, places, heights)
                outer = np.maximum(heights[opens], heights[np.roll(opens, -1) - 1])
                is_open[some] = (reach < most[some]) & (outer >= -NEGLIGIBLE)
            reach *= 8
        return found

    def _heights(self, walks: Walks) -> tuple[Ints, Floats, Floats]:
        """Return the walk, the place and the log-likelihood of each corner. A tick's rows share its width."""
        ticks = np.flatnonzero(np.r_[True, (np.diff(walks.places) != 0) | (np.diff(walks.walk) != 0)])
        walk, begins, jumps = walks.walk[ticks], walks.places[ticks], np.add.reduceat(walks.jumps, ticks)
        ends = np.where(np.diff(walk, append=-1), begins, np.minimum(begins + self.step, np.roll(begins, -1)))
        walk, places = walk.repeat(2), np.column_stack([begins, ends]).ravel()
        levels, k = self.parameters.levels, walks.inner[walk]
        drifts = self._expected_until(levels[k], places) - self._expected_until(levels[k - 1], places)
        return walk, places, running_total(jumps).repeat(2)[1:-1] + drifts

    def _expected_until(self, level: Ints, places: Floats) -> Floats:
        """Return what each level expects up to its place, of the nodes that are there at each time."""
        position = np.interp(places, self.knots, np.arange(len(self.knots)))
        piece = position.astype(int).clip(max=len(self.knots) - 2)
        before = self.due[level, piece]
        expected: Floats = before + (position - piece) * (self.due[level, piece + 1] - before)
        return expected


def _firsts(labels: Ints) -> Ints:
    return np.flatnonzero(np.diff(labels, prepend=-1))


def _quantiles(walk: Ints, places: Floats, heights: Floats) -> Floats:
    """Return `[walk, tail]` of densities whose logarithms run straight from each corner to the next."""
    opens, widths = _firsts(walk), np.diff(places) * (np.diff(walk) == 0)
    rises = np.maximum(np.abs(np.diff(heights)), 1e-9)
    peaks = np.where(widths > 0, np.maximum(heights[:-1], heights[1:]), -1e300)
    masses = np.exp(peaks - np.maximum.reduceat(peaks, opens)[walk[:-1]]) * widths
    masses *= -np.expm1(-rises) / rises
    totals = np.add.reduceat(masses, opens)
    before = running_total(ratio(masses, totals[walk[:-1]]))
    wanted = before[opens, None] + TAILS
    gap = (np.searchsorted(before, wanted) - 1).clip(max=len(widths) - 1)
    share, rising = ratio(wanted - before[gap], before[gap + 1] - before[gap]), np.diff(heights)[gap] > 0
    nearer_peak = np.where(rising, 1 - share, share).clip(0, 1 - 1e-12)
    from_peak = -np.log1p(nearer_peak * np.expm1(-rises[gap])) / rises[gap]
    found = places[gap] + widths[gap] * np.where(rising, 1 - from_peak, from_peak)
    return np.where(totals[:, None] > 0, found, places[opens, None])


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
