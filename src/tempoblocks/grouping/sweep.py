"""The group step on a graph of pairs: each node in turn takes its best group at the present rates."""

from math import inf, log, sqrt
from typing import NamedTuple

import numpy as np
from numpy import uintp

from tempoblocks.arrays import Floats, Ints
from tempoblocks.grouping.graph import N_FOLDS, NO_FOLD, Adjacency, PairGraph
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.kernels.lanes import LANES, add, load, multiply, padded, spread, store
from tempoblocks.likelihood.structures import TOLERANCE
from tempoblocks.solvers.groups import draw_group

ALL_PARTS = N_FOLDS


class _Nodes(NamedTuple):
    group: Ints
    activity: Floats  # [end, node]
    degrees: Floats
    presence: Floats
    part: Ints
    side: Ints
    draws: Floats
    scores: Floats  # [node, group], or one row that all share


class _Groups(NamedTuple):
    """The last axis of each matrix is the node's own group, and is padded."""

    rates: Floats  # [end and level and the partner's group]
    logs: Floats
    expected: Floats  # [the partners' part or ALL_PARTS, and end and period], by a node of activity 1
    period_level: Ints
    n_levels: int
    side: Ints
    sizes: Floats
    log_sizes: Floats


class _Own(NamedTuple):
    """Scratch for one node."""

    periods: Ints  # those in which it is there
    rows: Ints  # of `logs`, in which it has partners
    weights: Floats  # by row of `logs`
    expected: Floats  # [end, group]


class _Rules(NamedTuple):
    hidden: int
    corrected: bool
    dispersion: float
    moving: bool
    temperature: float


def sweep(
    graph: PairGraph,
    group: Ints,
    activity: Floats,
    masses: Floats,
    rates: Floats,
    corrected: bool,
    temperature: float | None = 0,
    draws: Floats | None = None,
) -> tuple[Ints, Floats, Floats]:
    """Return the new groups and activities, or with no `temperature` only the log-odds `[node, group]`.

    Above a temperature of 0 each node's group is drawn, by one uniform draw. No group loses its last member.
    """
    moving, draws = temperature is not None, np.empty(0) if draws is None else draws
    n_groups, rates = rates.shape[-1], rates.transpose(0, 1, 3, 2)
    expected = np.einsum("ects,etsr->cetr", masses[::-1], rates[:, graph.period_level])
    sizes = np.bincount(group).astype(float)
    scores = np.empty((1 if moving else len(group), padded(n_groups)))
    nodes = _Nodes(
        group.copy(), activity.copy(), graph.degrees, graph.presence, graph.part, graph.side, draws, scores
    )
    groups = _Groups(
        _in_lanes(rates),
        _in_lanes(np.log(rates)),
        _in_lanes(np.concatenate([expected, expected.sum(axis=0, keepdims=True)])),
        graph.period_level,
        graph.n_levels,
        (np.bincount(group, graph.side) > 0).astype(np.int64),
        sizes,
        np.log(sizes + 0.5),
    )
    own = _Own(
        np.empty(len(graph.period_level), np.int64),
        np.empty(len(groups.logs) + 1, np.int64),
        np.zeros(len(groups.logs)),
        np.empty((graph.n_ends, padded(n_groups))),
    )
    rules = _Rules(graph.hidden, corrected, float(graph.dispersion), moving, float(temperature or 0))
    _sweep(graph.adjacency, nodes, groups, own, rules)
    return nodes.group, nodes.activity, scores[:, :n_groups]


