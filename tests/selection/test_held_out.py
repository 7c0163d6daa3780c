"""Folds and their scores, against a version that lists every pair."""

from collections import Counter
from math import log

import numpy as np
import pytest

import tempoblocks as tb
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import State
from tempoblocks.selection import folds
from tempoblocks.selection.folds import fold_of, usable_parts
from tempoblocks.selection.held_out import HEDGE, held_out_gain
from tests import naive
from tests.fits import context_of, events_of, every_kind, faint_events


def counted_context(kind):
    rows = naive.named_rows(faint_events(events=600, **kind))
    return context_of(events_of(row._replace(count=1 + i % 3) for i, row in enumerate(rows)), kind)


def is_held(fold, u, v):
    return bool(fold.loops[u] if u == v else fold.pairs[u, v])


def random_optimizer(fold, corrected):
    problem, rng = fold.problem(corrected), np.random.default_rng(0)
    group = 2 * rng.integers(2, size=problem.n_nodes) + problem.graph.side
    cuts = np.linspace(0, problem.last_cut, 4).astype(int)
    return Optimizer(problem, Sizes(4, 3, 2), State(group, cuts, np.array([0, 1, 0])))


def gain_pair_by_pair(context, fold, optimizer):
    """Estimate the rates on the training pairs, and sum the gains of the others."""
    network, state, graph, (theta, eta) = (
        context.network,
        optimizer.state,
        optimizer.problem.graph,
        optimizer.prior,
    )
    times = np.r_[network.time[0], np.unique(network.time)][state.cuts]
    durations = np.bincount(state.levels, np.diff(times)) / (times[-1] - times[0])

    def block(u, v):
        ends = state.group[u], state.group[v]
        return ends if network.directed else frozenset(ends)

    events = [(u, v, state.levels[np.searchsorted(times[1:], t)], n) for u, v, t, n in naive.rows(network)]
    seen, mass = Counter(), Counter()
    for u, v, level, n in events:
        seen[level, block(u, v)] += n * (not is_held(fold, u, v))
    for u, v in naive.pairs(network):
        mass[block(u, v)] += graph.out[u] * graph.into[v] * (not is_held(fold, u, v))

    def rate(level, u, v):
        own = (seen[level, block(u, v)] + theta) / (mass[block(u, v)] * durations[level] + eta)
        in_level = sum(seen[level, b] for b in mass)
        mean = (in_level + 0.5) / (mass.total() * durations[level] + 0.5 / optimizer.problem.overall_rate)
        return graph.out[u] * graph.into[v] * ((1 - HEDGE) * own + HEDGE * mean)

    constant, gain = seen.total() / (0.75 * len(naive.pairs(network))), 0.0
    for u, v, level, n in events:
        gain += is_held(fold, u, v) * n * log(rate(level, u, v) / constant)
    for u, v in naive.pairs(network):
        expected = sum(rate(level, u, v) * duration for level, duration in enumerate(durations))
        gain += is_held(fold, u, v) * (constant - expected)
    return gain


@every_kind
def test_held_out_gain_matches_the_sum_over_pairs(kind):
    context = counted_context(kind)
    for part in (0, 3):
        fold = fold_of(context.problem, 0, part)
        optimizer = random_optimizer(fold, "degree_corrected" in kind)
        assert held_out_gain(fold, optimizer) == pytest.approx(gain_pair_by_pair(context, fold, optimizer))


@every_kind
def test_each_pair_is_held_out_once_with_all_its_events_in_both_directions(kind):
    context = counted_context(kind)
    parts = [fold_of(context.problem, 0, part) for part in usable_parts(context.problem, 0)]
    for u, v in naive.pairs(context.network):
        assert sum(is_held(fold, u, v) and is_held(fold, v, u) for fold in parts) == 1
    for fold in parts:
        training = fold.training.graph
        assert all(is_held(fold, *pair) for pair in zip(fold.source, fold.target, strict=True))
        assert not any(is_held(fold, *pair) for pair in zip(training.source, training.target, strict=True))
        assert fold.count.sum() + fold.training.n_events == context.network.n_events


def test_the_seed_decides_which_pairs_are_held_out():
    problem = counted_context({}).problem
    first, second = (fold_of(problem, seed, 0).pairs.toarray() for seed in (0, 1))
    assert first.mean() == pytest.approx(0.25, abs=0.1)
    assert (first * second).mean() < 0.15


def test_activities_know_nothing_of_the_held_out_events():
    context = counted_context({})
    fold, names = fold_of(context.problem, 0, 0), context.network.names
    rows = naive.rows(context.network)
    louder = events_of((names[u], names[v], t, n + 9 * is_held(fold, u, v)) for u, v, t, n in rows)
    other = fold_of(context_of(louder, {}).problem, 0, 0)
    assert other.count.sum() > fold.count.sum()
    assert np.array_equal(other.problem(True).graph.out, fold.problem(True).graph.out)


def test_taking_each_block_to_lose_its_share_is_close_to_listing_the_pairs(monkeypatch):
    events, truth = tb.simulate(nodes=200, groups=2, segments=1, levels=1, events=20_000)
    scores = []
    for most_listed in (600, 10):
        monkeypatch.setattr(folds, "MAX_LISTED_NODES", most_listed)
        fold = fold_of(context_of(events, {}).problem, 0, 0)
        state = State(truth.parameters.groups, np.array([0, fold.training.last_cut]), np.zeros(1, int))
        scores.append(held_out_gain(fold, Optimizer(fold.training, Sizes(2, 1, 1), state)))
    assert scores[1] == pytest.approx(scores[0], rel=0.1)
    assert scores[0] > 0


def test_a_network_of_few_pairs_holds_out_events_and_still_finds_its_change():
    rng = np.random.default_rng(0)
    times = np.r_[rng.uniform(0, 50, 100), rng.uniform(50, 100, 600)]
    model = tb.fit(events_of(("a", "b", time) for time in times))
    assert model.parameters.boundaries == pytest.approx([0, 50, 100], abs=2)
