"""Setting a quarter of the node pairs aside, to be predicted by a model of the rest.

Real pairs differ far more than a Poisson process allows. Held-out *events* would therefore reward a model
for learning each pair by heart, and held-out *pairs* do not.
"""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from tempoblocks.arrays import Floats, Ints
from tempoblocks.likelihood.activities import PSEUDO_COUNT
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.search.candidates import candidate_cuts
from tempoblocks.search.problem import Problem, part_of, with_activities

N_PARTS = 4
SHARE = 1 / N_PARTS
MAX_LISTED_NODES = 600  # up to here the held-out pairs are listed; beyond, every block has about its share
MIN_PAIRS = 20  # with fewer, events are held out instead
MAX_ROWS_FOR_TWO = 2_000_000

_made: WeakKeyDictionary[Problem, dict[tuple[int, int], "HeldOutFold"]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class HeldOutFold:
    """The training problem keeps every node and every cut, so that a state means the same in all folds."""

    training: Problem
    source: Ints  # of the held-out events
    target: Ints
    count: Floats
    offset: Ints  # how many held-out events come before each cut
    pairs: csr_array | None  # 1 where two distinct nodes are held out
    loops: Floats | float  # the share of each self-loop that is held out
    _cuts: dict[int, Ints] = field(default_factory=dict)

    def cuts(self, sizes: Sizes) -> Ints:
        """Return the coarse grid, which candidates share if they ask for as many segments."""
        if sizes.segments not in self._cuts:
            self._cuts[sizes.segments] = candidate_cuts(self.training, sizes)
        return self._cuts[sizes.segments]

    def over_partners(self, values: Floats) -> Floats:
        """Sum `values[node, :]` over the partners with which each node is held out."""
        sums: Floats = SHARE * (values.sum(axis=0) - values) if self.pairs is None else self.pairs @ values
        return sums

    def problem(self, degree_corrected: bool) -> Problem:
        """Return the training problem, with activities that know nothing of the held-out events."""
        if not degree_corrected:
            return self.training
        graph, n_nodes = self.training.graph, self.training.n_nodes
        sent, received = self.training.degrees()
        degrees = np.array([sent, received] if graph.directed else [sent + received] * 2) + PSEUDO_COUNT
        if not self.training.bipartite:
            degrees /= 1 - self.over_partners(np.ones((n_nodes, 1))).T / n_nodes
        return with_activities(self.training, tuple(degrees / degrees.mean()))


def usable_parts(problem: Problem, seed: int) -> list[int]:
    """Return the parts to hold out in turn: a small network needs all of them for a steady score."""
    wanted = N_PARTS if problem.n_nodes <= MAX_LISTED_NODES else 1 + (problem.n_rows <= MAX_ROWS_FOR_TWO)
    rows = np.bincount(_part_of_rows(problem, seed), minlength=N_PARTS)
    return [part for part in range(N_PARTS) if rows[part] < problem.n_rows][:wanted]


def fold_of(problem: Problem, seed: int, part: int) -> HeldOutFold:
    """Make a fold where it is needed, once, so that a cluster is sent only the whole problem."""
    folds = _made.setdefault(problem, {})
    if (seed, part) not in folds:
        folds[seed, part] = _hold_out(problem, seed, part)
    return folds[seed, part]


def _hold_out(problem: Problem, seed: int, part: int) -> HeldOutFold:
    graph, held = problem.graph, _part_of_rows(problem, seed) == part
    training = part_of(problem, ~held, 1 - SHARE)
    offset = problem.ticks.offset - training.ticks.offset
    count = graph.count[held] if len(graph.count) else np.ones(offset[-1])
    pairs, loops = None, SHARE
    if problem.n_nodes <= MAX_LISTED_NODES and _has_enough_pairs(problem):
        nodes = np.arange(problem.n_nodes)
        listed = _part_of_pairs(problem, seed, nodes[:, None], nodes) == part
        pairs, loops = csr_array(listed * (nodes[:, None] != nodes), dtype=float), 1.0 * listed.diagonal()
    return HeldOutFold(training, graph.source[held], graph.target[held], count, offset, pairs, loops)


def _part_of_rows(problem: Problem, seed: int) -> Ints:
    if _has_enough_pairs(problem):
        return _part_of_pairs(problem, seed, problem.graph.source, problem.graph.target)
    return np.random.default_rng(seed).permutation(problem.n_rows) % N_PARTS


def _part_of_pairs(problem: Problem, seed: int, u: Ints, v: Ints) -> Ints:
    """Hash pairs, both directions alike. Nodes are numbered in the order of their names."""
    key = np.random.default_rng(seed).integers(2**64, size=problem.n_nodes, dtype=np.uint64) | 1
    return ((key[u] * key[v] >> 40) % N_PARTS).astype(np.int8)


def _has_enough_pairs(problem: Problem) -> bool:
    if problem.n_nodes > MAX_LISTED_NODES:
        return True
    met = np.zeros((problem.n_nodes, problem.n_nodes), bool)
    met[problem.graph.source, problem.graph.target] = True
    return bool(np.count_nonzero(np.triu(met | met.T)) >= MIN_PAIRS)
