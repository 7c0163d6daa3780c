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
            rate = count / (tables.exposure[level, block] + prior.eta)
            tables.block_rates[block, level], tables.log_rates[block, level] = rate, log(rate)
            tables.volume[0, level] += 0.0 if len(tables.bin_exposure) else rate * tables.mass[block]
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
    for level in range(len(tables.duration)):
        for block in range(len(tables.mass)):
            steady = tables.mass[block] * tables.duration[level]
            tables.exposure[level, block] = 0.0 if len(tables.bin_exposure) else steady
    for b in range(len(tables.bin_exposure)):
        for block in range(len(tables.mass)):
            tables.exposure[tables.level[b], block] += tables.bin_exposure[b, block]


def impose_rates(tables: Tables, rates: Floats) -> None:
    """Use these `rates[level, block]` in place of the best ones."""
    tables.rates[:] = rates
    tables.log_rates[:, : len(rates)] = np.log(rates).T
    tables.volume[0, : len(rates)] = 0 if len(tables.bin_exposure) else (rates * tables.mass).sum(axis=1)


def bin_exposures(grid: TimeGrid, tables: Tables) -> Floats:
    """Return the exposure of each block in each bin."""
    return tables.bin_exposure if len(tables.bin_exposure) else np.outer(np.diff(grid.position), tables.mass)


def expected_between(grid: TimeGrid, tables: Tables, firsts: Ints) -> Floats:
    """Return the events expected in each block, from each of these bins to the next."""
    expected: Floats = np.add.reduceat(tables.rates[tables.level] * bin_exposures(grid, tables), firsts)
    return expected
