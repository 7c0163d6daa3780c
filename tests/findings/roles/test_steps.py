"""The fast steps against slow and obvious ones."""

from itertools import islice

import numpy as np
import pytest

import tempoblocks as tb
from benchmarks import commuters
from tempoblocks.findings.roles.phases import Phases
from tempoblocks.findings.roles.placing import place_nodes
from tempoblocks.findings.roles.sample import MOST_ROWS, sample_rows
from tempoblocks.findings.roles.search import REST, RoleSearch, patterns
from tempoblocks.present.matching import match
from tests.findings.roles.logs import draw, fitted, frame


def prepared(seed, **options):
    """Few events, self-loops, counts, and some nodes too quiet for the sample."""
    log, rng = (
        draw(commuters.tides(2, 12) * commuters.shifts(2, 3), nodes=16, days=7, events=900, seed=seed),
        np.random.default_rng(seed),
    )
    source = np.where(rng.random(len(log.time)) < 0.05, log.target, log.source)
    target = np.where(rng.random(len(log.time)) < 0.05, 16 + rng.integers(8, size=len(source)), log.target)
    rows = frame(log._replace(source=source, target=target, role=np.zeros(24)))
    events = tb.read_events(rows.with_columns(n=rng.integers(1, 3, len(rows))), count="n")
    model, network, _ = match(fitted(events, roles=False, self_loops=True, **options), events)
    phases = Phases.of(model.parameters, network)
    return network, phases, sample_rows(network, phases.cuts, rng)


def likelihoods(rows, role, chance, node):
    """Return the log-likelihood of the rows' phases with a node in each role in turn."""
    source, target, phase, weight = rows
    trials = (np.where(np.arange(len(role)) == node, own, role) for own in range(1, chance.shape[1]))
    return np.array([(weight * np.log(chance[phase, r[source], r[target]])).sum() for r in trials])


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_the_group_step_leaves_each_node_where_the_times_of_its_events_are_likeliest(seed, directed):
    _, phases, sample = prepared(seed)
    rows = sample.source, sample.target, phases.phase[sample.slot], sample.weight
    for fit in islice(RoleSearch(sample, phases, directed).grow(np.random.default_rng(seed)), 1, 4):
        assert np.ptp(fit.chance, axis=(1, 2)).max() > 0.01
        assert fit.chance.sum(0) == pytest.approx(1)
        assert np.allclose(fit.chance, fit.chance.transpose(0, 2, 1)) != directed
        assert (fit.role == REST).tolist() == [False] * len(sample.nodes) + [True, True]
        for node in range(len(sample.nodes)):
            assert likelihoods(rows, fit.role, fit.chance, node).max() == pytest.approx(fit.score)


@pytest.mark.parametrize("seed", range(3))
def test_the_pass_gives_each_node_its_likeliest_role_by_the_slots_that_count(seed):
    network, phases, sample = prepared(seed)
    *_, fit = islice(RoleSearch(sample, phases, True).grow(np.random.default_rng(seed)), 3)
    phase = np.where(phases.seen, phases.phase, -1)
    of_row, role = np.repeat(phase, np.diff(phases.cuts)), np.full(network.n_nodes, REST)
    role[sample.nodes] = fit.role[:-2]
    rows = network.source, network.target, of_row, network.count * (of_row >= 0)
    sizes = np.bincount(fit.role)[1:]
    assert np.ptp(fit.chance, axis=(1, 2)).max() > 0.01
    assert len(sample.nodes) < network.n_nodes
    for node, placed in enumerate(place_nodes(network, phases.cuts, phase, sample, fit)):
        prior = sizes * np.where((role[node] == REST) & (np.arange(3) == sizes.argmax()), 20, 1)
        scores = likelihoods(rows, role, fit.chance, node) + np.log(prior)
        assert scores[placed] == pytest.approx(scores.max(), abs=0.05)


def test_the_sample_of_a_long_log_is_bounded_and_even():
    log = draw(events=2 * MOST_ROWS)
    events = tb.Events.from_arrays(log.source, log.target, log.time)
    model, network, _ = match(fitted(events, roles=False), events)
    phases = Phases.of(model.parameters, network)
    sample = sample_rows(network, phases.cuts, np.random.default_rng(0))
    expected = np.diff(phases.cuts) * MOST_ROWS / len(network.time)
    assert np.bincount(sample.slot, minlength=len(expected)) == pytest.approx(expected, abs=5)


def test_phases_with_one_mixture_share_a_pattern():
    usual, morning = np.array([[5, 2], [2, 5]]), np.array([[5, 8], [1, 5]])
    means = np.array([usual] * 7 + [morning] * 3 + [usual] * 14) * np.arange(20, 44)[:, None, None]
    pattern = patterns(np.random.default_rng(0).poisson(means).astype(float), directed=True)
    assert (np.flatnonzero(np.diff(pattern)) + 1).tolist() == [7, 10]
