"""Groups at every scale: in sparse logs, on two sides, and as the options ask."""

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from benchmarks.common import adjusted_rand, groups_of
from tests.cli.running import refusal, succeed
from tests.shared import DATA, needs_shared

QUICK = {"effort": 0.3, "jobs": 1}


def with_ties(chances, seed=0, sides=False):
    """Let each pair meet at all with its chance, and then a heavy-tailed number of times."""
    rng = np.random.default_rng(seed)
    met = rng.random(chances.shape) < chances
    pairs = np.argwhere(met if sides else np.triu(met, 1))
    source, target = np.repeat(pairs, rng.geometric(0.15, len(pairs)), axis=0).T
    return tb.Events.from_arrays(source, target, rng.random(len(source)))


def same(n_nodes, size):
    return np.arange(n_nodes)[:, None] // size == np.arange(n_nodes) // size


def index_with(table, size):
    return adjusted_rand(table["group"].to_numpy(), table["node"].cast(int).to_numpy() // size)


@pytest.fixture(scope="module")
def school():
    events = with_ties(0.02 + 0.2 * same(180, 60) + 0.6 * same(180, 20))
    return events, tb.fit(events, **QUICK)


def test_a_hundred_small_circles_are_found_in_a_sparse_log():
    model = tb.fit(with_ties(0.0007 + 0.6 * same(800, 8)), **QUICK)
    assert index_with(model.groups, 8) > 0.9
    assert model.n_segments == 1


def test_a_core_and_its_rim_are_found_though_the_rim_does_not_keep_to_itself():
    is_core = np.arange(120) < 60
    model = tb.fit(
        with_ties(np.select([np.outer(is_core, is_core), np.outer(~is_core, ~is_core)], [0.3, 0.0], 0.3)),
        **QUICK,
    )
    assert index_with(model.groups, 60) > 0.9


@pytest.mark.parametrize("n_groups", [1, 3])
def test_two_sides_get_groups_within_them_or_none(n_groups):
    model = tb.fit(with_ties(0.05 + 0.4 * same(90, 90 // n_groups), sides=True), bipartite=True, **QUICK)
    assert model.n_groups == 2 * n_groups
    assert (model.scales.filter("chosen")["unseen_gain"].item() > 0) == (n_groups > 1)


def test_scales_nest_and_the_chosen_one_is_the_groups(school):
    model = school[1]
    assert model.scales["groups"].to_list() == [3, 9]
    assert model.scales["unseen_gain"].is_sorted()
    coarse, fine = (model.nesting.filter(scale=scale) for scale in range(2))
    assert (index_with(coarse, 60), index_with(fine, 20)) == (1, 1)
    assert fine["group"].equals(model.groups["group"])
    assert model.memberships["confidence"].mean() > 0.95


def test_another_scale_can_be_taken_for_the_groups(school, tmp_path):
    events, model = school
    coarse = tb.fit(events, scale=0, **QUICK)
    assert index_with(coarse.groups, 60) == 1
    assert coarse.scales.equals(model.scales.with_columns(~pl.col("chosen")))
    coarse.save(tmp_path / "model.json")
    assert tb.load(tmp_path / "model.json").nesting.equals(coarse.nesting)
    with pytest.raises(tb.InputError, match=r"--scale is 2.*0 \(3 groups\), 1 \(9 groups\)"):
        tb.fit(events, scale=2, **QUICK)


def test_the_command_writes_the_scales_and_refuses_two_ways_to_set_the_groups(school, tmp_path):
    events = school[0]
    pl.DataFrame(
        {"u": events.names[events.source], "v": events.names[events.target], "time": events.time}
    ).write_csv(log := tmp_path / "log.csv")
    succeed("fit", log, "--scale", 0, "--effort", 0.3, "--no-report", "--out", tmp_path / "out")
    assert pl.read_csv(tmp_path / "out/scales.csv")["chosen"].to_list() == [True, False]
    assert "--scale contradicts --groups" in refusal("fit", log, "--scale", 0, "-R", 3)


@pytest.mark.parametrize("n_groups", [3, 4, 9, 14])
def test_as_many_groups_are_found_as_are_asked_for(school, n_groups):
    model = tb.fit(school[0], groups=n_groups, **QUICK)
    assert model.n_groups == n_groups
    assert n_groups != 9 or model.groups["group"].equals(school[1].groups["group"])


def test_groups_that_are_asked_for_and_not_there_gain_nothing_and_are_not_sure():
    model = tb.fit(with_ties(np.full((100, 100), 0.1)), groups=4, **QUICK)
    assert model.n_groups == 4
    assert model.scales.filter("chosen")["unseen_gain"].item() < 0.01
    assert model.memberships["confidence"].mean() < 0.6


@needs_shared
@pytest.mark.parametrize(("name", "least"), [("hospital", 0.58), ("nations", 0.9)])
def test_known_groups_of_real_logs_are_found(name, least):
    labels = pl.read_csv(DATA / "truth" / name / "groups.csv", infer_schema=False).select("node", "group")
    model = tb.fit(DATA / "truth" / name / "events.csv.gz", levels=2, roles=False)
    assert adjusted_rand(groups_of(model), dict(labels.iter_rows())) >= least
