"""Roles by the model's own group step, with each phase a level and each pair's total held fixed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Floats, Ints
from tempoblocks.findings.evidence import ratio, sums_by
from tempoblocks.findings.roles.phases import Phases
from tempoblocks.findings.roles.sample import RoleSample
from tempoblocks.likelihood.graph import link
from tempoblocks.likelihood.structures import Graph, Sizes, TimeGrid
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import DEFAULT_THETA, Problem, State
from tempoblocks.search.tuning import POWER_STEPS

REST = 0  # the role of the nodes outside the sample
PRIOR_EVENTS = 10  # in each phase of each pair of roles: more hides faint flows, and fewer fits noise
MOST_ROUNDS = 20


class RoleFit(NamedTuple):
    role: Ints  # [node of the sample]
    chance: Floats  # [phase, source role, target role]: that an event of such a pair falls in the phase
    score: float  # the log-likelihood of the events' phases


def either_way(counts: Floats) -> Floats:
    """Give both cells of each pair of roles in `counts[time, role, role]` the events of both directions."""
    return counts + counts.transpose(0, 2, 1) * ~np.eye(counts.shape[1], dtype=bool)


def chances(counts: Floats, directed: bool) -> Floats:
    """Return P(phase | pair of roles) from `counts[phase, role, role]`, shrunk towards P(phase)."""
    volume = counts.sum((1, 2), keepdims=True) + 1
    overall, counts = volume / volume.sum(), counts if directed else either_way(counts)
    odds = overall * (counts + PRIOR_EVENTS) / (overall * counts.sum(0) + PRIOR_EVENTS)
    chance: Floats = odds / odds.sum(0)
    return chance


class RoleSearch:
    """Maximises the sum over events of log P(phase | role of the source, role of the target)."""

    def __init__(self, sample: RoleSample, phases: Phases, directed: bool) -> None:
        self.problem, self.directed = _folded(sample, phases), directed

    def grow(self, rng: Generator) -> Iterator[RoleFit]:
        """Yield a fit with one role for each side, and then each time one more: the best of all splits."""
        role = self.problem.graph.side + 1
        role[-2:] = REST
        optimizer = self._optimizer(role, role.max() + 1)
        fit = self._climb(optimizer, role)
        while True:
            yield fit
            new, residuals = len(fit.chance[0]), self._residuals(optimizer, fit)
            optimizer = self._optimizer(fit.role, new + 1)
            splits = [_split(fit.role, old, new, residuals, rng) for old in range(1, new)]
            fits = [self._climb(optimizer, role) for role in splits]
            fit = fits[self.problem.best([fit.score for fit in fits])]

    def refit(self, fit: RoleFit) -> RoleFit:
        """Go on from roles that were found on other rows."""
        return self._climb(self._optimizer(fit.role, len(fit.chance[0])), fit.role)

    def _optimizer(self, role: Ints, n_roles: int) -> Optimizer:
        n_phases = self.problem.last_cut
        state = State(role, np.arange(n_phases + 1), np.arange(n_phases))
        return Optimizer(self.problem, Sizes(int(n_roles), 1, n_phases), state)

    def _climb(self, optimizer: Optimizer, role: Ints) -> RoleFit:
        """Alternate the chances and the group step until no node moves.

        As rates, the chances expect one event of every pair whatever its roles. So the group step cannot
        gain by how often two nodes meet, but only by when.
        """
        optimizer.assign(group=role)
        for _ in range(MOST_ROUNDS):
            role, counts = optimizer.tables.group.copy(), optimizer.tables.by_level[:, optimizer.tables.block]
            chance = chances(counts, self.directed)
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
