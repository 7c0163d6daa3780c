"""Choosing the paths of some nodes from the sums of their intervals, and dating their moves."""

from math import inf

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.likelihood.spells import Spells
from tempoblocks.likelihood.structures import TOLERANCE
from tempoblocks.policy import POLICY
from tempoblocks.solvers.paths import MOVING, PathScores, best_paths
from tempoblocks.spells.model import SpellModel
from tempoblocks.statistics.intervals import LOGS, MIXED, IntervalSums

NEAR = 32  # intervals on each side of a move, among which its median is taken


def best_spells(
    model: SpellModel,
    nodes: Ints,
    intervals: IntervalSums,
    expected: Floats,
    mixtures: Floats,
    penalties: Floats,
) -> Spells:
    """Return the best spells, given what the nodes expect by `[interval, group]`. It uses up `penalties`.

    A node that lies between two groups fits each by turns, by chance alone. So where `mixtures[node, group]`
    are given, its moves must also beat a steady mixture of its groups.
    """
    scores, path = intervals.sums[:, LOGS:] - expected, np.empty(len(expected), np.int16)
    starts, node, home = intervals.starts[:-1], intervals.node, model.home[nodes]
    paths = PathScores(intervals.starts, scores, intervals.busy, _entry(model, nodes, penalties), penalties)
    best_paths(paths, np.arange(len(nodes)), path)
    if len(mixtures):
        group, mixed = (
            np.maximum(path, ~path),
            intervals.sums[:, MIXED] - np.einsum("sg,sg->s", expected, mixtures[node]),
        )
        lead = np.add.reduceat((scores[np.arange(len(path)), group] - mixed) * (path >= 0), starts)
        moves = np.bincount(node[1:], (group[1:] != group[:-1]) & (node[1:] == node[:-1]), len(nodes))
        is_mixed = (moves > 0) & (lead / moves.clip(1) < POLICY.mixture_margin * penalties[:, MOVING])
        penalties[is_mixed, MOVING] = inf
        best_paths(paths, np.flatnonzero(is_mixed), path)
    deserts = model.is_anchored[nodes] & ~np.logical_or.reduceat(path == home[node], starts)
    paths.entry[np.arange(model.n_groups) != home[:, None]] = -inf
    best_paths(paths, np.flatnonzero(deserts), path)
    return _spells(nodes, intervals, scores, path)


def _entry(model: SpellModel, nodes: Ints, penalties: Floats) -> Floats:
    """Let each node begin in any group of its side, and at home where nothing speaks against it."""
    side, imposed = model.setting.log.side, model.setting.imposed
    first, elsewhere = model.home[nodes], np.full(len(nodes), 2 * TOLERANCE)
    if imposed:
        elsewhere = np.where(imposed.first_group[nodes] >= 0, penalties[:, MOVING], elsewhere)
        first = np.where(imposed.first_group[nodes] >= 0, imposed.first_group[nodes], first)
    is_open = np.zeros((2, model.n_groups), bool)
    is_open[side[model.spells.node], model.spells.group] = is_open[side[nodes], first] = True
    return np.where(
        is_open[side[nodes]],
        np.where(np.arange(model.n_groups) == first[:, None], 0, -elsewhere[:, None]),
        -inf,
    )


def _spells(nodes: Ints, intervals: IntervalSums, scores: Floats, path: Ints) -> Spells:
    opening = np.r_[True, path[1:] != path[:-1], True]
    opening[intervals.starts] = True
    edges = np.flatnonzero(opening)
    first, stop = (edge[path[edges[:-1]] >= 0] for edge in (edges[:-1], edges[1:]))
    group = path[first].astype(np.int64)
    spells = Spells(nodes[intervals.node[first]], intervals.first[first], intervals.stop[stop - 1], group)
    moves, middles = np.flatnonzero(~spells.firsts & (first == np.roll(stop, 1))), (first + stop) // 2

    # Put each move amid the silence that is the median of those in which it may have been.
    near = first[moves, None] + np.arange(-NEAR, NEAR)
    inside = near.clip(middles[moves - 1, None], middles[moves, None])
    lead = (near == inside) * (scores[inside, group[moves - 1, None]] - scores[inside, group[moves, None]])
    is_silence = (near == inside) & ((near + intervals.node[inside]) % 2 == 0)
    fit = np.where(is_silence, lead.cumsum(axis=1) - lead / 2, -inf)
    lengths = intervals.stop[inside] - intervals.first[inside] + 1
    chances = (np.exp(fit - fit.max(axis=1, keepdims=True)) * lengths).cumsum(axis=1)
    silence = near[np.arange(len(near)), (chances >= chances[:, -1:] / 2).argmax(axis=1)]
    spells.start[moves] = spells.end[moves - 1] = (intervals.first[silence] + intervals.stop[silence]) // 2
    return spells
