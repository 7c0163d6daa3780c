"""The paper's loop without its rate step, in passes: the rates are those of an earlier model."""

from math import inf

import numpy as np

from tempoblocks.arrays import Flags, Floats
from tempoblocks.refinement.steps import best_groups
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.penalties import least_penalty
from tempoblocks.search.tuning import MOST_CELLS, MOST_ROUNDS
from tempoblocks.statistics.blocks import Labels, Log
from tempoblocks.statistics.cuts import even_cuts, offered_cuts
from tempoblocks.statistics.nodes import count_nodes

LEAST_RATE = 1e-200  # stands in for 0, which has no logarithm


def placed_under(rates: Floats, log: Log, labels: Labels, free: Flags) -> Labels:
    """Place the segments, and the nodes that are `free`, under `rates[level, group, group]`."""
    labels = timeline_under(rates, log, labels)
    for _ in range(MOST_ROUNDS if free.any() else 0):
        table = count_nodes(log, labels)
        _impose(rates, table.optimizer)
        group = np.where(free, best_groups(table)[0], labels.group)
        if np.array_equal(group, labels.group):
            break
        labels = timeline_under(rates, log, labels._replace(group=group))
    return labels


def timeline_under(rates: Floats, log: Log, labels: Labels) -> Labels:
    """Take the segment step. The cuts that the chunks offer make it exact, unless the segments are limited.

    It then has as many even cuts besides as a table can hold, which in a small log are all of them.
    """
    log.report("Finding the levels")
    network, penalty = log.network, labels.sizes.penalty
    rated = _impose(rates, log.by_time(labels, labels.boundaries).optimizer())
    offered_at = least_penalty(network.n_ticks) if penalty == inf else penalty
    cuts = offered_cuts(network, labels.group, rated.tables, offered_at, rated.problem.presence)
    if penalty == inf or log.min_duration:
        cuts = np.r_[cuts, even_cuts(network, MOST_CELLS // (2 * len(rated.tables.mass) + 30))]
    blocks = log.by_time(labels, np.union1d(labels.boundaries, cuts))
    optimizer = _impose(rates, Optimizer(blocks.problem, labels.sizes, blocks.state))
    optimizer.place_segments()
    return blocks.labels_of(optimizer)


def _impose(rates: Floats, optimizer: Optimizer) -> Optimizer:
    by_block = np.full(optimizer.tables.rates.shape, LEAST_RATE)
    for level, matrix in enumerate(rates):
        # The two cells of a bipartite block differ: the one from targets to sources is 0.
        np.maximum.at(by_block[level], optimizer.tables.block, matrix)
    optimizer.impose_rates(by_block)
    return optimizer
