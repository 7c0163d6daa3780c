"""The group step on a graph of pairs: each node in turn takes its best group at the present rates."""

from math import inf, log
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.grouping.graph import N_FOLDS, NO_FOLD, Adjacency, PairGraph
from tempoblocks.kernels.compilation import inner, kernel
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
    rates: Floats  # [end, level, the partner's group, group]
    logs: Floats  # the same, with the first three axes as one
    expected: Floats  # [the partners' part or ALL_PARTS, end, period, group], by a node of activity 1
    period_level: Ints
    side: Ints
    sizes: Floats
    log_sizes: Floats
    own_expected: Floats  # [end, group]: scratch for one node
    own_weights: Floats  # by row of `logs`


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
    n_groups, rates = rates.shape[-1], np.ascontiguousarray(rates.transpose(0, 1, 3, 2))
    expected = np.einsum("ects,etsr->cetr", masses[::-1], rates[:, graph.period_level])
    sizes, scores = np.bincount(group).astype(float), np.empty((1 if moving else len(group), n_groups))
    nodes = _Nodes(
        group.copy(),
        activity.copy(),
        graph.degrees,
        graph.presence,
        graph.part,
        graph.side,
        draws,
        scores,
    )
    groups = _Groups(
        rates,
        np.log(rates).reshape(-1, n_groups),
        np.ascontiguousarray(np.concatenate([expected, expected.sum(axis=0, keepdims=True)])),
        graph.period_level,
        (np.bincount(group, graph.side) > 0).astype(np.int64),
        sizes,
        np.log(sizes + 0.5),
        np.empty((graph.n_ends, n_groups)),
        np.zeros(rates[..., 0].size),
    )
    _sweep(
        graph.adjacency,
        nodes,
        groups,
        _Rules(graph.hidden, corrected, float(graph.dispersion), moving, float(temperature or 0)),
    )
    return nodes.group, nodes.activity, scores


@kernel
def _sweep(links: Adjacency, nodes: _Nodes, groups: _Groups, rules: _Rules) -> None:
    for u in range(len(nodes.group)):
        score, new = nodes.scores[u % len(nodes.scores)], nodes.group[u]
        _count_in(nodes, groups, u, -1.0)
        _score_groups(links, nodes, groups, rules, u, score)
        if rules.moving and groups.sizes[new]:
            for r in range(len(score)):
                new = r if score[r] > score[new] + TOLERANCE else new
            if rules.temperature > 0:
                new = draw_group(score, new, rules.temperature, nodes.draws[u])
        nodes.group[u] = new
        for end in range(len(nodes.activity) if rules.moving and rules.corrected else 0):
            if groups.own_expected[end, new] > 1e-9:  # half of the way, as all nodes adjust to each other
                best = (nodes.degrees[end, u] + 0.5) / groups.own_expected[end, new]
                nodes.activity[end, u] = (nodes.activity[end, u] * best) ** 0.5
        _count_in(nodes, groups, u, 1.0)


@inner
def _score_groups(
    links: Adjacency, nodes: _Nodes, groups: _Groups, rules: _Rules, u: int, score: Floats
) -> None:
    """Write the node's log-odds of each group. With degree correction it has its best activity in each."""
    n, weights, expected = len(score), groups.own_weights, groups.own_expected
    for r in range(n):
        score[r] = 0.0
    for i in range(links.starts[2 * u], links.starts[2 * u + 2]):
        weights[links.channel[i] * n + nodes.group[links.partner[i]]] += links.weight[i]
    for row in range(len(weights)):
        weight, weights[row] = weights[row], 0.0
        for r in range(n if weight else 0):
            score[r] += weight * groups.logs[row, r]
    unseen, hides = (rules.hidden - nodes.part[u]) % N_FOLDS, rules.hidden != NO_FOLD
    for end in range(len(expected)):
        activity, degree = nodes.activity[end, u], nodes.degrees[end, u]
        for r in range(n):
            expected[end, r] = 0.0
        for t in range(len(groups.period_level) if activity else 0):
            there, every, hidden = (
                nodes.presence[u, t],
                groups.expected[ALL_PARTS, end, t],
                groups.expected[unseen, end, t],
            )
            for r in range(n if there else 0):
                expected[end, r] += there * (every[r] - hides * hidden[r])
        for r in range(n if activity else 0):
            score[r] -= (
                degree * log(max(expected[end, r], 1e-12)) if rules.corrected else activity * expected[end, r]
            )
    for r in range(n):
        score[r] = (
            score[r] / rules.dispersion + groups.log_sizes[r] if groups.side[r] == nodes.side[u] else -inf
        )


@inner
def _count_in(nodes: _Nodes, groups: _Groups, u: int, sign: float) -> None:
    """Add a node to what the others expect, or with a sign of -1 take it out."""
    g, n_ends = nodes.group[u], len(nodes.activity)
    groups.sizes[g] += sign
    groups.log_sizes[g] = log(groups.sizes[g] + 0.5)
    for end in range(n_ends):
        for t in range(len(groups.period_level)):
            mass, rates = (
                sign * nodes.activity[n_ends - 1 - end, u] * nodes.presence[u, t],
                groups.rates[end, groups.period_level[t], g],
            )
            own, every = groups.expected[nodes.part[u], end, t], groups.expected[ALL_PARTS, end, t]
            for r in range(len(rates) if mass else 0):
                own[r] += mass * rates[r]
                every[r] += mass * rates[r]
