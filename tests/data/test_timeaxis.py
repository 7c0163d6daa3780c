from datetime import timedelta

import pytest

from tempoblocks import InputError
from tempoblocks.data.timeaxis import TimeAxis


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Helsinki", "-03:30", "+00:00"])
def test_an_instant_is_shown_as_it_was_written(unit, zone):
    axis = TimeAxis(unit, True, zone)
    assert axis.show(axis.instant("2024-07-05T09:30", "--start")) == "2024-07-05 09:30:00"
    assert axis.instant("1970-01-01T02:00:01+02:00", "--start") == axis.duration("1s", "--min-duration")


def test_numbers_stay_exact():
    assert TimeAxis().instant(str(2**62 + 1), "--start") == 2**62 + 1


def test_durations():
    axis = TimeAxis("ms")
    assert axis.duration("1.5h", "") == axis.duration(timedelta(minutes=90), "") == 5_400_000
    assert axis.show_duration(5_400_000) == "1.5h"


@pytest.mark.parametrize(
    ("method", "value", "words"),
    [
        ("instant", "2024-03-05", "--time-unit"),
        ("instant", "nan", "cannot read"),
        ("duration", "1h", "--time-unit"),
        ("duration", -1, "negative"),
    ],
)
def test_errors_name_the_flag(method, value, words):
    with pytest.raises(InputError, match=f"--flag: .*{words}"):
        getattr(TimeAxis(), method)(value, "--flag")
