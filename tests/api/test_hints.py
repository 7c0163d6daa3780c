"""Flags are suggested where they would help, and not elsewhere."""

import numpy as np
import pytest

import tempoblocks as tb

SIZES = {"groups": 3, "segments": 4, "levels": 2}


def suggests(flag, events, **options):
    return any(flag in hint for hint in tb.fit(events, **SIZES, effort=0.2, **options).provenance["hints"])


@pytest.mark.parametrize("seed", range(3))
def test_degree_correction_is_suggested_only_for_uneven_nodes_fitted_without_it(seed):
    even, uneven = (
        tb.simulate(nodes=150, **SIZES, events=30_000, degree_corrected=hubs, seed=seed)[0]
        for hubs in (False, True)
    )
    assert suggests("--degree-corrected", uneven)
    assert not suggests("--degree-corrected", uneven, degree_corrected=True)
    assert not suggests("--degree-corrected", even)


@pytest.mark.parametrize("nodes", [8, 100])
def test_merging_is_suggested_only_where_contacts_are_logged_many_times(nodes):
    single = tb.simulate(nodes=nodes, **SIZES, events=4000)[0]
    step = np.ptp(single.time) / 10**6
    times = (single.time[:, None] + step * np.arange(5)).ravel()
    repeated = tb.Events.from_arrays(np.repeat(single.source, 5), np.repeat(single.target, 5), times)
    assert suggests("--merge-repeats", repeated)
    assert not suggests("--merge-repeats", repeated, merge_repeats=2 * step)
    assert not suggests("--merge-repeats", single)


def test_two_sides_are_suggested_only_where_no_node_is_on_both():
    sided, mixed = (tb.simulate(nodes=30, events=2000, bipartite=sides)[0] for sides in (True, False))
    assert suggests("--bipartite", sided)
    assert not suggests("--bipartite", sided, bipartite=True)
    assert not suggests("--bipartite", mixed)
