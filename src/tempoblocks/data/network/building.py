"""From the events as read to a network, one option after another."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from tempoblocks.arrays import Times
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.events import Events
from tempoblocks.data.network.network import LeftOut, Network
from tempoblocks.data.network.nodes import number_nodes
from tempoblocks.data.network.repeats import without_repeats
from tempoblocks.data.network.snapshots import both_ways
from tempoblocks.data.observed import Gap, is_observed, observed_intervals
from tempoblocks.data.resolution import (
    CROWDED,
    Resolution,
    find_resolution,
    half_open,
    heaping_step,
    read_resolution,
)
from tempoblocks.data.strays import is_stray_notice, stray_notices
from tempoblocks.data.timeaxis import Duration, Instant
from tempoblocks.errors import InputError, notify

HEAPED_ROWS = 100_000  # among which heaps on round minutes are looked for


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
    everything = _as_network(events, directed, self_loops)
    paired = everything
    if not (self_loops or bipartite) and any(outline.n_loops for outline in everything.chunks.outlines):
        paired = everything.derived(_without_loops)
    if not len(paired.time):
        raise InputError(
            "Every event is a self-loop, so none is left. Check --source and --target, or pass --self-loops."
        )
    span = paired.time[[0, -1]]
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
    observed = observed.astype(np.result_type(observed, events.time.dtype), copy=False)
    network = _within(_timed_as(paired, observed), observed, closed)
    if not len(network.time):
        raise InputError(
            f"No event is in the observed time: the events run from {events.axis.show(span[0])} "
            f"to {events.axis.show(span[-1])}. Check --start, --end and --exclude."
        )
    left_out = LeftOut(everything.n_events - paired.n_events, paired.n_events - network.n_events, repeats=0)
    network = number_nodes(replace(network, observed=observed, left_out=left_out), bipartite, roster)
    network = _with_strays_noted(network, **open_ends)
    step = _found_resolution(network) if step is None else step
    network = replace(network, resolution=step, stated_end=observed[-1, 1].item())
    if step and closed:
        ticks = snapshots.times if snapshots else paired.ticks(near=observed[:, 1]).astype(observed.dtype)
        observed = half_open(observed, ticks, step, network.axis)
        network = replace(_timed_as(network, observed), observed=observed)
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


def _as_network(events: Events, directed: bool, self_loops: bool) -> Network:
    if not len(events):
        raise InputError("There are no events. Give at least one row with a source, a target and a time.")
    network = Network(
        names=events.names,
        sides=None,
        source=events.source,
        target=events.target,
        time=events.time,
        count=events.count,
        directed=directed,
        self_loops=self_loops,
        observed=events.time[[0, -1]][None],
        merge_repeats=None,
        axis=events.axis,
        origin=events.origin,
        left_out=LeftOut(0, 0, 0),
    )
    return network if events.count is None else network.derived(_with_float_counts)


def _found_resolution(network: Network) -> Resolution:
    if network.n_events < CROWDED * (n_ticks := network.n_ticks):
        return 0
    if step := heaping_step(network.time[:: 1 + len(network.time) // HEAPED_ROWS], network.axis):
        return step
    ticks = network.ticks()
    return find_resolution(ticks, network.n_events * len(ticks) / n_ticks, network.axis)


def _timed_as(network: Network, observed: Times) -> Network:
    same = network.time.dtype == observed.dtype
    return network if same else network.derived(partial(_with_time_type, observed.dtype))


def _within(network: Network, observed: Times, closed: bool) -> Network:
    if len(observed) == 1 and is_observed(observed, network.time[[0, -1]], closed).all():
        return network
    return network.derived(partial(_only_observed, observed, closed))


def _with_float_counts(rows: Chunk) -> Chunk:
    return rows._replace(count=np.asarray(rows.count, np.float64))


def _without_loops(rows: Chunk) -> Chunk:
    return rows.select(rows.source != rows.target)


def _with_time_type(dtype: np.dtype[Any], rows: Chunk) -> Chunk:
    return rows._replace(time=rows.time.astype(dtype))


def _only_observed(observed: Times, closed: bool, rows: Chunk) -> Chunk:
    return rows.select(is_observed(observed, rows.time, closed))
