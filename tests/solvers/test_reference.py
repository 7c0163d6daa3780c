import numpy as np
import pytest

from tempoblocks.solvers import reference
from tests import naive_segments as naive

solvers = pytest.mark.parametrize("solver", [reference.smawk, reference.quadratic])


def random_case(rng, n_bins, draw_gains):
    """Return scores by level, and a grid with bins of no duration and perhaps a minimum duration."""
    steps = rng.integers(0, 3, n_bins)
    steps[rng.integers(n_bins)] += 1
    position = np.r_[0, steps.cumsum()]
    latest = naive.latest_starts(position, rng.choice([0, rng.integers(position[-1] // 2 + 1)]))
    gains = draw_gains((n_bins, rng.integers(1, 4)))
    return np.vstack([np.zeros(gains.shape[1]), gains.cumsum(axis=0)]), latest


def solve(solver, prefix, latest, n_segments):
    """Return the score of the solver's path, which must be an allowed one."""
    levels = np.full(len(prefix) - 1, -1, np.int32)
    solver(prefix, latest, n_segments, levels)
    assert levels.min() >= 0
    assert naive.is_allowed([0, *np.flatnonzero(np.diff(levels)) + 1, len(levels)], latest, n_segments)
    return np.diff(prefix, axis=0)[np.arange(len(levels)), levels].sum()


def in_best_level(prefix):
    return lambda start, end: max(prefix[end] - prefix[start])


@solvers
def test_matches_exhaustive_search_among_many_ties(solver):
    rng = np.random.default_rng(0)
    for _ in range(400):
        prefix, latest = random_case(rng, rng.integers(1, 11), lambda shape: rng.integers(-2, 3, shape))
        n_segments = rng.integers(1, 6)
        expected = naive.best_score(in_best_level(prefix), latest, n_segments)
        assert solve(solver, prefix, latest, n_segments) == expected


@solvers
@pytest.mark.parametrize("drift", [0, -1e6])
def test_matches_the_recursion_when_rounding_blurs_ties(solver, drift, monkeypatch):
    monkeypatch.setattr(reference, "SCORES_PER_CALL", 1000)
    rng = np.random.default_rng(1)
    for n_bins in (31, 32, 33, 64, 100, 127, 150):
        prefix, latest = random_case(rng, n_bins, lambda shape: drift + rng.integers(-2, 3, shape) / 10)
        expected = naive.best_score_by_recursion(in_best_level(prefix), latest, 7)
        assert solve(solver, prefix, latest, 7) == pytest.approx(expected, abs=1e-5, rel=0)
