import polars as pl
import pytest
from polars.testing import assert_frame_equal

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
