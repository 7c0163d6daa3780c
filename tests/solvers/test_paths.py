"""A node's pass, against listing every path and against the likelihood written out pair by pair."""

from itertools import pairwise, product
from math import inf, log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tempoblocks.likelihood.spells import Spells
from tempoblocks.solvers.paths import PathScores, best_paths
from tempoblocks.spells.model import SpellModel
from tests import naive
from tests.fits import cases, context_of

seeds = st.integers(0, 2**16)
penalties = st.sampled_from([0.0, 0.4, 2.0, inf])


@settings(max_examples=150)
@given(seeds, st.integers(1, 5), st.integers(1, 3), penalties, penalties)
def test_the_best_path_is_the_best_of_all_that_can_be_listed(seed, n_steps, n_groups, moving, leaving):
    rng = np.random.default_rng(seed)
    scores, entry = rng.normal(0, 2, (n_steps, n_groups)), np.r_[0, rng.choice([0, -1, -inf], n_groups - 1)]
    busy = rng.random(n_steps) < 0.5

    def score(path):
        groups = [max(state, ~state) for state in path]
        if any(state < 0 and must for state, must in zip(path, busy, strict=True)):
            return -inf
        total = entry[groups[0]] if np.isfinite(entry[groups]).all() else -inf
        total += sum(scores[i, state] for i, state in enumerate(path) if state >= 0)
        for before, after in pairwise(path):
            total -= leaving if (before < 0) != (after < 0) else 0
            total -= moving if max(before, ~before) != max(after, ~after) else 0
        return total

    best = max(map(score, product(range(-n_groups, n_groups), repeat=n_steps)))
    found, costs = np.empty(n_steps, np.int16), np.array([[moving, leaving]])
    best_paths(PathScores(np.array([0, n_steps]), scores, busy, entry[None], costs), np.array([0]), found)
    assert score(found.tolist()) == pytest.approx(best, abs=1e-5)


@settings(max_examples=40)
@given(cases(stepped=True), seeds)
def test_the_likelihood_is_the_chance_of_each_events_pair_among_those_that_are_there(case, seed):
    context, rng = context_of(*case), np.random.default_rng(seed)
    network, n_rows = context.network, len(context.network.time)
    states = rng.integers(-1, 2, (n_rows, network.n_nodes))
    for row, event in enumerate(naive.rows(network)):
        states[row, list(event[:2])] = states[row, list(event[:2])].clip(0)
    states[0] = states[0].clip(0)
    row, node = np.nonzero(states >= 0)
    spells = Spells.gathered(Spells(node, row, row + 1, (states + 2 * context.log.side)[row, node]))
    cuts, levels = np.array([0, n_rows // 2, n_rows]), np.array([1, 0])
    model = SpellModel(
        context.paths, spells, cuts, levels, case[1]["degree_corrected"], node[:0]
    ).with_spells(spells)
    (out, into), total = model.weights, 0
    for row, event in enumerate(naive.rows(network)):
        group = model.spells.group[
            model.spells.latest_begun(np.arange(network.n_nodes), np.full(network.n_nodes, row))
        ]
        matrix = model.rates[int(row < n_rows // 2)]
        there = [(u, v) for u, v in naive.pairs(network) if min(states[row, [u, v]]) >= 0]
        rates = {(u, v): out[u] * into[v] * matrix[group[u], group[v]] for u, v in there}
        total += event.count * log(
            rates[event[:2] if network.directed else tuple(sorted(event[:2]))] / sum(rates.values())
        )
    assert model.log_likelihood == pytest.approx(total, abs=1e-7)
