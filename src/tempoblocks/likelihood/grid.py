"""The grid of all ticks, and coarser grids made of some of its cuts."""

import numpy as np

from tempoblocks.arrays import Ints, Times
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.data.resolution import distinct, step_edges
from tempoblocks.errors import InputError
from tempoblocks.likelihood.structures import TimeGrid

PIECE = 2**16
INDEX_BITS = 14  # the index from events to bins is this small so that it stays in the processor's cache


def tick_grid(network: Network, min_duration: float | None = None) -> TimeGrid:
    """Cut at the start, after each tick, and at the end. A tick with a width has a cut before it as well."""
    if network.resolution:
        times, passed = _cuts_around_steps(network)
        offset = network.rows_before(times)
    else:
        offset, passed = _cuts_after_instants(network)
    return grid_of(network, offset, passed, min_duration)


def grid_of(network: Network, offset: Ints, passed: Times, min_duration: float | None) -> TimeGrid:
    """Return the grid of cuts with these rows and this observed time before them, which it overwrites."""
    observed = network.observed
    if min_duration and passed.dtype.kind == "f":
        # Or rounding would decide whether a segment of exactly that length is allowed.
        min_duration = max(min_duration - 4 * float(np.spacing(np.abs(observed).max())), 0)
    if min_duration and min_duration > passed[-1]:
        total = network.axis.show_duration(passed[-1])
        raise InputError(
            f"--min-duration is longer than all of the observed time, {total}. Give a shorter one."
        )

    latest = np.arange(-1, len(offset) - 1)
    if min_duration:
        np.minimum(latest, np.searchsorted(passed, passed - min_duration, "right") - 1, out=latest)
    position = np.divide(passed, passed[-1], out=passed if passed.dtype == float else None)
    # Few cuts share a position: the first tick's, and those on both sides of an excluded stretch.
    shared = np.flatnonzero(position[1:] == position[:-1]) + 1
    latest[shared] = np.minimum(latest[shared], np.searchsorted(position, position[shared]) - 1)
    return TimeGrid(offset, position, latest, np.empty(0, np.int32), 0)


def _cuts_after_instants(network: Network) -> tuple[Ints, Times]:
    """Return the rows before each cut, and the observed time."""
    time, observed = network.time, network.observed
    is_cut = np.ones(len(time) + 1 + (time[-1] < observed[-1, 1]), bool)
    np.not_equal(time[1:], time[:-1], out=is_cut[1 : len(time)])
    offset = np.flatnonzero(is_cut)
    offset[-1] = len(time)
    # In pieces, since every array as long as the events costs more to allocate than to fill.
    passed = np.empty(len(offset), time.dtype)
    for first in range(0, len(offset), PIECE):
        passed[first : first + PIECE] = elapsed(
            observed, time[np.maximum(offset[first : first + PIECE] - 1, 0)]
        )
    passed[0], passed[-1] = 0, elapsed(observed, observed[-1, 1:])[0]
    return offset, passed


def _cuts_around_steps(network: Network) -> tuple[Times, Times]:
    """Return the time of each cut, and the observed time before it."""
    start, end = network.observed[0, 0], network.observed[-1, 1]
    edges = step_edges(distinct(network.time), network.resolution, network.axis)
    times = distinct(np.concatenate([[start], edges.clip(start, end), [end]]))
    # Cuts on both sides of an excluded stretch have no event between them, so one stands for all.
    passed, first = np.unique(elapsed(network.observed, times), return_index=True)
    first[-1] = len(times) - 1
    return times[first], passed


def cut_times(network: Network, ticks: TimeGrid, cuts: Ints) -> Times:
    """Return the times of some cuts of the grid of all ticks."""
    if network.resolution:
        return _cuts_around_steps(network)[0].take(cuts)
    times = network.time.take(ticks.offset[cuts] - 1)
    times[cuts == 0], times[cuts == len(ticks.offset) - 1] = network.observed[0, 0], network.observed[-1, 1]
    return times


def coarsen(ticks: TimeGrid, cuts: Ints) -> TimeGrid:
    """Keep the given cuts, which are sorted and include the first and the last."""
    offset = ticks.offset[cuts]
    latest = np.searchsorted(cuts, ticks.latest[cuts], "right") - 1
    shift = max(int(offset[-1]).bit_length() - INDEX_BITS, 0)
    bin_at = np.repeat(np.arange(len(cuts) - 1, dtype=np.int32), np.diff(-(-offset >> shift)))
    return TimeGrid(offset, ticks.position[cuts], latest, bin_at, shift)


def runs(level: Ints) -> tuple[Ints, Ints]:
    """Join adjoining bins of one level into segments, and return their cuts and their levels."""
    cuts = np.concatenate(([0], np.flatnonzero(level[1:] != level[:-1]) + 1, [len(level)]))
    return cuts, level[cuts[:-1]]
