"""Roles by the model's own group and segment steps, on folded time, with each pair's total held fixed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Floats, Ints
from tempoblocks.findings.evidence import ratio, running_total, sums_by
from tempoblocks.findings.roles.phases import Phases
from tempoblocks.findings.roles.sample import RoleSample
from tempoblocks.likelihood.graph import link
from tempoblocks.likelihood.structures import Graph, Sizes, TimeGrid
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import DEFAULT_THETA, Problem, State
from tempoblocks.search.tuning import POWER_STEPS
from tempoblocks.solvers.placing import solve

REST = 0  # the role of the nodes outside the sample
PRIOR_EVENTS = 10  # in each pattern of each pair of roles: more hides faint flows, and fewer fits noise
MOST_ROUNDS = 20


class RoleFit(NamedTuple):
    role: Ints  # [node of the sample]
    chance: Floats  # [phase, source role, target role]: that an event of such a pair falls in the phase
    score: float  # the log-likelihood of the events' phases


def either_way(counts: Floats) -> Floats:
    """Give both cells of each pair of roles in `counts[time, role, role]` the events of both directions."""
    return counts + counts.transpose(0, 2, 1) * ~np.eye(counts.shape[1], dtype=bool)


def lifts(counts: Floats, pattern: Ints, directed: bool) -> Floats:
    """Return `[phase, role, role]`: a pair's share in the phase's pattern over its usual one, shrunk."""
    pooled = np.zeros(counts.shape)
    np.add.at(pooled, pattern, counts)
    volume = pooled.sum((1, 2), keepdims=True)
    pooled = pooled if directed else either_way(pooled)
    lift: Floats = (pooled + PRIOR_EVENTS) / (volume / volume.sum() * pooled.sum(0) + PRIOR_EVENTS)
    return lift[pattern]


def chances(counts: Floats, pattern: Ints, directed: bool) -> Floats:
    """Return P(phase | pair of roles) from `counts[phase, role, role]`."""
    odds = (counts.sum((1, 2), keepdims=True) + 1) * lifts(counts, pattern, directed)
    chance: Floats = odds / odds.sum(0)
    return chance


def patterns(counts: Floats, directed: bool) -> Ints:
    """Let phases with a like mixture of roles share a pattern, by the model's segment step.

    A boundary costs a nat for each pair of roles that has events, as by Akaike's criterion.
    """
    usual, pattern = counts.sum(0) / counts.sum(), np.arange(len(counts))
    n_pairs = np.count_nonzero(usual if directed else np.triu(usual + usual.T))
    for _ in range(3):
        lift = lifts(counts, pattern, directed)[np.unique(pattern, return_index=True)[1]]
        logs = np.log(lift / (lift * usual).sum((1, 2), keepdims=True))
        prefix = running_total(np.einsum("pab,hab->ph", counts, logs))
        pattern = solve([prefix], np.arange(-1, len(counts)), Sizes(1, 1, len(logs), float(n_pairs)))
    return pattern


class RoleSearch:
    """Maximises the sum over events of log P(phase | role of the source, role of the target)."""

    def __init__(self, sample: RoleSample, phases: Phases, directed: bool) -> None:
        self.problem, self.directed = _folded(sample, phases), directed

    def grow(self, rng: Generator) -> Iterator[RoleFit]:
        """Yield a fit with one role for each side, and then each time one more: the best of all splits."""
        role = self.problem.graph.side + 1
        role[-2:] = REST
        optimizer = self._optimizer(role, role.max() + 1)
        fit = self._settle(optimizer, role)
        while True:
            yield fit
            new, residuals = len(fit.chance[0]), self._residuals(optimizer, fit)
            optimizer = self._optimizer(fit.role, new + 1)
            splits = [_split(fit.role, old, new, residuals, rng) for old in range(1, new)]
            fits = [self._climb(optimizer, role, np.arange(len(fit.chance))) for role in splits]
            fit = self._settle(optimizer, fits[self.problem.best([fit.score for fit in fits])].role)

    def refit(self, fit: RoleFit) -> RoleFit:
        """Go on from roles that were found on other rows."""
        return self._settle(self._optimizer(fit.role, len(fit.chance[0])), fit.role)

    def _optimizer(self, role: Ints, n_roles: int) -> Optimizer:
        n_phases = self.problem.last_cut
        state = State(role, np.arange(n_phases + 1), np.arange(n_phases))
        return Optimizer(self.problem, Sizes(int(n_roles), 1, n_phases), state)

    def _settle(self, optimizer: Optimizer, role: Ints) -> RoleFit:
        """Pool the phases that these roles show to be alike, and climb with their surer chances."""
        optimizer.assign(group=role)
        return self._climb(optimizer, role, patterns(_counts(optimizer), self.directed))

    def _climb(self, optimizer: Optimizer, role: Ints, pattern: Ints) -> RoleFit:
        """Alternate the chances and the group step until no node moves.

        As rates, the chances expect one event of every pair whatever its roles. So the group step cannot
        gain by how often two nodes meet, but only by when.
        """
        optimizer.assign(group=role)
        for _ in range(MOST_ROUNDS):
            role, counts = optimizer.tables.group.copy(), _counts(optimizer)
            chance = chances(counts, pattern, self.directed)
            optimizer.impose_rates(chance.reshape(len(chance), -1))
            optimizer.move_nodes()
            if np.array_equal(role, optimizer.tables.group):
                break
        return RoleFit(role, chance, float((counts * np.log(chance)).sum()))

    def _residuals(self, optimizer: Optimizer, fit: RoleFit) -> Floats:
        """Return Pearson's residuals of what each node sends and receives in each phase, given to whom."""
        optimizer.assign(group=fit.role)
        n_phases, n_roles, _ = fit.chance.shape
        by_node = optimizer.tables.by_node.reshape(len(fit.role), n_phases, -1)
        sent, received = by_node[..., :n_roles], by_node[..., n_roles:-1]
        counts = np.stack([sent.sum(2), received.sum(2)], 1)
        expected = np.stack(
            [
                np.einsum("ub,pub->up", sent.sum(1), fit.chance[:, fit.role]),
                np.einsum("ua,pau->up", received.sum(1), fit.chance[:, :, fit.role]),
            ],
            1,
        )
        if not self.directed:
            counts, expected = counts.sum(1), expected.sum(1)
        return ratio(counts - expected, np.sqrt(np.maximum(expected, 0) + 1)).reshape(len(counts), -1)


