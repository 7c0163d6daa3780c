"""Each fast parser reads what the slow one does, or leaves the text to it."""

import random
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from tempoblocks.data.reading.times.strptime import parse_given
from tests.data.reading.helpers import unix, with_times
from tests.data.reading.sources.logs import awkward_json, awkward_text, outcomes

FORMATS = (
    "%Y-%m-%d %H:%M:%S,%f", "%Y-%m-%d %H:%M:%S.%f", "%Y%m%d%H", "%Y%m%d%H%M%S%f", "%d/%m/%y %I %p",
    "%d %b %y %I:%M%p", "%Y-%j", "%Y-%m", "%Y", "%Y-%m-%d %H", "%Y-%m-%dT%H:%M:%S%z", "%G-W%V-%u", "%c",
    "%a, %d %B %Y %H:%M", "%H:%M:%S:%f %d.%m.%Y", "%Y-%m-%d %I:%M", "%Y-%m-%d %M:%S",
    "%y%m%d", "%H.%M",
)  # fmt: skip


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("write", [awkward_text, awkward_json])
def test_the_parsers_of_text_agree(write, seed):
    rng = random.Random(seed)
    for _ in range(8):
        content = write(rng)
        fast, slow = outcomes(content)
        assert fast == slow, content


@pytest.mark.parametrize("form", FORMATS)
def test_a_format_means_what_it_does_in_python(form):
    rng, start = random.Random(form), datetime(1960, 1, 1, tzinfo=UTC)
    moments = [start + timedelta(days=rng.uniform(0, 365 * 12)) for _ in range(200)]
    text = [moment.strftime(form) for moment in moments if moment.day < 29]
    expected = [datetime.strptime(value, form).replace(tzinfo=UTC) for value in text]
    assert parse_given(pl.Series(text), form).cast(pl.Datetime("us", "UTC")).to_list() == expected


@pytest.mark.parametrize(
    ("value", "form", "seconds"),
    [
        ("86400", "%s", 86_400),
        ("1970-01-01 00:01:00,5", "%F %T,%f", 60.5),
        ("Jan 2 00:00:05", "%b %d %H:%M:%S", unix(1900, 1, 2, 0, 0, 5)),
        ("2.1.1970 CET", "%-d.%-m.%Y %Z", 86_400),
    ],
)
def test_directives_that_python_lacks(value, form, seconds):
    assert with_times(value, time_format=form).time.tolist() == [seconds]
