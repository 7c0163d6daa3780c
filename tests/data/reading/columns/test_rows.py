import pandas as pd
import polars as pl
import pytest

from tempoblocks import InputError, read_events
from tempoblocks.errors import Notice
from tests.data.reading.helpers import CSV, ROWS, notices, read, rows


def test_rows_with_an_empty_field_are_skipped_with_a_warning():
    with pytest.warns(Notice, match="Skipped 4 rows with an empty .* line 5, line 7, line 8 and more"):
        events = read(CSV + 'ann,,5\n,,\n ,bo,6\nann,bo,""\nTotal\n')
    assert (rows(events), events.origin.rows_skipped) == (ROWS, 4)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("a,b,soon", '"soon" in column "time"'),
        ("a,b,c,5", "4 fields"),
        ('"a,b,5', "quote"),
        ("a,b,NA", "--missing NA"),
    ],
)
def test_a_malformed_row_is_an_error_unless_skipped(row, words):
    content = CSV.replace("bo,cy", f"{row}\nbo,cy")
    with pytest.raises(InputError, match=f"line 3: .*{words}.*--skip-bad-rows"):
        read(content)
    events = read(content, skip_bad_rows=True)
    assert (rows(events), events.origin.rows_skipped) == (ROWS, 1)
    assert "line 3" in notices(events)


@pytest.mark.parametrize("count", ["-1", "0.5", "many", "1e30"])
def test_bad_counts(count):
    with pytest.raises(InputError, match=r"line 3: .* as a count"):
        read(f"from,to,time,n\na,b,1,1\na,b,2,{count}\n", count="n")


def test_na_is_a_name_unless_declared_missing():
    content = CSV + "NA,ann,5\n"
    assert "NA" in read(content).names
    assert "--missing NA" in notices(read(content))
    assert rows(read(content + "ann,bo,-1\n", missing=["NA", "-1"])) == ROWS


def test_names_that_other_tools_have_mangled():
    assert '"2" and "2.0"' in notices(read("from,to,time\n1,2.0,1\n2,3,2\n"))
    assert "rounded" in notices(read("from,to,time\n4.47701E+11,7,1\n"))


def test_a_message_holds_no_control_characters():
    with pytest.raises(InputError) as error:
        read(CSV + "a,b,\x1b[2J\n")
    assert str(error.value).isprintable()


@pytest.mark.parametrize(
    "options",
    [{"timezone": "Mars"}, {"timezone": "UTC"}, {"encoding": "hex"}, {"separator": ""}, {"time_unit": "h"},
     {"time_format": "%H"}, {"day_first": True, "month_first": True}],
    ids=str,
)  # fmt: skip
def test_bad_options_name_their_flag(options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        read(CSV, **options)


LISTS = {"from": ["a", "b", "c", "a"], "to": [["b", "c"], [], ["a", None], None], "time": [1, 2, 3, 4]}


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (LISTS, {}),
        (pl.DataFrame(LISTS), {}),
        (pd.DataFrame(LISTS), {}),
        (pl.DataFrame(LISTS).write_ndjson(), {}),
        ("from,to,time\na,b; c,1\nb,;,2\nc,a;NA;,3\na,,4\n", {"split": "semicolon", "missing": "NA"}),
        ("from,to,time\na,\"['b', 'c']\",1\nb,[],2\nc,['a'],3\na,,4\n", {"split": ","}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_each_recipient_is_an_event(data, options):
    events = (read if isinstance(data, str) else read_events)(data, **options)
    assert (rows(events), events.origin.rows_skipped) == ([("a", "b", 1), ("a", "c", 1), ("c", "a", 3)], 2)
