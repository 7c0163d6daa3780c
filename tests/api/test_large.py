"""The fit of a large log: as good as that of the whole, and the same wherever its chunks are."""

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from benchmarks import lifelike
from tempoblocks import memory
from tempoblocks.grouping.agreement import adjusted_rand
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.options import FitOptions
from tempoblocks.present.matching import match
from tempoblocks.present.words.sentences import agreement
from tempoblocks.refinement.regrouping import regrouped
from tempoblocks.report import render
from tempoblocks.statistics.blocks import Labels
from tempoblocks.statistics.nodes import count_nodes
from tests.cli.running import refusal, succeed
from tests.fits import assert_sound_fit, changed, every_kind
from tests.large import as_if_large, assert_same_model, fit_sampled, frame_of, write_shards

SIZES = {"groups": 4, "segments": 5, "levels": 3}
QUICK = {"effort": 0.3}


@pytest.fixture(autouse=True)
def _as_if_large():
    with as_if_large():
        yield


def planted(**options):
    return tb.simulate(**{"nodes": 200, "events": 30_000} | SIZES | options)


def sizes_of(model):
    return {"groups": model.n_groups, "segments": model.n_segments, "levels": model.n_levels}


def assert_recovers(model, truth, events):
    assert "sample" in model.provenance
    assert model.log_likelihood >= match(truth, events).model.log_likelihood


@every_kind
def test_every_kind_of_network_is_recovered(kind):
    events, truth = planted(**kind)
    model = fit_sampled(events, **SIZES, **kind, **QUICK)
    assert_recovers(model, truth, events)
    assert model.provenance["sample"]["events"] < len(events) / 4
    assert "passes over all events finished it" in agreement(model)


@pytest.mark.parametrize(
    "options",
    [
        {"resolution": 7},
        {"min_duration": 230.0, "start": -50, "exclude": [(400, 450)]},
        {"merge_repeats": 30, "roster": pl.DataFrame({"node": ["idle"]})},
        {"known_groups": {str(n): n % 3 for n in range(40)}, "groups": 3},
        {"groups": 1, "segments": 1, "levels": 1},
    ],
    ids=lambda options: next(iter(options)),
)
def test_options_are_obeyed(options):
    events, _ = planted(nodes=40, events=6000)
    options = SIZES | options
    model = fit_sampled(events, 2000, **options, **QUICK)
    assert "sample" in model.provenance
    assert_sound_fit(model, events, options)


def test_the_model_does_not_depend_on_threads_cap_or_files(tmp_path):
    events, _ = planted(degree_corrected=True, resolution=1)
    expected = fit_sampled(events, jobs=1, **QUICK)
    assert sizes_of(expected) == SIZES
    shards = write_shards(frame_of(events), tmp_path / "shards", 7, shuffled=True)
    assert_same_model(fit_sampled(shards, jobs=3, memory="1GB", **QUICK), expected)


def test_the_command_writes_the_same_files_under_a_cap(tmp_path):
    frame_of(planted()[0]).write_csv(log := tmp_path / "log.csv")
    for out, cap in (("free", []), ("capped", ["--memory", "0.7GB"])):
        succeed("fit", log, "-R4", "-K5", "-H3", "--effort", 0.3, "--out", tmp_path / out, *cap)
    for file in (tmp_path / "free").iterdir():
        assert file.read_bytes() == (tmp_path / "capped" / file.name).read_bytes()
    assert (tmp_path / "free/report.html").read_text() == render(
        tb.load(tmp_path / "free/model.json"), tb.read_events(log)
    )


def test_a_small_group_and_a_rare_level_that_the_sample_missed_are_found():
    p = planted(nodes=600, groups=2, segments=2, levels=2)[1].parameters
    rates = np.pad(p.rates / p.rates.mean(), ((0, 1), (0, 1), (0, 1)), constant_values=1.0)
    rates[:, 2, :2] = rates[:, :2, 2] = [0.1, 1.9]
    rates[2, :2, :2] = np.flip(rates[0, :2, :2]) * 1.8
    groups = np.where(np.isin(np.arange(600), [11, 12, 13, 14]), 2, p.groups)
    p = changed(p, groups=groups, rates=rates, levels=[0, 2, 0, 1], boundaries=[0.0, 300, 304, 600, 1000])
    events, truth = tb.simulate(tb.Model(p), events=100_000)
    with as_if_large(chunk_rows=8000):
        model = fit_sampled(events, 3000, degree_corrected=False, **QUICK)
    assert sizes_of(model) == sizes_of(truth)
    assert set(model.groups.filter(group=2)["node"]) == set(p.nodes[11:15])
    assert "a sample showed 2" in model.provenance["selection"]["groups"]["reason"]


def test_groups_that_the_sample_confused_are_sorted_out():
    events, truth = planted(events=60_000)
    context, p = FitContext("fit", events, FitOptions(**SIZES)), truth.parameters
    group = p.groups[np.argsort(p.nodes.to_numpy())]
    confused = np.where(group == 1, 0, np.where((group == 2) & (np.arange(200) % 2 == 0), 1, group))
    boundaries = p.boundaries.clip(*context.network.observed[0])
    table = count_nodes(context.log, Labels(confused, boundaries, p.levels, Sizes(4, 5, 3)))
    assert adjusted_rand(regrouped(table, keeps_size=True).labels.group, group) == 1


