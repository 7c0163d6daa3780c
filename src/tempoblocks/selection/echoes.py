"""Telling echoes from regimes: a node that has just been busy may only be on duty, like all of its group.

So the echo model's predictors are set against the recent share of the event's pair of *groups*. One that
loses its weight to those follows what many nodes share, and what it explains is no echo.
"""

from dataclasses import replace

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.network import Network
from tempoblocks.likelihood.echoes import (
    FAST,
    LADDER,
    N_FAST,
    WORTH_WEIGHING,
    Echoes,
    fit_mixture,
    learn_echoes,
    occasions,
    sample_predictions,
)
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.search.candidates import candidate_cuts
from tempoblocks.search.problem import build_problem, prepared
from tempoblocks.search.starts import spectral

ROUGH_SIZES = (Sizes(4, 24, 4), Sizes(12, 24, 4))
CROWD = 4  # events within a scale, with fewer of which it cannot follow a regime
LEAST_GROUP = 6  # nodes, on average: a smaller group may be one conversation


def find_echoes(network: Network, sample: tuple[Ints, Network] | None = None) -> Echoes | None:
    """Learn the echoes, and leave out those of them that many nodes share.

    A large log comes with a `sample` to find groups in: some nodes, and their network.
    """
    if (echoes := learn_echoes(network)) is None:
        return None
    crowded = FAST & np.append(np.tile(echoes.pace * LADDER >= CROWD, 2), False)
    if np.array(echoes.mixture)[crowded].sum() * WORTH_WEIGHING < WORTH_WEIGHING - 1:
        return echoes
    chances = sample_predictions(network, echoes)[0]
    nodes, part = sample or (np.arange(network.n_nodes), network)
    rivals = []
    for rough in _rough_groups(part):
        group = np.full(network.n_nodes, rough.max() + 1)
        group[nodes] = rough
        rivals.append(_by_groups(network, echoes, group) * chances[:, -1:])
    contested = fit_mixture(np.hstack([chances, *rivals]))[0][: len(FAST)]
    shared = crowded & (contested < np.array(echoes.mixture) / 2)
    spared = replace(echoes, shared=tuple(np.flatnonzero(shared).tolist()))
    rows_per_occasion = network.n_events / occasions(network, spared).total_count
    if rows_per_occasion < WORTH_WEIGHING:
        return None
    # Weight also drifts between neighbouring scales, which is no reason to change anything.
    if rows_per_occasion > echoes.rows_per_occasion / 2:
        return echoes
    return replace(spared, rows_per_occasion=round(rows_per_occasion, 3))


def _rough_groups(network: Network) -> list[Ints]:
    problem, groups = prepared(build_problem(network), True), []
    for sizes in ROUGH_SIZES:
        n_groups, n_segments = (
            min(sizes.groups, problem.n_nodes // LEAST_GROUP),
            min(sizes.segments, problem.last_cut),
        )
        if n_groups > 1 + problem.bipartite:
            sizes = Sizes(n_groups, n_segments, min(sizes.levels, n_segments))
            optimizer = spectral(problem, sizes, candidate_cuts(problem, sizes), np.random.default_rng(0))
            optimizer.climb()
            groups.append(optimizer.tables.group)
    return groups


def _by_groups(network: Network, echoes: Echoes, group: Ints) -> Floats:
    """Return how many times as likely each fast scale makes the groups of each sampled event."""
    chances = sample_predictions(network, replace(echoes, n_nodes=int(group.max()) + 1), group)[0]
    return chances[:, :N_FAST] / chances[:, len(LADDER) - 1, None]
