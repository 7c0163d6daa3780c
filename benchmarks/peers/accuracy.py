"""How good a run is, by the same measures whatever tool made it."""

import numpy as np
from scipy.special import xlogy

from benchmarks.common import adjusted_rand
from benchmarks.peers.cases import Case, Run
from tempoblocks.likelihood.activities import estimate_activities

N_INSTANTS = 100_000


def group_ari(case: Case, run: Run) -> float:
    return float(adjusted_rand(dict(zip(case.network.names, run.groups.tolist(), strict=True)), case.labels))


def level_ari(case: Case, run: Run) -> float:
    """Compare the levels with the true ones at evenly spaced instants."""
    assert run.timeline
    assert case.truth
    instants = case.instants(N_INSTANTS)
    return float(adjusted_rand(*(t.levels[t.segment_at(instants)] for t in (run.timeline, case.truth))))


def n_segments(_: Case, run: Run) -> int:
    assert run.timeline
    return 1 + int(np.count_nonzero(np.diff(run.timeline.levels)))


def gain(case: Case, run: Run) -> float:
    """Return the log-likelihood per event above one constant rate, with the best rates for the run."""
    assert run.timeline
    network, groups, timeline = case.network, run.groups, run.timeline
    weight = estimate_activities(network)[0] if case.degree_corrected else np.ones(network.n_nodes)
    total = np.bincount(groups, weight)
    mass = np.outer(total, total) - np.diag(np.bincount(groups, weight**2))
    exposure = np.bincount(timeline.levels, np.diff(timeline.boundaries))[:, None, None] * mass / 2
    counts, level = np.zeros_like(exposure), timeline.levels[timeline.segment_at(network.time)]
    for u, v in (network.source, network.target), (network.target, network.source):
        np.add.at(counts, (level, groups[u], groups[v]), 0.5)
    fired = (xlogy(counts, counts) - xlogy(counts, exposure)).sum()
    fired += np.log(weight[network.source] * weight[network.target]).sum()
    n_pairs = network.n_nodes * (network.n_nodes - 1) / 2
    return float(fired / network.n_events - np.log(network.n_events / n_pairs / np.ptp(network.observed)))
