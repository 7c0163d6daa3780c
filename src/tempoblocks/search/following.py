"""The paths of all nodes under some levels, with the steps that improve them."""

import copy
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Self

import numpy as np
from scipy.special import xlogy

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.likelihood.activities import Activities, activities_of, node_weights
from tempoblocks.likelihood.paths import (
    NodeSteps,
    count_cells,
    cut_steps,
    expect,
    fit_rates,
    pair_means,
    volumes,
)
from tempoblocks.likelihood.spells import Presence, Spells
from tempoblocks.likelihood.ties import fit_ties, log_likelihood
from tempoblocks.parallel.workers import checkpoint
from tempoblocks.search.path_penalties import PathRecord, change_cost
from tempoblocks.search.problem import Problem, State
from tempoblocks.search.tuning import MAX_SWEEPS, SETTLED_PATHS
from tempoblocks.solvers.paths import PathMemory, PathRules, follow_nodes, new_memory

ENDS_AT_ONCE = 2**20  # a kernel cannot be interrupted


@dataclass(frozen=True, eq=False)
class PathProblem:
    """All that stays fixed while paths are searched."""

    problem: Problem  # with every activity 1
    cuts: Ints  # the rows at which a spell may begin or end
    windows: Ints  # [node, (first row, stop row)]
    stated: Flags  # [node, (start, end)]: the node is known to be there at that edge of its window
    turnover: bool
    switching: bool

    @cached_property
    def counts(self) -> Floats:
        count = self.problem.graph.count
        return count if len(count) else np.ones(self.problem.n_rows)

    @cached_property
    def seen(self) -> Floats:
        return np.concatenate(([0], np.cumsum(self.counts)))

    @cached_property
    def steps(self) -> NodeSteps:
        steps = cut_steps(self.problem.graph, self.cuts, self.seen, self.windows)
        steps.busy[steps.starts[:-1][self.stated[:, 0]]] = True
        steps.busy[steps.starts[1:][self.stated[:, 1]] - 1] = True
        steps.busy[:] |= not self.turnover
        return steps

    @cached_property
    def node(self) -> Ints:
        """The node of each step."""
        return self.steps.node

    @cached_property
    def events(self) -> Floats:
        """The node's own events in each step."""
        return self.by_step(self.counts[:, None].repeat(2, axis=1))

    @cached_property
    def degrees(self) -> tuple[Ints, Ints]:
        return self.problem.degrees()

    @cached_property
    def pairs(self) -> tuple[Ints, Ints, Ints]:
        """The source and the target of each pair that met, and each row's pair."""
        graph, n_nodes = self.problem.graph, self.problem.n_nodes
        u, v = graph.source.astype(np.int64), graph.target
        keys = u * n_nodes + v if graph.directed else np.minimum(u, v) * n_nodes + np.maximum(u, v)
        keys, pair = np.unique(keys, return_inverse=True)
        return keys // n_nodes, keys % n_nodes, pair

    def by_step(self, values: Floats) -> Floats:
        return np.bincount(self.steps.of_row.ravel(), values.ravel(), len(self.node)).astype(float)

    def by_node(self, values: Floats | Flags) -> Floats:
        return np.add.reduceat(values, self.steps.starts[:-1], dtype=float)


