"""Moves that take the groups out of a local optimum."""

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Floats, Ints
from tempoblocks.likelihood.pooling import merge_losses
from tempoblocks.search.moves.profiles import favour, free_label, halve
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.tuning import GREED, MAX_COMPARED, SPLIT_GREED


def split_group(optimizer: Optimizer, rng: Generator) -> None:
    """Free a group, and refill it with the nodes that stand apart in another."""
    group, freed = free_group(optimizer, rng)
    members = np.flatnonzero(group == group[_some_node(optimizer, rng)])
    group[members[halve(*_profiles(optimizer, members), rng)]] = freed
    optimizer.assign(group=group)


def split_loosest(optimizer: Optimizer, rng: Generator) -> None:
    """Merge two of the likest groups, and split one of those that gain the most by it."""
    group, freed = free_group(optimizer, rng, SPLIT_GREED)
    halves, losses = [], []
    for other in rng.permutation(np.unique(group))[:MAX_COMPARED]:
        members = np.flatnonzero(group == other)
        counts, exposure = _profiles(optimizer, members)
        half = halve(counts, exposure, rng)
        sums = [np.array([of[half].sum(axis=0), of[~half].sum(axis=0)]) for of in (counts, exposure)]
        halves.append(members[half])
        losses.append(merge_losses(sums[0], sums[1], np.array([0]), np.array([1]))[0])
    group[halves[favour(-np.array(losses), rng, SPLIT_GREED)]] = freed
    optimizer.assign(group=group)


def grow_group(optimizer: Optimizer, rng: Generator) -> None:
    """Free a group, and refill it with a busy node and some of its partners."""
    group, freed = free_group(optimizer, rng)
    graph = optimizer.problem.graph
    node = graph.links[rng.integers(len(graph.links)), 0]
    partners = graph.links[graph.starts[2 * node] : graph.starts[2 * node + 2], 0]
    chosen = np.append(partners[rng.integers(len(partners), size=int(2 ** rng.uniform(-1, 6)))], node)
    group[chosen[graph.side[chosen] == graph.side[chosen[0]]]] = freed
    optimizer.assign(group=group)


def shift_nodes(optimizer: Optimizer, rng: Generator) -> None:
    """Put a few busy nodes in the group of another. A busy node holds its group's rates to itself."""
    graph, group = optimizer.problem.graph, optimizer.tables.group.copy()
    nodes, events = graph.links[rng.integers(len(graph.links), size=rng.integers(1, 4))].T
    if rng.random() < 0.5:
        nodes = np.append(graph.source[events], graph.target[events])
    host = _some_node(optimizer, rng)
    group[nodes[graph.side[nodes] == graph.side[host]]] = group[host]
    optimizer.assign(group=group)


def anneal(optimizer: Optimizer, rng: Generator) -> None:
    """Let the nodes wander, less and less."""
    for temperature in np.linspace(rng.uniform(0.7, 1.1), 0.3, 12):
        optimizer.heat(temperature, rng)


def free_group(optimizer: Optimizer, rng: Generator, greed: float = GREED) -> tuple[Ints, int]:
    tables = optimizer.tables
    by_block = tables.by_level.T
    if optimizer.problem.graph.directed:
        counts = np.concatenate((by_block[tables.block], by_block[tables.block.T]), axis=1)
    else:
        counts = by_block[tables.block] * (1 + np.eye(len(tables.block)))[..., None]
    out, into, _ = tables.weight.T
    return free_label(tables.group, counts.reshape(len(counts), -1), out + into, out > 0, rng, greed)


def _profiles(optimizer: Optimizer, nodes: Ints) -> tuple[Floats, Floats]:
    graph = optimizer.problem.graph
    return optimizer.tables.by_node[nodes], graph.out[nodes] + graph.into[nodes]


def _some_node(optimizer: Optimizer, rng: Generator) -> int:
    """Pick a node evenly, or as often in proportion to its events."""
    links = optimizer.problem.graph.links
    return int(
        rng.integers(optimizer.problem.n_nodes) if rng.random() < 0.5 else links[rng.integers(len(links)), 0]
    )
