"""The paper's Algorithm 1, from one random start."""

import numpy as np

from tempoblocks.likelihood.structures import Sizes
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State
from tempoblocks.search.starts import random_groups

LEAST_GAIN = 1e-6  # for each event; the paper does not say when to stop


def run_published(problem: Problem, sizes: Sizes, seed: int, solver: str) -> Optimizer:
    rng = np.random.default_rng(seed)
    whole = np.array([0, problem.last_cut])
    optimizer = Optimizer(problem, sizes, State(random_groups(problem, sizes, rng), whole, np.zeros(1, int)))
    optimizer.impose_rates(2 * problem.overall_rate * (1 - rng.random(optimizer.tables.rates.shape)))
    optimizer.place_segments(solver)

    before = -np.inf
    while optimizer.score > before + LEAST_GAIN * problem.n_events:
        before = optimizer.score
        optimizer.move_nodes()
        optimizer.place_segments(solver)
    return optimizer
