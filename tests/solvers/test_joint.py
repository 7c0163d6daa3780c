from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytest

from tempoblocks import InputError
from tempoblocks.likelihood.structures import TimeGrid
from tempoblocks.solvers.joint import program, pruning, segment_jointly
from tempoblocks.solvers.joint.ceilings import Ceilings
from tempoblocks.solvers.joint.cells import cover
from tests import naive_segments as naive


class Case(NamedTuple):
    block: np.ndarray
    count: np.ndarray
    ticks: TimeGrid

    def likelihood(self):
        mass = np.ones(self.block.max() + 1)
        return cache(naive.own_rates_likelihood(*self[:2], self.ticks.offset, self.ticks.position, mass))


def random_case(rng, n_bins, min_duration=None):
    """Draw regimes with bursts, simultaneous events, bins of no duration and perhaps a minimum duration."""
    regime = np.sort(rng.integers(4, size=n_bins))
    steps = rng.exponential(rng.choice([0.2, 1, 3], 4)[regime]) * (rng.random(n_bins) > 0.05)
    steps = np.ceil(steps) if rng.random() < 0.5 else steps
    steps[rng.integers(n_bins)] += 1
    position = np.r_[0, steps.cumsum()] / steps.sum()
    sizes = rng.geometric(0.7, n_bins)
    shares = rng.dirichlet(np.ones(rng.integers(1, 5)), 4).cumsum(axis=1)
    block = (rng.random((sizes.sum(), 1)) > shares[np.repeat(regime, sizes)]).sum(axis=1).astype(np.int32)
    count = rng.choice([1.0, 2.0, 5.0], len(block)) if rng.random() < 0.3 else np.empty(0)
    min_duration = rng.choice([0, 0, 0.02, 0.2]) if min_duration is None else min_duration
    latest = naive.latest_starts(position, min_duration)
    return Case(block, count, TimeGrid(np.r_[0, sizes.cumsum()], position, latest, np.empty(0, np.int32), 0))


def total(likelihood, cuts):
    return sum(likelihood(*ends) for ends in pairwise(cuts))


@pytest.mark.parametrize("min_cell_size", [1, pruning.MIN_CELL_SIZE])
def test_exact_matches_exhaustive_search(min_cell_size, monkeypatch):
    monkeypatch.setattr(pruning, "MIN_CELL_SIZE", min_cell_size)
    rng = np.random.default_rng(min_cell_size)
    for _ in range(200):
        case, n_segments = random_case(rng, rng.integers(1, 14)), rng.integers(1, 6)
        cuts, bound, _ = segment_jointly(*case, n_segments, 0)
        likelihood = case.likelihood()
        assert naive.is_allowed(cuts, case.ticks.latest, n_segments)
        assert total(likelihood, cuts) == pytest.approx(
            naive.best_score(likelihood, case.ticks.latest, n_segments), abs=1e-6
        )
        assert bound == 0


@pytest.mark.parametrize("seed", range(12))
def test_pruning_keeps_the_optimum_or_its_bound(seed, monkeypatch):
    monkeypatch.setattr(program, "WORK_PER_CALL", 10_000)
    rng = np.random.default_rng(seed)
    case, n_segments = random_case(rng, 200), rng.integers(2, 7)
    likelihood = case.likelihood()
    best = naive.best_score_by_recursion(likelihood, case.ticks.latest, n_segments)
    for epsilon in (0, 1e-4, 1e-3, 0.05, 0.5, 10):
        cuts, bound, cost = segment_jointly(*case, n_segments, epsilon)
        loss = best - total(likelihood, cuts)
        assert naive.is_allowed(cuts, case.ticks.latest, n_segments)
        assert -1e-6 <= loss <= bound + 1e-6
        assert bound <= epsilon * (cost - loss) + 1e-6


@pytest.mark.parametrize("n_grains", [2, 12])
def test_a_ceiling_is_above_every_segmentation_through_its_cell(n_grains):
    rng = np.random.default_rng(n_grains)
    for _ in range(25):
        case = random_case(rng, 30)
        likelihood, latest = case.likelihood(), case.ticks.latest
        cells = cover(case.ticks.position, latest, rng.integers(2, 12))
        ceilings = Ceilings(program.JointProgram.on(*case, 4), n_grains).of(cells)
        n_events = case.count.sum() or len(case.block)
        for inner in np.sort(rng.integers(1, 30, (300, 3))):
            if naive.is_allowed(cuts := np.unique([0, *inner, 30]), latest, 4):
                through = np.searchsorted(cells.last, inner)
                assert (ceilings[through] >= total(likelihood, cuts) + n_events - 1e-6).all()


def test_the_cost_is_the_loss_against_rates_for_every_tick():
    rng = np.random.default_rng(0)
    block, position = rng.integers(3, size=60, dtype=np.int32), np.r_[0, np.sort(rng.random(19)), 1]
    ticks = TimeGrid(np.arange(0, 61, 3), position, np.arange(-1, 20), np.empty(0, np.int32), 0)
    case = Case(block, np.empty(0), ticks)
    for n_segments in (1, 3, 20):
        cuts, _, cost = segment_jointly(*case, n_segments, 0)
        assert cost == pytest.approx(
            total(case.likelihood(), range(21)) - total(case.likelihood(), cuts), abs=1e-9
        )


def long_case(seed, n_bins):
    rng = np.random.default_rng(seed)
    regime = np.sort(rng.integers(5, size=n_bins))
    position = np.r_[0, rng.exponential(rng.uniform(0.7, 1.3, 5)[regime]).cumsum()]
    block = rng.binomial(2, rng.uniform(0.4, 0.6, 5)[regime]).astype(np.int32)
    cuts = np.arange(n_bins + 1)
    return Case(
        block, np.empty(0), TimeGrid(cuts, position / position[-1], cuts - 1, np.empty(0, np.int32), 0)
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_small_epsilon_keeps_its_bound_on_a_long_timeline(seed):
    case = long_case(seed, 40_000)
    exact, rough = (segment_jointly(*case, 4, epsilon) for epsilon in (0, 0.001))
    loss = total(case.likelihood(), exact.cuts) - total(case.likelihood(), rough.cuts)
    assert -1e-6 <= loss <= rough.bound + 1e-6
    assert 0 < rough.bound <= 0.001 * exact.cost


def test_pruning_agrees_with_the_whole_program_on_a_long_timeline():
    case = long_case(0, 5000)
    unpruned, _ = program.JointProgram.on(*case, 7).solve(np.arange(5001))
    assert segment_jointly(*case, 7, 0).cuts.tolist() == unpruned.tolist()


def test_bursts_do_not_defeat_the_pruning(monkeypatch):
    block, _, ticks = long_case(0, 20_000)
    count = np.ones(len(block))
    count[500::1000] = np.linspace(100, 200, 20)
    monkeypatch.setattr(program, "MAX_WORK", 10**8)
    assert program.JointProgram.on(block, count, ticks, 7).max_places < 5000
    cuts = segment_jointly(block, count, ticks, 7, 0).cuts
    assert (count[cuts[1:-1:2]] > 1).all()
    assert np.diff(cuts)[1::2].tolist() == [1, 1, 1]


def test_too_little_pruning_points_to_epsilon(monkeypatch):
    monkeypatch.setattr(program, "MAX_WORK", 1000)
    with pytest.raises(InputError, match=r"Pruning leaves.*epsilon"):
        segment_jointly(*long_case(0, 2000), 10, 0)
