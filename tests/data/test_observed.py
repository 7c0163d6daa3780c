import numpy as np
import pytest

from tempoblocks import InputError
from tempoblocks.data.observed import elapsed, is_observed, observed_intervals
from tempoblocks.data.timeaxis import TimeAxis
from tests import naive

PLAIN = TimeAxis()


def intervals(times=(0, 10), start=None, end=None, exclude=(), axis=PLAIN):
    return observed_intervals(np.array(times), axis, start, end, exclude)


def test_the_clock_runs_only_inside_the_intervals():
    rng = np.random.default_rng(0)
    for _ in range(100):
        observed = np.sort(rng.choice(20, 2 * rng.integers(1, 5), replace=False)).reshape(-1, 2)
        times = np.sort(rng.integers(-2, 23, 15))
        assert elapsed(observed, times).tolist() == [naive.duration(observed, -5, time) for time in times]
        assert is_observed(observed, times).tolist() == [any(a <= t <= b for a, b in observed) for t in times]


def test_gaps_may_overlap_touch_and_reach_outside():
    gaps = ["8..99", (-5, 1), "3..5", "4..4.5", [5, 6]]
    assert intervals(exclude=gaps).tolist() == [[1, 3], [6, 8]]
    assert intervals(exclude="3..5").tolist() == [[0, 3], [5, 10]]


def test_gaps_may_be_dates():
    observed = intervals((0, 3 * 86_400), exclude="1970-01-02..1970-01-03", axis=TimeAxis("s", dates=True))
    assert (observed / 86_400).tolist() == [[0, 1], [2, 3]]


def test_one_timestamp_has_a_timeline_only_if_given_one():
    with pytest.raises(InputError, match=r"same time.*--start"):
        intervals((5, 5))
    assert intervals((5, 5), end=6).tolist() == [[5, 6]]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"start": 10}, "--start before the end"),
        ({"exclude": "0..10"}, "leaves no observed time"),
        ({"exclude": "5"}, "FROM..TO"),
        ({"exclude": (2, 5)}, "list of pairs"),
        ({"exclude": "5..2"}, "does not end after"),
        ({"end": 10**400}, "too large"),
        ({"times": (-1e308, 1e308)}, "too large"),
        ({"times": (0, 1e-320)}, "too short"),
        ({"times": (0.0, 2e18), "start": 10**18, "end": 10**18 + 1}, "too short"),
    ],
)
def test_impossible_time_is_named(options, complaint):
    with pytest.raises(InputError, match=complaint):
        intervals(**options)
