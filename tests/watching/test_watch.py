import threading
import time
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tempoblocks.likelihood.spells import Spells
from tests.watching.logs import as_frame, in_pieces, levels, of_kind, planted, watched, with_burst

KINDS = [{}, {"directed": True, "degree_corrected": True}, {"bipartite": True}, {"self_loops": True}]
TIME = pl.col("time")


def changed(model, **fields):
    return replace(model, parameters=replace(model.parameters, **fields))


def middle_of(model, segment):
    return float(model.parameters.boundaries[segment : segment + 2].mean())


def renamed(log, names):
    return log.with_columns(pl.col("source", "target").replace(names, [f"new {name}" for name in names]))


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_it_finds_the_segments_that_apply_finds(kind):
    model, log = planted(**kind)
    records, segments = watched(model, log), tb.apply(model, log).segments
    assert [(r["kind"], r["level"]) for r in records] == [("level", level) for level in segments["level"]]
    assert [r["time"] for r in records] == pytest.approx(segments["start"].to_list(), abs=5)
    assert all(r["time"] <= r["known_at"] < r["time"] + 50 and r["known_at"] in log["time"] for r in records)
    assert list(records[0]) == ["kind", "time", "known_at", "level", "description"]


def test_a_record_comes_with_the_row_that_settles_it_and_stays():
    model, log = planted()
    records = watched(model, log)
    for n, record in enumerate(records):
        heard, rows = [], log.filter(record["known_at"] >= TIME)

        def batches(rows=rows, heard=heard, n=n):
            yield rows[:-1]
            assert len(heard) == n
            yield rows[-1:]
            assert heard == records[: n + 1]

        for told in tb.watch(model, batches()):
            heard.append(told)


