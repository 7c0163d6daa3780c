from dataclasses import replace

import numpy as np
import polars as pl
from matplotlib.figure import Figure

import tempoblocks as tb
from tempoblocks.findings.attributes import GroupFacts
from tempoblocks.findings.names import name_groups
from tempoblocks.present.words.groups import describe_groups
from tempoblocks.report import render
from tests.findings.logs import TEAMS, fitted, frame, steady
from tests.present.examples import drawn

SIZES = {"groups": 2, "segments": 1, "levels": 1, "jobs": 1}
EVENTS = tb.read_events(frame(steady(6)), time_unit="s")


def test_groups_are_named_by_their_busiest_members_and_all_differently():
    parameters = drawn([0, 1], [0], groups=[0, 0, 0, 1, 1, 2, 3])[0].parameters
    events, facts = np.array([1, 3, 2, 1, 5, 1, 1]), [GroupFacts()] * 4
    assert name_groups(parameters, events, facts) == ["n001, n002 & co", "n004 & n003", "n005", "n006"]
    alike = [GroupFacts(name="sales")] * 2 + facts[2:]
    assert name_groups(parameters, events, alike)[:2] == ["sales (n001, n002 & co)", "sales (n004 & n003)"]
    twins = replace(parameters, nodes=pl.Series(["x"] * 7))
    assert len(set(name_groups(twins, events, facts))) == 4


def test_attributes_name_the_groups_in_sentences_pictures_and_later_logs():
    floors = pl.DataFrame({"node": list(TEAMS), "floor": [1, 2] * 12})
    model = tb.fit(EVENTS, attributes=floors, **SIZES)
    assert sorted(model.group_names["name"]) == ["floor 1", "floor 2"]
    assert model.group_names["group"].to_list() == [0, 1]
    assert "with group floor" in model.group_names["description"][0]
    labels = tb.plots.groups(model, ax=Figure().add_subplot()).get_yticklabels()
    assert sorted(label.get_text() for label in labels) == ["floor 1", "floor 2"]
    assert tb.apply(model, EVENTS).group_names["name"].equals(model.group_names["name"])
    page = render(tb.fit(EVENTS, **SIZES), EVENTS, attributes=floors)
    assert "with group floor" in page
    assert "&amp; co" not in page


def test_known_groups_keep_their_labels():
    assert fitted(frame(steady(2))).group_names["group", "name"].rows() == [("a", "a"), ("b", "b")]


def test_the_most_active_have_the_most_events_though_they_are_there_the_longest():
    boss = pl.DataFrame({"source": "boss", "target": [f"n{k % 9}" for k in range(600)], "time": range(600)})
    visitor = pl.DataFrame(
        {"source": "visitor", "target": [f"n{k % 9}" for k in range(99)], "time": [300, 301, 302] * 33}
    )
    model = tb.fit(
        pl.concat([boss, visitor]), groups=1, segments=1, levels=1, degree_corrected=True, turnover=True
    )
    assert describe_groups(model, 1)[0].members[0] == "boss"
