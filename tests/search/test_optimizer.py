"""The steps of the paper's loop, against likelihoods that are recomputed pair by pair."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tempoblocks as tb
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.pipeline.events import state_of
from tempoblocks.pipeline.results import parameters_of
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import State, build_problem, with_activities
from tempoblocks.spells.clocks import on_all_clocks
from tests import naive, naive_segments
from tests.fits import cases, context_of, every_kind, faint_events
from tests.strategies import with_spells

seeds = st.integers(0, 2**16)


class Bench:
    """A problem, and the obvious way to score its states. Time is scaled to [0, 1], as in the search."""

    def __init__(self, events, options, seed=0):
        context = context_of(events, options)
        self.network, self.rng = context.network, np.random.default_rng(seed)
        self.problem = with_activities(context.problem, context.activities(options.get("degree_corrected")))
        self.sides = np.zeros(self.network.n_nodes, int) if self.network.sides is None else self.network.sides

        start, end = self.network.observed.ravel()[[0, -1]].tolist()
        self.times = [start, *sorted({*self.network.time.tolist(), end})]
        passed = [naive.duration(self.network.observed, start, time) for time in self.times]
        self.position = np.array(passed) / passed[-1]
        self.latest = naive_segments.latest_starts(passed, options.get("min_duration", 0))

    def random_groups(self, n_groups):
        if self.network.sides is None:
            return self.rng.integers(n_groups, size=len(self.sides))
        return self.sides + 2 * self.rng.integers(n_groups // 2, size=len(self.sides))

    def random_optimizer(self, sizes):
        """Start from any levels, so that their rates differ, and let the segment step make them lawful."""
        cuts = np.arange(len(self.times))
        levels = self.rng.integers(sizes.levels, size=len(cuts) - 1)
        optimizer = Optimizer(
            self.problem, sizes, State(self.random_groups(sizes.groups), cuts, levels), cuts
        )
        optimizer.place_segments()
        return optimizer

    def prefix(self, group, rates):
        """Return the log-likelihood up to each cut in each level, less the logs of the activities."""
        out, into = self.problem.graph.out, self.problem.graph.into
        volume = sum(out[u] * into[v] * rates[:, group[u], group[v]] for u, v in naive.pairs(self.network))
        prefix = -np.outer(self.position, volume)
        for u, v, time, count in naive.rows(self.network):
            prefix[self.times.index(time, 1) :] += count * np.log(rates[:, group[u], group[v]])
        return prefix

    def likelihood(self, state, rates):
        prefix = self.prefix(state.group, rates)
        return (prefix[state.cuts[1:], state.levels] - prefix[state.cuts[:-1], state.levels]).sum()

    def objective(self, optimizer):
        theta, eta = self.problem.prior
        state, rates = optimizer.state, optimizer.tables.rates
        cost = optimizer.sizes.penalty * (len(state.levels) - 1) if optimizer.sizes.penalty < inf else 0
        return (
            self.likelihood(state, rates_of(optimizer)) + (theta * np.log(rates) - eta * rates).sum() - cost
        )


def rates_of(optimizer):
    return optimizer.tables.rates[:, optimizer.tables.block]


@settings(max_examples=60)
@given(cases(max_events=8), seeds, st.sampled_from(["linear", "smawk", "quadratic", "penalized"]))
def test_the_segment_step_matches_exhaustive_search(case, seed, solver):
    bench, penalty = Bench(*case, seed), 0.3 if solver == "penalized" else 0
    optimizer = bench.random_optimizer(Sizes(2, 3, 3, penalty or inf))
    optimizer.impose_rates(
        bench.rng.uniform(0.1, 3, optimizer.tables.rates.shape) * bench.problem.overall_rate
    )
    rates = rates_of(optimizer)
    prefix, most = bench.prefix(optimizer.state.group, rates), len(bench.times) if penalty else 3
    best = naive_segments.best_score(lambda s, e: max(prefix[e] - prefix[s]) - penalty, bench.latest, most)

    optimizer.place_segments("linear" if penalty else solver)
    state = optimizer.state
    assert naive_segments.is_allowed(state.cuts, bench.latest, most)
    assert bench.likelihood(state, rates) - penalty * len(state.levels) == pytest.approx(best, abs=1e-5)


@settings(max_examples=40)
@given(cases(max_events=12), seeds, st.sampled_from([2, 4, 10]))
def test_the_group_step_gives_each_node_in_turn_its_most_likely_group(case, seed, n_groups):
    bench = Bench(*case, seed)
    optimizer = bench.random_optimizer(Sizes(n_groups, 3, 2))
    optimizer.impose_rates(
        bench.rng.uniform(0.1, 3, optimizer.tables.rates.shape) * bench.problem.overall_rate
    )
    state, rates = optimizer.state, rates_of(optimizer)
    optimizer.move_nodes()

    for node, chosen in enumerate(optimizer.state.group):
        scores = {}
        for group in set(range(n_groups)) - set(state.group[bench.sides != bench.sides[node]]):
            state.group[node] = group
            scores[group] = bench.likelihood(state, rates)
        assert scores[chosen] == pytest.approx(max(scores.values()), abs=1e-5)
        state.group[node] = chosen


@settings(max_examples=40)
@given(cases(), seeds)
def test_the_rate_step_leaves_no_rate_to_improve(case, seed):
    bench = Bench(*case, seed)
    optimizer = bench.random_optimizer(Sizes(2, 3, 2))
    best, rates = bench.objective(optimizer), optimizer.tables.rates.copy()
    for cell in np.ndindex(rates.shape):
        for factor in (0.999, 1.001):
            other = rates.copy()
            other[cell] *= factor
            optimizer.impose_rates(other)
            assert bench.objective(optimizer) < best


@settings(max_examples=60)
@given(cases(), seeds, st.sampled_from([inf, 0.5]), st.sampled_from([{}, {"theta": 0.7, "eta": 2.0}]))
def test_no_step_lowers_the_objective_and_the_score_follows_it(case, seed, penalty, prior):
    bench = Bench(case[0], case[1] | prior, seed)
    optimizer = bench.random_optimizer(Sizes(4, 4, 3, penalty))
    for step in bench.rng.choice(["move_nodes", "place_segments", "move_nodes", "climb", "polish"], 5):
        objective, score = bench.objective(optimizer), optimizer.score
        getattr(optimizer, step)()
        gain = bench.objective(optimizer) - objective
        assert gain > -1e-6
        assert optimizer.score - score == pytest.approx(gain, abs=1e-7)


@every_kind
def test_counts_that_follow_each_change_equal_fresh_ones(kind):
    bench, sizes = Bench(faint_events(events=400, **kind), kind), Sizes(4, 5, 3)
    problem, rng = bench.problem, bench.rng
    whole = State(bench.random_groups(4), np.array([0, problem.last_cut]), np.zeros(1, int))
    optimizer = Optimizer(problem, sizes, whole, np.arange(0, problem.last_cut, 40))
    changes = [
        lambda: optimizer.assign(group=bench.random_groups(4)),
        lambda: optimizer.assign(level=rng.integers(3, size=len(optimizer.cuts) - 1)),
        lambda: optimizer.add_cuts(rng.integers(problem.last_cut, size=3)),
        lambda: optimizer.heat(1.0, rng),
        lambda: optimizer.copy().polish(),
        optimizer.move_nodes,
        optimizer.place_segments,
        optimizer.climb,
    ]
    for change in rng.permutation(changes * 4):
        change()
        fresh = Optimizer(problem, sizes, optimizer.state, optimizer.cuts)
        assert optimizer.score == pytest.approx(fresh.score)
        np.testing.assert_allclose(optimizer.tables.rates, fresh.tables.rates)
        # The counts of each node show in where it moves, and those of each bin in the level that it takes.
        twin = optimizer.copy()
        for step in (Optimizer.move_nodes, Optimizer.climb):
            step(twin)
            step(fresh)
            assert twin.state.group.tolist() == fresh.state.group.tolist()
            assert twin.score == pytest.approx(fresh.score)


@every_kind
@pytest.mark.parametrize(
    "sizes",
    [{"groups": 4, "segments": 7, "levels": 3}, {"groups": 3, "levels": 3}],
    ids=["given", "penalized"],
)
def test_no_single_step_improves_a_default_fit(kind, sizes):
    """The events are too many for the coarse grid to hold every tick."""
    events = faint_events(**kind)
    p = tb.fit(events, jobs=1, **sizes, **kind).parameters
    context = context_of(events, kind)
    problem = with_activities(context.problem, (p.activity, p.in_activity))
    cuts = np.r_[0, 1 + np.searchsorted(np.unique(context.network.time), p.boundaries[1:])]
    penalty = inf if "segments" in sizes else p.boundary_price
    limits = Sizes(p.n_groups, sizes.get("segments", 1), p.n_levels, penalty)
    for step in (Optimizer.move_nodes, Optimizer.place_segments):
        optimizer = Optimizer(problem, limits, State(p.groups, cuts, p.levels))
        before = optimizer.score
        step(optimizer)
        assert optimizer.score == pytest.approx(before, abs=1e-5)


@pytest.mark.parametrize("theta", [None, 0])
@given(cases(), seeds)
@settings(max_examples=20)
def test_the_score_follows_the_objective_with_fractional_counts(theta, case, seed):
    bench = Bench(*case, seed)
    bench.network = replace(bench.network, count=bench.rng.uniform(0.001, 1, len(bench.network.time)))
    bench.problem = build_problem(bench.network, theta=theta)
    assert bench.problem.n_events == pytest.approx(bench.network.count.sum())
    optimizer = bench.random_optimizer(Sizes(4, 4, 3))
    offset = bench.objective(optimizer) - optimizer.score
    for _ in range(3):
        optimizer.assign(group=bench.random_groups(4))
        optimizer.polish()
        assert optimizer.score + offset == pytest.approx(bench.objective(optimizer), abs=1e-6)


@every_kind
def test_among_spells_the_steps_follow_the_likelihood_of_the_pairs_that_are_there(kind):
    still = tb.simulate(nodes=8, segments=3, levels=2, events=10, **kind)[1].parameters
    events, truth = tb.simulate(tb.Model(with_spells(still, np.random.default_rng(0))), events=400)
    context = context_of(events, kind | {"start": 0, "end": 1000, "roster": truth.groups})
    spells = on_all_clocks(truth.parameters.memberships, context.network, truth.n_groups)
    corrected = kind.get("degree_corrected", False)
    problem = spells.view(spells.activities(context.network, corrected))(context.problem)
    cuts, offsets = np.arange(problem.last_cut + 1), []
    state = State(spells.rows.group, np.r_[cuts[:-1:150], cuts[-1]], np.array([0, 1, 0]))
    optimizer = Optimizer(problem, Sizes(truth.n_groups, 3, 2), state, cuts[::20])
    scores = [optimizer.score]
    for step in (optimizer.climb, optimizer.place_segments, optimizer.polish):
        step()
        parameters = parameters_of(
            context, replace(state_of(context, optimizer.copy(), corrected), spells=spells)
        )
        offsets.append(naive.log_likelihood(parameters, context.network) - optimizer.score)
        scores.append(optimizer.score)
    assert np.ptp(offsets) < 0.05  # the prior's part
    assert scores[0] < scores[1] <= scores[2] + 1e-6 <= scores[3] + 2e-6
    # On the grid of all ticks, the compiled loop has nothing to add to the exact step.
    fine = Optimizer(problem, optimizer.sizes, optimizer.state, cuts)
    fine.climb()
    assert fine.score == pytest.approx(optimizer.score)
