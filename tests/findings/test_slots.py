import numpy as np
import pytest

from tempoblocks.data import chunks
from tempoblocks.findings import slots
from tempoblocks.findings.cycles import find_period
from tempoblocks.likelihood.tallies import tally
from tempoblocks.present.matching import match
from tests.present.examples import example


@pytest.mark.parametrize("name", ["week", "crowded", "bipartite", "gaps and loops"])
def test_the_tally_matches_a_count_row_by_row(name, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 700)
    model, network, _ = match(*example(name))
    parameters = model.parameters
    cut = slots.even_slots(parameters, np.ptp(parameters.boundaries) / 5000)
    number = slots.busiest_channels(parameters, 6).number
    expected = np.zeros((len(cut), number.max() + 1))
    for u, v, time in zip(network.source, network.target, network.time, strict=True):
        slot = np.searchsorted(cut.edges[:-1], time, "right") - 1
        expected[slot, number[parameters.groups[u], parameters.groups[v]]] += 1
    assert np.array_equal(tally(parameters, network, cut.rows(network), number), expected)


@pytest.mark.parametrize("seed", range(5))
def test_a_period_is_found_beneath_its_overtone_and_none_in_noise(seed):
    rng, phase = np.random.default_rng(seed), 2 * np.pi * np.arange(4096) / 53.7
    assert find_period(rng.poisson(5 + np.cos(phase) + 3 * np.cos(2 * phase))) == pytest.approx(
        53.7, rel=0.001
    )
    assert find_period(rng.poisson(np.repeat(rng.uniform(1, 9, 8), 512))) is None
