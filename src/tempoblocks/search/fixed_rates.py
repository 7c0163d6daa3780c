"""The paper's loop without its rate step: the rates are those of an earlier model."""

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State

MAX_ROUNDS = 50
LEAST_RATE = 1e-200  # stands in for 0, which has no logarithm


def run_with_rates(problem: Problem, sizes: Sizes, group: Ints, rates: Floats) -> State:
    """Place the segments, and the nodes whose group is not given, under `rates[level, group, group]`."""
    optimizer = Optimizer(problem, sizes, State(group, np.array([0, problem.last_cut]), np.zeros(1, int)))
    by_block = np.full(optimizer.tables.rates.shape, LEAST_RATE)
    for level, matrix in enumerate(rates):
        # The two cells of a bipartite block differ: the one from targets to sources is 0.
        np.maximum.at(by_block[level], optimizer.tables.block, matrix)
    for _ in range(MAX_ROUNDS):
        optimizer.impose_rates(by_block)
        optimizer.place_segments()
        state = optimizer.state
        optimizer.impose_rates(by_block)
        optimizer.move_nodes()
        if np.array_equal(optimizer.tables.group, state.group):
            break
    return state
