import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import tempoblocks as tb
from benchmarks import audit
from tempoblocks.data.observed import elapsed, is_observed
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model import as_json

KINDS = [
    {},
    {"self_loops": True},
    {"directed": True},
    {"directed": True, "self_loops": True},
    {"bipartite": True},
]


@st.composite
def plans(draw):
    nodes, segments = draw(st.integers(2, 7)), draw(st.integers(1, 4))
    kind = draw(st.sampled_from(KINDS))
    return kind | {
        "nodes": nodes,
        "groups": draw(st.integers(2 if "bipartite" in kind else 1, nodes)),
        "segments": segments,
        "levels": draw(st.integers(1, segments)),
        "degree_corrected": draw(st.booleans()),
        "exclude": draw(st.sampled_from([[], ["100..450"], [(0, 50), (600, 700)]])),
        "seed": draw(st.integers(0, 1000)),
    }


def columns(events):
    return events.names.to_numpy()[events.source], events.names.to_numpy()[events.target], events.time


def counts_by_pair(events, model):
    number = {name: i for i, name in enumerate(model.nodes)}
    u, v = (np.array([number[name] for name in events.names])[end] for end in (events.source, events.target))
    if model.symmetric:
        u, v = np.minimum(u, v), np.maximum(u, v)
    counts = np.zeros((len(model.levels), len(number), len(number)))
    np.add.at(counts, (np.searchsorted(model.boundaries[1:-1], events.time), u, v), 1)
    return counts


def expected_by_pair(model):
    n = len(model.nodes)
    out = np.ones(n) if model.activity is None else model.activity
    into = out if model.in_activity is None else model.in_activity
    expected = np.zeros((len(model.levels), n, n))
    for u, v in np.ndindex(n, n):
        if model.sides is not None:
            allowed = model.sides[u] < model.sides[v]
        else:
            allowed = model.self_loops if u == v else model.directed or u < v
        rates = model.rates[model.levels, model.groups[u], model.groups[v]]
        expected[:, u, v] = allowed * out[u] * into[v] * rates * model.durations
    return expected


def assert_drawn_from(events, model):
    counts, expected = counts_by_pair(events, model), expected_by_pair(model)
    assert not counts[expected == 0].any()
    assert (stats.poisson.cdf(counts, expected) > 1e-7).all()
    assert (stats.poisson.sf(counts - 1, expected) > 1e-7).all()


@given(plans())
def test_every_pair_gets_the_events_that_the_model_expects(plan):
    events, truth = tb.simulate(**plan, events=30_000)
    assert len(events) == truth.n_events == 30_000
    assert expected_by_pair(truth.parameters).sum() == pytest.approx(30_000)
    assert_drawn_from(events, truth.parameters)


@settings(max_examples=40)
@given(plans())
def test_the_audit_agrees_with_the_true_likelihood(plan):
    events, truth = tb.simulate(**plan, events=500)
    audited = audit.score(json.loads(as_json(truth)), *columns(events), np.ones(len(events)))
    assert audited == pytest.approx((truth.log_likelihood, truth.normalized_log_likelihood, 500))


@settings(max_examples=40)
@given(plan=plans())
def test_the_true_model_is_canonical_and_loads(plan, tmp_path_factory):
    truth = tb.simulate(**plan, events=10, min_duration=120)[1]
    truth.save(path := tmp_path_factory.getbasetemp() / "truth.json")
    model = tb.load(path).parameters
    sizes = np.bincount(model.groups)
    assert len(sizes) == plan["groups"]
    assert sizes.min() > 0
    assert (np.diff(sizes) <= 0).all()
    assert list(dict.fromkeys(model.levels)) == list(range(plan["levels"]))
    assert np.diff(model.levels).all()
    assert model.durations.min() >= 120


def test_times_are_uniform_over_the_observed_time():
    events, truth = tb.simulate(levels=1, events=5000, start=-20, end=80, exclude="0..50")
    observed = truth.parameters.observed
    assert observed.tolist() == [[-20, 0], [50, 80]]
    assert is_observed(observed, events.time).all()
    assert stats.kstest(elapsed(observed, events.time) / 50, "uniform").pvalue > 1e-4


