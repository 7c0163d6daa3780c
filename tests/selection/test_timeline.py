"""What the choice of levels measures, against slower ways to measure it."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import tempoblocks as tb
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.parallel.workers import Workers
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import State
from tempoblocks.selection import timeline
from tempoblocks.selection.choosing import RequestedSizes, choose_time
from tempoblocks.selection.evidence import Scatter, scatter
from tests.fits import context_of, faint_events


def slow_disagreement(problem, group, n_windows):
    graph, offset, total = problem.graph, problem.ticks.offset, Scatter()
    edges = np.unique([offset[offset >= row][0] for row in np.linspace(0, problem.n_rows, n_windows + 1)])
    degrees = np.zeros((problem.n_nodes, len(edges) - 1))
    for row, ends in enumerate(zip(graph.source, graph.target, strict=True)):
        np.add.at(
            degrees[:, np.sum(edges <= row) - 1], list(ends), graph.count[row] if len(graph.count) else 1
        )
    for window in range(len(edges) - 2):
        total = total.plus(scatter(degrees[:, window : window + 2], group))
    return 2 * total.dispersion - 1


@pytest.mark.parametrize("cells", [1, 500, 2**16])
def test_windows_taken_together_disagree_as_they_do_two_at_a_time(cells, monkeypatch):
    monkeypatch.setattr(timeline, "CELLS_AT_ONCE", cells)
    problem, rng = context_of(faint_events(), {}).problem, np.random.default_rng(0)
    problem = replace(problem, graph=problem.graph._replace(count=rng.lognormal(0, 1, problem.n_rows)))
    state = State(rng.integers(3, size=problem.n_nodes), np.arange(41), np.arange(40) % 2)
    expected = slow_disagreement(problem, state.group, 40)
    assert expected > 2
    assert timeline._disagreement(problem, state) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rise", "is_poisson", "n_levels"), [(1.04, True, 2), (1.04, False, 1), (1.2, False, 2)]
)
def test_a_slight_drift_in_many_weighted_events_is_no_level(rise, is_poisson, n_levels):
    source, target, time = np.mgrid[:4, 4:8, :100].reshape(3, -1)
    events = tb.Events.from_arrays(source, target, time, count=np.where(time < 20, round(500 * rise), 500))
    problem = context_of(events, {"resolution": 1}).problem
    search = timeline.TimeSearch(Workers(problem), seed=0, effort=1, segments=None)
    start = State(np.zeros(8, int), np.array([0, problem.last_cut]), np.zeros(1, int))
    choice = choose_time(
        search, RequestedSizes(1, None, None, False), search.sizes(1, 2), start, False, is_poisson
    )
    assert choice.sizes.levels == n_levels


def test_the_weakest_level_is_worth_what_the_best_merge_loses():
    problem, sizes = context_of(faint_events(), {}).problem, Sizes(2, 8, 4)
    cuts, levels = np.linspace(0, problem.last_cut, 9).astype(int), np.arange(8) % 4
    state = State(np.arange(problem.n_nodes) % 2, cuts, levels)
    merged = max(
        Optimizer(problem, sizes, state._replace(levels=np.where(levels == gone, kept, levels))).score
        for kept, gone in combinations(range(4), 2)
    )
    weakest = timeline.TimeSearch(Workers(problem), 0, 1, 8).weakest_level(sizes, state)
    assert weakest == pytest.approx(Optimizer(problem, sizes, state).score - merged, abs=0.05)
    assert weakest > 0.2
