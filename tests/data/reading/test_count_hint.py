import numpy as np
import polars as pl
import pytest

import tempoblocks as tb

RNG = np.random.default_rng(0)
DAILY = pl.DataFrame(
    [(u, v, day) for day in range(20) for u in "abc" for v in "xyz"], ["from", "to", "time"], orient="row"
)
SKEWED, EVEN = RNG.geometric(0.5, len(DAILY)), RNG.integers(1, 6, len(DAILY))


@pytest.mark.parametrize(
    ("rows", "is_hinted"),
    [
        (DAILY.with_columns(calls=SKEWED), True),
        (DAILY.with_columns(stars=EVEN), False),
        (DAILY.with_columns(duration=SKEWED), False),
        (DAILY.with_columns(calls=SKEWED, time=pl.int_range(pl.len())), False),
    ],
)
def test_totals_for_each_pair_and_day_get_a_hint_under_any_name(rows, is_hinted):
    assert any("--count" in hint for hint in tb.read_events(rows).origin.hints) == is_hinted