def test_a_seed_settles_the_draw():
    first, again, other = (columns(tb.simulate(events=100, seed=seed)[0]) for seed in (1, 1, 2))
    assert all(map(np.array_equal, first, again))
    assert not any(map(np.array_equal, first, other))


def test_a_million_nodes_need_no_table_of_pairs():
    events, truth = tb.simulate(nodes=1_000_000, events=1000)
    assert len(truth.parameters.nodes) == 1_000_000
    assert len(events.names) <= 2000


def test_dates_make_a_dated_model():
    _, truth = tb.simulate(events=100, start=date(2024, 3, 4), min_duration=timedelta(days=1))
    assert str(truth.segments["end"][-1]) == "2024-03-11 00:00:00"
    assert json.loads(as_json(truth))["provenance"] == {
        "version": tb.__version__,
        "call": "simulate",
        "options": {"start": "2024-03-04", "min_duration": "1 day, 0:00:00", "events": 100},
        "seed": 0,
    }


def by_hand(**changes):
    parameters = Parameters(
        nodes=pl.Series(["zoe", "007", "7", "ann"]),
        groups=np.array([2, 0, 0, 0]),
        observed=np.array([[0, 10]]),
        boundaries=np.array([0, 4, 10]),
        levels=np.array([1, 0]),
        rates=np.array([np.full((3, 3), 50.0), np.eye(3) * 300]),
    )
    return tb.Model(replace(parameters, **changes))


def test_a_saved_model_keeps_its_rates_unless_events_are_given():
    model = by_hand(merge_repeats=5)
    events, truth = tb.simulate(model)
    assert_drawn_from(events, model.parameters)
    assert truth.parameters.merge_repeats is None
    assert len(np.unique(events.time)) == len(events)
    assert len({len(tb.simulate(model, seed=seed)[0]) for seed in range(4)}) > 1
    assert tb.simulate(model, events=54)[1].parameters.rates == pytest.approx(model.parameters.rates / 100)


def test_a_great_hub_does_not_stall_or_loop():
    events, truth = tb.simulate(by_hand(activity=np.array([1, 1e12, 1, 3])), events=10_000)
    assert_drawn_from(events, truth.parameters)


def test_nanoseconds_stay_exact():
    start = 1_700_000_000 * 10**9
    model = by_hand(observed=np.array([[0, 10]]) + start, boundaries=np.array([0, 4, 10]) + start)
    events, _ = tb.simulate(model)
    assert set((events.time - start).tolist()) == set(range(1, 11))
    assert_drawn_from(events, model.parameters)


@pytest.mark.parametrize(
    ("options", "sizes"), [({"segments": 2, "levels": 5}, (2, 2)), ({"segments": 5, "levels": 1}, (1, 1))]
)
def test_sizes_that_cannot_be_reached_give_a_notice(options, sizes):
    with pytest.warns(tb.Notice):
        truth = tb.simulate(**options, events=10)[1]
    assert (truth.n_segments, truth.n_levels) == sizes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": 0}, "--groups"),
        ({"events": 0}, "--events"),
        ({"events": 2.5}, "--events"),
        ({"seed": -1}, "--seed"),
        ({"nodes": 1}, "--nodes"),
        ({"nodes": 3, "groups": 4}, "cannot fill"),
        ({"bipartite": True, "groups": 1}, "share no group"),
        ({"bipartite": True, "directed": True}, "contradicts --directed"),
        ({"start": 5, "end": 5}, "--start"),
        ({"start": "soon"}, "--start"),
        ({"min_duration": 300}, "--min-duration"),
        ({"events": 10**15}, "memory"),
        ({"nodes": 10**15}, "memory"),
        ({"segments": 10**12}, "memory"),
        ({"model": by_hand(), "nodes": 5, "start": 0}, "contradicts --nodes, --start"),
        ({"model": by_hand(rates=np.zeros((2, 3, 3)))}, "no events"),
        ({"model": by_hand(rates=np.full((2, 3, 3), 1e-12))}, "none was drawn"),
        ({"model": "model.json"}, "load"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(tb.InputError, match=message):
        tb.simulate(**options)
