import gzip
import random

import pytest

from tests.data.reading.helpers import ROWS, notices, read, rows, unix
from tests.data.reading.sources.logs import LAYOUTS, random_file


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    events = read(LAYOUTS[layout])
    assert rows(events) == ROWS
    assert events.origin.rows_skipped == 0


def test_each_of_gephis_timestamps_is_an_event():
    assert read('Source,Target,timeset\na,b,"<[1.0, 2.0, 5.0]>"\nb,c,<[3.0]>\n').time.tolist() == [1, 2, 3, 5]


def test_aligned_names_may_hold_spaces():
    content = "Ann Lee   Bo Berg   1\nBo Berg   Cy Young  2\n"
    assert rows(read(content)) == [("Ann Lee", "Bo Berg", 1), ("Bo Berg", "Cy Young", 2)]


def test_a_header_shows_the_separator_when_the_times_do_not():
    events = read("from,to,time\na,b,2024-03-05 10:00 CET\n", time_format="%Y-%m-%d %H:%M %Z")
    assert rows(events) == [("a", "b", unix(2024, 3, 5, 10))]


def test_hashtags_are_names_only_below_a_header():
    assert rows(read("from,to,time\n#a,#b,1\n# a remark\n#b,c,2\n")) == [("#a", "#b", 1), ("#b", "c", 2)]
    events = read("a,b,1\n#b,c,2\nb,a,3\n")
    assert len(events) == 2
    assert "line 2" in notices(events)


@pytest.mark.parametrize("seed", range(80))
def test_any_dialect_gives_the_same_events(seed):
    rng = random.Random(seed)
    content, expected = random_file(rng)
    events = read(gzip.compress(content) if rng.random() < 0.2 else content)
    assert rows(events) == expected
    assert events.origin.rows_skipped == 0
