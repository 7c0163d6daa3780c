"""Rates: the best ones (the paper's UpdateLambda), given ones, and the events that they expect."""

from math import log

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import inner
from tempoblocks.likelihood.exposure import pair_mass
from tempoblocks.likelihood.structures import Graph, Prior, Tables, TimeGrid

_pair_mass = inner(pair_mass)


@inner
def update_rates(graph: Graph, grid: TimeGrid, tables: Tables, prior: Prior) -> float:
    """Give each block its best rate in each level, and return the objective.

    The objective leaves out what no step can change, and is shifted so that an empty block adds 0.
    """
    _measure_blocks(graph, tables)
    _measure_levels(grid, tables)
    empty = prior.theta * (log(prior.theta / prior.eta) - 1)
    objective = 0.0
    for level in range(len(tables.duration)):
        tables.volume[0, level] = 0.0
        for block in range(len(tables.mass)):
            # Fractional counts that were added and taken out again may leave a hair less than 0.
            count = max(tables.by_level[level, block], 0.0) + prior.theta
            rate = count / (tables.mass[block] * tables.duration[level] + prior.eta)
            tables.rates[level, block], tables.log_rates[block, level] = rate, log(rate)
            tables.volume[0, level] += rate * tables.mass[block]
            objective += count * (tables.log_rates[block, level] - 1) - empty
    return objective


@inner
def _measure_blocks(graph: Graph, tables: Tables) -> None:
    for block in range(len(tables.mass)):
        tables.mass[block] = 0.0
    for i in range(len(tables.block)):
        for j in range(len(tables.block)):
            own = tables.weight[i, 2] if i == j else 0.0
            ordered = tables.weight[i, 0] * tables.weight[j, 1]
            tables.mass[tables.block[i, j]] += _pair_mass(ordered, own, graph.pair_share, graph.loop_share)


@inner
def _measure_levels(grid: TimeGrid, tables: Tables) -> None:
    for level in range(len(tables.duration)):
        tables.duration[level] = 0.0
        for block in range(len(tables.mass)):
            tables.by_level[level, block] = 0.0
    for b in range(len(tables.level)):
        level = tables.level[b]
        tables.duration[level] += grid.position[b + 1] - grid.position[b]
        for block in range(len(tables.mass)):
            tables.by_level[level, block] += tables.by_bin[b, block]


def impose_rates(tables: Tables, rates: Floats) -> None:
    """Use these `rates[level, block]` in place of the best ones."""
    tables.rates[:] = rates
    tables.log_rates[:, : len(rates)] = np.log(rates).T
    tables.volume[0, : len(rates)] = (rates * tables.mass).sum(axis=1)


def expected_between(grid: TimeGrid, tables: Tables, firsts: Ints) -> Floats:
    """Return the events expected in each block, from each of these bins to the next."""
    per_pair = tables.rates[tables.level] * np.diff(grid.position)[:, None]
    expected: Floats = np.add.reduceat(per_pair, firsts) * tables.mass
    return expected


def most_likely_rates(tables: Tables) -> Floats:
    """Undo the least prior, which is felt beside a very long silence. Empty blocks keep their tiny rates."""
    exposure = np.outer(tables.duration, tables.mass)
    rates: Floats = np.divide(tables.by_level, exposure, out=tables.rates.copy(), where=tables.by_level > 0)
    return rates
