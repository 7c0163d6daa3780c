"""Finding spells from a static fit, and choosing the groups again with them in view.

A static fit explains those who join, leave or move by groups and levels of their own. So once the paths are
settled each group must earn its place again, and the caller chooses the levels under the spells' exposure.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from math import inf

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Floats, Ints
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.search.chains import Move, best_of
from tempoblocks.search.following import Follower, PathProblem
from tempoblocks.search.moves.groups import grow_group, split_loosest
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State, part_of, prepared
from tempoblocks.search.starts import regroup_spectrally
from tempoblocks.search.tuning import (
    BIRTH_WINDOWS,
    HOPELESS,
    LOYALTY,
    MANY_MOVERS,
    MAX_RETIMINGS,
    PEER,
    SAME_PATHS,
    TIMING_SLACK,
)
from tempoblocks.selection.evidence import block_fits, label_cost, rate_costs
from tempoblocks.selection.groups import MAX_GROUPS


@dataclass
class SpellSearch:
    setting: PathProblem
    n_groups: int | None  # None leaves their number to the evidence
    is_poisson: (
        bool  # or else the static groups came from a better model than the paths have, and are respected
    )
    with_ties: bool
    open_correction: bool  # activities may be dropped, as absence can have passed for quiet
    rng: Generator

    def run(self, static: State, corrected: bool, retime: Callable[[Follower], State]) -> Follower | None:
        """Return the paths, or None if nobody comes, goes or moves. `retime` has seen them as they end."""
        follower = Follower(self.setting, static.group, corrected)
        if self.setting.turnover and len(static.levels) > 1:
            follower.trim()
        follower.loyalty = 0 if self.is_poisson else LOYALTY
        follower.take_state(static)
        follower = self._improve(follower)
        if self.open_correction and corrected and not follower.is_steady():
            follower = _without_idle_activities(follower)
        for _ in range(MAX_RETIMINGS):
            if follower.is_steady():
                return None
            before, follower = follower, follower.copy()
            follower.take_state(retime(before))
            if follower.n_levels != before.n_levels or _has_many_movers(follower):
                follower = self._improve(follower)
            else:
                follower.settle()
            if follower.n_groups == before.n_groups and follower.share_unlike(before.path) <= SAME_PATHS:
                break
        return None if follower.is_steady() else follower

    def _improve(self, follower: Follower) -> Follower:
        follower.settle()
        # Under one level and with no spells, the static choice has seen all that there is.
        if (self.setting.problem.given >= 0).any() or (follower.is_steady() and follower.n_levels == 1):
            return follower
        settled = follower
        for _ in range(follower.n_groups + len(BIRTH_WINDOWS)):
            bar = self._evidence(follower) + self.setting.problem.margin
            better = next((trial for trial in self._rivals(follower) if self._evidence(trial) > bar), None)
            if better is None:
                break
            follower, has_shrunk = better, better.n_groups < follower.n_groups
            if (
                not has_shrunk
            ):  # the members of a dissolved group have chosen already, and the others can wait
                (settled := follower).settle()
        if follower is not settled:
            follower.settle()
        if follower.n_levels > 1 and self.setting.switching:
            return max(
                follower, _past_the_levels(follower), key=lambda rival: round(self._evidence(rival), 3)
            )
        return follower

    def _evidence(self, follower: Follower) -> float:
        """Return the log-likelihood less what it takes to write the model down."""
        # A penalty names the very event at which a change falls, where any of a few would do as well.
        return self._fit(follower) - follower.paid(TIMING_SLACK * follower.dispersion) - _cost(follower)

    def _rivals(self, follower: Follower) -> Iterator[Follower]:
        """Yield models with a group fewer, with two groups' numbers swapped, and with a group more."""
        worths = _worths(follower)
        yield from filter(
            None, (_dissolve(follower, group, worths[group]) for group in _dispensable(follower))
        )
        yield from _renamings(follower)
        if follower.is_steady() or follower.n_groups >= (self.n_groups or MAX_GROUPS):
            return
        is_wanted, movers = self.is_poisson or self.n_groups is not None, follower.changes()[0] > 0
        # Many moves can have blurred two groups into one for the static fit. A few leave its choice alone.
        has_moves = movers.any() if is_wanted else _has_many_movers(follower)
        windows = [(0.0, 1.0)] * bool(is_wanted or has_moves) + list(BIRTH_WINDOWS) * bool(has_moves)
        if not windows:
            return
        problem, share = self.setting.problem, 1.0
        if self.with_ties:
            draws = self.setting.counts * follower.ties()[1][self.setting.pairs[2]]
            problem, share = (
                replace(problem, graph=problem.graph._replace(count=draws)),
                draws.sum() / problem.n_events,
            )
        # Real groups nest, so that some split always pays. There a new group must be a peer of the others.
        least = 0 if is_wanted else PEER * follower.dispersion * share * np.median(worths)
        bar = self._fit(follower) + least
        births = filter(None, (self._birth(follower, problem, *ends) for ends in windows))
        yield from sorted((born for born in births if self._fit(born) > bar), key=self._evidence)[-1:]

    def _fit(self, follower: Follower) -> float:
        ties = follower.ties()[0] if self.with_ties else 0
        return follower.log_likelihood + follower.change_of_pace() + ties

    def _birth(self, follower: Follower, problem: Problem, start: float, end: float) -> Follower | None:
        """Let the static search add a group in a share of the events, and follow its members."""
        setting, steps, new = self.setting, self.setting.steps, follower.n_groups
        first, stop = np.searchsorted(setting.seen, np.array([start, end]) * setting.seen[-1])
        inside = (steps.first < stop) & (steps.stop > first)
        rows = np.zeros(setting.problem.n_rows, bool)
        rows[first:stop] = True
        if not rows.any():
            return None
        part = prepared(part_of(problem, rows, 1), corrected=True)
        state = State(follower.homes(inside), np.array([0, part.last_cut]), np.zeros(1, int))
        optimizer = Optimizer(part, Sizes(new + 1, 1, 1), state)
        moves: list[Move] = [_split_spectrally, _split_spectrally, split_loosest, grow_group]
        optimizer = best_of(optimizer, moves, self.rng)
        members = (optimizer.tables.group == new) & (np.add(*part.degrees()) > 0)
        if members.sum() < 2:
            return None
        trial, chosen = follower.copy(), members[setting.node] & inside
        trial.path[chosen], trial.n_groups = np.where(trial.path[chosen] >= 0, new, ~new), new + 1
        trial.refit()
        trial.revisit(np.flatnonzero(members))
        return trial if trial.n_groups > new else None