def _counts(optimizer: Optimizer) -> Floats:
    return optimizer.tables.by_level[:, optimizer.tables.block]


def _split(role: Ints, old: int, new: int, residuals: Floats, rng: Generator) -> Ints:
    """Part a role by the sign of the leading singular vector of its members' residuals."""
    members = np.flatnonzero(role == old)
    residuals, place = residuals[members], rng.normal(size=len(members))
    for _ in range(POWER_STEPS):
        place = np.einsum("up,p->u", residuals, np.einsum("up,u->p", residuals, place))
        place /= np.abs(place).max(initial=0) or 1
    parted = role.copy()
    parted[members[place > 0]] = new
    return parted


def _folded(sample: RoleSample, phases: Phases) -> Problem:
    """Pose the rows as a directed log whose timeline is one cycle, with a bin for each phase."""
    n_nodes, n_phases = len(sample.side), len(phases)
    keys = (phases.phase[sample.slot] * n_nodes + sample.source) * n_nodes + sample.target
    keys, row = np.unique(keys, return_inverse=True)
    phase, source, target = (a.astype(np.int32) for a in np.unravel_index(keys, (n_phases, n_nodes, n_nodes)))
    count, ones = sums_by(row, sample.weight, len(keys)), np.ones(n_nodes)
    graph = Graph(
        source, target, count, *link(source, target, n_nodes), ones, ones, sample.side, True, 1.0, 1.0
    )
    cuts = np.arange(n_phases + 1)
    grid = TimeGrid(np.searchsorted(phase, cuts), cuts / n_phases, cuts - 1, np.empty(0, np.int32), 0)
    # The rest stays in its role, and since it is on both sides, no other node can join it.
    given = np.r_[np.full(n_nodes - 2, -1), REST, REST].astype(np.int32)
    return Problem(graph, grid, given, float(count.sum()), DEFAULT_THETA, 1.0)
