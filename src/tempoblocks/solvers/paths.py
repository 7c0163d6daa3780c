"""The path step: each node in turn takes its best path through the groups and absence, by Viterbi."""

from math import inf, log
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.likelihood.paths import Expectation, NodeSteps, score_steps, share_of
from tempoblocks.likelihood.structures import TOLERANCE, Graph

BLEND_SHARE = 0.5  # of its penalty, by which a move must beat a blend: that has fitted a share of its own


class PathRules(NamedTuple):
    """What a node may do, and at what penalty in log-likelihood. An infinite penalty forbids."""

    moving: Floats  # [node]: for each change of group
    leaving: Floats  # [node]: for each time that it comes or goes
    deserting: Floats  # [node]: for a path that never touches its home
    home: Ints  # [node]
    begins_at_home: Flags  # [node]: to begin elsewhere is a move
    pace: Floats  # [node]: scales what is expected of it
    allowed: Flags  # [side, group]


class PathMemory(NamedTuple):
    """Scratch for one node. States from the number of groups on are those of being away."""

    scores: Floats  # [(logs, expected), step, group]
    marks: Floats
    entry: Floats  # [group]: the score to begin with; minus infinity bars the group altogether
    best: Floats  # [(last step, this step), state]
    came_from: Ints  # [step, state]
    found: Ints  # [candidate, step]
    shares: Floats  # [group]


def new_memory(n_steps: int, n_groups: int, n_levels: int) -> PathMemory:
    return PathMemory(
        np.zeros((2, n_steps, n_groups)),
        np.zeros((2, 2 * n_groups + n_levels)),
        np.zeros(n_groups),
        np.zeros((2, 2 * n_groups)),
        np.zeros((n_steps, 2 * n_groups), np.int16),
        np.zeros((2, n_steps), np.int16),
        np.zeros(n_groups),
    )


@kernel
def follow_nodes(
    graph: Graph,
    steps: NodeSteps,
    expectation: Expectation,
    rules: PathRules,
    memory: PathMemory,
    nodes: Ints,
    choosing: bool,
    path: Ints,
    expected: Floats,
) -> float:
    """Give each of `nodes` its best path, and return the log-likelihood gained, before any penalties.

    `expected[step]` becomes what the node would expect there if present. Unless `choosing`, that is all.
    """
    gain, scores = 0.0, memory.scores
    for u in nodes:
        first, n_steps = steps.starts[u], steps.starts[u + 1] - steps.starts[u]
        score_steps(graph, steps, expectation, path, u, scores, memory.marks)
        for i in range(n_steps):
            for g in range(scores.shape[2]):
                scores[0, i, g] -= rules.pace[u] * scores[1, i, g]
        chosen = _choose(graph, steps, expectation, rules, memory, path, u) if choosing else 0
        for i in range(n_steps):
            old = path[first + i]
            new = path[first + i] = memory.found[chosen, i] if choosing else old
            gain += (scores[0, i, new] if new >= 0 else 0.0) - (scores[0, i, old] if old >= 0 else 0.0)
            expected[first + i] = scores[1, i, new if new >= 0 else ~new]
    return gain


@inner
def _choose(
    graph: Graph,
    steps: NodeSteps,
    expectation: Expectation,
    rules: PathRules,
    memory: PathMemory,
    path: Ints,
    u: int,
) -> int:
    """Find a node's path, and return which row of `found` holds it."""
    first, n_steps, home = steps.starts[u], steps.starts[u + 1] - steps.starts[u], rules.home[u]
    busy, moving, leaving = steps.busy[first : first + n_steps], rules.moving[u], rules.leaving[u]
    for g in range(len(memory.entry)):
        elsewhere = moving if rules.begins_at_home[u] else 2 * TOLERANCE
        memory.entry[g] = (0.0 if g == home else -elsewhere) if rules.allowed[graph.side[u], g] else -inf
    score = best_path(memory, busy, moving, leaving, memory.found[0])
    n_moves, at_home = 0, False
    for i in range(n_steps):
        state = memory.found[0, i]
        at_home |= state == home
        n_moves += i > 0 and _group_of(state) != _group_of(memory.found[0, i - 1])
    if (
        n_moves
        and _gain_over_blend(graph, steps, expectation, rules, memory, path, u)
        < BLEND_SHARE * n_moves * moving
    ):
        score = best_path(memory, busy, inf, leaving, memory.found[0])
        at_home = _group_of(memory.found[0, 0]) == home
    if at_home or not rules.allowed[graph.side[u], home]:
        return 0
    for g in range(len(memory.entry)):
        memory.entry[g] = 0.0 if g == home else -inf
    return int(best_path(memory, busy, inf, leaving, memory.found[1]) >= score - rules.deserting[u])