def _split_spectrally(optimizer: Optimizer, rng: Generator) -> None:
    """Give the unused last group to the largest part that a fresh clustering splits off a group."""
    group, n_groups = optimizer.tables.group.copy(), optimizer.sizes.groups
    regroup_spectrally(optimizer, rng)
    optimizer.climb()
    fresh, is_there = optimizer.tables.group, np.add(*optimizer.problem.degrees()) > 0
    shared = np.bincount(group * n_groups + fresh, is_there, n_groups**2).reshape(n_groups, n_groups)
    shared[np.arange(n_groups), shared.argmax(axis=1)] = 0
    old, part = divmod(int(shared.argmax()), n_groups)
    group[(group == old) & (fresh == part)] = n_groups - 1
    optimizer.assign(group=group)


def _has_many_movers(follower: Follower) -> bool:
    return bool((follower.changes()[0] > 0).mean() >= MANY_MOVERS)


def _cost(follower: Follower, with_boundaries: bool = True) -> float:
    """Charge for the labels, for each block's rate, and for its rhythm as far as that earns the charge.

    No dispersion scales this up: the static choice stands, unless a group is not even worth its bare cost.
    """
    counts, exposure = follower.counts, follower.exposure
    if follower.graph.pair_share < 1:
        counts, exposure = (np.triu(cells) + np.triu(cells, 1) for cells in (counts, exposure))
    totals, real = counts.sum(axis=0), exposure.sum(axis=0) > 0
    timing = block_fits(counts, exposure).sum(axis=0) - block_fits(totals, exposure.sum(axis=0))
    n_levels = (exposure > 0).sum(axis=0).clip(1)
    rhythms = np.minimum(timing, (n_levels - 1) * rate_costs(totals / n_levels))
    node, group = np.divmod(
        np.unique(follower.spells.node * follower.n_groups + follower.spells.group), follower.n_groups
    )
    labels = sum(label_cost(group[follower.graph.side[node] == side]) for side in (0, 1))
    labels -= (
        (len(node) - len(follower.shares)) * labels / len(node)
    )  # a move's penalty has paid for a usual label
    boundaries = (len(follower.edges) - 2) * (np.log1p(totals.sum() / (len(follower.edges) - 1)) + 1)
    # Boundaries are charged as far as the rhythms earn that too: the rest would go with the next levels.
    boundaries = min(boundaries, (timing - rhythms)[real].sum()) if with_boundaries else 0
    return float(labels + boundaries + (rate_costs(totals) + rhythms)[real].sum())


