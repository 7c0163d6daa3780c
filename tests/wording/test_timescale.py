import pytest

from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.wording.timescale import TimeScale
from tests.present.examples import DATES, DAY, HOUR, MARCH


@pytest.mark.parametrize(
    ("timescale", "time", "shown"),
    [
        (TimeScale(MARCH, MARCH + DAY, DATES), MARCH + 9 * HOUR, "Mon 4 Mar 09:00"),
        (TimeScale(MARCH, MARCH + 400 * DAY, DATES), MARCH, "4 Mar 2024 00:00"),
        (TimeScale(0, 3 * DAY, DATES), DAY + HOUR, "Day 2 01:00"),
        (TimeScale(0, 2**62, TimeAxis()), 2**62 - 1, str(2**62 - 1)),
    ],
)
def test_moments_are_written_as_the_user_knows_them(timescale, time, shown):
    assert timescale.show(time) == shown
