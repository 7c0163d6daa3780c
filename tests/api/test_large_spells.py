"""Nodes that join, leave and move in a large log, which is never taken whole."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tempoblocks as tb
from tempoblocks import memory
from tempoblocks.data.chunks import Chunks
from tempoblocks.likelihood.spells import Spells
from tests.api.test_spells import STATIC, assert_audited, assert_same_spells, planted
from tests.fits import as_lists, cases, every_kind, network_of
from tests.large import as_if_large, assert_same_model, fit_sampled, frame_of, restless, write_shards

pytestmark = pytest.mark.filterwarnings("ignore::tempoblocks.Notice")
QUICK = {"effort": 0.1, "jobs": 1}


@pytest.fixture(autouse=True)
def _as_if_large():
    with as_if_large():
        yield


def assert_found(model, truth, within=40):
    assert_same_spells(model, truth, within)
    assert (model.n_segments, model.n_levels) == (truth.n_segments, truth.n_levels)


@every_kind
def test_the_spells_and_the_sizes_are_found(kind, monkeypatch):
    events, truth = restless(nodes=60, **kind)
    monkeypatch.setattr(Chunks, "whole", None)
    model = fit_sampled(events, **kind, **QUICK)
    assert_found(model, truth)
    assert model.segments["expected"].sum() == pytest.approx(model.n_events, rel=1e-4)
    assert model.memberships["confidence"].min() > 0.9


@pytest.mark.parametrize("options", [{"resolution": 10}, {"merge_repeats": 0.5}], ids=str)
def test_spells_hold_every_event_of_their_nodes(options):
    events, truth = planted()
    model = fit_sampled(events, **options, **QUICK)
    assert_found(model, truth)
    assert_audited(model, events)


def test_echoes_are_discounted():
    events, truth = planted(events=5000)
    rng, frame = np.random.default_rng(0), frame_of(events)
    frame = frame[np.repeat(np.arange(len(frame)), rng.geometric(1 / 4, len(frame)))]
    frame = frame.with_columns(pl.col("time") + rng.exponential(0.01, len(frame)))
    model = fit_sampled(frame, **QUICK)
    assert model.parameters.echoes
    assert_found(model, truth)
    assert model.segments["expected"].sum() == pytest.approx(len(frame), rel=1e-3)
    assert_same_model(fit_sampled(frame, **QUICK | {"jobs": 3}), model)


def test_the_model_does_not_depend_on_threads_files_or_memory(tmp_path):
    events, truth = restless(degree_corrected=True)
    expected = fit_sampled(events, **QUICK)
    shards = write_shards(frame_of(events), tmp_path / "shards", 5, shuffled=True)
    model = fit_sampled(shards, memory="600MB", **QUICK | {"jobs": 3})
    assert_same_model(model, expected)
    assert (model.n_groups, model.n_segments) == (truth.n_groups, truth.n_segments)


def test_a_thin_sample_grows_no_groups_of_those_who_change_together():
    events, truth = restless(nodes=2000, events=200_000)
    with as_if_large(chunk_rows=30_000):
        model = fit_sampled(events, 20_000, **QUICK)
    assert (model.n_groups, model.n_segments, model.n_levels) == (2, 4, 2)
    found, true = (set(m.parameters.nodes.gather(m.parameters.spells.node)) for m in (model, truth))
    assert len(found - true) < 0.02 * len(true)
    assert len(found & true) > 0.85 * len(true)


def test_a_move_is_narrowed_down_among_many_events():
    events, truth = planted([(2, 0.0, 437.0, 0), (2, 437.0, 1000.0, 1)], nodes=100, events=150_000)
    assert_found(fit_sampled(events, **QUICK), truth, within=4)


def test_where_nobody_changes_the_model_is_the_static_one():
    events, _ = tb.simulate(nodes=100, events=20_000, degree_corrected=True)
    expected = as_lists(replace(fit_sampled(events, **STATIC, **QUICK).parameters, nodes=None))
    assert as_lists(replace(fit_sampled(events, **QUICK).parameters, nodes=None)) == expected


def test_each_flag_finds_only_its_own_kind_of_change():
    events, sizes = planted()[0], {"groups": 2, "segments": 1, "levels": 1}
    spells: Spells = fit_sampled(events, turnover=True, **sizes, **QUICK).parameters.spells
    assert len(set(zip(spells.node, spells.group, strict=True))) == len(set(spells.node)) >= 3
    spells = fit_sampled(events, switching=True, **sizes, **QUICK).parameters.spells
    assert np.array_equal(spells.start[~spells.firsts], spells.end[~spells.lasts])
    assert 2 in spells.node


@settings(max_examples=12)
@given(cases(stepped=True), st.integers(0, 2**16), st.booleans())
def test_any_windows_give_a_sound_model(case, seed, choosing):
    events, options = case
    network, rng = network_of(events, options), np.random.default_rng(seed)
    edges = np.sort(
        rng.choice([*network.whole().time, *network.observed.ravel() + 0.5], (network.n_nodes, 2))
    )
    start, end = (
        pl.Series(edge).scatter(np.flatnonzero(rng.random(len(edge)) < 0.3), None) for edge in edges.T
    )
    options |= {"roster": network.nodes.with_columns(start=start, end=end), "effort": 0.01, "jobs": 1}
    sizes = {} if choosing else {"groups": 2, "segments": 3, "levels": 2, "switching": True}
    with as_if_large(chunk_rows=3):
        model = fit_sampled(events, **sizes, **options)
    assert_audited(model, events)


def test_a_cap_that_is_too_small_to_follow_the_nodes_says_what_would_do(monkeypatch):
    monkeypatch.setattr(memory, "RESERVED", memory.LEAST_CAP - 20 * 10**6)
    with pytest.raises(
        tb.InputError, match=r"Following 24 nodes needs a --memory of about \d+MB.*--no-turnover"
    ):
        fit_sampled(planted()[0], memory=memory.LEAST_CAP, **QUICK)
