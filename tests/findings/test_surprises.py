from datetime import datetime

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tests.findings.logs import HOUR, MONDAY, day_of, fitted, frame, office, steady


def rows_in(rows, surprise):
    return rows.filter(pl.col("time").is_between(surprise.start, surprise.end, closed="left")).height


def test_a_holiday_a_burst_and_an_odd_mix_are_found_and_counted():
    means = office(84, per_hour=60)
    means[24 * 21 : 24 * 22] = means[24 * 20 : 24 * 21]
    means[24 * 44 + 3] *= 150
    means[24 * 65 + 9 : 24 * 65 + 17] *= [0.25, 0.25, 4]
    rows = frame(means)
    holiday, burst, mix = sorted(fitted(rows).findings.surprises, key=lambda surprise: surprise.start)
    assert [int(day_of(found.start)) for found in (holiday, burst, mix)] == [21, 44, 65]
    assert holiday.description.startswith("Mon 25 Mar 2024")
    assert holiday.expected > 4 * holiday.events
    assert burst.end - burst.start <= 2 * HOUR
    assert "an unusual mix" in mix.description
    assert "between groups a and b" in mix.description
    assert all(found.events == rows_in(rows, found) for found in (holiday, burst, mix))


@pytest.mark.parametrize("days", [2, 30])
@pytest.mark.parametrize("time_unit", ["s", None])
def test_apply_shows_an_hour_of_twenty_times_the_volume(days, time_unit):
    model, means = fitted(frame(steady(30)), time_unit), steady(days)
    means[30] *= 20
    (burst,) = tb.apply(model, tb.read_events(frame(means, 1), time_unit=time_unit)).findings.surprises
    assert burst.start < MONDAY + 30.5 * HOUR < burst.end < burst.start + 2.5 * HOUR
    assert burst.events > 8 * burst.expected


def test_a_burst_with_a_level_of_its_own_is_still_a_surprise():
    means = steady(30)
    means[300] *= 20
    model = fitted(frame(means), segments=3, levels=2)
    assert model.n_levels == 2
    assert len(model.surprises) == 1


def test_the_node_behind_a_burst_is_named():
    mailing = pl.DataFrame({"source": "n00", "target": [f"n{1 + k % 23:02}" for k in range(300)]})
    rows = pl.concat([frame(steady(30)), mailing.with_columns(time=MONDAY + 200 * HOUR + pl.int_range(300))])
    assert "n00 is in" in fitted(rows).surprises["description"][0]


def test_days_are_those_of_the_zone_across_a_change_of_the_clocks():
    means = office(84, per_hour=60)
    means[24 * 42 : 24 * 43] = 0
    local = frame(means).with_columns(
        pl.from_epoch("time").dt.replace_time_zone("Europe/Paris", non_existent="null")
    )
    model = fitted(local.drop_nulls(), time_unit=None)
    (start,) = model.surprises["start"].dt.replace_time_zone(None)
    assert start.date() == datetime(2024, 4, 15).date()
    assert "weekdays 09:00 to 17:00" in model.findings.rhythm


def test_the_usual_hours_are_those_of_the_era():
    means = steady(70, per_hour=8)
    means[8 : 24 * 16 : 24] *= 20
    means[24 * 16 :] *= 0.5
    model = fitted(frame(means * np.tile(np.arange(24) >= 7, 70)[:, None]))
    assert len(model.changes) == 1
    assert model.surprises.is_empty()


def test_what_repeats_week_after_week_is_said_once():
    means = office(364, per_hour=8)
    means[24 * (7 * np.arange(20, 25) + 5) + 3] *= 200
    (description,) = fitted(frame(means)).surprises["description"]
    assert "That happens 5 times, from Sat 27 Jul 2024 to Sat 24 Aug 2024" in description
