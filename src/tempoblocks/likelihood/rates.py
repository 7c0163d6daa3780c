"""The rate step: the paper's UpdateLambda."""

from math import log

from tempoblocks.kernels.compilation import inner
from tempoblocks.likelihood.structures import Clock, Graph, Prior, Tables


@inner
def update_rates(graph: Graph, clock: Clock, tables: Tables, prior: Prior) -> float:
    """Give each block its best rate in each level, and return the objective.

    The objective leaves out what no step can change, and is shifted so that an empty block adds 0.
    """
    _measure_blocks(graph, tables)
    _measure_levels(clock, tables)
    empty = prior.theta * (log(prior.theta / prior.eta) - 1)
    objective = 0.0
    for level in range(len(tables.duration)):
        tables.volume[0, level] = 0.0
        for block in range(len(tables.mass)):
            count = tables.by_level[level, block] + prior.theta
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
            distinct = tables.weight[i, 0] * tables.weight[j, 1] - own
            tables.mass[tables.block[i, j]] += distinct * graph.pair_share + own * graph.loop_share


@inner
def _measure_levels(clock: Clock, tables: Tables) -> None:
    for level in range(len(tables.duration)):
        tables.duration[level] = 0.0
        for block in range(len(tables.mass)):
            tables.by_level[level, block] = 0.0
    for b in range(len(tables.level)):
        level = tables.level[b]
        tables.duration[level] += clock.position[b + 1] - clock.position[b]
        for block in range(len(tables.mass)):
            tables.by_level[level, block] += tables.by_bin[b, block]
