import numpy as np
import pytest

from tempoblocks.present.shapes.layout import place_circles, place_names

SIZE = np.array([760.0, 440.0])


def gaps_of(points):
    return np.hypot(*(points[:, None] - points).transpose(2, 0, 1))


@pytest.mark.parametrize("n_circles", [2, 3, 12, 120])
@pytest.mark.parametrize("density", [0, 0.2, 1])
def test_circles_lie_apart_and_within_the_picture(n_circles, density):
    traffic = 10.0 * (np.random.default_rng(0).random((n_circles, n_circles)) < density)
    points = place_circles(traffic, np.full(n_circles, 10.0), None, SIZE)
    assert (gaps_of(points) + 99 * np.eye(n_circles)).min() >= 20
    assert ((points >= 10) & (points <= SIZE - 10)).all()


def test_groups_that_meet_are_nearer_than_others():
    side = np.arange(12) % 2
    together = side[:, None] == side
    gaps = gaps_of(place_circles(np.where(together, 100.0, 1.0), np.full(12, 10.0), None, SIZE))
    assert gaps[together].mean() < 0.6 * gaps[~together].mean()


def test_sources_are_left_of_targets():
    sides = np.array([0, 1, 1, 0, 1])
    points = place_circles(np.outer(1.0 - sides, sides), np.full(5, 10.0), sides, SIZE)
    assert points[sides == 0, 0].max() < points[sides == 1, 0].min()


def test_a_name_goes_over_its_circle_if_it_must_and_is_otherwise_left_out():
    points = np.array([[300.0, 100], [330, 100], [360, 100]])
    places = place_names(["a rather long name"] * 3, points, np.full(3, 10.0), 13, 760, {})
    assert {k: place[1] for k, place in places.items()} == {0: 110, 1: 90}