@inner
def best_path(memory: PathMemory, busy: Flags, moving: float, leaving: float, found: Ints) -> float:
    """Write the path with the best sum of `scores[0]` less its penalties, and return that.

    A node that is away scores 0 and keeps its group, so to come back to another is a move as well.
    """
    scores, best, came_from, n_groups = memory.scores, memory.best, memory.came_from, len(memory.entry)
    for i in range(len(busy)):
        now, last = i & 1, 1 - (i & 1)
        top, leader = -inf, 0
        for state in range(2 * n_groups):
            if i == 0:
                best[last, state] = memory.entry[state % n_groups]
            ready = best[last, state] - (leaving if state >= n_groups else 0.0)
            if ready > top + TOLERANCE:
                top, leader = ready, state
        for g in range(n_groups):
            here, gone = best[last, g], best[last, n_groups + g]
            score, source = here, g
            if gone - leaving > score + TOLERANCE:
                score, source = gone - leaving, n_groups + g
            if i > 0 and memory.entry[g] > -inf and top - moving > score + TOLERANCE:
                score, source = top - moving, leader
            best[now, g], came_from[i, g] = score + scores[0, i, g], source
            score, source = (here - leaving, g) if here - leaving > gone + TOLERANCE else (gone, n_groups + g)
            best[now, n_groups + g], came_from[i, n_groups + g] = -inf if busy[i] else score, source

    now, state = (len(busy) - 1) & 1, 0
    for other in range(2 * n_groups):
        if best[now, other] > best[now, state] + TOLERANCE:
            state = other
    total: float = best[now, state]
    for i in range(len(busy) - 1, -1, -1):
        found[i] = state if state < n_groups else ~(state - n_groups)
        state = came_from[i, state]
    return total


@inner
def _gain_over_blend(
    graph: Graph,
    steps: NodeSteps,
    expectation: Expectation,
    rules: PathRules,
    memory: PathMemory,
    path: Ints,
    u: int,
) -> float:
    """Compare the path just found with a steady blend of its groups.

    A node that lies between two groups fits each by turns, by chance alone. It has not moved.
    """
    first, found, shares, scores = steps.starts[u], memory.found[0], memory.shares, memory.scores
    n_steps, total, gain = steps.starts[u + 1] - first, 1e-300, 0.0
    for g in range(len(shares)):
        shares[g] = 0.0
    for i in range(n_steps):
        if found[i] >= 0:
            length = expectation.seen[steps.stop[first + i]] - expectation.seen[steps.first[first + i]]
            shares[found[i]] += length
            total += length
    for i in range(n_steps):
        if found[i] >= 0:
            gain += scores[0, i, found[i]]
            for g in range(len(shares)):
                gain += shares[g] / total * rules.pace[u] * scores[1, i, g]
    for link in range(graph.starts[2 * u], graph.starts[2 * u + 2]):
        row, role = graph.links[link, 1], int(link >= graph.starts[2 * u + 1])
        h, other, rate = expectation.level[row], path[steps.of_row[row, 1 - role]], 0.0
        for g in range(len(shares)):
            j = g if graph.links[link, 0] == u else other
            rate += shares[g] * (expectation.rates[h, j, g] if role else expectation.rates[h, g, j])
        gain -= share_of(graph, u, link) * log(rate / total)
    return gain


@inner
def _group_of(state: int) -> int:
    return state if state >= 0 else ~state
