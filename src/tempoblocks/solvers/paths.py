"""The path step: a node's best path through the groups and absence, by Viterbi's algorithm.

A path has a state for each interval of the node's time: a group g, or `~g` for a node of g that is away.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.likelihood.structures import TOLERANCE

MOVING, LEAVING = range(2)


class PathScores(NamedTuple):
    starts: Ints  # intervals starts[u]:starts[u + 1] are those of node u
    scores: Floats  # [interval, group], if the node is there. Away it scores 0.
    busy: Flags  # [interval]: the node cannot be away
    entry: Floats  # [node, group]: the score to begin with. Minus infinity bars the group altogether.
    penalties: Floats  # [node, (MOVING, LEAVING)]: for each change of group, and each coming or going


def best_paths(paths: PathScores, nodes: Ints, found: Ints) -> None:
    """Write the path of each of `nodes` that has the best sum of scores less its penalties.

    A node that is away keeps its group, so to come back to another is a move as well.
    """
    n_states = 2 * paths.scores.shape[1]
    came_from = np.empty((np.diff(paths.starts).max(), n_states), np.int16)
    _best_paths(paths, nodes, np.empty((2, n_states)), came_from, found)


@kernel
def _best_paths(paths: PathScores, nodes: Ints, best: Floats, came_from: Ints, found: Ints) -> None:
    for u in nodes:
        first, stop, n_groups = paths.starts[u], paths.starts[u + 1], paths.scores.shape[1]
        for state in range(2 * n_groups):  # those from the number of groups on are of being away
            best[1, state] = paths.entry[u, state % n_groups]
        for i in range(stop - first):
            _advance(paths, u, i, best[1 - (i & 1)], best[i & 1], came_from[i])
        last, state = best[(stop - first - 1) & 1], 0
        for other in range(2 * n_groups):
            state = other if last[other] > last[state] + TOLERANCE else state
        for i in range(stop - first - 1, -1, -1):
            found[first + i] = state if state < n_groups else ~(state - n_groups)
            state = came_from[i, state]


@inner
def _advance(paths: PathScores, u: int, i: int, last: Floats, now: Floats, came_from: Ints) -> None:
    """Extend the best path that ends in each state by the node's interval `i`."""
    moving, leaving, n_groups = paths.penalties[u, MOVING], paths.penalties[u, LEAVING], len(now) // 2
    interval, top, leader = paths.starts[u] + i, -inf, 0
    for state in range(2 * n_groups):
        ready = last[state] - (leaving if state >= n_groups else 0.0)
        if ready > top + TOLERANCE:
            top, leader = ready, state
    for g in range(n_groups):
        here, gone = last[g], last[n_groups + g]
        score, source = (gone - leaving, n_groups + g) if gone - leaving > here + TOLERANCE else (here, g)
        if i > 0 and paths.entry[u, g] > -inf and top - moving > score + TOLERANCE:
            score, source = top - moving, leader
        now[g], came_from[g] = score + paths.scores[interval, g], source
        score, source = (here - leaving, g) if here - leaving > gone + TOLERANCE else (gone, n_groups + g)
        now[n_groups + g], came_from[n_groups + g] = -inf if paths.busy[interval] else score, source
