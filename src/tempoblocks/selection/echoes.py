"""Telling echoes from regimes: a node that has just been busy may only be on duty, like all of its group.

So the echo model's predictors are set against the recent share of the event's pair of *groups*. One that
loses its weight to those follows what many nodes share, and what it explains is no echo.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.network import Network
from tempoblocks.likelihood.echoes import (
    FAST,
    LADDER,
    N_FAST,
    WORTH_WEIGHING,
    Echoes,
    blank_echoes,
    fit_echoes,
    fit_mixture,
    occasions,
    sample_predictions,
)
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.parallel.threads import both, in_threads
from tempoblocks.search.candidates import candidate_cuts
from tempoblocks.search.problem import Problem, build_problem, prepared
from tempoblocks.search.starts import spectral
from tempoblocks.statistics.sample import SampledLog, draw_sample

ROUGH_SIZES = (Sizes(4, 24, 4), Sizes(12, 24, 4))
CROWD = 4  # events within a scale, with fewer of which it cannot follow a regime
LEAST_GROUP = 6  # nodes, on average: a smaller group may be one conversation


def find_echoes(network: Network, sample_size: int, jobs: int = 1) -> tuple[Echoes | None, Network]:
    """Learn the echoes, less those that many nodes share. Return them with the network of their occasions."""
    blank = blank_echoes(network)
    chances, as_echo = sample_predictions(network, blank)
    if (echoes := fit_echoes(blank, chances, as_echo)) is None:
        return None, network
    crowded = FAST & np.append(np.tile(echoes.pace * LADDER >= CROWD, 2), False)
    if np.array(echoes.mixture)[crowded].sum() * WORTH_WEIGHING < WORTH_WEIGHING - 1:
        return _weigh(network, echoes)

    sample = draw_sample(network, network, sample_size, 0)
    rivals = [rival * chances[:, -1:] for rival in _rivals(network, echoes, sample, jobs)]
    contest = partial(fit_mixture, np.hstack([chances, *rivals]))
    whole, contested = both(partial(_weigh, network, echoes), contest, jobs)
    shared = np.flatnonzero(crowded & (contested[0][: len(FAST)] < np.array(echoes.mixture) / 2)).tolist()
    spared = _weigh(network, replace(echoes, shared=tuple(shared))) if shared else whole
    if spared[0].rows_per_occasion < WORTH_WEIGHING:
        return None, network
    # Weight also drifts between neighbouring scales, which is no reason to change anything.
    return whole if spared[0].rows_per_occasion > whole[0].rows_per_occasion / 2 else spared


def _weigh(network: Network, echoes: Echoes) -> tuple[Echoes, Network]:
    weighted = occasions(network, echoes)
    return replace(echoes, rows_per_occasion=round(network.n_events / weighted.total_count, 3)), weighted


def _rivals(network: Network, echoes: Echoes, sample: SampledLog, jobs: int) -> Iterator[Floats]:
    problem = prepared(build_problem(sample.network), True)
    return in_threads(
        partial(_by_groups, network, echoes, sample.nodes, problem), _rough_sizes(problem), jobs
    )


def _rough_sizes(problem: Problem) -> Iterator[Sizes]:
    for sizes in ROUGH_SIZES:
        n_groups = min(sizes.groups, problem.n_nodes // LEAST_GROUP)
        n_segments = min(sizes.segments, problem.last_cut)
        if n_groups > 1 + problem.bipartite:
            yield Sizes(n_groups, n_segments, min(sizes.levels, n_segments))


def _by_groups(network: Network, echoes: Echoes, nodes: Ints, problem: Problem, sizes: Sizes) -> Floats:
    """Return how many times as likely each fast scale makes the groups of each sampled event.

    The groups are rough ones, found in the `problem` of some `nodes`.
    """
    optimizer = spectral(problem, sizes, candidate_cuts(problem, sizes), np.random.default_rng(0))
    optimizer.climb()
    group = np.full(network.n_nodes, optimizer.tables.group.max() + 1)
    group[nodes] = optimizer.tables.group
    chances = sample_predictions(network, replace(echoes, n_nodes=int(group.max()) + 1), group)[0]
    return chances[:, :N_FAST] / chances[:, len(LADDER) - 1, None]
