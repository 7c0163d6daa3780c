"""Nodes that join, leave and move, through `fit`, `apply` and `sweep`."""

import json
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tempoblocks as tb
from benchmarks import audit
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.spells import Spells
from tempoblocks.model import as_json
from tempoblocks.present.matching import match
from tests import naive
from tests.fits import as_lists, cases, every_kind, network_of
from tests.shared import DATA, needs_shared
from tests.strategies import CHANGES, parameters_for, with_spells

pytestmark = pytest.mark.filterwarnings("ignore::tempoblocks.Notice")
STATIC = {"turnover": False, "switching": False}


def planted(rows=CHANGES, n_groups=2, nodes=24, events=8000, seed=0, rates=None, **fields):
    """Simulate groups that favour their own. If bipartite, each has a counterpart among the targets."""
    groups, kind = np.arange(nodes) % n_groups, {}
    rates = 1 + 7 * np.eye(n_groups)[None] if rates is None else rates
    if fields.pop("bipartite", False):
        kind["sides"] = (np.arange(nodes) >= nodes // 2).astype(int)
        groups, rates = groups + n_groups * kind["sides"], np.kron([[0, 1], [0, 0]], rates)
    if fields.pop("degree_corrected", False):
        kind["activity"] = np.random.default_rng(0).uniform(0.5, 2, nodes)
    timeline = {
        "observed": np.array([[0.0, 1000]]),
        "boundaries": np.array([0.0, 1000]),
        "levels": np.zeros(1, int),
    }
    spells = Spells(*map(np.array, zip(*rows, strict=True))) if rows else None
    names = pl.Series([f"n{u:02}" for u in range(nodes)])
    parameters = Parameters(names, groups, rates=rates, spells=spells, **timeline | kind | fields)
    return tb.simulate(tb.Model(parameters), events=events, seed=seed)


def assert_same_spells(model, truth, within=25):
    found, true = model.parameters.memberships, truth.parameters.memberships
    assert found.node.tolist() == true.node.tolist()
    assert len(set(zip(found.group, true.group, strict=True))) == model.n_groups == truth.n_groups
    np.testing.assert_allclose([found.start, found.end], [true.start, true.end], atol=within)


def assert_audited(model, events):
    _, network, notices = match(model, events)
    assert notices == []
    assert model.log_likelihood == pytest.approx(naive.log_likelihood(model.parameters, network), abs=1e-6)
    columns = map(np.array, zip(*naive.named_rows(events), strict=True))
    audited = audit.score(json.loads(as_json(model)), *columns)[0]
    assert audited == pytest.approx(model.log_likelihood, abs=1e-6)


def shifted(events, by):
    names = (events.names.gather(ends) for ends in (events.source, events.target))
    return tb.Events.from_arrays(*names, events.time + by)


@every_kind
def test_who_joined_left_and_moved_is_found(kind):
    events, truth = planted(**kind)
    model = tb.fit(events, **kind, jobs=1)
    assert_same_spells(model, truth)
    assert model.n_segments == 1
    assert model.segments["expected"].sum() == pytest.approx(model.n_events, rel=1e-3)
    assert model.groups["group"][2] == model.memberships.filter(node="n02")["group"][1]


def test_rounded_counted_events_with_an_outage():
    events, truth = planted(resolution=10, observed=np.array([[0.0, 450], [550, 1000]]))
    rows = pl.DataFrame(naive.named_rows(events)).group_by("source", "target", "time").len()
    counted = tb.Events.from_arrays(*rows.get_columns()[:3], count=rows["len"])
    model = tb.fit(counted, exclude=["440..550"], jobs=1)
    assert_same_spells(model, truth)
    assert model.n_segments == 1


@settings(max_examples=25)
@given(cases(stepped=True), st.integers(0, 2**16), st.booleans())
def test_any_windows_give_a_sound_model(case, seed, choosing):
    events, options = case
    network, rng = network_of(events, options), np.random.default_rng(seed)
    edges = np.sort(rng.choice([*network.time, *network.observed.ravel() + 0.5], (network.n_nodes, 2)))
    start, end = (
        pl.Series(edge).scatter(np.flatnonzero(rng.random(len(edge)) < 0.3), None) for edge in edges.T
    )
    options |= {"roster": network.nodes.with_columns(start=start, end=end), "effort": 0.01, "jobs": 1}
    sizes = {} if choosing else {"groups": 2, "segments": 3, "levels": 2, "switching": True}
    assert_audited(tb.fit(events, **sizes, **options), events)


def test_where_nobody_changes_the_model_is_the_static_one():
    events, _ = tb.simulate(nodes=30, events=6000, degree_corrected=True)
    model, static = (tb.fit(events, jobs=1, **options) for options in ({}, STATIC))
    assert "spells" not in json.loads(as_json(model))
    assert as_lists(replace(model.parameters, nodes=None)) == as_lists(replace(static.parameters, nodes=None))


def test_each_flag_finds_only_its_own_kind_of_change():
    events, _ = planted()
    sizes = {"groups": 2, "segments": 1, "levels": 1}
    assert tb.fit(events, **sizes).parameters.spells is None
    assert set(tb.fit(events, **sizes, turnover=True).parameters.spells.node) == {0, 1, 3}
    assert set(tb.fit(events, **sizes, switching=True).parameters.spells.node) == {2}


def test_known_groups_stay_unless_switching_is_asked_for():
    events, truth = planted()
    known = {node: "ab"[group] for node, group in truth.groups.iter_rows()}
    assert tb.fit(events, known_groups=known).memberships.filter(node="n02")["group"].to_list() == ["a"]
    moved = tb.fit(events, known_groups=known, switching=True)
    assert moved.memberships.filter(node="n02")["group"].to_list() == ["a", "b"]


def test_a_holiday_and_a_quiet_node_are_no_absence_even_with_one_level_and_no_activities():
    timeline = {"boundaries": np.array([0.0, 300, 700, 1000]), "levels": np.array([0, 1, 0])}
    activity = np.r_[0.01, 0.03, np.ones(22)]
    events, _ = planted([], rates=(1 + 7 * np.eye(2)) * [[[1]], [[0]]], activity=activity, **timeline)
    model = tb.fit(events, groups=2, segments=1, levels=1, turnover=True, switching=True)
    assert model.parameters.spells is None


def test_a_change_that_a_whole_group_shares_is_a_regime():
    rates = np.array([1 + 7 * np.eye(3)] * 2)
    rates[1, 0, 1] = rates[1, 1, 0] = 8
    timeline = {"boundaries": np.array([0.0, 300, 700, 1000]), "levels": np.array([0, 1, 0])}
    model = tb.fit(planted([], 3, nodes=36, rates=rates, **timeline)[0], jobs=1)
    assert (model.n_groups, model.n_segments, model.parameters.spells) == (3, 3, None)


def test_a_group_is_born_as_nodes_move_to_it_one_by_one():
    moves = [((u, 0, 600 + 30 * u, u % 2), (u, 600 + 30 * u, 1000, 2)) for u in range(8)]
    events, truth = planted(sum(moves, ()), nodes=30, events=20_000, rates=1 + 9 * np.eye(3)[None])
    model = tb.fit(events, jobs=1)
    assert model.n_segments == 1
    assert model.n_groups == 3
    # The first to move is alone in the new group, and only the rates of the old ones place it.
    assert_same_spells(model, truth, within=60)


def test_a_roster_sets_windows_and_is_widened_for_events_outside(tmp_path):
    events, _ = planted(CHANGES[:2])
    (path := tmp_path / "roster.csv").write_text("node,start,end\nn00,390,\nn01,,500\nghost,2000,3000\n")
    with pytest.warns(tb.Notice, match='Widened.*1 node.*"n01"'):
        model = tb.fit(events, groups=2, segments=1, levels=1, roster=path)
    spells = {node: (start, end) for node, start, end, *_ in model.memberships.iter_rows()}
    assert spells["n00"][0] == 390
    assert spells["n01"][1] == pytest.approx(600, abs=10)
    assert spells["ghost"][0] == spells["ghost"][1]


@pytest.mark.parametrize(("row", "complaint"), [("n00,9,3", "ends before"), ("n00,soon,", 'column "start"')])
def test_a_bad_window_is_refused(row, complaint, tmp_path):
    (path := tmp_path / "roster.csv").write_text(f"node,start,end\n{row}\n")
    with pytest.raises(tb.InputError, match=complaint):
        tb.fit(planted()[0], roster=path)


def test_apply_keeps_the_spells_within_the_models_time():
    events, truth = planted()
    assert_same_spells(tb.apply(truth, events), truth, within=1)


def test_apply_goes_on_from_the_last_groups_and_finds_new_moves_only_if_the_model_looked():
    truth = planted()[1]
    later = [(1, 500, 1000, 1), (2, 0, 1000, 1), (4, 0, 400, 0), (4, 400, 1000, 1)]
    events, expected = planted(later, seed=1)
    applied = tb.apply(truth, shifted(events, 1000))
    p = applied.parameters
    back = replace(
        p,
        spells=p.spells._replace(start=p.spells.start - 1000, end=p.spells.end - 1000),
        boundaries=p.boundaries - 1000,
    )
    assert_same_spells(tb.Model(back), expected)
    unmoving = replace(truth, provenance={"looked_for": {"switching": False}})
    assert tb.apply(unmoving, shifted(events, 1000)).parameters.spells.node.tolist() == [1]


@settings(max_examples=50)
@given(cases(stepped=True), st.integers(0, 2**16), st.sampled_from([-2, -0.4, 0, 0.4, 2]), st.data())
def test_any_spells_can_be_applied_to_any_events(case, seed, shift, data):
    events, options = case
    network = network_of(events, options)
    old = with_spells(replace(data.draw(parameters_for(network)), resolution=0), np.random.default_rng(seed))
    by = shift * np.ptp(old.boundaries)
    spells = old.spells._replace(start=old.spells.start + by, end=old.spells.end + by)
    old = replace(old, observed=old.observed + by, boundaries=old.boundaries + by, spells=spells)
    timeline = {name: options[name] for name in ("start", "end", "exclude", "resolution") if name in options}
    assert_audited(
        tb.apply(tb.Model(old, provenance={"looked_for": {"switching": True}}), events, **timeline), events
    )


def test_a_sweep_sees_the_spells():
    events, _ = planted()
    table = tb.sweep(events, groups=[1, 2], segments=[1, 2], turnover=True, switching=True, jobs=1)
    assert table.sort("bic").row(0)[:2] == (2, 1)
    static = tb.sweep(events, groups=2, segments=1, jobs=1)
    assert table["held_out"][2] > static["held_out"][0] > table["held_out"][0]


def test_the_spells_do_not_depend_on_the_unit_of_time_or_on_jobs():
    events, _ = planted()
    names = (events.names.gather(ends) for ends in (events.source, events.target))
    one, other = tb.fit(events, jobs=1), tb.fit(tb.Events.from_arrays(*names, events.time * 60), jobs=2)
    assert one.memberships["group"].equals(other.memberships["group"])
    np.testing.assert_allclose(one.memberships["start"] * 60, other.memberships["start"])


@needs_shared
def test_late_joiners_are_neither_groups_nor_a_regime():
    model = tb.fit(DATA / "faults" / "join_late.csv")
    assert (model.n_groups, model.n_segments) == (3, 1)
    assert model.parameters.spells.start == pytest.approx([500] * 9, abs=15)


@pytest.mark.parametrize("seed", [0, 1])
def test_heavy_turnover_in_one_group_leaves_one_group(seed):
    edges = np.random.default_rng(seed).uniform(250, 750, 30)
    rows = [(u, edge, 1000, 0) if u % 2 else (u, 0, edge, 0) for u, edge in enumerate(edges)]
    events, truth = planted(rows, n_groups=1, nodes=60, seed=seed, degree_corrected=True)
    assert_same_spells(tb.fit(events, jobs=1), truth, within=50)
