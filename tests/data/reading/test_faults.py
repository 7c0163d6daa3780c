"""Small inputs that each stand for a kind of fault, through Python and through the command."""

import re
from pathlib import Path

import pytest

import tempoblocks as tb
from tests.cli.running import refusal, result, succeed
from tests.data.reading.helpers import notices, unix

FAULTS = Path(__file__).with_name("faults")
ONE = ("-R", 1, "-K", 1, "-H", 1)


def flags(options):
    words = (word for name, value in options.items() for word in ("--" + name.replace("_", "-"), value))
    return [word for word in words if word is not True]


@pytest.mark.parametrize(
    ("name", "options", "n_events", "n_nodes", "columns"),
    [
        ("licensed.zip", {}, 200, 12, None),
        ("citations.zip", {}, 100, 12, None),
        ("padded.xz", {}, 200, 12, None),
        ("floats_as_names.jsonl", {}, 5, 2, None),
        ("hashtag_multiline.csv", {}, 5, 3, None),
        ("zeek_conn.log", {}, 40, 11, ["id.orig_h", "id.resp_h", "ts"]),
        ("zeek_conn.jsonl", {}, 40, 11, ["id.orig_h", "id.resp_h", "ts"]),
        ("rowid_noheader.csv", {}, 40, 11, [3, 4, 1]),
        ("tail_head.csv", {}, 600, 16, ["tail", "head", "onset"]),
        ("start_end.csv", {}, 200, 30, ["source", "target", "start"]),
        ("time_choice.csv", {}, 36, 19, ["origin", "dest", "time_hour"]),
        ("several_recipients.csv", {"split": ";"}, 2968, 30, None),
        ("spaces.jsonl", {}, 3, 3, None),
        ("lookalikes.csv", {}, 4, 4, None),
        ("india.parquet", {}, 2, 3, None),
        ("dim_only.xlsx", {}, 20, 7, None),
        ("quoted-subject.csv", {}, 200, 12, None),
        ("quoted-newline.csv", {}, 200, 12, None),
        ("newline-in-name.csv", {}, 200, 13, None),
        ("station-zero-lost.csv", {"numeric_ids": True}, 800, 12, None),
        ("destination-float.csv", {}, 600, 12, None),
        ("overlap", {"drop_duplicates": True}, 1500, 12, None),
        (
            "case-start.csv",
            {"source": 4, "target": 3},
            60,
            24,
            ["org:resource", "concept:name", "time:timestamp"],
        ),
        ("git-dates.txt", {}, 60, 24, [1, 3, 2]),
        ("git-dates-mixed-names.txt", {}, 60, 24, [1, 3, 2]),
        ("months", {}, 600, 12, None),
        ("years", {"time": "@file"}, 240, 12, [1, 2, "@file"]),
        ("chat", {"source": "user", "target": "@folder"}, 6, 5, ["user", "@folder", "ts"]),
    ],
)
def test_what_is_read(name, options, n_events, n_nodes, columns):
    events = tb.read_events(FAULTS / name, **options)
    facts = result("inspect", FAULTS / name, "--self-loops", *flags(options))
    assert (len(events), len(events.names)) == (facts["events"], facts["nodes"]) == (n_events, n_nodes)
    assert columns in (None, list(facts["columns"].values()))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("cut_in_header.tar", "truncated or damaged"),
        ("damaged_header.tar", "truncated or damaged"),
        ("second_stream_damaged.bz2", "truncated or damaged"),
        ("second_stream_damaged.xz", "truncated or damaged"),
        ("comment.jsonl", "line 1: the line is a comment"),
        ("mmss.csv", "minutes and seconds(?!.*--skip)"),
        ("far_nodim.xlsx", "stray cells"),
        ("parts_each_under_limit.zip", "expands to more than"),
        ("long_digits.csv", "line 3"),
        ("taxi-coordinates.csv", "no two columns that look like nodes"),
        ("years", "--time @file"),
        ("year9999_mixed.csv", "line 3.*years 1000 to 9999"),
    ],
)
def test_what_is_refused(name, words):
    with pytest.raises(tb.InputError, match=words):
        tb.read_events(FAULTS / name)
    assert re.search(words, refusal("inspect", FAULTS / name))


@pytest.mark.parametrize(
    ("name", "time_format", "start", "end"),
    [
        ("logging_ms.tsv", "%Y-%m-%d %H:%M:%S,%f", unix(2024, 3, 5, 10) + 0.1, unix(2024, 3, 5, 10) + 0.9),
        ("serial_timestamp.csv", "spreadsheet-days", unix(2024, 3, 4, 8, 52, 48), unix(2024, 3, 9, 18)),
    ],
)
def test_times_in_a_given_format(name, time_format, start, end):
    facts = result("inspect", FAULTS / name, "--time-format", time_format)
    times = tb.read_events(FAULTS / name, time_format=time_format).time
    assert (facts["start"], facts["end"]) == (times[0], times[-1]) == (start, end)


@pytest.mark.parametrize(
    ("name", "start"),
    [("offset.csv", "2024-01-01T10:00:00+02:00"), ("india.parquet", "2024-03-05T10:00:00+05:30")],
)
def test_results_keep_the_offset(name, start, tmp_path):
    succeed("fit", FAULTS / name, *ONE, "--out", tmp_path, "--no-report")
    assert f"0,{start}," in (tmp_path / "segments.csv").read_text()
    assert tb.load(tmp_path / "model.json").segments["start"][0].isoformat()[:19] == start[:19]


def test_names_that_differ_in_case_get_a_notice():
    assert '"Kai" and "kai"' in notices(tb.read_events(FAULTS / "lookalikes.csv"))


def test_strays_are_not_mentioned_once_they_are_left_out(recwarn):
    path, sizes = FAULTS / "strays.csv", {"groups": 1, "segments": 1, "levels": 1}
    assert "--start" in succeed("inspect", path).err
    assert "--start" not in succeed("inspect", path, "--start", "2024-01-01").err
    tb.fit(path, start="2024-01-01", **sizes)
    assert not [warning for warning in recwarn if "strays" in str(warning.message)]
    events = tb.read_events(path)
    assert "strays" in str(tb.fit(events, **sizes).provenance["notices"])
    assert "strays" not in str(tb.fit(events, start="2024-01-01", **sizes).provenance["notices"])


def test_a_line_end_in_a_name_is_no_lost_row():
    origin = tb.read_events(FAULTS / "newline-in-name.csv").origin
    assert (origin.notices, origin.passed_over) == ((), ())


@pytest.mark.parametrize(
    ("name", "options", "n_events", "start", "resolution"),
    [
        ("date-and-hour.csv", {"time": "date+hour", "count": "n_trips"}, 900, unix(2024, 4, 15, 9), 3600),
        ("date-and-hour.csv", {"count": "n_trips"}, 900, unix(2024, 4, 15, 9), 3600),
        ("years", {"time": "@file"}, 240, 2015, 1),
        ("years", {"time": "@file", "time_format": "%Y"}, 240, unix(2015, 1, 1), "year"),
        ("git-dates.txt", {}, 60, unix(2024, 4, 15, 8, 58, 18), 0),
    ],
)
def test_times_that_stand_apart(name, options, n_events, start, resolution):
    facts = result("inspect", FAULTS / name, *flags(options))
    assert (facts["events"], facts["start"], facts["resolution"]) == (n_events, start, resolution)
