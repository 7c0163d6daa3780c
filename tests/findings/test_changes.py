import re

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import tempoblocks as tb
from tests.findings.logs import DAY, MONDAY, day_of, fitted, frame, office, steady


def two_changes(seed=0):
    means = office(210, seed)
    means[24 * 70 :] *= 2
    means[24 * 140 :] *= [0.5, 1, 2]
    return frame(means, seed)


@pytest.mark.parametrize("time_unit", ["s", None])
def test_volume_is_told_from_structure_with_or_without_a_calendar(time_unit):
    model = fitted(two_changes(), time_unit)
    volume, structure = sorted(model.findings.changes, key=lambda change: change.time)
    assert (volume.kind, structure.kind) == ("volume", "structure")
    assert [day_of(volume.time), day_of(structure.time)] == pytest.approx([70, 140], abs=3)
    assert [volume.volume_ratio, structure.volume_ratio] == pytest.approx([2, 1], rel=0.12)
    assert "between groups a and b" in structure.description
    assert model.changes["time"].dtype == model.segments["start"].dtype


def test_the_greatest_change_comes_first():
    means = office(210)
    means[24 * 70 :] *= 1.5
    means[24 * 140 :] *= 0.2
    assert fitted(frame(means)).changes["volume_ratio"].to_list() == pytest.approx([0.2, 1.5], rel=0.15)


@pytest.mark.parametrize("repeats", [0, 5])
@pytest.mark.parametrize("seed", range(3))
def test_a_steady_log_has_no_change_and_no_surprise(seed, repeats):
    for means in (office(120, seed, per_hour=12), steady(30)):
        model = fitted(frame(means, seed, repeats))
        assert model.changes.is_empty()
        assert len(model.surprises) <= bool(repeats)  # one very long contact may pass for a burst


def test_a_holiday_or_two_bursts_make_no_era():
    means = office(140)
    means[24 * 30 : 24 * 32] *= 0.1
    means[[24 * 80 + 10, 24 * 88 + 10]] *= 100
    assert fitted(frame(means)).changes.is_empty()


def test_time_that_was_not_observed_is_no_fall():
    model = fitted(frame(office(140)), exclude=[(MONDAY + 50 * DAY, MONDAY + 80 * DAY)])
    assert model.changes.is_empty()
    assert model.surprises.is_empty()


def test_the_unit_of_time_does_not_matter():
    rows = two_changes()
    seconds, millis = fitted(rows), fitted(rows.with_columns(pl.col("time") * 1000), "ms")
    assert_frame_equal(seconds.changes, millis.changes)


def test_dates_without_hours_still_show_a_change():
    model = fitted(two_changes().with_columns(pl.col("time") // DAY * DAY))
    assert sorted(day_of(change.time) for change in model.findings.changes) == pytest.approx([70, 140], abs=3)
    assert model.findings.rhythm.startswith("Activity follows the week. It is highest on weekdays:")


@pytest.mark.parametrize("days", [12, 26, 40, 54])
def test_one_busy_morning_is_a_surprise_and_no_change(days):
    means = office(days, per_hour=45)
    usual = means[24 * 9 + 10 : 24 * 9 + 13].sum()
    means[24 * 9 + 10 : 24 * 9 + 13, 0] += 200
    model = fitted(frame(means, days))
    assert model.changes.is_empty()
    (surprise,) = model.findings.surprises
    assert surprise.expected * 3 * 3600 / (surprise.end - surprise.start) == pytest.approx(usual, rel=0.35)


def test_a_hole_in_the_record_is_named_with_the_flag_that_mends_it():
    means = office(140)
    means[24 * 50 : 24 * 80] = 0
    gap = fitted(frame(means)).findings.rhythm.partition("--exclude ")[2].rstrip(".")
    mended = fitted(frame(means), exclude=[gap])
    assert mended.n_events == len(frame(means))
    assert mended.changes.is_empty()
    assert "--exclude" not in mended.findings.rhythm


def test_plain_numbers_are_told_their_period_and_unit():
    assert "every 86,400 time units. With --time-unit s" in fitted(frame(office(3)), None).findings.rhythm


def test_apply_says_how_new_events_differ_from_the_model():
    model = fitted(frame(steady(10)))
    same, other = (tb.read_events(frame(steady(10) * [1, 1, k], 1), time_unit="s") for k in (1, 3))
    assert tb.apply(model, same).findings.departures == []
    (departure,) = tb.apply(model, other).findings.departures
    assert "between groups a and b, where it expects 5" in departure


def test_a_slope_is_called_gradual_and_a_step_is_not():
    step, slope = office(210, per_hour=40), office(210, per_hour=40)
    step[24 * 105 :] *= 2
    slope *= np.linspace(1, 2.2, len(slope))[:, None]
    assert fitted(frame(step)).changes["description"][0].startswith("From")
    assert fitted(frame(slope)).changes["description"].str.starts_with("Gradually, around").sum() >= 2


def test_a_busy_node_that_takes_a_new_name_is_a_change_within_its_group():
    rows, name = (
        frame(office(140)),
        pl.when(pl.col("time") < MONDAY + 91 * DAY).then(pl.lit("core")).otherwise(pl.lit("_core")),
    )
    rows = rows.with_columns(target=pl.when(pl.col("time") % 2 == 0).then(name).otherwise("target"))
    (change,) = tb.fit(tb.read_events(rows, time_unit="s"), groups=1, segments=1, levels=1).findings.changes
    assert day_of(change.time) == pytest.approx(91, abs=2)
    assert re.search(r"moves from core \([45]\d% to \S+\) to _core \(\S+ to [45]\d%\)", change.description)


def test_a_step_in_who_meets_whom_is_not_gradual_for_a_slope_in_volume_beside_it():
    means = office(210, per_hour=40) * np.linspace(1, 1.5, 24 * 210)[:, None]
    means[24 * 105 :] *= [0.25, 1, 2.5]
    change = fitted(frame(means)).findings.changes[0]
    assert change.kind == "structure"
    assert change.description.startswith("From")
