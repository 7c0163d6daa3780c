"""What is said and drawn of nodes that join, leave and move."""

import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

import tempoblocks as tb
from tempoblocks.likelihood.spells import Spells
from tempoblocks.present.matching import match
from tempoblocks.present.shapes.curves import pair_curves, volume
from tempoblocks.present.shapes.flows import alluvial
from tempoblocks.present.words.opening import afterwords, headlines
from tempoblocks.report import render
from tests.fits import every_kind
from tests.strategies import CHANGES, with_spells


@pytest.fixture(scope="module")
def office():
    still = tb.simulate(nodes=8, groups=2, segments=1, levels=1, events=10)[1].parameters
    names = pl.Series(["<b>ann", "bo", "cy", "di", "ed", "flo", "gus", "hal"])
    spells = Spells(*map(np.array, zip(*CHANGES, strict=True)))
    return tb.simulate(
        tb.Model(replace(still, nodes=names, groups=np.arange(8) % 2, spells=spells)), events=200_000
    )


def test_the_summary_says_who_joined_left_and_moved_and_when(office):
    (line,) = (line for line in headlines(office[1]) if "joined" in line.text)
    assert line.text == (
        "An absence is evident for 1 that joined, 1 that left and 1 that came back. "
        "1 node moved to another group."
    )
    assert tuple(afterwords(office[1])) == (
        "Joined: <b>ann (time 400).",
        "Left: bo (time 600).",
        "Came back: di (time 700, having been away from time 200).",
        "Moved: cy (from group 0 to 1, time 300).",
    )


def test_a_last_departure_is_told_with_the_absence_before_it(office):
    spells = Spells(np.array([3, 3]), np.array([0.0, 900]), np.array([200.0, 901]), np.array([1, 1]))
    model = tb.Model(replace(office[1].parameters, spells=spells))
    assert afterwords(model)[0] == "Left: di (time 901, having been away from time 200 to time 900)."


def test_nodes_that_are_first_seen_late_are_counted_though_they_have_no_spells():
    rows = pl.DataFrame({"source": "hub", "target": [f"n{k // 2}" for k in range(101)], "time": range(101)})
    model = tb.fit(rows, groups=1, segments=1, levels=1)
    said = "Of the 52 nodes, 45 are first seen after time 10 and 45 are last seen before time 90."
    assert said in [line.text for line in headlines(model)]
    assert said not in [line.text for line in headlines(model, lines=1)]


def test_a_contradicted_model_says_so_at_once(office):
    first = headlines(replace(office[1], provenance={"contradicted": True}))[0]
    assert first.warns
    assert "short parts of the log contradict" in first.text


def test_the_picture_holds_every_node_at_every_time_and_a_ribbon_for_each_change(office):
    lanes, flows, _ = alluvial(office[1].parameters)
    assert [lane.text for lane in lanes] == ["group 0", "group 1", "away"]
    assert sum(bool(flow.text) for flow in flows) == 5
    starts, widths = zip(*((f.outline[0, 0], f.outline[-1, 1] - f.outline[0, 1]) for f in flows), strict=True)
    assert np.ptp(np.bincount(np.unique(starts, return_inverse=True)[1], widths)) < 1e-12
    page = render(*office[::-1])
    assert re.search(r"1 node, [^→]* &amp; co → [^:]* &amp; co, [^:]*: cy<", page)
    assert re.search(
        r'"#node=cy">cy</a><td>moved<td><a href="#group=1">[^<]*</a><td><a href="#group=0">', page
    )
    assert "<b>ann" not in page


def test_there_is_no_picture_of_moves_where_nobody_moves(office):
    spells = Spells(np.array([3]), np.array([0.0]), np.array([200.0]), np.array([1]))
    events, model = tb.simulate(tb.Model(replace(office[1].parameters, spells=spells)), events=500)
    page = render(model, events)
    assert "<td>left<td>" in page
    assert 'id="lanes"' not in page


def test_the_curves_follow_the_nodes_that_are_there(office):
    model, network, _ = match(*office[::-1])
    for curves in [volume(model.parameters, network), *pair_curves(model.parameters, network, [(0, 1)])]:
        assert curves.observed.values / curves.fitted.values == pytest.approx(1, abs=0.35)
    assert np.ptp(volume(model.parameters, network).fitted.values) > 0


def test_events_of_a_node_that_is_away_are_left_out_with_a_notice(office):
    steady = tb.simulate(tb.Model(replace(office[1].parameters, spells=None)), events=500)[0]
    with pytest.warns(tb.Notice) as said:
        render(office[1], steady)
    assert any("has as away" in str(notice.message) for notice in said)


@every_kind
def test_any_spells_can_be_reported_and_drawn(kind):
    still = tb.simulate(nodes=8, events=10, start="2024-01-01", end="2024-06-01", **kind)[1].parameters
    events, model = tb.simulate(tb.Model(with_spells(still, np.random.default_rng(2))), events=500)
    page = render(model, events)
    assert '<section id="memberships">' in page
    assert ('id="lanes"' in page) == model.parameters.memberships.moves.any()
    assert tb.plots.alluvial(model, ax=Figure().add_subplot()).collections
