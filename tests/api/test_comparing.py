import json

import polars as pl
import pytest

import tempoblocks as tb
from tests.cli.running import succeed
from tests.findings.logs import DAY, MONDAY, TEAMS, fitted, frame, steady
from tests.large import in_chunks

AT, START, END = MONDAY + 20 * DAY, MONDAY, MONDAY + 30 * DAY
LATE = pl.col("time") >= AT
STEADY = frame(steady(30), repeats=3)
# From then on n00 sends nothing, and n02 writes to itself.
ROWS = STEADY.filter(~(LATE & (pl.col("source") == "n00"))).with_columns(
    target=pl.when(LATE & (pl.col("source") == "n02")).then("source").otherwise("target")
)
EVENTS = tb.read_events(ROWS, time_unit="s")


def test_every_rate_is_that_of_the_rows():
    table = tb.compare(EVENTS, at=AT, model=fitted(ROWS), start=START, end=END, self_loops=True)
    assert table["kind"].unique(maintain_order=True).to_list() == ["total", "groups", "node", "pair"]
    teams = ROWS.with_columns(pl.col("source", "target").replace(TEAMS))
    for kind, u, v, before, after, ratio, *_ in table.rows():
        own = {
            "total": pl.lit(True),
            "node": (pl.col("source") == pl.lit(u)) | (pl.col("target") == pl.lit(u)),
        }.get(kind)
        if own is None:
            own = (pl.min_horizontal("source", "target") == u) & (pl.max_horizontal("source", "target") == v)
        rows = (teams if kind == "groups" else ROWS).filter(own)
        assert [before * 20, after * 10] == pytest.approx([len(rows.filter(~LATE)), len(rows.filter(LATE))])
        assert ratio == (pytest.approx(after / before) if before else float("inf"))


def test_what_changed_comes_first_and_self_loops_are_told_of():
    table = tb.compare(EVENTS, at=AT)
    assert set(table.filter(kind="node")["source"][:2]) == {"n00", "n02"}
    assert set(table.filter("stands_out", kind="node")["source"]) <= {"n00", "n02"}
    assert "Self-loops go from 0.0% of all rows to 4." in table["description"][0]
    assert table.filter(pl.col("source") == pl.col("target")).is_empty()
    loop = tb.compare(EVENTS, at=AT, self_loops=True).filter(kind="pair").row(0, named=True)
    assert (loop["source"], loop["target"], loop["stands_out"]) == ("n02", "n02", True)


def test_nothing_stands_out_in_a_steady_log_of_bursts():
    assert tb.compare(STEADY, at=AT).filter("stands_out")["kind"].to_list() == ["total"]


def test_a_log_in_chunks_gives_the_same_table():
    assert tb.compare(in_chunks(EVENTS, 2000), at=AT).equals(tb.compare(EVENTS, at=AT))


def test_a_side_without_events_has_a_rate_of_nothing():
    assert tb.compare(EVENTS, at=END + DAY, end=END + 2 * DAY)["after"].max() == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"at": END + DAY}, "--at is"),
        ({"at": AT, "exclude": [(START - 1, AT)]}, "--at is"),
        ({"at": "soon"}, "--at"),
        ({"at": AT, "model": "model.json"}, "as a model"),
        ({"at": AT, "model": tb.simulate(nodes=4, events=9)[1]}, "none of the nodes"),
    ],
)
def test_what_cannot_be_compared_is_refused(options, words):
    with pytest.raises(tb.InputError, match=words):
        tb.compare(EVENTS, **options)


def test_the_command_prints_and_writes_it_from_disk(tmp_path):
    log = tmp_path / "log.csv"
    ROWS.with_columns(pl.col("source", "target").replace("n00", "=\x1b[2J")).write_csv(log)
    flags = "--at", AT, "--time-unit", "s"
    printed = succeed("compare", log, *flags, "--out", tmp_path).out
    assert r"The events of =\x1b[2J go from" in printed
    written = pl.read_csv(tmp_path / "compare.csv")
    assert "'=\x1b[2J" in written["source"]
    rows = json.loads(succeed("compare", log, *flags, "--memory", "8GB", "--json").out)
    assert [row["description"] for row in rows] == written["description"].to_list()
