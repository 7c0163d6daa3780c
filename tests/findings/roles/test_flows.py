"""What a flow says is true of the rows, in the words of the log's own clock."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from benchmarks.lifelike import DAY, START
from tests.findings.roles.logs import agreement, draw, fitted, frame, tidal

MONDAY = datetime(2024, 3, 4)


def rush_hours(model):
    return sorted(model.flows.head(2).iter_rows(named=True), key=lambda flow: flow["when"])


@pytest.mark.parametrize("lasting", [range(56), range(26), range(28, 56), range(14, 40)])
def test_the_rush_hours_are_opposite_flows_with_the_dates_and_shares_of_the_rows(lasting):
    rows = frame(draw(days=56, events=15_000, lasting=lasting))
    model = fitted(rows)
    morning, evening = rush_hours(model)
    assert (morning["when"], evening["when"]) == ("weekdays 07:00 to 10:00", "weekdays 16:00 to 19:00")
    assert morning["source_role"] == evening["target_role"] != morning["target_role"]
    for end, day in (("start", lasting.start), ("end", lasting.stop)):
        assert abs(morning[end] - (MONDAY + timedelta(day))) <= timedelta(3)
    assert ("about" in morning["description"]) == (len(lasting) < 56)

    role, time = dict(model.roles.iter_rows()), pl.col("time")
    ends = [pl.col(end).replace_strict(role) == morning[f"{end}_role"] for end in ("source", "target")]
    rows = rows.filter(time.is_between(morning["start"], morning["end"]))
    inside = (time.dt.weekday() <= 5) & time.dt.hour().is_between(7, 9)
    shares = [rows.filter(part).select((ends[0] & ends[1]).mean()).item() for part in (inside, ~inside)]
    assert shares == pytest.approx([morning["share"], morning["usual_share"]])


def test_a_flow_ends_if_its_hours_empty():
    log = draw(days=56, events=20_000)
    dropped = (log.time > START + 26 * DAY) & (log.time % DAY < 11 * 3600) & (log.time % 10 > 0)
    morning, evening = rush_hours(fitted(frame(log).filter(~dropped)))
    assert "It ends about Fri 29 Mar" in morning["description"]
    assert evening["end"] > MONDAY + timedelta(55)


def test_a_holiday_ends_no_flow():
    log = draw(days=70, events=20_000, lasting=range(66))
    assert not fitted(frame(log)).flows["description"].str.contains("about").any()


def test_the_greatest_flow_names_its_members_and_the_way_back():
    rows, flow = frame(draw()), tidal().flows.row(0, named=True)
    events = pl.concat([rows["source"], rows["target"]]).alias("node").value_counts(sort=True)
    busiest = events.join(tidal().roles.filter(role=1), "node", maintain_order="left")["node"]
    assert f"{', '.join(busiest[:3])} and 9 more (role 1)" in flow["description"]
    assert "the others" in flow["description"]
    assert f"{tidal().flows['when'][1].removeprefix('weekdays ')} that reverses" in flow["description"]


@pytest.mark.parametrize(
    ("shift", "reading", "when"),
    [
        (0, {}, "weekdays 07:00 to 10:00 UTC"),
        (0, {"time_unit": "s", "timezone": "+09:00"}, "weekdays 16:00 to 19:00"),
        (-DAY, {"time_unit": "s"}, "Sunday to Thursday 07:00 to 10:00"),
        (-START, {"time_unit": "s"}, "five days in seven 07:00 to 10:00"),
    ],
)
def test_hours_are_those_of_the_logs_own_clock(shift, reading, when):
    log = draw()
    rows = frame(log).with_columns(time=log.time + shift)
    assert when in fitted(tb.read_events(rows, **reading)).flows["when"].head(2)


def test_times_with_no_unit_are_folded_on_their_own_period():
    log = draw(events=12_000)
    model = fitted(frame(log).with_columns(time=(log.time - START) / 7))
    assert agreement(log.role, model.roles) == 1
    assert model.flows["when"][0].endswith("% of the way through the cycle")


def test_dates_with_no_hours_are_folded_on_the_week():
    log = draw(days=70)
    rng, within = np.random.default_rng(0), log.role[log.source] + log.role[log.target] == 2
    day = np.where(within & (rng.random(len(within)) < 0.5), 1, rng.integers(7, size=len(within)))
    time = START + (7 * rng.integers(10, size=len(day)) + day) * DAY
    model = fitted(frame(log._replace(time=time)).with_columns(pl.col("time").dt.date()))
    assert agreement(log.role, model.roles) == 1
    assert model.flows["when"][0] == "Tuesdays"
