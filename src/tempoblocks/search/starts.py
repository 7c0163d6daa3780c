"""First guesses. They differ in kind, so that they do not all fall into the same trap."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Flags, Ints
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.search.moves.levels import cluster_segments
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State
from tempoblocks.search.spectral import embed, kmeans
from tempoblocks.search.tuning import SPECTRAL_ROWS, SPECTRAL_ROWS_PER_NODE

Start = Callable[[Problem, Sizes, Ints, Generator], Optimizer]

SPECTRAL_WORK = 100  # for each row


def random_groups(problem: Problem, sizes: Sizes, rng: Generator) -> Ints:
    group = problem.given.copy()
    for nodes, first, n_groups in _share_out(problem, sizes, rng):
        group[nodes] = first + rng.integers(n_groups, size=np.count_nonzero(nodes))
    return group


def random_cuts(problem: Problem, sizes: Sizes, cuts: Ints, rng: Generator) -> Optimizer:
    """Cut the timeline at random, and deal the nodes out at random."""
    n_inner = min(max(sizes.segments, sizes.levels), len(cuts) - 1) - 1
    chosen = np.r_[0, np.sort(rng.choice(cuts[1:-1], n_inner, replace=False)), cuts[-1]]
    levels = np.arange(n_inner + 1) % sizes.levels
    return Optimizer(problem, sizes, State(random_groups(problem, sizes, rng), chosen, levels), cuts)


def clustered_segments(problem: Problem, sizes: Sizes, cuts: Ints, rng: Generator) -> Optimizer:
    """Let groups form on random cuts, then segment the timeline anew and cluster the segments."""
    optimizer = random_cuts(problem, sizes, cuts, rng)
    for _ in range(2):
        optimizer.move_nodes()
    cluster_segments(optimizer, rng)
    return optimizer


def spectral(problem: Problem, sizes: Sizes, cuts: Ints, rng: Generator) -> Optimizer:
    """Cluster the segments, then the nodes by whom they meet in each level."""
    optimizer = random_cuts(problem, sizes, cuts, rng)
    cluster_segments(optimizer, rng)
    regroup_spectrally(optimizer, rng)
    return optimizer


def regroup_spectrally(optimizer: Optimizer, rng: Generator) -> None:
    problem, sizes = optimizer.problem, optimizer.sizes
    most_rows = max(SPECTRAL_ROWS, SPECTRAL_ROWS_PER_NODE * problem.n_nodes)
    if problem.n_rows <= most_rows and problem.has_open_groups(sizes):
        graph, group = problem.graph, problem.given.copy()
        (partner, event), level = (
            graph.links.T,
            np.repeat(optimizer.tables.level, np.diff(optimizer.grid.offset)),
        )
        channel = (1 + graph.directed) * level[event]
        if graph.directed:
            channel += np.repeat(np.arange(2 * problem.n_nodes) % 2, np.diff(graph.starts))
        weight = graph.count[event] if len(graph.count) else np.ones(len(event))
        points = embed(graph.starts, partner, channel, weight, sizes.groups, rng)
        for nodes, first, n_groups in _share_out(problem, sizes, rng):
            group[nodes] = first + kmeans(points[nodes], n_groups, rng)
        optimizer.assign(group=group)
        optimizer.charge(SPECTRAL_WORK * problem.n_rows)


STARTS: tuple[Start, ...] = (clustered_segments, spectral, random_cuts, random_cuts)


def _share_out(problem: Problem, sizes: Sizes, rng: Generator) -> Iterator[tuple[Flags, int, int]]:
    """Yield the free nodes of each side, with the first of their groups and how many they get."""
    free = problem.given < 0
    if not problem.bipartite:
        yield free, 0, sizes.groups
    elif free.any():
        n_left = int(rng.integers(1, sizes.groups))
        yield free & (problem.graph.side == 0), 0, n_left
        yield free & (problem.graph.side == 1), n_left, sizes.groups - n_left
