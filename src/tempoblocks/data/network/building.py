"""From the events as read to a network, one option after another."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from tempoblocks.arrays import Flags, Times
from tempoblocks.data.events import Events
from tempoblocks.data.network.network import LeftOut, Network
from tempoblocks.data.network.nodes import number_nodes
from tempoblocks.data.network.repeats import without_repeats
from tempoblocks.data.network.snapshots import both_ways
from tempoblocks.data.observed import Gap, is_observed, observed_intervals
from tempoblocks.data.resolution import find_resolution, half_open, read_resolution
from tempoblocks.data.strays import is_stray_notice, stray_notices
from tempoblocks.data.timeaxis import Duration, Instant
from tempoblocks.errors import InputError, notify


def build_network(
    events: Events,
    *,
    directed: bool = False,
    bipartite: bool = False,
    self_loops: bool = False,
    roster: pl.DataFrame | None = None,
    start: Instant | None = None,
    end: Instant | None = None,
    exclude: Iterable[Gap] = (),
    merge_repeats: Duration | None = None,
    resolution: Duration | None = 0,
    observed: Times | None = None,
) -> Network:
    """Apply the network options. `roster` has a `node` column and, if bipartite, a `side` column.

    A `resolution` of None is found from the times. `observed` is a model's own time under its resolution,
    and takes the place of `start`, `end` and `exclude`.
    """
    if bipartite and (directed or self_loops):
        raise InputError(
            f"--bipartite contradicts {'--directed' if directed else '--self-loops'}: "
            "its events always run from a node of one side to a node of the other. Drop one of the flags."
        )
    if directed:
        events = both_ways(events)
    paired = np.ones(len(events), bool) if self_loops or bipartite else events.source != events.target
    span = _span(events, paired)
    step = None if resolution is None else read_resolution(resolution, events.axis)
    if snapshots := events.origin.snapshots:  # each is a tick, though it may have no edges
        span = snapshots.times[[0, -1]]
        step = snapshots.step if step is None else step
    open_ends = {"early": observed is None and start is None, "late": observed is None and end is None}
    closed = observed is None or not step
    if observed is None and step and span[0] == span[1] and start is None and end is None and not exclude:
        observed = span[None]  # one tick is a timeline, once it has a width
    elif observed is None:
        observed = observed_intervals(span, events.axis, start, end, exclude)
    observed = observed.astype(np.result_type(observed, events.time), copy=False)
    time = events.time.astype(observed.dtype, copy=False)
    seen = paired & is_observed(observed, time, closed)
    if not seen.any():
        raise InputError(
            f"No event is in the observed time: the events run from {events.axis.show(span[0])} "
            f"to {events.axis.show(span[-1])}. Check --start, --end and --exclude."
        )
    network = Network(
        names=events.names,
        sides=None,
        source=events.source,
        target=events.target,
        time=time,
        count=None if events.count is None else events.count.astype(np.float64),
        directed=directed,
        self_loops=self_loops,
        observed=observed,
        merge_repeats=None,
        axis=events.axis,
        origin=events.origin,
        left_out=LeftOut(_n_events(events, ~paired), _n_events(events, paired & ~seen), repeats=0),
    )
    network = number_nodes(network.select(seen), bipartite, roster)
    network = _with_strays_noted(network, **open_ends)
    step = find_resolution(network.time, network.n_events, network.axis) if step is None else step
    network = replace(network, resolution=step, stated_end=observed[-1, 1].item())
    if step and closed:
        observed = half_open(observed, snapshots.times if snapshots else time[paired], step, network.axis)
        network = replace(network, observed=observed, time=network.time.astype(observed.dtype, copy=False))
    if merge_repeats is None:
        return network
    merged = without_repeats(network, events.axis.duration(merge_repeats, "--merge-repeats"))
    return replace(
        merged,
        unmerged=network,
        left_out=network.left_out._replace(repeats=network.n_events - merged.n_events),
    )


def _with_strays_noted(network: Network, early: bool, late: bool) -> Network:
    """Judge the strays anew, at the ends of the timeline that the user has not set."""
    before = network.origin.notices
    strays = stray_notices(network.time, network.axis, early=early, late=late)
    notices = [notice for notice in before if not is_stray_notice(notice)]
    notices += [notice if any(map(is_stray_notice, before)) else notify(notice) for notice in strays]
    return replace(network, origin=replace(network.origin, notices=tuple(notices)))


def _span(events: Events, paired: Flags) -> Times:
    """Return the first and the last time of the events whose pairs may interact."""
    if not len(events):
        raise InputError("There are no events. Give at least one row with a source, a target and a time.")
    if not paired.any():
        raise InputError(
            "Every event is a self-loop, so none is left. Check --source and --target, or pass --self-loops."
        )
    return events.time[[paired.argmax(), -1 - paired[::-1].argmax()]]


def _n_events(events: Events, rows: Flags) -> int:
    return int(np.count_nonzero(rows) if events.count is None else events.count[rows].sum(dtype=float))