def test_echoes_are_discounted_in_chunks(tmp_path):
    events, truth = planted(nodes=40, groups=2, segments=3, levels=2, events=6000, seed=2)
    rng, frame = np.random.default_rng(0), frame_of(events)
    frame = frame[np.repeat(np.arange(len(frame)), rng.geometric(1 / 5, len(frame)))]
    frame = frame.with_columns(pl.col("time") + rng.exponential(0.01, len(frame)))
    model = fit_sampled(frame, **QUICK)
    assert sizes_of(model) == sizes_of(truth)
    assert model.parameters.echoes.rows_per_occasion == pytest.approx(5, rel=0.2)
    assert model.segments["expected"].sum() == pytest.approx(len(frame), rel=1e-3)
    assert_same_model(fit_sampled(frame, memory="1GB", **QUICK), model)


def test_one_node_that_leaves_is_found():
    frame = frame_of(planted(nodes=200, groups=2, events=40_000)[0])
    frame = frame.filter((pl.col("time") < 500) | ((pl.col("source") != "7") & (pl.col("target") != "7")))
    model = fit_sampled(frame, **QUICK)
    last = frame.filter((pl.col("source") == "7") | (pl.col("target") == "7"))["time"].max()
    assert "sample" in model.provenance
    assert model.parameters.spells.end.tolist() == [frame.filter(pl.col("time") > last)["time"].min()]


def test_a_cap_that_is_too_small_says_what_would_do(monkeypatch):
    events, _ = planted(nodes=3000, events=3000)
    monkeypatch.setattr(memory, "RESERVED", memory.LEAST_CAP - 500_000)
    with pytest.raises(tb.InputError, match=r"nodes.* needs a --memory of about \d+MB, not 600MB"):
        fit_sampled(events, **SIZES, memory=memory.LEAST_CAP)


@pytest.mark.parametrize(
    ("size", "words"), [("lots", "cannot read"), ("700", "with its unit"), ("100MB", "600MB or more")]
)
def test_a_bad_cap_is_refused_before_reading(size, words):
    assert words in refusal("fit", "absent.csv", "--memory", size)


@pytest.mark.parametrize("corrected", [False, True])
def test_groups_are_grown_on_all_events_where_a_sample_is_thin(corrected):
    events, truth = planted(nodes=6000, events=600_000, degree_corrected=corrected)
    with as_if_large(chunk_rows=50_000):
        model = fit_sampled(events, 20_000, **QUICK)
    assert sizes_of(model) == SIZES
    assert (model.parameters.activity is not None) == corrected
    assert_recovers(model, truth, events)


def test_faint_groups_are_recovered_and_not_overrated():
    events, truth = planted(nodes=3000, groups=3, events=70_000)
    with as_if_large(chunk_rows=20_000):
        model = fit_sampled(events, 10_000, **SIZES | {"groups": 3}, **QUICK)
    assert_recovers(model, truth, events)
    order = np.argsort(truth.parameters.nodes.to_numpy())
    shared = np.bincount(3 * truth.parameters.groups[order] + model.parameters.groups, minlength=9).reshape(
        3, 3
    )
    assert model.findings.confidence.mean() == pytest.approx(shared.max(axis=0).sum() / 3000, abs=0.03)


@pytest.mark.parametrize(("groups", "segments", "levels"), [(1, 1, 1), (2, 4, 2)])
def test_a_thin_sample_leads_to_no_groups_that_only_fit_noise(groups, segments, levels):
    sizes = {"groups": groups, "segments": segments, "levels": levels}
    model = fit_sampled(planted(nodes=1500, events=50_000, **sizes)[0], **QUICK)
    assert sizes_of(model) == sizes


@pytest.mark.parametrize("kind", [{}, {"directed": True}, {"bipartite": True}], ids=str)
def test_groups_that_differ_only_in_meeting_their_own_are_found_in_a_sparse_sample(kind):
    rng, n_sides = np.random.default_rng(0), 1 + len(kind.keys() & {"bipartite"})
    source, target = rng.integers(3000, size=(2, 70_000))
    target = np.where(rng.random(len(target)) < 0.8, target // 4 * 4 + source % 4, target)
    model = fit_sampled(
        tb.Events.from_arrays(source, target, rng.random(len(source))), 20_000, **kind, **QUICK
    )
    assert sizes_of(model) == {"groups": 4 * n_sides, "segments": 1, "levels": 1}
    classes = model.groups.group_by("group").agg((pl.col("node").cast(int) % 4).unique_counts().max())
    assert classes["node"].sum() > 0.99 * len(model.groups)


@pytest.mark.parametrize("sizes", [{}, {"groups": 4}], ids=str)
def test_one_more_pair_than_a_sample_holds_changes_nothing(sizes, tmp_path):
    lifelike.write(lifelike.SHAPES["regimes"], lifelike.Habit(ties=2, repeats=2), tmp_path, seed=1)
    events = tb.read_events(tmp_path / "events.csv")
    n_pairs = np.unique(np.sort([events.source, events.target], axis=0), axis=1).shape[1]
    whole, *others = (
        fit_sampled(events, n, **sizes, **QUICK) for n in (len(events), len(events) - 1, n_pairs - 200)
    )
    assert whole.provenance["ties"] > 1
    assert "sample" in others[1].provenance
    for model in others:
        assert (model.n_groups, model.n_levels) == (whole.n_groups, whole.n_levels) == (4, 3)
        assert adjusted_rand(model.parameters.groups, whole.parameters.groups) >= 0.95
        assert model.findings.confidence.mean() == pytest.approx(whole.findings.confidence.mean(), abs=0.05)
