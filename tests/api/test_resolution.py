"""Ticks with a width, through every function."""

import json
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.special import xlogy

import tempoblocks as tb
from benchmarks import audit
from tempoblocks.model.model import as_json
from tempoblocks.present.matching import match
from tempoblocks.report import render
from tests import naive
from tests.cli.running import succeed
from tests.fits import assert_sound_fit, cases, events_of, every_kind

pytestmark = pytest.mark.filterwarnings("ignore::tempoblocks.Notice")
SIZES = {"groups": 2, "segments": 3, "levels": 2}
YEARS = {"start": "2020-01-01", "end": "2023-01-01"}
ONE_GROUP = {"a": 0, "b": 0}


@settings(max_examples=60)
@given(cases(stepped=True))
def test_a_fit_is_sound_and_matches_its_own_events(case):
    events, options = case
    model = tb.fit(events, **SIZES, **options, effort=0.01, jobs=1)
    assert_sound_fit(model, events, SIZES | options)
    matched = match(model, events)
    assert (matched.notices, matched.model.log_likelihood) == ([], model.log_likelihood)


@settings(max_examples=40)
@given(cases(stepped=True))
def test_the_audit_agrees(case):
    events, options = case
    model = tb.fit(events, **SIZES, **options, effort=0.01, jobs=1)
    columns = map(np.array, zip(*naive.named_rows(events), strict=True))
    likelihood, _, n_events = audit.score(json.loads(as_json(model)), *columns)
    assert (likelihood, n_events) == (pytest.approx(model.log_likelihood, abs=1e-6), model.n_events)


@pytest.mark.parametrize("seed", range(5))
def test_segment_finds_the_best_of_all_steps_whether_they_have_events_or_not(seed):
    counts = np.r_[3, np.random.default_rng(seed).choice([0, 0, 2, 9], 12), 3]
    events = events_of([("a", "b", time, n) for time, n in enumerate(counts) if n])
    best = max(
        sum(xlogy(counts[a:b].sum(), counts[a:b].mean()) for a, b in pairwise([0, *inner, len(counts)]))
        for inner in combinations(range(1, len(counts)), 3)
    )
    model = tb.segment(events, known_groups=ONE_GROUP, segments=4, resolution=1)
    assert model.log_likelihood == pytest.approx(best - counts.sum())


def test_a_silence_is_a_segment():
    events = events_of([("a", "b", time) for time in [*range(11), *range(1000, 1011)] * 20])
    model = tb.segment(events, known_groups=ONE_GROUP, segments=3)
    assert model.segments.select("start", "end", "events").rows() == [
        (0, 11, 220),
        (11, 1000, 0),
        (1000, 1011, 220),
    ]
    assert "optimum among boundaries at the edges of ticks" in render(model, events)
    instants = tb.segment(events, known_groups=ONE_GROUP, segments=3, resolution=0)
    assert "optimum among boundaries just after events" in render(instants, events)


@pytest.mark.parametrize("period", ["day", "month"])
def test_dates_at_a_constant_rate_are_one_segment(period):
    events, _ = tb.simulate(nodes=12, groups=1, levels=1, events=20_000, resolution=period, **YEARS)
    model = tb.fit(events, groups=1)
    assert (model.resolution, model.n_segments) == (period, 1)


@every_kind
@pytest.mark.parametrize(
    "timeline", [{"resolution": 25}, {"resolution": "month", **YEARS}], ids=["25", "month"]
)
def test_rounded_events_give_back_their_boundaries(kind, timeline):
    events, truth = tb.simulate(nodes=16, **SIZES, events=8000, **kind, **timeline)
    fitted = tb.fit(events, **SIZES, **kind)
    for model in fitted, tb.apply(fitted, tb.simulate(truth, seed=1)[0]):
        assert model.resolution == timeline["resolution"]
        assert model.parameters.boundaries.tolist() == truth.parameters.boundaries.tolist()
    assert tb.sweep(events, **SIZES, **kind)["log_likelihood"][0] == pytest.approx(fitted.log_likelihood)


def test_the_papers_search_and_a_resolution_of_0_keep_format_1():
    events, _ = tb.simulate(nodes=10, events=2000, resolution=50)
    for options, version in ({}, 2), ({"resolution": 0}, 1), ({"search": "published"}, 1):
        saved = json.loads(as_json(tb.fit(events, **SIZES, **options)))
        assert (saved["format_version"], saved.get("resolution")) == (version, 50 if version == 2 else None)


def test_inspect_names_the_resolution_and_keeps_the_last_time(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("source,target,time\n" + "a,b,2024-03-01\nb,c,2024-03-02\n" * 5)
    facts = json.loads(succeed("inspect", path, "--json").out)
    assert (facts["resolution"], facts["end"] - facts["start"]) == ("day", 86_400)
    assert json.loads(succeed("inspect", path, "--json", "--resolution", 0).out)["resolution"] == 0
