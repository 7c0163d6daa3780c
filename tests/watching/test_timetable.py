"""An office, busy on weekdays from 9 to 17 by the local clock, and all but still at other times."""

from datetime import UTC, datetime
from functools import cache

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tempoblocks.data.zones import offsets_at
from tempoblocks.watching import watcher
from tests.watching.logs import in_pieces, of_kind, planted, watched

HOUR, DAY, WEEK = 3600, 86_400, 604_800
TIME, ZONE = pl.col("time"), "Europe/Helsinki"
FIRST = int(datetime(2024, 2, 4, 22, tzinfo=UTC).timestamp())  # a Monday, eight weeks before summer time
LIVE = FIRST + 5 * WEEK


def office(start, n_weeks, seed, is_open=None):
    rng = np.random.default_rng(seed)
    times = np.sort(rng.integers(start, start + n_weeks * WEEK, 30 * 168 * n_weeks))
    day, second = divmod(times + offsets_at(times, ZONE) - 4 * DAY, DAY)
    is_busy = (day % 7 < 5) & (second >= 9 * HOUR) & (second < 17 * HOUR)
    times = times[is_busy | (rng.random(len(times)) < 0.01) | (is_open(times) if is_open else False)]
    source = rng.integers(12, size=len(times))
    return pl.DataFrame(
        {"source": source, "target": (source + rng.integers(1, 12, len(times))) % 12, "time": times}
    )


@cache
def usual(**reading):
    return tb.fit(tb.read_events(office(FIRST, 5, 0), **reading), groups=1, segments=51, levels=2)


def dated():
    return usual(time_unit="s", timezone=ZONE)


@pytest.mark.parametrize("model", [dated, usual])
def test_nights_weekends_and_summer_time_are_no_surprise(model):
    records = watched(model(), office(LIVE, 12, 1))
    assert (sum(r["level"] == records[1]["level"] for r in records), of_kind("surprise", records)) == (
        5 * 12,
        [],
    )


@pytest.mark.parametrize(("model", "days"), [(dated, 0.2), (dated, 1), (dated, 3), (dated, 60), (usual, 14)])
def test_an_outage_is_a_silence_and_no_level(model, days):
    start = LIVE + DAY + 10 * HOUR
    log = office(LIVE, 10, 1).filter(~TIME.is_between(start, start + days * DAY))
    records = watched(model(), log)
    (silence,) = of_kind("surprise", records)
    assert silence["description"].startswith("Silence")
    assert (silence["time"], silence["known_at"]) == (
        log.filter(start > TIME)["time"][-1],
        log.filter(start < TIME)["time"][0],
    )
    assert not [r for r in of_kind("level", records) if silence["time"] <= r["time"] < silence["known_at"]]
    assert watched(model(), *in_pieces(log, 12)) == records


@pytest.mark.parametrize(
    ("begins", "known_by"), [(DAY + 11 * HOUR, DAY + 13 * HOUR), (5 * DAY, WEEK + 11.5 * HOUR)]
)
def test_the_clock_shows_an_outage_once_and_soon_after_events_are_due(begins, known_by, monkeypatch):
    log, clock = office(LIVE, 3, 1), [0]

    class Clock(datetime):
        @classmethod
        def now(cls, zone):
            return datetime.fromtimestamp(clock[0], zone)

    def batches():
        yield log.filter(LIVE + begins > TIME)
        for clock[0] in range(LIVE + begins, LIVE + 2 * WEEK, 1200):
            yield None
        yield log.filter(LIVE + 2 * WEEK <= TIME)

    monkeypatch.setattr(watcher, "datetime", Clock)
    monkeypatch.setattr("tempoblocks.watching.arrivals", lambda batches, _: ([batch] for batch in batches))
    records = list(tb.watch(dated(), batches(), wall_clock=True))
    (silence,) = of_kind("surprise", records)
    assert silence["description"].startswith("Silence")
    assert LIVE + begins < silence["known_at"] <= LIVE + known_by
    assert records[-10:] == watched(dated(), log)[-10:]


def test_a_level_at_a_time_when_it_never_holds():
    start = LIVE + 5 * DAY + 2 * HOUR
    log = office(LIVE, 2, 1, lambda times: (start <= times) & (times < start + 4 * HOUR))
    (surprise,) = of_kind("surprise", watched(dated(), log))
    assert "time of the week when it never did" in surprise["description"]
    assert start - HOUR < surprise["time"] < surprise["known_at"] < start + 2 * HOUR


def test_a_level_that_lasts_far_longer_than_it_ever_did():
    start = LIVE + DAY + 9 * HOUR
    log = office(LIVE, 2, 1, lambda times: (start <= times) & (times < start + 3 * DAY))
    (surprise,) = of_kind("surprise", watched(usual(), log))
    assert surprise["description"].startswith("An unusual length")
    assert start + 16 * HOUR < surprise["known_at"] < start + DAY


def test_a_model_of_one_level_never_tires_of_it():
    log = planted()[1].with_columns(time=pl.int_range(pl.len()))
    model = tb.fit(log[:80], groups=1, segments=1, levels=1, roster=log["source"].unique())
    assert of_kind("surprise", watched(model, log)) == []
