"""The graph of pairs and its steps, against every pair written out."""

from itertools import product

import numpy as np
import pytest
from scipy.special import xlogy

import tempoblocks as tb
from tempoblocks.grouping.agreement import adjusted_rand
from tempoblocks.grouping.blockmodel import HEDGES, Grouping
from tempoblocks.grouping.communities import Modularity
from tempoblocks.grouping.graph import N_FOLDS, PairGraph
from tempoblocks.grouping.table import Members
from tempoblocks.likelihood.spells import Spells
from tempoblocks.statistics.pairs import PairCells, estimate_pairs
from tests import naive
from tests.fits import context_of, every_kind, faint_events
from tests.large import in_chunks

N = 30


def graph_of(kind, chunk_rows=700):
    """Return a network, and its graph with two levels and some nodes that are there for only a part."""
    context, rng = (
        context_of(in_chunks(faint_events(events=2000, **kind), chunk_rows), kind),
        np.random.default_rng(0),
    )
    n_rows = len(context.network.time)
    spells = Spells(np.arange(N), rng.integers(n_rows // 2, size=N), np.full(N, n_rows), np.zeros(N, int))
    members = Members.of(spells, context.network, 10**6, 0)
    return context.network.whole(), members.graph(
        context.network, np.array([0, 600, 1500, n_rows]), np.array([0, 1, 0])
    )


def some_grouping(graph, corrected=True):
    return Grouping.whole(graph, corrected).with_groups(np.random.default_rng(1).integers(3, size=N))


def written_out(grouping, graph):
    """Return the weight and the exposure of `[level, source, target]`, and whether each pair is hidden."""
    weights = np.zeros((2, N, N))
    np.add.at(weights, (graph.cells.level, graph.cells.source, graph.cells.target), graph.cells.events)
    together = np.array([(own := graph.presence[:, graph.period_level == h]) @ own.T for h in range(2)])
    exposure = together * np.outer(grouping.activity[0], grouping.activity[-1])
    exposure *= ~np.eye(N, dtype=bool) if graph.directed else np.triu(np.ones((N, N)), 1)
    return weights, exposure, (graph.part[:, None] + graph.part) % N_FOLDS == grouping.graph.hidden


@every_kind
def test_the_cells_are_the_events_of_each_pair_by_level(kind):
    (network, graph), expected = graph_of(kind), {}
    for row, (u, v, _, count) in enumerate(naive.rows(network)):
        cell = (*((u, v) if graph.directed else sorted((u, v))), int(600 <= row < 1500))
        expected[cell] = expected.get(cell, 0) + count
    assert {tuple(cell): n for *cell, n in zip(*graph.cells, strict=True)} == {
        cell: n for cell, n in expected.items() if cell[0] != cell[1]
    }


@every_kind
@pytest.mark.parametrize("fold", [0, 3])
def test_the_likelihood_of_hidden_pairs_is_the_sum_over_all_of_them(kind, fold):
    graph = graph_of(kind)[1]
    seen, unseen = graph.split(fold)
    grouping = some_grouping(seen)
    (weights, exposure, is_hidden), g, out = written_out(grouping, graph), grouping.group, grouping.activity
    for hedge, found in zip(HEDGES, grouping.on_unseen(unseen), strict=True):
        rates = ((1 - hedge) * grouping.rates[0] + hedge * grouping.mean_rates)[:, g][:, :, g]
        total = (rates * exposure)[:, is_hidden].sum()
        assert found == pytest.approx(
            xlogy(weights, rates * np.outer(out[0], out[-1]) / total)[:, is_hidden].sum()
        )


@every_kind
def test_a_nodes_odds_are_those_of_its_seen_pairs_in_each_group(kind):
    graph = graph_of(kind)[1]
    grouping = some_grouping(graph.split(1)[0], corrected=False)
    (weights, exposure, is_hidden), odds = written_out(grouping, graph), grouping.log_odds()
    for u in range(0, N, 7):
        groups, scores = np.unique(grouping.group[graph.side == graph.side[u]]), []
        for r in groups:
            g = np.where(np.arange(N) == u, r, grouping.group)
            rates = grouping.rates[0][:, g][:, :, g]
            scores.append(
                (xlogy(weights, rates) - rates * exposure)[:, ~is_hidden].sum() + np.log((g == r).sum() - 0.5)
            )
        assert np.diff(odds[u, groups]) == pytest.approx(np.diff(scores))


@every_kind
@pytest.mark.parametrize("resolution", [1, 2])
def test_no_node_gains_modularity_by_joining_a_partners_community(kind, resolution):
    graph = graph_of(kind)[1]
    nodes, weights = Modularity.of(graph), written_out(some_grouping(graph), graph)[0].sum(axis=0)
    surplus = (weights + weights.T - resolution * nodes.own @ nodes.other.T) * ~np.eye(N, dtype=bool)
    label = np.arange(N)
    for seed in range(3):
        label = nodes.improved(label, resolution, np.random.default_rng(seed))
    for u, v in zip(*np.nonzero(weights + weights.T), strict=True):
        assert surplus[u, label == label[v]].sum() <= surplus[u, label == label[u]].sum() + 1e-6


@pytest.mark.parametrize("excess", [0, 0.5, 20])
def test_the_dispersion_of_pairs_is_their_variance_over_their_mean(excess):
    rng, (u, v) = np.random.default_rng(0), np.triu_indices(200, 1)
    activity = rng.lognormal(0.5, 0.4, 200)
    means = activity[u] * activity[v]
    events = rng.poisson(rng.gamma(means / excess, excess) if excess else means).astype(float)
    cells = PairCells(u.astype(np.int32), v.astype(np.int32), np.zeros(len(u), np.int32), events).select(
        events > 0
    )
    graph = PairGraph(
        cells, np.zeros(200, int), False, np.ones((200, 1)), np.zeros(1, int), np.arange(200) % N_FOLDS
    )
    assert Grouping.whole(graph, corrected=True).pair_dispersion() == pytest.approx(1 + excess, rel=0.1)


def test_the_number_of_pairs_is_estimated_from_some_of_them():
    events = tb.simulate(nodes=400, events=250_000)[0]
    network = context_of(events, {}).network
    members = Spells.throughout(np.arange(400), 0, len(events))
    assert estimate_pairs(network, members) == pytest.approx(len(np.unique(network.pair_keys())), rel=0.03)


def test_the_adjusted_rand_index_counts_pairs_of_nodes():
    group, other = np.random.default_rng(0).integers(3, size=(2, 12))
    pairs = np.array(
        [(group[i] == group[j], other[i] == other[j]) for i, j in product(range(12), repeat=2) if i < j]
    )
    chance = pairs.mean(axis=0).prod()
    assert adjusted_rand(group, other) == pytest.approx(
        (pairs.all(axis=1).mean() - chance) / (pairs.mean() - chance)
    )
