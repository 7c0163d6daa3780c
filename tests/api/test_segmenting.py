import json
from collections import Counter
from functools import cache
from itertools import pairwise
from math import log

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tempoblocks as tb
from benchmarks import audit
from tempoblocks.data.network import build_network
from tempoblocks.likelihood.activities import PSEUDO_COUNT
from tempoblocks.solvers.joint import MAX_EXACT_TICKS
from tests import naive, naive_segments
from tests.shared import DATA, needs_shared
from tests.strategies import small_cases

LABELS = {"a": "left", "b": "left", "c": "right"}


def best_likelihood(network, group, n_segments, min_duration, degree_corrected):
    """List every segmentation, and give each block of each segment its most likely rate."""
    ones = [1] * network.n_nodes
    out, into = naive.activities(network, PSEUDO_COUNT) if degree_corrected else (ones, ones)
    rows, mass = naive.rows(network), Counter()

    def block(u, v):
        return (tuple if network.directed else frozenset)([group[u], group[v]])

    for u, v in naive.pairs(network):
        mass[block(u, v)] += out[u] * into[v]
    start, end = network.observed[0, 0], network.observed[-1, 1]
    times = sorted({start, end, *network.time})
    passed = [naive.duration(network.observed, start, time) for time in times]

    @cache
    def likelihood(first, last):
        inside = [row for row in rows if (times[first] < row.time or not first) and row.time <= times[last]]
        counts = Counter(block(*row[:2]) for row in inside for _ in range(int(row.count)))
        duration = passed[last] - passed[first]
        return sum(n * log(n / (mass[b] * duration)) - n for b, n in counts.items())

    best = naive_segments.best_score(
        likelihood, naive_segments.latest_starts(passed, min_duration), n_segments
    )
    return best + sum(row.count * log(out[row.source] * into[row.target]) for row in rows)


@settings(max_examples=100)
@given(small_cases(max_events=14), st.integers(1, 4), st.sampled_from([0, 0.137, 0.311]), st.booleans())
def test_matches_exhaustive_search_on_every_kind_of_network(case, n_segments, share, degree_corrected):
    events, options = case
    network = build_network(events, **options)
    group = np.arange(network.n_nodes) % 2 + (0 if network.sides is None else 2 * network.sides)
    min_duration = share * float(np.diff(network.observed).sum())
    model = tb.segment(
        events,
        known_groups=network.nodes.with_columns(label=group).select(
            "node", "label", *network.nodes.columns[1:]
        ),
        segments=n_segments,
        min_duration=min_duration,
        degree_corrected=degree_corrected,
        **options,
    )
    best = best_likelihood(network, group, n_segments, min_duration, degree_corrected)
    assert (model.log_likelihood, model.provenance["bound"]) == (pytest.approx(best, abs=1e-5), 0)
    assert model.log_likelihood == pytest.approx(naive.log_likelihood(model.parameters, network))
    assert model.parameters.levels.tolist() == list(range(model.n_segments))
    assert model.n_segments <= n_segments
    assert model.parameters.durations.min() >= min_duration


def three_spells(n_each):
    """a meets b, then c, then b again, at an even pace."""
    return tb.Events.from_arrays(["a"] * 3 * n_each, np.repeat(list("bcb"), n_each), np.arange(3 * n_each))


def test_finds_the_changes_and_keeps_the_labels(tmp_path):
    model = tb.segment(three_spells(50), known_groups=LABELS, segments=3)
    assert list(pairwise([0, 49, 99, 149])) == model.segments.select("start", "end").rows()
    assert dict(model.groups.rows()) == LABELS
    model.save(tmp_path / "model.json")
    provenance = tb.load(tmp_path / "model.json").provenance
    assert (provenance["call"], provenance["bound"]) == ("segment", 0)


def test_a_very_long_silence_leaves_the_rates_exact():
    times = np.r_[np.arange(50), 10**15 + np.arange(50)]
    model = tb.segment(
        tb.Events.from_arrays(["a"] * 100, ["c"] * 100, times), known_groups=LABELS, segments=2
    )
    assert model.segments["expected"].to_list() == pytest.approx([50, 50])
    assert model.provenance["bound"] == 0


def test_smoothing_is_counted_in_the_bound():
    exact, smooth = (
        tb.segment(three_spells(50), known_groups=LABELS, segments=3, theta=theta) for theta in (0, 2)
    )
    assert smooth.log_likelihood < exact.log_likelihood - 1
    assert smooth.log_likelihood + smooth.provenance["bound"] == pytest.approx(exact.log_likelihood)


def test_more_segments_than_the_data_can_use_give_a_notice():
    with pytest.warns(tb.Notice, match="smaller than asked"):
        assert tb.segment(three_spells(5), known_groups=LABELS, segments=10_000).n_segments == 4


def test_a_long_timeline_needs_epsilon():
    n_each = MAX_EXACT_TICKS // 3 + 1
    events = three_spells(n_each)
    with pytest.raises(tb.InputError, match=f"{MAX_EXACT_TICKS:,}.*epsilon=0.001"):
        tb.segment(events, known_groups=LABELS, segments=3)
    model = tb.segment(events, known_groups=LABELS, segments=3, epsilon=0.001)
    assert model.segments["end"].to_list() == [n_each - 1, 2 * n_each - 1, 3 * n_each - 1]


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [
        *(({"epsilon": value}, "epsilon is") for value in (-0.1, np.nan, np.inf, "small", None, True)),
        *(({"segments": value}, "segments is") for value in (0, 2.5, None)),
        ({"known_groups": None}, "needs known_groups"),
        ({"known_groups": {"a": 1, "b": 2}}, 'no label for 1 node: "c"'),
    ],
)
def test_bad_options_are_named(wrong, complaint):
    with pytest.raises(tb.InputError, match=complaint):
        tb.segment(three_spells(5), **{"known_groups": LABELS, "segments": 2} | wrong)


@needs_shared
def test_the_audit_agrees_on_real_contacts_and_the_loop_does_no_better(tmp_path):
    file = DATA / "labelled" / "tij_InVS13.dat.gz"
    events = tb.read_events(file, source=2, target=3, time=1)
    labels = dict(map(str.split, (DATA / "labelled" / "metadata_InVS13.dat").read_text().splitlines()))
    options = {"known_groups": labels, "segments": 6, "degree_corrected": True}
    exact, rough = (tb.segment(events, epsilon=epsilon, **options) for epsilon in (0, 0.001))
    exact.save(tmp_path / "model.json")
    audited = audit.score(
        json.loads((tmp_path / "model.json").read_text()), *audit.read_rows(file, (2, 3, 1))
    )
    assert audited == pytest.approx((exact.log_likelihood, exact.normalized_log_likelihood, exact.n_events))
    assert -1e-6 <= exact.log_likelihood - rough.log_likelihood <= rough.provenance["bound"] + 1e-6
    assert tb.fit(events, levels=6, search="published", **options).log_likelihood <= exact.log_likelihood
