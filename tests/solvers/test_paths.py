"""A node's pass, against listing every path and against the likelihood written out pair by pair."""

from itertools import pairwise, product
from math import inf, log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tempoblocks.kernels.compilation import kernel
from tempoblocks.likelihood.paths import pair_means
from tempoblocks.search.following import Follower
from tempoblocks.solvers.paths import best_path, follow_nodes, new_memory
from tempoblocks.spells.clocks import SpellClock
from tests import naive
from tests.fits import cases, context_of

seeds = st.integers(0, 2**16)
penalties = st.sampled_from([0.0, 0.4, 2.0, inf])


@kernel
def run_best_path(memory, busy, moving, leaving):
    return best_path(memory, busy, moving, leaving, memory.found[0])


@settings(max_examples=150)
@given(seeds, st.integers(1, 5), st.integers(1, 3), penalties, penalties)
def test_the_best_path_is_the_best_of_all_that_can_be_listed(seed, n_steps, n_groups, moving, leaving):
    rng, memory = np.random.default_rng(seed), new_memory(n_steps, n_groups, 1)
    memory.scores[0] = rng.normal(0, 2, (n_steps, n_groups))
    memory.entry[1:] = rng.choice([0, -1, -inf], n_groups - 1)
    busy = rng.random(n_steps) < 0.5

    def score(path):
        groups = [max(state, ~state) for state in path]
        if any(state < 0 and must for state, must in zip(path, busy, strict=True)):
            return -inf
        total = memory.entry[groups[0]] if np.isfinite(memory.entry[groups]).all() else -inf
        total += sum(memory.scores[0, i, state] for i, state in enumerate(path) if state >= 0)
        for before, after in pairwise(path):
            total -= leaving if (before < 0) != (after < 0) else 0
            total -= moving if max(before, ~before) != max(after, ~after) else 0
        return total

    best = max(map(score, product(range(-n_groups, n_groups), repeat=n_steps)))
    assert run_best_path(memory, busy, moving, leaving) == pytest.approx(best, abs=1e-5)
    assert score(memory.found[0].tolist()) == pytest.approx(best, abs=1e-5)


def random_follower(case, seed):
    """Return a network, and a follower with any paths and levels."""
    context, rng = context_of(*case), np.random.default_rng(seed)
    network, side = context.network, context.problem.graph.side
    setting = SpellClock(network, context.windows).path_problem(context.problem, True, True)
    follower = Follower(setting, side, case[1]["degree_corrected"])
    groups = rng.integers(2, size=len(follower.path)) + 2 * side[setting.node]
    away = ~setting.steps.busy & (rng.random(len(groups)) < 0.5)
    follower.path, follower.n_groups = np.where(away, ~groups, groups).astype(np.int16), 4
    follower.take_levels(setting.cuts, rng.integers(2, size=len(setting.cuts) - 1))
    return network, follower


def states_by_row(follower):
    steps = follower.setting.steps
    return np.repeat(follower.path, steps.stop - steps.first).reshape(len(steps.starts) - 1, -1).T


def pair_rates(network, follower, states, row):
    rates, graph = follower.expectation.rates[follower.level[row]], follower.graph
    there = [(u, v) for u, v in naive.pairs(network) if min(states[u], states[v]) >= 0]
    return {(u, v): graph.out[u] * graph.into[v] * rates[states[u], states[v]] for u, v in there}


def own_pair(network, event):
    return event[:2] if network.directed else tuple(sorted(event[:2]))


@settings(max_examples=40)
@given(cases(stepped=True), seeds)
def test_the_likelihood_is_the_chance_of_each_events_pair_among_those_that_are_there(case, seed):
    network, follower = random_follower(case, seed)
    total = 0
    for row, (event, states) in enumerate(zip(naive.rows(network), states_by_row(follower), strict=True)):
        rates = pair_rates(network, follower, states, row)
        total += event.count * log(rates[own_pair(network, event)] / sum(rates.values()))
    assert follower.log_likelihood == pytest.approx(total, abs=1e-7)


@settings(max_examples=25)
@given(cases(max_events=12, stepped=True), seeds)
def test_a_step_scores_its_events_less_those_that_its_node_would_expect(case, seed):
    network, follower = random_follower(case, seed)
    steps, graph, states = follower.setting.steps, follower.graph, states_by_row(follower)
    rules, memory = follower._rules()._replace(pace=np.ones(network.n_nodes)), follower._memory()
    for u in range(network.n_nodes):
        arguments = graph, steps, follower.expectation, rules, memory, np.array([u]), False
        follow_nodes(*arguments, follower.path, follower.expected)
        own_steps = range(steps.starts[u], steps.starts[u + 1])
        for (i, step), group in product(enumerate(own_steps), np.flatnonzero(rules.allowed[graph.side[u]])):
            score = 0
            for row in range(steps.first[step], steps.stop[step]):
                event, moved = (
                    naive.rows(network)[row],
                    np.where(np.arange(network.n_nodes) == u, group, states[row]),
                )
                rates, volume = (
                    pair_rates(network, follower, moved, row),
                    sum(pair_rates(network, follower, states[row], row).values()),
                )
                score -= event.count * sum(rate for pair, rate in rates.items() if u in pair) / volume
                if u in event[:2]:
                    weight = graph.out[event.source] * graph.into[event.target]
                    score += event.count * log(rates[own_pair(network, event)] / weight)
            assert memory.scores[0, i, group] == pytest.approx(score, abs=1e-7)


@settings(max_examples=25)
@given(cases(stepped=True), seeds)
def test_a_pair_expects_its_share_of_each_event_for_which_both_are_there(case, seed):
    network, follower = random_follower(case, seed)
    expected = dict.fromkeys(naive.pairs(network), 0.0)
    for row, (event, states) in enumerate(zip(naive.rows(network), states_by_row(follower), strict=True)):
        rates = pair_rates(network, follower, states, row)
        for pair, rate in rates.items():
            expected[pair] += event.count * rate / sum(rates.values())
    source, target = np.array(list(expected)).T
    means = pair_means(follower.graph, follower.spells, follower.expectation, source, target)
    assert means == pytest.approx(list(expected.values()), abs=1e-9)
