"""What only large networks set off, set off on small ones and held against the plain way."""

import numpy as np
import pytest
from scipy.sparse import random_array

import tempoblocks as tb
from tempoblocks.search import optimizer as optimizer
from tempoblocks.search.moves.profiles import halve
from tempoblocks.search.problem import part_of
from tempoblocks.search.spectral import add_gram_product
from tempoblocks.search.tuning import HALVING_STEPS, MAX_HALVED
from tests.fits import context_of

SIZES = {"groups": 3, "segments": 5, "levels": 3}


def test_a_part_holds_its_own_rows_on_the_same_cuts():
    problem = context_of(tb.simulate(nodes=12, **SIZES, events=300)[0], {}).problem
    graph, rng = problem.graph, np.random.default_rng(0)
    rows = rng.random(problem.n_rows) < 0.5
    part = part_of(problem, rows, 0.5)
    assert part.graph.source.tolist() == graph.source[rows].tolist()
    assert part.graph.target.tolist() == graph.target[rows].tolist()
    assert part.ticks.offset.tolist() == [rows[:stop].sum() for stop in problem.ticks.offset]
    assert (part.n_events, part.graph.pair_share) == (rows.sum(), graph.pair_share / 2)


@pytest.mark.parametrize("segments", [2, 3, 5, 9])
@pytest.mark.parametrize("options", [{}, {"min_duration": 30}])
def test_guessing_a_penalty_changes_no_result(monkeypatch, segments, options):
    events = tb.simulate(nodes=20, **SIZES, events=4000, start=0, end=1000, seed=segments)[0]
    options = SIZES | options | {"segments": segments, "effort": 0.1}
    plain = tb.fit(events, **options)
    monkeypatch.setattr(optimizer, "MANY_TICKS", 0)
    assert tb.fit(events, **options).log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-5)


@pytest.mark.parametrize("width", [8, 24])
def test_the_gram_product_matches_dense_matrices(width):
    rng = np.random.default_rng(0)
    matrix, points = random_array((30, 50), density=0.1, format="csc", rng=rng), rng.normal(size=(30, width))
    result = points.copy()
    add_gram_product(
        matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), matrix.data, points, result
    )
    assert result == pytest.approx(points + matrix.toarray() @ matrix.toarray().T @ points)


@pytest.mark.parametrize(("n_items", "seed"), [(0, 0), (1, 0), (40, 1), (40, 2), (2500, 3)])
def test_items_are_halved_along_their_main_difference(n_items, seed):
    rng, twin = np.random.default_rng(seed), np.random.default_rng(seed)
    exposure = np.linspace(0.5, 2, n_items)
    rates = np.array([[9, 1, 3, 0], [1, 9, 3, 0]])[np.arange(n_items) % 2]
    counts = np.random.default_rng(0).poisson(exposure[:, None] * rates).astype(float)

    mean = (counts.sum(axis=0) + 1e-3) / max(exposure.sum(), 1e-100)
    some = slice(twin.integers(step := 1 + n_items // MAX_HALVED), None, step)
    residuals = np.sqrt(counts[some] + 0.375) - np.sqrt(np.outer(exposure[some], mean) + 0.375)
    direction = twin.normal(size=4)
    for _ in range(HALVING_STEPS):
        direction = residuals.T @ residuals @ direction
        direction /= np.abs(direction).max() + 1e-9
    leads = (counts - np.outer(exposure, mean)) @ (direction / np.sqrt(mean / mean.sum()))
    assert halve(counts, exposure, rng).tolist() == (leads > 1e-6).tolist()