@pytest.mark.parametrize("kind", KINDS[:3], ids=str)
@pytest.mark.parametrize("fields", [{}, {"resolution": 2}, {"merge_repeats": 1.0}], ids=str)
def test_batches_do_not_matter(kind, fields):
    model, log = planted(**kind)
    names = model.groups["node"].to_list()
    log = with_burst(renamed(log, names[::7]), names[1:12], 600, 300, 305, names[-12:])
    log = log.with_columns(TIME // 2 * 2 if "resolution" in fields else TIME.round(1))
    log = log.sort(TIME + pl.Series(np.random.default_rng(0).uniform(0, 4, len(log))))
    model = changed(model, **fields)
    whole = watched(model, log, lateness=3)
    assert of_kind("surprise", whole)
    assert watched(model, *in_pieces(log, 25), lateness=3) == whole


def test_echoes_raise_no_alarm_and_hide_no_change():
    truth, log = planted()
    rng = np.random.default_rng(0)

    def echoed(rows):
        rows = rows[np.repeat(np.arange(len(rows)), rng.geometric(1 / 5, len(rows)))]
        return rows.with_columns(TIME + pl.Series(rng.exponential(0.01, len(rows)))).sort("time")

    past, live = echoed(as_frame(tb.simulate(truth, seed=3)[0])), echoed(log)
    for echoes in (True, False):
        model = tb.fit(past, groups=4, segments=5, levels=3, echoes=echoes)
        records = watched(model, live)
        assert [record["level"] for record in records] == model.segments["level"].to_list()
        assert watched(model, *in_pieces(live, 10)) == records


def test_false_alarms_sets_the_threshold():
    model, log = planted()
    extra = [len(watched(model, log, false_alarms=n)) - model.n_segments for n in (0.1, 1000)]
    assert extra[0] == 0 < extra[1] < 1000


@pytest.mark.parametrize("n_nodes", [40, 3])
def test_a_burst_is_a_surprise_and_no_change_of_level(n_nodes):
    model, log = planted()
    start, names = middle_of(model, 2), model.groups["node"].to_list()[:n_nodes]
    records = watched(model, with_burst(log, names, 400, start, start + 5))
    assert levels(records) == model.segments["level"].to_list()
    surprise, *more = of_kind("surprise", records)
    assert len(more) <= (n_nodes == 3)  # first a node, and then the whole
    assert start - 1 < surprise["time"] < surprise["known_at"] < start + 2
    assert surprise["level"] == model.segments["level"][2]
    assert (
        any(name in surprise["description"] for name in names)
        if n_nodes == 3
        else "group" in surprise["description"]
    )


def test_a_flood_from_a_new_node_names_it():
    model, log = planted()
    start = middle_of(model, 2)
    records = watched(
        model, with_burst(log, ["intruder"], 400, start, start + 20, model.groups["node"].to_list())
    )
    assert "intruder" in of_kind("surprise", records)[0]["description"]


def test_a_group_that_falls_silent_is_named():
    model, log = planted()
    members, start = (
        model.groups.filter(group=1)["node"].to_list(),
        float(model.parameters.boundaries[-2]) + 50,
    )
    gone = (start < TIME) & (pl.col("source").is_in(members) | pl.col("target").is_in(members))
    assert "no events of group 1" in of_kind("surprise", watched(model, log.filter(~gone)))[0]["description"]


def test_a_silence_is_known_with_the_first_row_after_it():
    model, log = planted()
    start = middle_of(model, 2)
    log = log.filter(~TIME.is_between(start, start + 20))
    (surprise,) = of_kind("surprise", watched(model, log))
    assert surprise["known_at"] == log.filter(start < TIME)["time"][0]
    assert surprise["description"].startswith("Silence")


@pytest.mark.parametrize("kind", KINDS[:3], ids=str)
def test_newcomers_are_placed_and_disturb_nothing(kind):
    model, log = planted(**kind)
    parameters, kept = model.parameters, np.arange(40) % 4 > 0
    by_node = {name: getattr(parameters, name) for name in ("groups", "sides", "activity", "in_activity")}
    fewer = {name: values[kept] for name, values in by_node.items() if values is not None}
    with pytest.warns(tb.Notice, match="Placed 10 nodes that the model had not seen"):
        records = watched(changed(model, nodes=parameters.nodes.filter(kept), **fewer), log)
    assert [record["level"] for record in records] == model.segments["level"].to_list()


def test_nodes_follow_their_spells_and_return_with_an_event():
    model, log = planted()
    nodes = np.arange(0, 40, 2)
    spells = Spells(nodes, np.zeros(20), np.full(20, 300.0), model.parameters.groups[nodes])
    halved = changed(model, spells=spells)
    log_of_half = as_frame(tb.simulate(halved, seed=1)[0])
    assert of_kind("surprise", watched(model, log_of_half))
    both = pl.concat([log_of_half, log.with_columns(TIME + 1000)])
    records = watched(halved, both)
    assert levels(records)[:5] == model.segments["level"].to_list()
    assert levels(records)[-4:] == model.segments["level"].to_list()[1:]
    assert not [r for r in of_kind("surprise", records) if not 1000 < r["known_at"] < 1020]
    assert watched(halved, *in_pieces(both, 10)) == records


def test_rows_within_lateness_are_put_in_order_and_later_ones_counted():
    model, log = planted()
    shuffled = log.sort(TIME + pl.Series(np.random.default_rng(0).uniform(0, 5, len(log))))
    assert watched(model, shuffled, lateness=5) == watched(model, log)
    with pytest.warns(tb.Notice, match="Skipped 3 rows that came later"):
        assert watched(model, log[:4000], log[:3], log[4000:], lateness=5) == watched(model, log)


def test_a_mistyped_date_is_skipped_but_time_may_leap():
    model, log = planted()
    with pytest.warns(tb.Notice, match="Skipped 1 row dated far ahead"):
        assert watched(model, log[:99], log[:1].with_columns(time=1e9), log[99:]) == watched(model, log)
    assert watched(model, log, log.with_columns(TIME + 1e6))[-1]["time"] > 1e6


def misdated(log, at, n_rows, ahead):
    return pl.concat([log[:at], log[at : at + n_rows].with_columns(TIME + ahead), log[at + n_rows :]])


@pytest.mark.parametrize(("at", "n_rows", "ahead"), [(0, 1, 200), (99, 1, 200), (99, 2, 200), (4000, 1, 10)])
def test_rows_dated_ahead_are_named_and_cost_no_other(at, n_rows, ahead):
    model, log = planted()
    wrong, (source, target, _) = misdated(log, at, n_rows, ahead), log.row(at + n_rows - 1)
    with pytest.warns(
        tb.Notice, match=f'Skipped {n_rows} rows? dated far ahead.*"{source}" to "{target}"'
    ) as told:
        records = watched(model, wrong)
    assert len(told) == 1
    assert records == watched(model, log[:at], log[at + n_rows :])
    assert records == watched(model, wrong[: at + 1], wrong[at + 1 : at + 2], wrong[at + 2 :])


@pytest.mark.parametrize("at", [0, 99])
def test_many_rows_dated_ahead_are_outvoted(at):
    model, log = planted()
    wrong = misdated(log, at, 30, 5000)
    with pytest.warns(tb.Notice, match="Went back in time after 30 rows"):
        records = watched(model, wrong)
    assert records[-3:] == watched(model, log)[-3:]
    assert watched(model, wrong[:at], *wrong[at : at + 70].iter_slices(7), wrong[at + 70 :]) == records


def test_a_backlog_that_is_sent_again_is_only_late():
    model, log = planted()
    with pytest.warns(tb.Notice, match="rows that came later") as told:
        records = watched(model, log[:4000], log[:3999], log[4000:])
    assert (records, len(told)) == (watched(model, log), 1)


def test_bad_and_empty_batches_do_not_stop_it():
    model, log = planted()
    bad = pl.DataFrame({"source": ["a"], "target": ["b"], "time": ["soon"]})
    with pytest.warns(tb.Notice, match="Skipped 1 row that could not be read"):
        assert watched(model, log[:0], log[:99], None, bad, log[99:]) == watched(model, log)
    with pytest.raises(tb.InputError, match="no events"):
        watched(model, bad)


def test_a_short_log_still_has_an_opening_level():
    model, log = planted()
    assert watched(model) == []
    assert [(r["kind"], r["time"]) for r in watched(model, log[:1])] == [("level", log["time"][0])]


def test_the_unit_of_time_does_not_matter():
    model, log = planted(start="2024-03-04", end="2024-03-11")
    log = log.with_columns(TIME.cast(int))
    in_ms = tb.read_events(log.with_columns(TIME * 1000), time_unit="ms")
    assert watched(model, in_ms) == watched(model, tb.read_events(log, time_unit="s"))


def test_the_clock_shows_a_silence_while_it_lasts():
    model, log = planted(start="2024-03-04", end="2024-03-11")
    log = log.with_columns(TIME + (time.time() - 86_400 - TIME.max()))
    heard = threading.Event()

    def batches():
        yield log
        assert heard.wait(60)  # only so that a hang ends

    for record in tb.watch(model, batches(), wall_clock=True):
        if record["kind"] == "surprise":
            heard.set()
    assert " in 24 h" in record["description"]
    assert record["time"] == pytest.approx(log["time"][-1], abs=1000)
    assert record["known_at"] == pytest.approx(time.time(), abs=60)


def test_a_pause_in_a_backlog_loses_no_row():
    model, log = planted(start="2024-03-04", end="2024-03-11")
    records = watched(model, log[:10], None, log[10:4000], None, log[4000:], wall_clock=True)
    assert levels(records)[-1:] == levels(watched(model, log))[-1:]
    assert records[-1]["time"] == watched(model, log)[-1]["time"]


@pytest.mark.parametrize(
    "options", [{"false_alarms": 0}, {"false_alarms": "1"}, {"lateness": -1}, {"wall_clock": True}], ids=str
)
def test_a_bad_option_is_refused_at_the_call(options):
    with pytest.raises(tb.InputError, match="--" + next(iter(options)).replace("_", "-")):
        tb.watch(planted()[0], [], **options)


def test_a_lasting_surprise_is_not_repeated_with_each_level_but_a_later_one_is_told():
    model, log = planted()
    members = model.groups.filter(group=1)["node"].to_list()
    within = log.filter(pl.col("source").is_in(members), pl.col("target").is_in(members))
    extra = [within.with_columns(TIME + shift) for shift in (0.3, 0.7, 1.1)]
    surge = pl.concat([log, *extra]).sort("time")
    laps = [rows.with_columns(TIME + 1002 * n) for n, rows in enumerate([surge, surge, log, surge])]
    assert [int(r["known_at"] // 1002) for r in of_kind("surprise", watched(model, *laps))] == [0, 3]
