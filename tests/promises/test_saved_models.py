"""Saved models load whole and still work, in every later version."""

import json

import numpy as np
import pytest

import tempoblocks as tb
from tempoblocks.report import render
from tests.promises.kinds import FORMAT_2, KINDS, MODELS, shown

pytestmark = pytest.mark.parametrize("kind", KINDS)


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def test_it_shows_what_it_showed_when_it_was_fitted(kind):
    now = shown(tb.load(MODELS / f"{kind}.json"))
    for name, then in read(MODELS / f"{kind}.shown.json").items():
        is_float = np.asarray(then).dtype.kind == "f"
        assert now[name] == (pytest.approx(then, rel=1e-12) if is_float else then), name


def test_saving_it_again_loses_nothing(kind, tmp_path):
    tb.load(MODELS / f"{kind}.json").save(tmp_path / "again.json")
    then, now = read(MODELS / f"{kind}.json"), read(tmp_path / "again.json")
    assert then.pop("format_version") == now["format_version"] == (2 if kind in FORMAT_2 else 1)
    assert without_additions(now, then) == then


def without_additions(now, then):
    """Drop the optional fields that have been added since, at any depth."""
    return (
        {name: without_additions(now[name], then[name]) for name in then} if isinstance(then, dict) else now
    )


def test_it_can_be_drawn_from_applied_and_reported(kind):
    model = tb.load(MODELS / f"{kind}.json")
    events, _ = tb.simulate(model, events=model.n_events)
    later = tb.apply(model, events)
    assert later.groups.equals(model.groups)
    assert later.rates.equals(model.rates)
    assert later.gain_per_event > 0
    assert f"{model.n_segments} segments" in render(model, events)
