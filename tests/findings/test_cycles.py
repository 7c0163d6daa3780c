"""Which days of the week rest, where the weeks are too few to learn each day."""

import numpy as np
import pytest

from tempoblocks.findings.cycles import _resting_days


@pytest.mark.parametrize(
    ("saturday", "sunday", "resting"),
    [
        (0.61, 0.59, [5, 6]),
        (0.7, 0.7, [5, 6]),
        (0.5, 0.1, [5, 6]),
        (0.95, 0, [6]),
        (0.85, 0.9, []),
        (2, 2, []),
    ],
)
def test_days_that_are_alike_rest_together(saturday, sunday, resting):
    kinds = _resting_days(np.array([1, 1.02, 0.99, 1, 1.01, saturday, sunday]))
    assert ([] if kinds is None else np.flatnonzero(kinds).tolist()) == resting
