"""Roles in the files, on the first screen, in the report and in the picture."""

import json

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import tempoblocks as tb
from tempoblocks.report import render
from tests.cli.running import succeed
from tests.findings.roles.logs import draw, fitted, frame, tidal
from tests.present.report.reading import text_of
from tests.present.test_summary import summary

SIZES = ("-R", 1, "-K", 1, "-H", 1, "--effort", 0.05)


def test_the_command_writes_the_tables_and_takes_the_roles_back_as_groups(tmp_path):
    odd = {"n0": "=1+1", "n1": "a, b", "n2": "007"}
    frame(draw()).with_columns(pl.col("source", "target").replace(odd)).write_csv(log := tmp_path / "log.csv")
    succeed("fit", log, *SIZES, "--roles", "--no-report", "--out", tmp_path / "first")
    model = tb.load(tmp_path / "first" / "model.json")
    assert pl.read_csv(tmp_path / "first" / "flows.csv")["when"].equals(model.flows["when"])
    again = tb.fit(log, known_groups=tmp_path / "first" / "roles.csv", segments=1, levels=1)
    assert again.groups.with_columns(pl.col("group").cast(int)).rows() == model.roles.rows()


def test_a_saved_model_keeps_its_roles_and_an_older_one_has_none(tmp_path):
    tidal().save(path := tmp_path / "model.json")
    assert tb.load(path).roles.equals(tidal().roles)
    assert tb.load(path).flows.equals(tidal().flows)
    document = json.loads(path.read_text())
    del document["findings"]["roles"]
    path.write_text(json.dumps(document))
    older = tb.load(path)
    assert (older.roles.schema, older.flows.schema) == (tidal().roles.schema, tidal().flows.schema)
    assert len(older.roles) == len(older.flows) == 0
    assert "role" not in summary(older).partition("Gain per event")[0]
    with pytest.raises(tb.InputError, match="no roles to draw"):
        tb.plots.flows(older)


@pytest.mark.parametrize(
    "damage",
    [{"role": [0]}, {"role": [2] * 24}, {"names": ["one"]}, {"events": [1]}, {"flows": [{}]}, {"days": None}],
)
def test_damaged_roles_are_refused(damage, tmp_path):
    tidal().save(path := tmp_path / "model.json")
    document = json.loads(path.read_text())
    document["findings"]["roles"] |= damage
    path.write_text(json.dumps(document))
    with pytest.raises(tb.InputError, match="damaged"):
        tb.load(path)


def test_every_view_opens_with_the_greatest_flow_and_tells_the_way_back_once():
    greatest, back = tidal().flows["description"][:2]
    events = tb.read_events(frame(draw()))
    page = text_of(render(tidal(), events), "opening")
    for view in (" ".join(summary(tidal()).split()), tidal()._repr_html_(), page):
        assert greatest in view
        assert back not in view


def test_names_stay_text():
    rows = frame(draw()).with_columns(pl.col("source", "target") + "<b>$\x1b$")
    model, ax = fitted(rows), Figure().subplots()
    assert "<b>$" not in render(model, tb.read_events(rows))
    assert "\x1b" not in summary(model)
    titles = tb.plots.flows(model, ax=ax).findobj(lambda part: "<b>" in str(part))
    assert [title.get_parse_math() for title in titles if isinstance(title, Text)] == [False, False]


def test_the_picture_has_each_roles_mean_events_out_and_in():
    rows, panels = frame(draw()), tb.plots.flows(tidal(), ax=Figure().subplots()).child_axes
    assert len(panels) == 3
    members = tidal().roles.filter(role=1)["node"].to_list()
    at_eight = rows.filter(pl.col("time").dt.weekday() <= 5, pl.col("time").dt.hour() == 8)
    drawn = {curve.get_label(): curve.get_data().values[8] for curve in panels[1].patches[:2]}
    means = [at_eight[end].is_in(members).sum() / 20 for end in ("source", "target")]
    assert [drawn["out"], drawn["in"]] == pytest.approx(means, abs=0.01)
    assert np.nanargmax(panels[2].patches[0].get_data().values) in (7, 8, 9, 16, 17, 18)
