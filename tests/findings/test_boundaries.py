from dataclasses import replace

import numpy as np
import pytest

import tempoblocks as tb
from tempoblocks.findings.boundaries import _quantiles, boundary_intervals
from tempoblocks.likelihood.spells import Spells
from tempoblocks.present.matching import match
from tests.findings.logs import DAY, HOUR, MONDAY, fitted, frame, steady
from tests.present.examples import drawn


@pytest.mark.parametrize("seed", range(5))
def test_quantiles_match_a_fine_sum(seed):
    rng = np.random.default_rng(seed)
    places, heights = np.sort(rng.integers(100, size=(3, 12))).astype(float), rng.normal(0, 3, (3, 12))
    found = _quantiles(np.arange(3).repeat(12), places.ravel(), heights.ravel())
    for own, corners, logs in zip(found, places, heights, strict=True):
        fine = np.linspace(corners[0], corners[-1], 200_001)[:-1]
        mass = np.exp(np.interp(fine, corners, logs)).cumsum()
        assert own == pytest.approx(fine[np.searchsorted(mass, mass[-1] * np.array([0.05, 0.95]))], abs=0.01)


@pytest.mark.parametrize("repeats", [0, 6])
def test_about_nine_intervals_in_ten_hold_the_truth(repeats):
    means = steady(160, per_hour=6)
    means[np.arange(len(means)) // 96 % 2 == 1] *= [0.5, 1, 3]
    truth, covered = MONDAY + 4 * DAY * np.arange(1, 40), []
    for seed in range(3):
        model = fitted(frame(means, seed, repeats), segments=40, levels=2, min_duration="2d")
        low, high = model.findings.intervals.T
        covered += [((low <= time) & (time <= high)).any() for time in truth]
        assert np.median(high - low) < (12 if repeats else 4) * HOUR
        assert model.boundaries["time"].is_between(*model.boundaries["low", "high"]).all()
    assert 0.8 <= np.mean(covered) <= 0.98


def test_an_interval_allows_for_who_is_there_at_the_time():
    joining = Spells(np.arange(6, 40), np.linspace(5, 95, 34), np.full(34, 100.0), np.zeros(34, int))
    truth = tb.simulate(nodes=40, groups=1, segments=2, levels=2, events=10)[1].parameters
    timeline = {"observed": np.array([[0.0, 100]]), "boundaries": np.array([0.0, 50, 100])}
    truth = replace(truth, rates=np.array([[[0.6]], [[0.3]]]), spells=joining, **timeline)
    model, network, _ = match(*tb.simulate(tb.Model(truth))[::-1])
    ((low, high),) = boundary_intervals(model.parameters, network, 1)
    assert 48 < low <= 50 <= high < 52


def test_a_search_that_disagrees_widens_the_interval():
    model, network, _ = match(*drawn([0.0, 50, 100], [0, 1], rates=[[[9, 1], [1, 9]], [[1, 9], [9, 1]]]))
    ((low, high),) = boundary_intervals(model.parameters, network, 1)
    assert 49 < low <= 50 <= high < 51
    assert boundary_intervals(model.parameters, network, 1, [np.array([0, 70, 100])]).tolist() == [[low, 70]]


def test_a_search_that_lacks_a_boundary_does_not_stretch_its_interval_to_the_next():
    rates = [[[9, 1], [1, 9]], [[1, 9], [9, 1]]]
    model, network, _ = match(*drawn([0.0, 30, 60, 100], [0, 1, 0], rates=rates))
    first, second = boundary_intervals(model.parameters, network, 1, [np.array([0, 58, 100])])
    assert first[1] < 31
    assert second[0] == 58
