"""The paper's group step and segment step, each as a pass over all events."""

from collections.abc import Iterable
from math import inf

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from tempoblocks.arrays import Flags, Floats, Ints, Times
from tempoblocks.likelihood.structures import TOLERANCE
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.penalties import implied_penalty, least_penalty
from tempoblocks.search.tuning import DRAWS, FAINT, MOST_DRAWS, MOST_PASSES, MOST_ROUNDS, REAL_GAIN, SETTLED
from tempoblocks.statistics.blocks import Labels, Log
from tempoblocks.statistics.cuts import offered_cuts
from tempoblocks.statistics.nodes import NodeTable, count_nodes, recount_nodes

Scores = Iterable[tuple[slice, Floats]]  # some nodes at a time, with their log-odds of each group


def placed(log: Log, labels: Labels) -> Labels:
    """Give each node whose group is -1 its best one, by its events with the others."""
    if not (unplaced := labels.group < 0).any():
        return labels
    return labels._replace(group=np.where(unplaced, best_groups(count_nodes(log, labels))[0], labels.group))


def move_nodes(table: NodeTable, free: Flags | bool = True, tolerance: float = SETTLED) -> NodeTable:
    """Take the group step until it gains less than `tolerance` for each event. This uses the table up.

    All nodes move at once. Partners that swap places can undo the gain, and then only the half that gain the
    most are moved.
    """
    for _ in range(MOST_PASSES):
        best, gains = best_groups(table)
        movers = np.flatnonzero(free & (gains > TOLERANCE))
        movers = movers[np.argsort(-gains[movers].round(6), kind="stable")]
        if gains[movers].sum() <= tolerance * table.log.network.total_count:
            break
        tolerance = min(2 * tolerance, REAL_GAIN)  # groups that only fit noise would gain for ever
        labels, score = table.labels, table.optimizer.score
        while True:
            group = labels.group.copy()
            group[movers] = best[movers]
            table = recount_nodes(table, labels._replace(group=group))
            if not len(movers) or table.optimizer.score > score:
                break
            movers = movers[: len(movers) // 2]
        if not len(movers):
            break
    return table


def annealed(table: NodeTable, rng: Generator) -> NodeTable:
    """Draw faint groups from their posterior until the likelihood levels off, as a climb locks in errors."""
    network, labels, score, last = table.log.network, table.labels, table.optimizer.score, -inf
    if np.average(chances_of(table.scores(), labels.group), weights=np.add(*network.degrees())) >= FAINT:
        return table
    for _ in range(MOST_DRAWS // DRAWS):
        mean = 0.0
        for _ in range(DRAWS):
            table = recount_nodes(table, labels._replace(group=drawn_groups(table.scores(), rng)))
            mean += table.optimizer.score / DRAWS
        if abs(mean - last) < REAL_GAIN * network.total_count:
            break
        last = mean
    table = move_nodes(table, tolerance=REAL_GAIN)
    return table if table.optimizer.score > score else recount_nodes(table, labels)


def place_segments(log: Log, labels: Labels, cuts: Times) -> tuple[Labels, float]:
    """Take the segment step and the rate step until they gain no more. `cuts` are further candidates.

    Also return a penalty for a boundary at which these segments are the best.
    """
    rated = log.by_time(labels, labels.boundaries).optimizer()
    for _ in range(MOST_ROUNDS):
        blocks = log.by_time(
            labels, np.union1d(np.r_[labels.boundaries, cuts], best_cuts(log, labels, rated))
        )
        (optimizer := blocks.optimizer()).polish()
        labels, gain, rated = blocks.labels_of(optimizer), optimizer.score - rated.score, optimizer
        if gain <= blocks.problem.margin + SETTLED * log.network.total_count:
            break
    floor = round(least_penalty(log.network.n_ticks), 2) if labels.sizes.penalty == inf else 0
    return labels, max(implied_penalty(rated), floor)


def climbed(log: Log, labels: Labels, free: Flags) -> Labels:
    """Take the group step and the segment step in turn, until no node moves."""
    for _ in range(MOST_ROUNDS * (free.any() and labels.sizes.groups > 1 + log.side.max())):
        moved = move_nodes(count_nodes(log, labels), free).labels
        if np.array_equal(moved.group, labels.group):
            break
        labels = place_segments(log, moved, labels.boundaries)[0]
    return labels


def best_cuts(log: Log, labels: Labels, rated: Optimizer) -> Times:
    """Return cuts that hold the best boundaries of all events under the rates of `rated`."""
    log.report("Placing the boundaries")
    penalty = labels.sizes.penalty
    if penalty == inf:  # the best segments at some penalty are also the best of their number
        weakest = 0.9 * rated.weakest_boundary() if len(labels.levels) > 1 else 0
        penalty = max(min(implied_penalty(rated), weakest), least_penalty(log.network.n_ticks))
    return offered_cuts(log.network, labels.group, rated.tables, penalty, rated.problem.presence)


def chances_of(scores: Scores, group: Ints, temperature: float = 1) -> Floats:
    """Return each node's chance of being in this group of its own."""
    return np.concatenate(
        [softmax(of / temperature, 1)[np.arange(len(of)), group[nodes]] for nodes, of in scores]
    )


def drawn_groups(scores: Scores, rng: Generator, temperature: float = 1) -> Ints:
    """Draw a group for each node."""
    totals = (softmax(of / temperature, 1).cumsum(axis=1) for _, of in scores)
    return np.concatenate([(of > rng.random((len(of), 1)) * of[:, -1:]).argmax(axis=1) for of in totals])


def best_groups(table: NodeTable) -> tuple[Ints, Floats]:
    """Return each node's best group, and what it would gain there."""
    group = table.labels.group
    best, gains = np.empty(len(group), np.int32), np.empty(len(group))
    for nodes, scores in table.scores():
        best[nodes], each = scores.argmax(axis=1), np.arange(len(scores))
        gains[nodes] = scores[each, best[nodes]] - scores[each, group[nodes]]
    return best, gains
