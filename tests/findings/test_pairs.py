from collections import Counter
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

import tempoblocks as tb
from tempoblocks.data.network import build_network
from tempoblocks.findings.levels import expected_by_segment, level_exposure
from tempoblocks.findings.pairs import busiest_node_pairs
from tempoblocks.findings.totals import pair_totals
from tempoblocks.present.matching import match
from tempoblocks.present.words.opening import headlines
from tests.fits import every_kind
from tests.large import in_chunks
from tests.strategies import with_spells


@every_kind
def test_pairs_are_counted_dated_and_expected_as_one_by_one(kind):
    still = tb.simulate(nodes=8, events=10, **kind)[1].parameters
    events, model = tb.simulate(tb.Model(with_spells(still, np.random.default_rng(1))), events=400)
    parameters, network = model.parameters, match(model, events).network
    pairs, (out, into) = busiest_node_pairs(parameters, network), parameters.weights()
    edges = np.unique(np.r_[parameters.boundaries, parameters.memberships.start, parameters.memberships.end])
    assert pairs.events.sum() == network.n_events
    assert (np.diff(pairs.events) <= 0).all()
    for k, (u, v) in enumerate(zip(pairs.source, pairs.target, strict=True)):
        times = network.time[network.pair_keys() == u * network.n_nodes + v]
        assert (pairs.events[k], pairs.first[k], pairs.last[k]) == (len(times), times[0], times[-1])
        expected = 0.0
        for start, end in pairwise(edges):
            g, h = parameters.groups_at(np.array([u, v]), np.full(2, (start + end) / 2))
            level = parameters.levels[np.searchsorted(parameters.boundaries, (start + end) / 2) - 1]
            expected += (min(g, h) >= 0) * parameters.rates[level, g, h] * out[u] * into[v] * (end - start)
        assert pairs.expected[k] == pytest.approx(expected, abs=1e-3)


@every_kind
def test_exposure_by_level_is_that_of_the_segments(kind):
    parameters = with_spells(tb.simulate(nodes=8, events=10, **kind)[1].parameters, np.random.default_rng(1))
    by_segment = parameters.exposure_between(parameters.boundaries)
    by_level = [by_segment[parameters.levels == level].sum(0) for level in range(parameters.n_levels)]
    assert level_exposure(parameters) == pytest.approx(np.array(by_level), abs=1e-6)
    slow = parameters.expected_between(parameters.boundaries).sum((1, 2))
    assert expected_by_segment(parameters, parameters.rates, parameters.boundaries) == pytest.approx(slow)


@pytest.mark.parametrize(("at_once", "counted"), [(50, False), (50, True), (10**6, False)])
def test_any_sharing_out_of_the_pairs_gives_the_same_totals(at_once, counted):
    rng = np.random.default_rng(0)
    rows = pl.DataFrame(rng.integers(1, 12, (900, 3)), ["source", "target", "count"], orient="row")
    events = tb.read_events(rows.with_row_index("time"), **{"count": "count"} if counted else {})
    whole, cuts = build_network(events), np.array([100, 300, 300, 700])
    slow = Counter()
    for row in range(100, 700):
        slow[whole.pair_keys()[row], int(row >= 300)] += whole.count[row] if counted else 1
    parts = pair_totals(build_network(in_chunks(events, 64)), cuts, np.array([0, 0, 1]), at_once=at_once)
    found = {
        (k, c): n
        for keys, table in parts
        for k, row in zip(keys, table, strict=True)
        for c, n in enumerate(row)
    }
    assert +Counter(found) == slow


def test_a_pair_or_a_node_that_dominates_is_named():
    rows = pl.DataFrame(
        {"source": [f"a{k % 50}" for k in range(700)], "target": [f"b{k % 49}" for k in range(700)]}
    )
    feud = pl.DataFrame({"source": ["ISR"] * 100 + ["LEB"] * 100, "target": ["LEB"] * 100 + ["ISR"] * 100})

    def opening(rows):
        model = tb.fit(
            rows.with_columns(time=pl.int_range(pl.len()).shuffle(0)), groups=1, segments=1, levels=1
        )
        return " ".join(line.text for line in headlines(model))

    assert "Of all events, 22% are between ISR and LEB; ISR is in 22%" in opening(pl.concat([rows, feud]))
    assert "Of all events" not in opening(rows)
