import numpy as np
import pytest

import tempoblocks as tb
from tempoblocks.findings.levels import level_words
from tempoblocks.present.words.sentences import returns
from tests.findings import logs
from tests.present.examples import DATES, DAY, HOUR, MARCH, drawn, example


def hourly(levels):
    """Return the words for a timeline that is given hour by hour, from a Monday."""
    starts = np.flatnonzero(np.diff(levels, prepend=-1))
    model, _ = drawn(MARCH + HOUR * np.append(starts, len(levels)), levels[starts], time=DATES)
    return [words.when for words in level_words(model.parameters)]


def test_a_level_is_described_by_what_sets_it_apart():
    night, _, meetings, lunch = level_words(example("week")[0].parameters)
    assert night.description.startswith("The quietest")
    assert "within group support" in night.description
    assert "between groups sales and design" in meetings.description
    assert "Groups mix more" in lunch.description
    assert lunch.when == "weekdays 12:00 to 13:30"


def test_hours_and_days_are_named():
    day, hour = np.divmod(np.arange(24 * 70), 24)
    rush = (day % 7 < 5) & np.isin(hour, (7, 8, 17))
    _, rushes, sundays = hourly(rush + 2 * (day % 7 == 6))
    assert rushes == "weekdays 07:00 to 09:00 and 17:00 to 18:00"
    assert sundays == "Sundays all day"
    assert hourly(((hour >= 22) | (hour < 6)).astype(int))[1] == "daily 22:00 to 06:00"


def test_a_cycle_that_ends_is_given_its_era():
    day, hour = np.divmod(np.arange(24 * 700), 24)
    assert hourly(((hour == 9) & (day < 365)).astype(int))[1].startswith(
        "daily 09:00 to 10:00, chiefly until Feb"
    )


@pytest.mark.parametrize("seed", range(10))
def test_no_cycle_is_claimed_for_levels_that_come_at_random(seed):
    rng = np.random.default_rng(seed)
    whens = hourly(np.repeat(np.arange(60) % 3, rng.integers(2, 40, 60)))
    assert all(when.startswith("on and off, 20 times") for when in whens)


def test_eras_that_bursts_cut_do_not_come_back():
    days = np.array([0, 280, 280.02, 285, 285.02, 300, 590, 590.02, 600])
    model, _ = drawn(MARCH + (days * DAY).astype(int), [0, 1, 0, 1, 0, 2, 1, 2], time=DATES)
    early, _, late = level_words(model.parameters)
    assert early.when.startswith("until December 2024")
    assert late.when.startswith("from December 2024")
    assert "none comes back" in returns(model)


def test_one_odd_event_is_no_pattern():
    rates = np.array([[[0, 1], [1, 0]], [[0, 0.1], [0.1, 0]]])
    rates[1, 0, 0] = 0.002
    model, _ = drawn([0, 50, 100], [0, 1], rates=rates, events=1000)
    assert level_words(model.parameters)[1].description.endswith("much as at other times.")


def test_after_apply_the_words_describe_the_new_events():
    model = logs.fitted(logs.frame(logs.steady(5)))
    applied = tb.apply(model, tb.read_events(logs.frame(logs.steady(5) * [1, 1, 0]), time_unit="s"))
    assert "100% of events stay within groups" in applied.levels["description"][0]
    assert applied.findings.within_groups == 1
