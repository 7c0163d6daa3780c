"""Long histories: groups whose members all change, that split and merge, and that outlast short careers."""

import numpy as np
import pytest

import tempoblocks as tb
from benchmarks.common import adjusted_rand, groups_of, read_set, true_labels
from benchmarks.histories import by_period, churning, drawn
from tempoblocks.demo import demo_week
from tests.shared import DATA, needs_shared

QUICK = {"effort": 0.3, "jobs": 1}


def test_groups_whose_members_all_change_keep_their_identity():
    group = churning(n_nodes=60, n_groups=3, n_periods=30, share=0.2, seed=0)
    model = tb.fit(drawn(group, events_each=30, seed=0), **QUICK)
    index, precision, recall = by_period(model, group)
    assert model.n_groups == 3
    assert min(index, precision, recall) > 0.95


@pytest.mark.parametrize("order", [1, -1], ids=["split", "merge"])
def test_a_group_that_splits_or_merges_for_good_does_so_by_moves(order):
    group = np.tile(np.arange(60) % 2, (10, 1))
    group[6:, :24:2] = 2
    model = tb.fit(drawn(group[::order], events_each=60, seed=0), **QUICK)
    spells = model.parameters.memberships
    assert model.n_groups == 3
    assert spells.start[spells.moves] == pytest.approx([6 if order == 1 else 4] * 12, abs=0.4)


def test_groups_that_mix_in_one_level_at_the_end_of_a_log_do_not_merge():
    model = tb.fit(demo_week(2)[0], **QUICK)
    assert (model.n_groups, model.parameters.spells) == (4, None)


@needs_shared
def test_classes_that_never_meet_are_not_merged_when_one_goes_home():
    model = tb.fit(read_set("utah-elementary"), jobs=1, roles=False)
    assert adjusted_rand(groups_of(model), true_labels("utah-elementary")) > 0.95


def test_groups_are_about_partners_and_not_generations():
    rng = np.random.default_rng(0)
    period, first = np.arange(40)[:, None], rng.integers(-4, 40, 600)
    group = np.where((first <= period) & (period < first + 5), np.arange(600) % 3, -1)
    model = tb.fit(drawn(group, events_each=8, seed=0), **QUICK)
    assert model.n_groups == 3
    assert by_period(model, group)[0] > 0.9


@needs_shared
def test_twelve_nodes_of_three_groups_form_a_fourth():
    model = tb.fit(DATA / "faults-20d89dc" / "new-group.csv.gz", **QUICK)
    assert (model.n_groups, model.parameters.memberships.moves.sum()) == (4, 12)
