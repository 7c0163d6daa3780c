import json
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings

from benchmarks import audit
from tempoblocks import Events, Model
from tempoblocks.data import chunks
from tempoblocks.data.network import build_network
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.scores import score
from tempoblocks.model import as_json
from tests import naive
from tests.model.examples import scored_cases


@given(scored_cases())
def test_matches_the_likelihood_pair_by_pair(case):
    _, network, parameters = case
    with patch.object(chunks, "CHUNK_ROWS", 3):
        n_events, likelihood, normalized, fit = score(parameters, network)
    assert n_events == network.n_events
    assert parameters.n_pairs() == len(naive.pairs(network))
    assert likelihood == pytest.approx(naive.log_likelihood(parameters, network))
    assert normalized == pytest.approx(likelihood / naive.baseline(network))
    by_segment = naive.events_by_segment(parameters, network)
    assert fit.events.tolist() == [sum(row.count for row in rows) for rows in by_segment]
    assert fit.expected == pytest.approx(naive.expected_by_segment(parameters, network))
    assert fit.gain.sum() == pytest.approx(likelihood - naive.baseline(network))


@settings(max_examples=60)
@given(scored_cases())
def test_the_audit_agrees_with_the_saved_model(case):
    events, network, parameters = case
    model = Model(parameters, score(parameters, network))
    columns = map(np.array, zip(*naive.named_rows(events), strict=True))
    audited = audit.score(json.loads(as_json(model)), *columns)
    assert audited == pytest.approx((model.log_likelihood, model.normalized_log_likelihood, model.n_events))


def one_pair(times, boundaries, rates):
    network = build_network(Events.from_arrays(["a"] * len(times), ["b"] * len(times), times))
    parameters = Parameters(
        nodes=network.names,
        groups=np.zeros(2, int),
        observed=network.observed,
        boundaries=np.array(boundaries),
        levels=np.arange(len(rates)),
        rates=np.reshape(rates, (-1, 1, 1)).astype(float),
    )
    return parameters, network


def test_misfit_is_what_a_segments_own_rates_would_gain():
    parameters, network = one_pair([0, 1, 2, 10], [0, 2, 10], [1, 1])
    own = replace(parameters, rates=np.array([3 / 2, 1 / 8]).reshape(2, 1, 1))
    given_fit, own_fit = (score(p, network).segment_fit for p in (parameters, own))
    assert given_fit.misfit == pytest.approx(own_fit.gain - given_fit.gain)
    assert own_fit.misfit == pytest.approx([0, 0])


def test_nanoseconds_are_told_apart_beside_a_silence_of_years():
    now, years = 1_700_000_000_000_000_001, 10**17
    times = now + np.array([0, 1, 2, years, years + 1])
    parameters, network = one_pair(times, now + np.array([0, 1, 2, years - 1, years + 1]), [2, 1, 0, 1])
    _, likelihood, _, fit = score(parameters, network)
    assert fit.events.tolist() == [2, 1, 0, 2]
    assert likelihood == pytest.approx(2 * np.log(2) - 5)


def test_an_event_at_a_rate_of_zero_is_very_unlikely_but_finite():
    assert -np.inf < score(*one_pair([0, 1], [0, 1], [0])).log_likelihood < -1000


def test_a_network_with_no_events_has_a_finite_score():
    parameters, network = one_pair([0, 5], [0, 5], [2])
    assert score(parameters, network.select(slice(0)))[:3] == (0, -10, None)
