"""Every conversion follows the one set of rules, which Python's `zoneinfo` reads from `tzdata`."""

import os
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

import tempoblocks as tb
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.data.zones import EPOCH, from_wall_clock, offsets_at, with_offsets, zone_named
from tests.cli.running import finish, launch, result, succeed
from tests.data.reading.helpers import notices, with_times
from tests.data.reading.test_faults import FAULTS, ONE

ZONES = ["America/Vancouver", "Europe/Dublin", "Australia/Lord_Howe", "Pacific/Apia", "Africa/Casablanca"]


@pytest.mark.parametrize("zone", [*ZONES, "UTC", "-03:30"])
def test_arrays_are_converted_as_single_times_are(zone):
    rules, rng = zone_named(zone), np.random.default_rng(0)
    year_2011 = np.arange(1_293_840_000, 1_325_500_000, 3600)
    seconds = np.r_[year_2011, rng.integers(-(10**9), 4 * 10**9, 500)]
    moments = [(EPOCH + timedelta(seconds=second)).astimezone(rules) for second in seconds.tolist()]
    assert offsets_at(seconds, zone).tolist() == [moment.utcoffset().total_seconds() for moment in moments]
    written = with_offsets(TimeAxis("s", True, "UTC").series(seconds), zone)
    assert written.to_list() == [moment.isoformat() for moment in moments]
    for wall, first, n_shown in zip(seconds.tolist(), *from_wall_clock(seconds, zone), strict=True):
        reading = (EPOCH + timedelta(seconds=wall)).replace(tzinfo=rules)
        early, late = reading.timestamp(), reading.replace(fold=1).timestamp()
        assert n_shown == 1 + np.sign(late - early)
        assert first == early if n_shown else late <= first <= early


def test_the_file_the_flags_and_the_tables_agree_where_the_rules_have_lately_changed(tmp_path):
    arguments = FAULTS / "zone-rules.csv", "--timezone", "America/Vancouver"
    window = "--start", "2026-12-01T09:00", "--end", "2026-12-01T11:00"
    assert result("inspect", *arguments, *window)["events"] == 5
    assert "From 2026-12-01 09:00:00" in succeed("inspect", *arguments).out
    succeed("fit", *arguments, *ONE, "--out", tmp_path, "--no-report")
    start = datetime(2026, 12, 1, 9, tzinfo=zone_named("America/Vancouver"))
    assert pl.read_csv(tmp_path / "segments.csv")["start"][0] == start.isoformat()


def test_a_system_needs_no_rules_of_its_own():
    arguments = "inspect", FAULTS / "offsets-dst.csv", "--timezone", "America/New_York"
    outcome = finish(launch(*arguments, env=os.environ | {"PYTHONTZPATH": ""}))
    assert (outcome.status, outcome.err, "From 2024-01-29 09:03:28" in outcome.out) == (0, "", True)


def test_offsets_that_hide_the_local_hours_name_a_zone():
    assert "--timezone America/New_York" in notices(tb.read_events(FAULTS / "offsets-dst.csv"))
    assert "--timezone Europe/London" in notices(with_times("2024-01-05T09:00Z", "2024-07-05T09:00+01:00"))
    assert "--timezone with" in notices(with_times("2024-01-05 09:00 +0530", "2024-01-05 09:00 -0700"))
    events = with_times("20240105T090000-0330", "20240705T090000-0330")
    assert (events.axis.zone, notices(events)) == ("-03:30", "")


@pytest.mark.parametrize("table", [list, pd.DataFrame])
def test_datetimes_keep_their_offsets_as_text_does(table):
    def events(*written):
        return tb.read_events(
            table([{"from": "a", "to": "b", "time": datetime.fromisoformat(t)} for t in written])
        )

    assert "--timezone America/New_York" in notices(events("2024-01-05T09:00-05", "2024-07-05T09:00-04"))
    assert "2024-01-05 09:00:00" in repr(events("2024-01-05T09:00-05", "2024-07-05T09:00-05"))


@pytest.mark.parametrize("zone", ["localtime", "../UTC", "America", "europe/paris", "+25:00", ""])
def test_what_is_no_zone(zone):
    with pytest.raises(tb.InputError, match="not a time zone"):
        with_times("2024-01-05", timezone=zone)
