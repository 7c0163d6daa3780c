"""The path step over chunks, and the passes among spells, against plain sums and an index of all events."""

from itertools import pairwise

import numpy as np
import pytest

import tempoblocks as tb
from tempoblocks.likelihood.grid import cut_times
from tempoblocks.likelihood.spells import AWAY, Presence
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import State
from tempoblocks.spells.clocks import on_all_clocks
from tempoblocks.statistics import cuts
from tempoblocks.statistics import intervals as paths
from tempoblocks.statistics.blocks import Labels, Log
from tempoblocks.statistics.forecast import Forecast
from tempoblocks.statistics.nodes import count_nodes
from tests.fits import context_of, every_kind
from tests.large import in_chunks
from tests.strategies import with_spells


def changing(kind, resolution=None):
    """Return a small log with spells: its context, its network in chunks, and its true spells."""
    still = tb.simulate(nodes=8, segments=3, levels=2, events=10, resolution=resolution, **kind)[1].parameters
    model = tb.Model(with_spells(still, np.random.default_rng(0), step=resolution))
    events, truth = tb.simulate(model, events=600)
    options = kind | {"start": 0, "end": 1000, "roster": truth.groups, "resolution": resolution}
    context = context_of(events, options)
    spells = on_all_clocks(truth.parameters.memberships, context.network, truth.n_groups)
    return context, context_of(in_chunks(events, 70), options).network, spells


@every_kind
@pytest.mark.parametrize("resolution", [None, 10])
def test_the_sums_of_intervals_are_those_of_their_events(kind, resolution):
    context, cut, spells = changing(kind, resolution)
    network, rows, rng = context.network, spells.rows, np.random.default_rng(0)
    n_rows, n_groups, nodes = len(network.time), rows.group.max() + 1, np.array([5, 0, 2, 7])
    edges, levels = network.row_cuts(np.array([0, 300, 640, 1000])), np.array([1, 0, 1])
    rates, mixtures = rng.uniform(0.2, 3, (2, n_groups, n_groups)), rng.dirichlet(np.ones(n_groups), 4)
    plan = paths.IntervalPlan.cut(
        nodes, rng.integers(4, size=30), rng.uniform(0, n_rows, 30), n_rows, mixtures
    )
    counts = paths.count_cells(cut, rows, edges, levels, 2, n_groups)
    table = paths.sum_intervals(cut, plan, paths.Partners(rows, edges, levels, counts, rates), most=2)
    intervals = table.intervals_of(slice(0, 4), np.tile([0, n_rows], (4, 1)))

    level, every = np.repeat(levels, np.diff(edges)), np.arange(n_rows)
    count = np.ones(n_rows) if network.count is None else network.count
    g, h = (rows.group[rows.holding(ends, every)] for ends in (network.source, network.target))
    assert counts.sum(axis=(1, 2)).tolist() == np.bincount(level, count).tolist()
    for interval, (i, first, stop) in enumerate(
        zip(intervals.node, intervals.first, intervals.stop, strict=True)
    ):
        own = [r for r in range(first, stop) if nodes[i] in (network.source[r], network.target[r])]
        assert bool(own) == intervals.busy[interval]
        assert not own or network.time[[first, stop - 1]].tolist() == network.time[[own[0], own[-1]]].tolist()
        logs = np.zeros(n_groups + 1)
        for r in own:
            matrix, sends, receives = (
                rates[level[r]],
                network.source[r] == nodes[i],
                network.target[r] == nodes[i],
            )
            each = matrix.diagonal() if sends and receives else matrix[:, h[r]] if sends else matrix[g[r]]
            logs += count[r] * np.log([each @ mixtures[i], *each])
        np.testing.assert_allclose(
            intervals.sums[interval, paths.MIXED :], logs, atol=paths.UNIT * count[own].sum()
        )
    for first, stop in pairwise(intervals.starts):
        assert [*intervals.first[first:stop], n_rows] == [0, *intervals.stop[first:stop]]


@pytest.mark.parametrize("shares", [(0.5, 0.0), (1.0, 1.0)])
def test_a_forecast_is_the_sum_over_partners_and_time(shares):
    spells, rng = changing({})[2].positions, np.random.default_rng(0)
    (out, into), rates = rng.random((2, 8)), rng.random((2, 3, 3))
    presence = Presence.of(spells, out, into, 3, shares, np.array([0, 0.4, 1]))
    forecast = Forecast.of(rates, presence, (presence.knots[:-1] >= 0.4).astype(int), np.diff(presence.knots))
    found = forecast.between(spells.start, spells.end, out[spells.node], into[spells.node], spells.group)
    for (u, start, end, _), expected in zip(spells.rows(), found, strict=True):
        total = np.zeros(3)
        for since, until in pairwise(np.unique(presence.knots.clip(start, end))):
            matrix, there = rates[int(since >= 0.4)], spells.holding(np.arange(8), np.full(8, since))
            total += (until - since) * shares[1] * out[u] * into[u] * matrix.diagonal()
            for v in np.flatnonzero((there != AWAY) & (np.arange(8) != u)):
                j = spells.group[there[v]]
                total += (
                    (until - since)
                    * shares[0]
                    * (out[u] * into[v] * matrix[:, j] + out[v] * into[u] * matrix[j])
                )
        np.testing.assert_allclose(expected, total, atol=1e-12)


@every_kind
@pytest.mark.parametrize("resolution", [None, 10])
def test_among_spells_the_score_and_the_segment_step_are_those_of_all_events(kind, resolution):
    context, cut, spells = changing(kind, resolution)
    activities = spells.activities(cut, kind.get("degree_corrected", False))
    problem, sizes = spells.view(activities)(context.problem), Sizes(spells.n_groups, 3, 2, 2.0)
    state = State(spells.rows.group, np.linspace(0, problem.last_cut, 4).astype(int), np.array([0, 1, 0]))
    whole = Optimizer(problem, sizes, state)
    log = Log(cut, (None, None), (problem.theta, None), None, 2)
    log = log.among(spells.times, spells.positions, activities)
    labels = Labels(state.group, cut_times(context.network, problem.ticks, state.cuts), state.levels, sizes)
    rated = count_nodes(log, labels).optimizer
    assert rated.score == pytest.approx(whole.score, rel=1e-9)

    offered = cuts.offered_cuts(log.network, labels.group, rated.tables, 2.0, rated.problem.presence)
    joined = log.by_time(labels, np.union1d(labels.boundaries, offered)).optimizer()
    for optimizer in (whole, joined):
        optimizer.place_segments()
    assert joined.score == pytest.approx(whole.score, rel=1e-9)


@every_kind
def test_spells_that_last_throughout_score_as_nodes_do(kind):
    context, cut, spells = changing(kind)
    group, network = spells.homes(cut), context.network
    steady = on_all_clocks(type(spells.times).throughout(group, 0.0, 1000.0), network, spells.n_groups)
    activities = context.activities(kind.get("degree_corrected"))
    log = Log(cut, activities, (0.001, None), None, 1)
    labels = Labels(group, np.array([0, network.time[200], 1000]), np.arange(2), Sizes(spells.n_groups, 2, 2))
    ((_, expected),) = count_nodes(log, labels).scores()
    ((_, found),) = count_nodes(log.among(steady.times, steady.positions, activities), labels).scores()
    np.testing.assert_allclose(found, expected, rtol=1e-9)
