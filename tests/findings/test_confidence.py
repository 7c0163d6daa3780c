import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tempoblocks.grouping.agreement import recurrence
from tempoblocks.present.words.opening import headlines
from tests.findings.logs import DAY, MONDAY, NODES, fitted, frame, steady
from tests.present.examples import drawn

SIZES = {"groups": 2, "segments": 1, "levels": 1, "jobs": 1}


def halves(within, events):
    truth, log = drawn(
        [0.0, 1], [0], groups=np.arange(1000) % 2, rates=[[[within, 1], [1, within]]], events=events
    )
    model = tb.fit(log, **SIZES)
    both = model.memberships.join(truth.groups, "node")
    same = (both["group"] == both["group_right"]).to_numpy()
    return model, both["confidence"].to_numpy(), same if same.mean() > 0.5 else ~same


def test_confidence_is_the_chance_of_being_right():
    _, confidence, right = halves(within=3, events=5000)
    assert 0.75 < right.mean() < 0.97
    for third in np.array_split(np.argsort(confidence), 3):
        assert confidence[third].mean() == pytest.approx(right[third].mean(), abs=0.07)


def test_groups_that_fit_noise_are_not_trusted():
    model, confidence, _ = halves(within=1, events=5000)
    assert confidence.mean() < 0.6
    assert headlines(model)[0].text.startswith("The groups cannot be trusted")
    assert "cannot be trusted" in model._repr_html_()


def test_plain_groups_are_sure_and_stay_so_when_applied():
    rows = frame(steady(10))
    model = tb.fit(rows.filter(rows["source"] != "n00", rows["target"] != "n00"), **SIZES)
    assert not any(line.warns for line in headlines(model))
    with pytest.warns(tb.Notice, match="Placed 1 node"):
        assert tb.apply(model, rows).memberships["confidence"].min() > 0.99


def test_known_groups_have_no_confidence():
    assert fitted(frame(steady(2))).memberships["confidence"].is_null().all()


def test_searches_agree_whatever_they_call_their_groups():
    group, other = np.array([0, 0, 0, 1, 1]), np.array([1, 1, 0, 0, 0])
    assert recurrence(group, [group, other]).tolist() == [1, 1, 0.5, 1, 1]


def test_each_spell_has_a_confidence():
    rows = frame(steady(20))
    late = pl.col("time") > MONDAY + 10 * DAY
    rows = rows.with_columns(
        pl.when(late).then(pl.col(end).replace({"n00": "n01", "n01": "n00"})).otherwise(end).alias(end)
        for end in ("source", "target")
    )
    model = tb.fit(rows, switching=True, **SIZES)
    for found in (model, tb.apply(model, rows)):
        assert len(found.memberships) == NODES + 2
        assert found.memberships["confidence"].min() > 0.9
