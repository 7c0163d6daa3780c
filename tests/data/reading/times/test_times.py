from datetime import datetime

import polars as pl
import pytest

from tempoblocks import InputError, read_events
from tempoblocks.data.reading.sources import text
from tests.data.reading.helpers import notices, read, unix, with_times

MOMENT = unix(2024, 3, 25, 14, 5)


@pytest.mark.parametrize(
    "written",
    [
        "2024-03-25T14:05",
        "2024-03-25 14:05:00.000",
        "2024-03-25 14:05:00,000",
        "2024/3/25 14:05",
        "2024-03-25T16:05:00+02:00",
        "2024-03-25 09:05:00 -0500",
        "2024-03-25 14:05:00 UTC",
        "20240325T140500Z",
        "25/03/2024 14:05",
        "25.3.2024 14:05:00",
        "3/25/24 2:05 PM",
        "3/25/2024, 2:05:00\u202fpm",
        "25-Mar-24 14:05",
        "March 25th, 2024 at 2:05 PM",
        "Mon, 25 Mar 2024 07:05:00 -0700 (PDT)",
        "Mon Mar 25 14:05:00 +0000 2024",
        "25/Mar/2024:14:05:00 +0000",
    ],
)
def test_written_forms(written):
    assert with_times(written).time.tolist() == [MOMENT]


@pytest.mark.parametrize(
    ("written", "times"),
    [
        (["1700000000123456789", "1700000000123456790"], [1700000000123456789, 1700000000123456790]),
        (["-1", "2.5", "1e3"], [-1, 2.5, 1000]),
        (["0,5", "1,250", "1.234,5"], [0.5, 1.25, 1234.5]),
        (["1,250", "1,234.5"], [1234.5, 1250]),
        (["1.250", "2.500"], [1.25, 2.5]),
        (["999.000", "1.000.000"], [999_000, 1_000_000]),
        (["12:00:01 AM", "9:30", "1:00:00.5 PM", "25:00:00"], [1, 34_200, 46_800.5, 90_000]),
        (
            ["2024-03-25", "2024-03-25 14:05", "2024-03-25T14:05:00.25"],
            [unix(2024, 3, 25), MOMENT, MOMENT + 0.25],
        ),
    ],
)
def test_columns_of_times(written, times):
    assert with_times(*written).time.tolist() == times


def test_the_last_row_can_settle_the_whole_column(monkeypatch):
    monkeypatch.setattr(text, "CHUNK_SIZE", 200)
    assert with_times(*["3/4/2024"] * 50, "3/25/2024").time[0] == unix(2024, 3, 4)
    assert with_times(*["3/4/2024"] * 50, "25/4/2024").time[0] == unix(2024, 4, 3)
    assert with_times(*["1.500"] * 50, "2.000,5").time[0] == 1500


@pytest.mark.parametrize(
    ("written", "flag", "options", "first"),
    [
        (["3/4/2024", "3/5/2024"], "--month-first", {"month_first": True}, unix(2024, 3, 4)),
        (["1,250", "2,500"], "decimal-comma", {"time_format": "decimal-comma"}, 1.25),
        (["24-03-05", "24-03-25"], "%y-%m-%d", {"time_format": "%y-%m-%d"}, unix(2024, 3, 5)),
    ],
)
def test_what_fits_two_readings_needs_a_flag(written, flag, options, first):
    with pytest.raises(InputError, match=flag):
        with_times(*written)
    assert with_times(*written, **options).time[0] == first


@pytest.mark.parametrize(
    "written",
    [
        ["25/3/2024", "26/3/2024", "3/27/2024"],
        ["2024-02-28", "2024-02-29", "2024-02-30"],
        ["2024-02-28", "2024-02-29", "45352"],
        ["1", "2", "2024-02-28"],
        ["1", "2", "inf"],
        ["0.5", "1.5", "2,5"],
    ],
)
def test_a_value_that_does_not_fit_its_column_is_an_error(written):
    with pytest.raises(InputError, match=f'line 4: cannot read "{written[2]}"'):
        with_times(*written)


def test_zones():
    assert with_times("2024-03-25 14:05").axis.zone is None
    for zone in ("Europe/Helsinki", "+02:00"):
        events = with_times("2024-03-25 16:05", "2024-03-25T14:05Z", timezone=zone)
        assert events.time.tolist() == [MOMENT, MOMENT]
        assert events.axis.show(events.time[0]) == "2024-03-25 16:05:00"
    assert with_times("2024-03-25T19:35+05:30").axis.show(MOMENT) == "2024-03-25 19:35:00"
    assert "--timezone" in notices(with_times("2024-03-25 16:05", "2024-03-25T14:05Z"))
    frame = pl.DataFrame({"u": ["a"], "v": ["b"], "t": [datetime(2024, 3, 25, 16, 5)]})
    assert read_events(frame, timezone="Europe/Helsinki").time[0] == MOMENT


def test_changes_of_the_clocks():
    assert "came twice" in notices(with_times("2024-10-27 03:30", timezone="Europe/Helsinki"))
    with pytest.raises(InputError, match="exists in Europe/Helsinki"):
        with_times("2024-03-31 03:30", timezone="Europe/Helsinki")


def test_unix_times():
    assert "--time-unit ms" in with_times(int(MOMENT) * 1000).origin.hints[0]
    events = with_times(int(MOMENT) * 1000, time_unit="ms")
    assert (events.axis.show(events.time[0]), events.origin.hints) == ("2024-03-25 14:05:00", ())
    with pytest.raises(InputError, match="a Unix time in s"):
        with_times(int(MOMENT) * 1000, time_unit="s")


def test_day_numbers_get_a_hint():
    assert "day numbers" in read("from,to,date\na,b,45413.3\n").origin.hints[0]


def test_dates_without_separators():
    assert "--time-format %Y%m%d" in notices(with_times(20240229, 20240301))
    assert with_times(20240229, time_format="%Y%m%d").time[0] == unix(2024, 2, 29)


@pytest.mark.parametrize(
    "content",
    [
        "Date,Time,From,To\n25/03/2024,14:05,a,b\n",
        "from to date time\na b 2024-03-25 14:05:00\n",
        "a b 2024-03-25 14:05:00\n",
        "a,b,2024-03-25,2:05 PM\n",
        "from,to,end_date,end_time,start_date,start_time\na,b,2024-03-26,15:00,2024-03-25,14:05\n",
    ],
)
def test_a_date_and_a_time_of_day_are_joined(content):
    events = read(content)
    assert events.time.tolist() == read(content, **events.origin.columns).time.tolist() == [MOMENT]


def test_stray_dates_get_a_warning():
    days = [f"2024-03-{day:02}" for day in range(1, 31)]
    assert notices(with_times(*days)) == ""
    assert "except 1 row" in notices(with_times(*days, "1970-01-01"))


@pytest.mark.parametrize(
    ("times", "is_rounded"),
    [
        ((2**63 - 9, 2**63 - 1), False),
        ((0.5, 2**52), False),
        ((2**63 - 9, 2**63 + 1), True),
        ((-(10**22) - 1, 0), True),
        ((2**60 + 1, f"{2**60}.5"), True),
    ],
)
def test_times_that_lose_whole_units_are_warned_of(times, is_rounded):
    assert ("rounded to steps" in notices(with_times(*times))) == is_rounded