def _without_idle_activities(follower: Follower) -> Follower:
    """Keep the activities only if they pass Akaike's rule."""
    plain = follower.copy()
    plain.corrected = False
    plain.refit()
    n_activities = sum(len(values) for values in follower.activities if values is not None)
    return follower if follower.log_likelihood - plain.log_likelihood > n_activities else plain


def _renamings(follower: Follower) -> Iterator[Follower]:
    """Where many nodes move the same way, swap the two numbers from then on: perhaps the others moved."""
    spells, steps = follower.spells, follower.setting.steps
    moves = np.flatnonzero(~spells.firsts & (spells.group != np.roll(spells.group, 1)))
    ways = spells.group[moves - 1] * follower.n_groups + spells.group[moves]
    for way in np.unique(ways).tolist():
        (old, new), starts = divmod(way, follower.n_groups), spells.start[moves[ways == way]]
        row = np.median(starts)
        staying = np.count_nonzero((spells.group == old) & (spells.start < starts.min()) & (spells.end > row))
        if len(starts) > max(staying / 2, 2):  # the movers are several, and a good part of their group
            trial, number = follower.copy(), np.arange(follower.n_groups, dtype=np.int16)
            number[[old, new]] = new, old
            renamed = np.where(steps.first >= row, number[follower.groups], follower.groups)
            members = np.unique(follower.setting.node[renamed != follower.groups])
            trial.path = np.where(follower.path >= 0, renamed, ~renamed)
            trial.refit()
            trial.revisit(members)
            yield trial


def _past_the_levels(follower: Follower) -> Follower:
    """Let the nodes choose as if there were one level, and then again. A level can hide a node's move."""
    trial, nodes = follower.copy(), np.arange(len(follower.shares))
    trial.take_levels(follower.edges[[0, -1]], np.zeros(1, int))
    trial.revisit(nodes)
    trial.take_levels(follower.edges, follower.level[follower.edges[:-1].clip(max=len(follower.level) - 1)])
    trial.revisit(nodes)
    return trial


def _worths(follower: Follower) -> Floats:
    """Return what each group would lose by merging with the one most like it."""
    n_groups, cells = follower.n_groups, np.array([follower.counts, follower.exposure])
    losses = np.full((n_groups, n_groups), inf if n_groups > 1 else 0.0)
    for pair in map(list, combinations(range(n_groups), 2)):
        others = np.delete(np.arange(n_groups), pair)
        sent, received = cells[:, :, pair], cells[:, :, others][..., pair]
        parts = (sent[..., others], (2,)), (received, (3,)), (sent[..., pair], (2, 3))
        loss = sum(block_fits(*part).sum() - block_fits(*part.sum(axis=axes)).sum() for part, axes in parts)
        losses[pair, pair[::-1]] = loss
    worths: Floats = losses.min(axis=1)
    return worths


def _dispensable(follower: Follower) -> list[int]:
    """List the groups that are not the last of their side, with the fewest events first."""
    side = np.zeros(follower.n_groups, int)
    side[follower.spells.group] = follower.graph.side[follower.spells.node]
    events = follower.counts.sum(axis=(0, 1)) + follower.counts.sum(axis=(0, 2))
    order: Ints = np.argsort(events.round(6), kind="stable")
    return list(order[np.bincount(side)[side[order]] > 1].tolist())


def _dissolve(follower: Follower, group: int, worth: float) -> Follower | None:
    """Send a group's members to their best other paths. Return that model, if it has any hope."""
    trial = follower.copy()
    members = np.unique(follower.setting.node[follower.groups == group])
    loss = -trial.follow(members, barred=group)
    hopeless = HOPELESS * _cost(follower, with_boundaries=False) / follower.n_groups
    if min(loss, worth) > hopeless:
        return None
    trial.refit()
    if min(follower.log_likelihood - trial.log_likelihood, worth) > hopeless:
        return None
    trial.revisit(members)
    return trial
