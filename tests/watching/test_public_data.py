"""The first half of a year of bike trips is the model, and the second the live log."""

from datetime import datetime, timedelta

import polars as pl
import pytest

import tempoblocks as tb
from tests.shared import DATA, needs_shared
from tests.watching.logs import of_kind, watched

pytestmark = needs_shared
TIME = pl.col("time")


@pytest.fixture(scope="module")
def halves():
    log = pl.read_csv(DATA / "truth" / "bay-bikes" / "events.csv.gz", try_parse_dates=True)
    is_past = TIME.dt.month() < 7
    return tb.fit(log.filter(is_past)), log.filter(~is_past, TIME.dt.month() < 11)


@pytest.mark.parametrize("days", [1, 3, 14, 60])
@pytest.mark.parametrize(
    "start", [datetime(2014, 8, 5), datetime(2014, 8, 9, 13)], ids=["Tuesday", "Saturday"]
)
def test_an_outage_is_the_one_surprise_of_its_time(halves, start, days):
    (model, log), end = halves, start + timedelta(days=days)
    log = log.filter(
        TIME.is_between(start - timedelta(days=2), end + timedelta(days=2)), ~TIME.is_between(start, end)
    )
    (silence,) = of_kind("surprise", watched(model, log))
    assert silence["description"].startswith("Silence")
    assert silence["time"] == pytest.approx(model.parameters.time.instant(start, ""), abs=3600)