def _in_lanes(table: Floats) -> Floats:
    """Return a matrix with a row for each cell of the table's other axes."""
    n_groups = table.shape[-1]
    matrix = np.zeros((table.size // n_groups, padded(n_groups)))
    matrix[:, :n_groups] = table.reshape(-1, n_groups)
    return matrix


@kernel
def _sweep(links: Adjacency, nodes: _Nodes, groups: _Groups, own: _Own, rules: _Rules) -> None:
    for u in range(len(nodes.group)):
        row, new, n_periods = u * (not rules.moving), nodes.group[u], 0
        for t in range(len(groups.period_level)):
            own.periods[n_periods], n_periods = t, n_periods + (nodes.presence[u, t] > 0)
        _count_in(nodes, groups, own, u, n_periods, -1.0)
        _score_partners(links, nodes, groups, own, u, row)
        _expect(nodes, groups, own, rules, u, n_periods)
        score = nodes.scores[row, : len(groups.sizes)]
        _finish_scores(nodes, groups, own, rules, u, score)
        if rules.moving and groups.sizes[new]:
            for r in range(len(score)):
                new = r if score[r] > score[new] + TOLERANCE else new
            if rules.temperature > 0:
                new = draw_group(score, new, rules.temperature, nodes.draws[u])
        nodes.group[u] = new
        for end in range(len(nodes.activity) if rules.moving and rules.corrected else 0):
            if own.expected[end, new] > 1e-9:  # half of the way, as all nodes adjust to each other
                best = (nodes.degrees[end, u] + 0.5) / own.expected[end, new]
                nodes.activity[end, u] = sqrt(nodes.activity[end, u] * best)
        _count_in(nodes, groups, own, u, n_periods, 1.0)


@inner
def _score_partners(links: Adjacency, nodes: _Nodes, groups: _Groups, own: _Own, u: int, row: int) -> None:
    """Write the log-rates of the node's pairs, summed, for each group that it might be in."""
    n_rows = 0
    for i in range(uintp(links.starts[2 * u]), uintp(links.starts[2 * u + 2])):
        cell = uintp(links.channel[i] * len(groups.sizes) + nodes.group[uintp(links.partner[i])])
        own.rows[uintp(n_rows)], n_rows = cell, n_rows + (own.weights[cell] == 0 and links.weight[i] > 0)
        own.weights[cell] += links.weight[i]
    for lane in range(0, nodes.scores.shape[1], LANES):
        total = spread(0.0)
        for cell in own.rows[:n_rows]:
            total = add(total, multiply(spread(own.weights[cell]), load(groups.logs, cell, lane)))
        store(nodes.scores, row, lane, total)
    for cell in own.rows[:n_rows]:
        own.weights[cell] = 0.0


@inner
def _expect(nodes: _Nodes, groups: _Groups, own: _Own, rules: _Rules, u: int, n_periods: int) -> None:
    """Write the weight that the node's seen pairs would have in each group, at an activity of 1."""
    n_ends, n_all = len(own.expected), len(groups.period_level)
    unseen, hides = (rules.hidden - nodes.part[u]) % N_FOLDS, spread(-1.0 * (rules.hidden != NO_FOLD))
    for end in range(n_ends):
        every, hidden = (ALL_PARTS * n_ends + end) * n_all, (unseen * n_ends + end) * n_all
        for lane in range(0, own.expected.shape[1], LANES):
            total = spread(0.0)
            for t in own.periods[: n_periods if nodes.activity[end, u] else 0]:
                left_out = multiply(hides, load(groups.expected, hidden + t, lane))
                seen = add(load(groups.expected, every + t, lane), left_out)
                total = add(total, multiply(spread(nodes.presence[u, t]), seen))
            store(own.expected, end, lane, total)


@inner
def _finish_scores(nodes: _Nodes, groups: _Groups, own: _Own, rules: _Rules, u: int, score: Floats) -> None:
    """Turn them into log-odds. With degree correction the node has its best activity in each group."""
    for r in range(len(score)):
        if groups.side[r] != nodes.side[u]:
            score[r] = -inf
            continue
        for end in range(len(own.expected)):
            activity, expected = nodes.activity[end, u], max(own.expected[end, r], 1e-12)
            if activity:
                score[r] -= nodes.degrees[end, u] * log(expected) if rules.corrected else activity * expected
        score[r] = score[r] / rules.dispersion + groups.log_sizes[r]


@inner
def _count_in(nodes: _Nodes, groups: _Groups, own: _Own, u: int, n_periods: int, sign: float) -> None:
    """Add a node to what the others expect, or with a sign of -1 take it out."""
    g, n_ends, n_all, table = nodes.group[u], len(nodes.activity), len(groups.period_level), groups.expected
    groups.sizes[g] += sign
    groups.log_sizes[g] = log(groups.sizes[g] + 0.5)
    for end in range(n_ends):
        activity = sign * nodes.activity[n_ends - 1 - end, u]
        every, part = (ALL_PARTS * n_ends + end) * n_all, (nodes.part[u] * n_ends + end) * n_all
        for t in own.periods[: n_periods if activity else 0]:
            cell = (end * groups.n_levels + groups.period_level[t]) * len(groups.sizes) + g
            for lane in range(0, table.shape[1], LANES):
                added = multiply(spread(activity * nodes.presence[u, t]), load(groups.rates, cell, lane))
                store(table, part + t, lane, add(load(table, part + t, lane), added))
                store(table, every + t, lane, add(load(table, every + t, lane), added))
