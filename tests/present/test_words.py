import shlex
import unicodedata
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempoblocks.present import prose, record
from tempoblocks.present.levels import describe_levels
from tempoblocks.present.palette import level_colour
from tempoblocks.present.wording import plain
from tests.present.examples import MAKERS, MARKUP, drawn, example


@given(st.text(st.characters(), max_size=40))
def test_plain_text_is_short_and_holds_no_control_code(text):
    safe = plain(text, 20)
    assert len(safe) <= 20
    assert not {unicodedata.category(letter) for letter in safe} & {"Cc", "Cs", "Zl", "Zp"}


def test_plain_text_keeps_other_scripts():
    assert plain("東京 ليلى Zoë $x$") == "東京 ليلى Zoë $x$"


def test_levels_have_colours_of_their_own():
    assert len({level_colour(level) for level in range(60)}) == 60


def test_a_level_is_described_by_what_sets_it_apart():
    night, _, meetings, lunch = describe_levels(example("week")[0], 10)
    assert night.pace.startswith("The quietest")
    assert "within group support" in night.pattern
    assert "between groups sales and design" in meetings.pattern
    assert lunch.pattern.startswith("Groups mix")
    assert meetings.recurrence == "occurs 3 times, typically for 2 h"
    assert night.recurrence.endswith("at most 2.3 days")


@pytest.mark.parametrize(
    ("levels", "words"),
    [
        ([0, 1, 2], "none comes back"),
        ([0, 1, 0], "one of them comes back"),
        ([0, 1, 0, 1], "every one comes"),
    ],
)
def test_the_opening_says_how_many_levels_return(levels, words):
    assert words in prose.structure(drawn(range(len(levels) + 1), levels)[0])


def test_the_command_repeats_the_options_as_a_shell_reads_them():
    provenance = {
        "call": "fit",
        "input": {"files": ["my trips.csv"], "options": {"separator": ";", "day_first": False}},
        "options": {"groups": 3, "directed": True, "start": -5, "exclude": ["1..2", "4..6"]},
    }
    assert shlex.split(record.command(replace(example("week")[0], provenance=provenance))) == [
        *("tempoblocks", "fit", "my trips.csv", "--separator", ";", "--month-first", "-R", "3"),
        *("--directed", "--start=-5", "--exclude", "1..2", "--exclude", "4..6"),
    ]


def test_a_fit_to_data_in_memory_is_repeated_in_python():
    model = replace(example("week")[0], provenance={"call": "fit", "options": {"groups": 3}})
    assert record.command(model) == "tempoblocks.fit(events, groups=3)"


@pytest.mark.parametrize("name", MAKERS)
def test_a_notebook_shows_the_sizes_and_the_colours(name):
    model, _ = example(name)
    html = model._repr_html_()
    assert prose.sizes(model) in html
    assert level_colour(model.parameters.levels[0]) in html
    assert len(html) < 40_000


def test_a_notebook_shows_markup_as_text():
    html = example("odd text")[0]._repr_html_()
    assert "&lt;b id=made&gt;" in html
    assert MARKUP not in html
    assert "\x1b" not in html