class Follower:
    """Holds paths with their best rates, and the penalties that the paths' own scatter calls for."""

    def __init__(
        self,
        setting: PathProblem,
        group: Ints,
        corrected: bool,
        imposed: tuple[Floats, Activities] | None = None,
    ) -> None:
        """Begin with each node in its group throughout its window, and with one level.

        `imposed` holds the rates and activities of an earlier model, to use in place of the best ones.
        """
        self.imposed = imposed
        self.setting, self.corrected = setting, corrected
        self.path = group[setting.node].astype(np.int16)
        self.level, self.n_levels = np.zeros(setting.problem.n_rows, np.int32), 1
        self.edges = np.array([0, len(self.level)])
        self.expected = np.zeros(len(self.path))
        self.moving = self.leaving = np.full(len(group), inf)
        self.dispersion, self.loyalty = 1.0, 0.0
        self.anchor = np.full(len(group), -1)  # the group that each node is known to begin in
        self.n_groups = imposed[0].shape[1] if imposed else int(group.max()) + 1
        self.refit()

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.path, twin.expected = self.path.copy(), self.expected.copy()
        return twin

    def take_levels(self, offsets: Ints, levels: Ints) -> None:
        """Adopt the levels of the segments between these rows."""
        self.edges, self.n_levels = offsets, int(levels.max()) + 1
        self.level = np.repeat(levels.astype(np.int32), np.diff(offsets))
        self.refit()

    def take_state(self, state: State) -> None:
        self.take_levels(self.setting.problem.ticks.offset[state.cuts], state.levels)

    def refit(self) -> None:
        """Take the rate step, with the activities. Groups that nobody is in any more are dropped."""
        setting, problem = self.setting, self.setting.problem
        used = np.bincount(self.groups, minlength=self.n_groups) > 0
        if not used.all() and not self.imposed and (problem.given < 0).all():
            number = (np.cumsum(used) - 1).astype(np.int16)[self.groups]
            self.path, self.n_groups = np.where(self.path >= 0, number, ~number), int(used.sum())
        graph, self.spells = problem.graph, setting.steps.spells(self.path)
        lengths = setting.seen[self.spells.end] - setting.seen[self.spells.start]
        self.shares = np.bincount(self.spells.node, lengths, problem.n_nodes) / setting.seen[-1]
        sides = graph.side if problem.bipartite else None
        self.activities: Activities = self.imposed[1] if self.imposed else (None, None)
        if self.corrected and not self.imposed:
            self.activities = activities_of(*setting.degrees, graph.directed, sides, self.shares)
        out, into = map(np.array, node_weights(problem.n_nodes, sides, *self.activities))
        self.graph = graph._replace(out=out, into=into)

        shares = graph.pair_share, graph.loop_share
        presence = Presence.of(self.spells, out, into, self.n_groups, shares, self.edges)
        knots = presence.knots.astype(np.int64)
        level, events = self.level[knots[:-1]], np.diff(setting.seen[knots])
        shape, symmetric = (self.n_levels, self.n_groups, self.n_groups), graph.pair_share < 1
        self.counts = count_cells(graph, self.level, self.path[setting.steps.of_row], shape, symmetric)
        rates, self.exposure = fit_rates(self.counts, presence, level, events)
        rates = self.imposed[0][: self.n_levels] if self.imposed else rates
        self.expectation = expect(rates, presence, setting.seen, self.level)
        weights = sum(
            (d * np.log(np.where(w > 0, w, 1))).sum()
            for d, w in zip(setting.degrees, (out, into), strict=True)
        )
        fitted = (self.counts * np.log(rates)).sum() - (
            events * np.log(volumes(rates, presence, level))
        ).sum()
        self.log_likelihood = float(fitted + weights)

    def settle(self) -> None:
        """Alternate the path step, the rate step and the penalties until the paths hardly change."""
        self.follow(choosing=False)
        earlier = None
        for _ in range(MAX_SWEEPS):
            self.update_penalties()
            before = self.copy()
            self.follow()
            changed = self.share_unlike(before.path)
            if not np.array_equal(before.path, self.path):
                self.refit()
            if changed <= SETTLED_PATHS:
                return
            # A group can swing for ever: each leaves as the rest are there, and returns as they are not.
            if earlier is not None and self.share_unlike(earlier) <= SETTLED_PATHS:
                if before.log_likelihood - before.paid() > self.log_likelihood - self.paid():
                    vars(self).update(vars(before))
                return
            earlier = before.path

    def trim(self) -> None:
        """Find only who joins late and who leaves early, before any level can explain that away."""
        starts, groups = self.setting.steps.starts, self.groups
        outer = np.zeros(len(groups), bool)
        outer[starts[:-1]] = outer[starts[1:] - 1] = True
        self.follow(choosing=False)
        for _ in range(2):
            self.update_penalties()
            self.moving, self.loyalty = np.full(len(self.moving), inf), inf
            self.follow()
            self.path = np.where(outer, self.path, groups)
            self.refit()

    def revisit(self, nodes: Ints) -> None:
        """Let some nodes choose again, twice, at the present penalties."""
        for _ in range(2):
            self.follow(nodes)
            self.refit()

    @property
    def groups(self) -> Ints:
        """The group of each step, whether or not the node is there."""
        groups: Ints = np.maximum(self.path, ~self.path)
        return groups

    def is_steady(self) -> bool:
        return not self.setting.stated.any() and not np.any(self.changes())

    def share_unlike(self, path: Ints) -> float:
        """Return the share of all nodes' time in which other paths differ from these."""
        lengths = self.setting.seen[self.setting.steps.stop] - self.setting.seen[self.setting.steps.first]
        return float(lengths[self.path != path].sum() / lengths.sum())

    def follow(self, nodes: Ints | None = None, *, barred: int | None = None, choosing: bool = True) -> float:
        """Take the path step for some nodes or all, and return the log-likelihood gained."""
        setting, graph = self.setting, self.graph
        nodes = np.arange(len(graph.out)) if nodes is None else nodes
        rules, memory = self._rules(barred), self._memory()
        gain = 0.0
        for some in np.array_split(
            nodes, 1 + len(graph.links) * len(nodes) // len(graph.out) // ENDS_AT_ONCE
        ):
            checkpoint()
            gain += follow_nodes(
                graph,
                setting.steps,
                self.expectation,
                rules,
                memory,
                some,
                choosing,
                self.path,
                self.expected,
            )
        return gain

    def centred_spells(self, passed: Floats) -> Spells:
        """Return the spells with each move at the median of its possible times. `passed` is by cut.

        The best path moves just after some event, though any time up to the next would do as well.
        """
        setting, steps, path = self.setting, self.setting.steps, self.path
        own_first = steps.stop.astype(np.int64)
        np.minimum.at(own_first, steps.of_row.ravel(), np.arange(steps.of_row.size) // 2)
        # A move at the start of a step may as well fall at any cut up to the step's first event.
        low, high = (
            np.searchsorted(setting.cuts, steps.first),
            np.searchsorted(setting.cuts, own_first, "right") - 1,
        )
        spells, rules, memory = steps.spells(path), self._rules(), self._memory()
        for spell in np.flatnonzero(~spells.firsts & (spells.start == np.roll(spells.end, 1))).tolist():
            u = spells.node[spell]
            follow_nodes(
                self.graph, steps, self.expectation, rules, memory, np.array([u]), False, path, self.expected
            )
            own = slice(steps.starts[u], steps.starts[u + 1])
            scores = memory.scores[0, : own.stop - own.start]
            lead = scores[:, spells.group[spell - 1]] - scores[:, spells.group[spell]]
            open_ = (steps.first[own] > spells.start[spell - 1]) & (
                setting.cuts[high[own]] < spells.end[spell]
            )
            if not open_.any():
                continue
            fit, since, until = (
                (lead.cumsum() - lead)[open_],
                low[own][open_],
                np.maximum(low[own], high[own])[open_],
            )
            chances = (np.exp(fit - fit.max()) * (passed[until] - passed[since - 1])).cumsum()
            at = np.searchsorted(chances, chances[-1] * (0.5 - 1e-9))
            middle = (passed[since[at] - 1] + passed[until[at]]) * (0.5 - 1e-12)
            cut = np.clip(np.searchsorted(passed, middle), since[at], until[at])
            spells.start[spell] = spells.end[spell - 1] = setting.cuts[cut]
        return spells

    def change_of_pace(self) -> float:
        """Return what the movers would gain by an activity in each of their groups, less a nat for each.

        A node has one activity, though its groups may differ in pace. Unless that is credited, groups that
        hold nothing but movers can feed on it.
        """
        setting, movers = self.setting, self.changes()[0] > 0
        if not self.corrected or not movers.any():
            return 0.0
        self.follow(np.flatnonzero(movers), choosing=False)
        steps = movers[setting.node] & (self.path >= 0)
        cells, cell = np.unique(setting.node[steps] * self.n_groups + self.path[steps], return_inverse=True)
        events, expected = (np.bincount(cell, values[steps]) for values in (setting.events, self.expected))
        gain = xlogy(events, events / expected.clip(1e-9)) - events + expected
        return float(gain.sum()) - (len(cells) - np.count_nonzero(movers))

    def ties(self) -> tuple[float, Floats]:
        """Return the log-likelihood that lasting ties add, and each pair's draws for an event."""
        source, target, pair = self.setting.pairs
        totals = np.bincount(pair, self.setting.counts).clip(1e-9)
        means = pair_means(self.graph, self.spells, self.expectation, source, target).clip(1e-100)
        ties = fit_ties(totals, means)
        return ties.log_likelihood - log_likelihood(totals, means, 0.0), ties.draws / totals

    def homes(self, among: Flags | bool = True) -> Ints:
        """Return the group in which each node has the most events, among some steps or all."""
        setting, n_groups = self.setting, self.n_groups
        cells = np.bincount(
            setting.node * n_groups + self.groups, setting.events * among + 1e-9, len(self.shares) * n_groups
        )
        homes: Ints = cells.reshape(-1, n_groups).round(10).argmax(axis=1)
        return homes

    def changes(self) -> tuple[Floats, Floats]:
        """Count each node's moves, and the times that it comes or goes."""
        groups, away = self.groups, self.path < 0
        inner = np.diff(self.setting.node, prepend=-1) == 0
        moves, absences = (self.setting.by_node(inner & (of != np.roll(of, 1))) for of in (groups, away))
        return moves, absences

    def paid(self, slack: float = 0) -> float:
        """Return what all changes cost, with `slack` taken off each penalty."""
        changes = zip(self.changes(), (self.moving, self.leaving), strict=True)
        return sum(float((n[n > 0] * (penalty[n > 0] - slack).clip(0)).sum()) for n, penalty in changes)

    def update_penalties(self) -> None:
        """Charge the nats that it takes to say who changes, when and to what, times the dispersion."""
        degree, record = np.add(*self.setting.degrees), self._record()
        move, absence = (change_cost(degree, changes.sum(), len(degree)) for changes in self.changes())
        self.dispersion = record.dispersion(*self._partner_fits())
        if self.setting.switching:
            self.moving = self.dispersion * (move + np.log(max(self.n_groups - 1, 1)))
        self.leaving = record.silence_dispersion(degree, self._pace()) * absence

    def _rules(self, barred: int | None = None) -> PathRules:
        side, spells, given, anchored = (
            self.graph.side,
            self.spells,
            self.setting.problem.given,
            self.anchor >= 0,
        )
        home = np.where(anchored, self.anchor, self.homes())
        allowed = np.zeros((2, self.n_groups), bool)
        allowed[side[spells.node], spells.group] = spells.group != barred
        allowed[side[anchored], home[anchored]] = True
        deserting = np.where(anchored, 0.0, np.where(given >= 0, inf, self.loyalty * self.dispersion))
        return PathRules(self.moving, self.leaving, deserting, home, anchored, self._pace(), allowed)

    def _memory(self) -> PathMemory:
        return new_memory(int(np.diff(self.setting.steps.starts).max()), self.n_groups, self.n_levels)

    def _record(self) -> PathRecord:
        setting, steps = self.setting, self.setting.steps
        return PathRecord(steps.starts, setting.node, steps.busy, self.path, setting.events, self.expected)

    def _pace(self) -> Floats:
        degree = np.add(*self.setting.degrees)
        return np.ones(len(degree)) if self.corrected and not self.imposed else self._record().pace(degree)

    def _partner_fits(self) -> tuple[Floats, Floats]:
        """Sum by step how much likelier its partners are than its group's usual ones, and the squares."""
        setting, level, log_rates = self.setting, self.level, self.expectation.log_rates
        ends, counts = self.path[setting.steps.of_row], setting.counts[:, None]
        fit = log_rates[level, ends[:, 0], ends[:, 1]][:, None].repeat(2, axis=1)
        for role, other in ((0, 2), (1, 1)):
            usual = (self.counts * log_rates).sum(axis=other) / self.counts.sum(axis=other).clip(1e-300)
            fit[:, role] -= usual[level, ends[:, role]]
        return setting.by_step(counts * fit), setting.by_step(counts * fit**2)
