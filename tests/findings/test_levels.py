from tempoblocks.findings.levels import describe_levels
from tests.present.examples import example


def test_a_level_is_described_by_what_sets_it_apart():
    night, _, meetings, lunch = describe_levels(example("week")[0], 10)
    assert night.pace.startswith("The quietest")
    assert "within group support" in night.pattern
    assert "between groups sales and design" in meetings.pattern
    assert lunch.pattern.startswith("Groups mix")
    assert meetings.recurrence == "occurs 3 times, typically for 2 h"
    assert night.recurrence.endswith("at most 2.3 days")
