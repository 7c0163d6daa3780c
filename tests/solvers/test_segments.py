"""The segment step, through `solve`, on scores that are made up."""

import numpy as np
import pytest

from tempoblocks.likelihood.structures import Sizes
from tempoblocks.solvers.placing import solve
from tests import naive_segments as naive
from tests.solvers.test_reference import in_best_level, random_case


def path_score(prefix, latest, sizes, solver="linear", pieces=1):
    """Return the score of the solver's path, which must be an allowed one, and its number of segments."""
    levels = solve(np.array_split(prefix, min(pieces, len(prefix))), latest, sizes, solver)
    cuts = [0, *np.flatnonzero(np.diff(levels)) + 1, len(levels)]
    assert naive.is_allowed(cuts, latest, sizes.segments if sizes.penalty == np.inf else len(levels))
    return np.diff(prefix, axis=0)[np.arange(len(levels)), levels].sum(), len(cuts) - 1


@pytest.mark.parametrize("solver", ["linear", "smawk", "quadratic"])
def test_each_solver_matches_exhaustive_search_among_many_ties(solver):
    rng = np.random.default_rng(2)
    for _ in range(300):
        prefix, latest = random_case(rng, rng.integers(1, 11), lambda shape: rng.integers(-2, 3, shape))
        sizes = Sizes(1, int(rng.integers(1, 6)), prefix.shape[1])
        found, _ = path_score(prefix, latest, sizes, solver, pieces=rng.integers(1, 4))
        assert found == naive.best_score(in_best_level(prefix), latest, sizes.segments)


def test_penalized_boundaries_match_exhaustive_search():
    rng = np.random.default_rng(3)
    for _ in range(300):
        prefix, latest = random_case(rng, rng.integers(1, 10), lambda shape: rng.integers(-3, 4, shape))
        penalty = rng.choice([0.5, 1, 2, 50])
        best = naive.best_score(
            lambda *ends, prefix=prefix, penalty=penalty: in_best_level(prefix)(*ends) - penalty,
            latest,
            len(latest),
        )
        found, n_segments = path_score(prefix, latest, Sizes(1, 1, prefix.shape[1], penalty), pieces=2)
        assert found - penalty * n_segments == best


@pytest.mark.parametrize("min_duration", [0, 3, 20])
@pytest.mark.parametrize(("n_segments", "n_levels"), [(7, 2), (8, 8), (9, 9), (17, 3), (33, 17), (70, 5)])
def test_sizes_on_either_side_of_a_vector_match_the_recursion(n_segments, n_levels, min_duration):
    rng = np.random.default_rng(n_segments)
    latest = naive.latest_starts(np.r_[0, rng.integers(0, 3, 120).cumsum()], min_duration)
    prefix = np.vstack([np.zeros(n_levels), rng.normal(size=(120, n_levels)).cumsum(axis=0)])
    found, _ = path_score(prefix, latest, Sizes(1, n_segments, n_levels), pieces=7)
    assert found == pytest.approx(naive.best_score_by_recursion(in_best_level(prefix), latest, n_segments))


def test_a_boundary_that_gains_nothing_is_not_placed():
    prefix = np.outer(np.arange(30.0), [0.1, 0.1, 0.1])
    assert path_score(prefix, np.arange(30) - 1, Sizes(1, 5, 3))[1] == 1
