"""Logs whose rows are not independent: the fit reports what is there, and nothing else."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tests.fits import KINDS

SIZES = {"groups": 2, "segments": 3, "levels": 2}


def sizes_of(model):
    return model.n_groups, model.n_segments, model.n_levels


def frame_of(events):
    names = events.names
    return pl.DataFrame({"source": names[events.source], "target": names[events.target], "time": events.time})


def with_repeats(events, seed=0):
    """Log each contact about six times, in quick succession."""
    rng, frame = np.random.default_rng(seed), frame_of(events)
    frame = frame[np.repeat(np.arange(len(frame)), rng.geometric(1 / 6, len(frame)))]
    return frame.with_columns(pl.col("time") + rng.exponential(0.01, len(frame)))


def steady_mail(seed, recipients=8, n_nodes=60, n_messages=1500):
    rng = np.random.default_rng(seed)
    copies = rng.integers(1, recipients + 1, n_messages)
    source, time = (
        np.repeat(x, copies) for x in (rng.integers(n_nodes, size=n_messages), rng.random(n_messages))
    )
    return tb.Events.from_arrays(source, (source + rng.integers(1, n_nodes, len(source))) % n_nodes, time)


def totals_as_events(means, rng, ties=0):
    pairs = np.transpose(np.triu_indices(len(means), 1))
    means = means[*pairs.T] * (rng.gamma(1 / ties, ties, len(pairs)) if ties else 1)
    source, target = np.repeat(pairs, rng.poisson(means), axis=0).T
    return tb.Events.from_arrays(source, target, rng.random(len(source)))


@pytest.fixture(scope="module")
def repeated():
    events, truth = tb.simulate(nodes=40, **SIZES, events=3000, seed=1)
    frame = with_repeats(events)
    return frame, truth, tb.fit(frame, effort=0.3)


@pytest.mark.parametrize(
    "kind", [KINDS[name] for name in ("undirected", "bipartite", "all at once")], ids=str
)
def test_repeats_make_no_groups_and_no_segments(kind):
    events, truth = tb.simulate(nodes=40, **SIZES, events=6000, seed=2, **kind)
    frame = with_repeats(events)
    model = tb.fit(frame, effort=0.3, **kind)
    assert sizes_of(model) == sizes_of(truth)
    assert model.parameters.echoes.rows_per_occasion == pytest.approx(6, rel=0.15)
    assert model.segments["expected"].sum() == pytest.approx(len(frame), rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"directed": True}])
def test_steady_mail_to_several_recipients_is_one_segment(options):
    assert sizes_of(tb.fit(steady_mail(0), effort=0.3, **options)) == (1, 1, 1)
    assert tb.fit(steady_mail(0), effort=0.3, echoes=False, **options).parameters.echoes is None


def test_counted_rows_are_weighed_as_the_rows_that_they_stand_for():
    frame = frame_of(tb.simulate(nodes=30, **SIZES, events=1500)[0])
    count = np.random.default_rng(0).geometric(0.2, len(frame))
    counted = tb.fit(tb.read_events(frame.with_columns(n=count), count="n"), effort=0.3)
    assert sizes_of(counted) == (2, 3, 2)
    assert counted.segments.equals(
        tb.fit(frame[np.repeat(np.arange(len(frame)), count)], effort=0.3).segments
    )


def test_independent_events_have_no_echoes_even_where_they_are_dense():
    events, _ = tb.simulate(nodes=12, groups=2, segments=8, levels=4, events=30_000)
    with pytest.warns(tb.Notice, match="no echoes"):
        model = tb.fit(events, groups=2, segments=8, levels=4, echoes=True, effort=0.1)
    assert model.parameters.echoes is None


def test_all_three_sizes_leave_echoes_off_unless_asked(repeated):
    assert tb.fit(repeated[0], **SIZES, effort=0.1).parameters.echoes is None
    asked = tb.fit(repeated[0], **SIZES, effort=0.1, echoes=True, pair_effects=True)
    assert asked.groups.equals(repeated[2].groups)


def test_the_summary_tells_of_echoes_and_no_hint_does(repeated):
    assert "about 6 rows for each occasion" in repeated[2]._repr_html_()
    assert not any("--merge-repeats" in hint for hint in repeated[2].provenance["hints"])


def test_a_saved_model_weighs_new_events_by_its_own_echoes(repeated, tmp_path):
    frame, truth, model = repeated
    model.save(tmp_path / "model.json")
    loaded = tb.load(tmp_path / "model.json")
    assert loaded.parameters.echoes == model.parameters.echoes
    assert tb.apply(loaded, frame).segments.equals(model.segments)
    fresh = with_repeats(tb.simulate(truth, seed=5)[0], 5)
    assert tb.apply(loaded, fresh).segments["level"].to_list() == [0, 1, 0]


def test_a_damaged_record_of_echoes_is_refused(repeated, tmp_path):
    model = repeated[2]
    broken = replace(model.parameters, echoes=replace(model.parameters.echoes, mixture=(1.0,)))
    tb.Model(broken).save(tmp_path / "model.json")
    with pytest.raises(tb.InputError, match="damaged"):
        tb.load(tmp_path / "model.json")


def test_echoes_are_drawn_on_request_and_found_again(repeated):
    events, truth = tb.simulate(repeated[2], events=18_000, echoes=True)
    assert len(events) == truth.n_events == 18_000
    again = tb.fit(events, effort=0.3)
    assert sizes_of(again) == (2, 3, 2)
    assert again.parameters.echoes.rows_per_occasion == pytest.approx(6, rel=0.2)
    assert tb.simulate(repeated[2], events=100)[1].parameters.echoes is None
    with pytest.raises(tb.InputError, match="--echoes needs"):
        tb.simulate(echoes=True)


def test_a_sweep_can_discount_echoes_and_ties(repeated):
    table = tb.sweep(
        repeated[0], groups=[1, 2], segments=3, levels=2, echoes=True, pair_effects=True, effort=0.1
    )
    assert table["held_out"][1] > table["held_out"][0]
    assert table["log_likelihood"][1] == pytest.approx(repeated[2].log_likelihood, rel=0.01)


@pytest.mark.parametrize("n_groups", [1, 3])
def test_strong_ties_neither_pass_for_groups_nor_drown_them(n_groups):
    group = np.arange(90) % n_groups
    events = totals_as_events(1 + 7 * (group[:, None] == group), np.random.default_rng(n_groups), ties=2)
    model = tb.fit(events, effort=0.3)
    assert sizes_of(model) == (n_groups, 1, 1)
    assert model.provenance["ties"] > 1


def test_a_small_real_difference_is_kept_and_the_coarser_groups_are_named():
    group = np.arange(120) % 4
    rates = np.array([[9, 7, 1, 1], [7, 9, 1, 1], [1, 1, 9, 7], [1, 1, 7, 9]])
    model = tb.fit(totals_as_events(rates[group][:, group], np.random.default_rng(0)), effort=0.3)
    assert model.n_groups == 4
    assert model.scales["groups"].to_list() == [2, 4]


def test_groups_that_differ_only_in_when_they_meet_are_found():
    rng = np.random.default_rng(0)
    time = rng.random(4000)
    on_duty = (time * 6).astype(int) % 2
    source, target = (
        2 * rng.integers(20, size=4000) + (on_duty ^ (rng.random(4000) < 0.2)) for _ in range(2)
    )
    keep = rng.random(4000) < np.where((source - target) % 2, 1, 0.47)  # so that all pairs have one total
    events = tb.Events.from_arrays(source[keep], target[keep], time[keep])
    assert sizes_of(tb.fit(events)) == (2, 6, 2)


def test_too_few_pairs_are_said_to_be_too_few():
    rng = np.random.default_rng(0)
    source = 2 * rng.integers(15, size=400)
    model = tb.fit(tb.Events.from_arrays(source, source + 1, rng.random(400)))
    assert model.n_groups == 1
    assert "too few pairs" in model.provenance["selection"]["groups"]["reason"]
    assert "15 parts that never meet" in model.provenance["selection"]["groups"]["reason"]


def test_rows_that_all_stand_several_times_are_pointed_out_and_change_nothing():
    frame = frame_of(tb.simulate(nodes=30, **SIZES, events=1500)[0])
    once, thrice = (tb.fit(pl.concat([frame] * n), effort=0.3) for n in (1, 3))
    assert any("stands 3 times" in hint for hint in thrice.provenance["hints"])
    assert thrice.groups.equals(once.groups)
    assert thrice.segments["start"].equals(once.segments["start"])


@pytest.mark.parametrize("copies", [1, 4])
def test_shifts_that_many_nodes_share_are_no_echoes(copies):
    rng = np.random.default_rng(copies)
    time = rng.uniform(0, 30, 12_000)
    source, target = (20 * (time.astype(int) % 3) + rng.integers(20, size=len(time)) for _ in range(2))
    rows = np.repeat(np.arange(len(time)), rng.geometric(1 / copies, len(time)))
    time = time[rows] + rng.exponential(1e-4, len(rows))
    model = tb.fit(tb.Events.from_arrays(source[rows], target[rows], time), effort=0.3)
    assert (model.n_groups, model.n_levels) == (3, 3)
    echoes = model.parameters.echoes
    assert (echoes.rows_per_occasion if echoes else 1) == pytest.approx(copies, rel=0.2)
