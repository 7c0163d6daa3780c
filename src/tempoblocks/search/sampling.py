"""A part of a large network that still shows its groups and levels, to search in its place."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from tempoblocks.arrays import Flags, Ints
from tempoblocks.likelihood.grid import coarsen
from tempoblocks.search.problem import Problem, State, part_of
from tempoblocks.search.tuning import HUB, LEAST_ROWS, LEAST_SAVING, ROWS_PER_NODE, TICKS_PER_BIN


class Sample(NamedTuple):
    """A share of the nodes, and a share of the rows among them."""

    of_nodes: float
    of_rows: float
    cuts: Ints  # candidate boundaries, which stay on its grid
    seed: int

    @classmethod
    def worth_taking(cls, problem: Problem, cuts: Ints, seed: int, effort: float) -> Self | None:
        # Leaving out nodes saves the most: half of them have only a quarter of the rows.
        of_degree = ROWS_PER_NODE * max(effort, 1) * problem.n_nodes / problem.n_rows
        share = max(of_degree**2, LEAST_ROWS * max(effort, 1) / problem.n_rows)
        of_nodes = min(share / of_degree, 1)
        return cls(of_nodes, min(share / of_nodes**2, 1), cuts, seed) if share * LEAST_SAVING <= 1 else None

    def take(self, problem: Problem) -> Problem:
        graph, nodes = problem.graph, self._nodes(problem)
        rows = nodes[graph.source] & nodes[graph.target]
        if self.of_rows < 1:
            rows &= np.random.default_rng([self.seed, 1]).random(len(rows), np.float32) < self.of_rows
        grid = coarsen(problem.ticks, self._grid(problem))
        return part_of(replace(problem, ticks=grid), rows, self.of_rows, nodes)

    def extend(self, problem: Problem, state: State) -> State:
        """Turn a state of the sample into one of the whole, from which a climb will place the other nodes."""
        nodes, side, rng = self._nodes(problem), problem.graph.side, np.random.default_rng(self.seed)
        group = problem.given.copy()
        group[nodes] = state.group
        for own in (side == 0, side == 1):
            others = own & (group < 0)
            group[others] = rng.choice(group[own & nodes], np.count_nonzero(others))
        return State(group, self._grid(problem)[state.cuts], state.levels)

    def _nodes(self, problem: Problem) -> Flags:
        degree = np.diff(problem.graph.starts[::2])
        drawn = np.random.default_rng([self.seed, 0]).random(problem.n_nodes) < self.of_nodes
        nodes: Flags = drawn | (degree > HUB * degree.mean())
        nodes[[0, -1]] = True  # one of each side
        return nodes

    def _grid(self, problem: Problem) -> Ints:
        return np.union1d(self.cuts, np.arange(0, problem.last_cut, TICKS_PER_BIN))
