"""The spells of all nodes of a large log, with the steps that improve them, as `search.following` has them.

Each node's time is cut into even steps. Those show who comes and goes, exactly, and who moves, roughly. The
movers are then looked at again, with ever finer steps around their moves.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from math import inf
from typing import NamedTuple, TypeVar

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.network import Network
from tempoblocks.likelihood.activities import Activities, activities_of, node_weights
from tempoblocks.likelihood.paths import MOST_BUSY_STEPS, fit_rates, volumes
from tempoblocks.likelihood.spells import AWAY, Presence, Spells
from tempoblocks.likelihood.tallies import totals_between
from tempoblocks.memory import require_memory, spare_memory
from tempoblocks.parallel.threads import in_threads
from tempoblocks.search.path_penalties import PathRecord, change_cost
from tempoblocks.search.tuning import (
    EVENTS_PER_STEP,
    FEWEST_STEPS,
    FINER_STEPS,
    MAX_SWEEPS,
    MOST_KNOTS,
    PATH_STEPS,
    SAME_PATHS,
    SETTLED_PATHS,
    SLOWING,
    TIMING_SLACK,
    TRIED_MEMBERS,
)
from tempoblocks.selection.evidence import rate_costs
from tempoblocks.spells.paths import LEAVING, MOVING, PathChoice
from tempoblocks.statistics import steps as paths
from tempoblocks.statistics.blocks import LargeLog
from tempoblocks.statistics.forecast import Forecast
from tempoblocks.statistics.steps import Partners, StepPlan, StepSums, StepTable

Result = TypeVar("Result")

CELLS_AT_ONCE = 2**19  # of the table of steps, in a part of the nodes
BYTES_PER_NODE = 500  # with its spells and its penalties


@dataclass(frozen=True, eq=False)
class PathSetting:
    """All that stays fixed while paths are searched."""

    log: LargeLog
    windows: Ints  # [node, (first row, stop row)]
    stated: Flags  # [node, (start, end)]: the node is known to be there at that edge of its window
    turnover: bool
    switching: bool
    is_loyal: Flags  # [node]: it may leave its group for a time, but not altogether
    report: Callable[[], None]  # is told of each pass

    @property
    def network(self) -> Network:
        return self.log.network

    @cached_property
    def degree(self) -> Floats:
        degree: Floats = np.add(*self.network.degrees())
        return degree

    @cached_property
    def side(self) -> Ints:
        return np.zeros(self.network.n_nodes, np.int8) if self.network.sides is None else self.network.sides

    def n_steps(self, n_nodes: int) -> Ints:
        """Return how many steps each node gets, if so many are looked at."""
        most = np.clip(PATH_STEPS // n_nodes, FEWEST_STEPS, MOST_BUSY_STEPS)
        steps: Ints = (self.degree / EVENTS_PER_STEP).clip(1, most).astype(np.int64)
        return steps

    @cached_property
    def clock(self) -> tuple[Ints, Floats]:
        """Some rows, and the events before each. Between them the rows count alike."""
        n_knots = 2 if self.network.count is None else MOST_KNOTS
        rows = np.unique(np.linspace(0, len(self.network.time), n_knots).astype(np.int64))
        return rows, np.r_[0, totals_between(self.network, rows).cumsum()]

    def share(self, first: Ints, stop: Ints) -> Floats:
        """Return the share of all events that lies between some rows."""
        before, after = np.interp([first, stop], *self.clock) / self.clock[1][-1]
        return np.asarray(after - before)

    def changes(self, spells: Spells) -> Floats:
        """Count for each spell `(MOVING, LEAVING)`: a move into it, and its node's comings and goings."""
        windows = self.windows[spells.node]
        comes = spells.start != np.where(spells.firsts, windows[:, 0], np.roll(spells.end, 1))
        goes = spells.end != np.where(spells.lasts, windows[:, 1], np.roll(spells.start, -1))
        return np.column_stack([_moves(spells), np.add(comes, goes, dtype=float)])


class _Look(NamedTuple):
    """Whose steps to sum, and how finely."""

    nodes: Ints
    n_steps: Ints  # [node], of all nodes
    updating_penalties: bool = True
    around: Spells | None = None  # whose moves get finer steps, and are compared with a blend
    reach: float = 1  # of those on each side, in the node's own steps
    cuts: Sequence[int] = ()  # further rows at which every node's time is cut


class LargeFollower:
    """Holds spells on the clock of rows, with their best rates on the clock of events."""

    def __init__(
        self, setting: PathSetting, spells: Spells, corrected: bool, cuts: Ints, levels: Ints
    ) -> None:
        self.setting, self.corrected, n_nodes = setting, corrected, setting.network.n_nodes
        self.penalties, self.pace = np.full((n_nodes, 2), inf), np.ones(n_nodes)
        self._everyone, self._is_penalized = _Look(np.arange(n_nodes), setting.n_steps(n_nodes)), False
        self._quickly = self._everyone._replace(n_steps=(self._everyone.n_steps + 1) // 2)
        self.take(spells, cuts, levels)

    def take(self, spells: Spells, cuts: Ints, levels: Ints) -> None:
        """Adopt these spells and segments, and take the rate step. Unused groups and levels are dropped."""
        used = np.bincount(spells.group) > 0
        self.spells, self.n_groups = spells._replace(group=(used.cumsum() - 1)[spells.group]), int(used.sum())
        self.cuts, self.levels = cuts, np.unique(levels, return_inverse=True)[1]
        self.home = self.spells.group[np.lexsort((spells.start - spells.end, spells.node))[spells.firsts]]
        self.allowed = np.zeros((2, self.n_groups), bool)
        self.allowed[self.setting.side[spells.node], self.spells.group] = True
        self.n_changes = self.setting.changes(spells).sum(axis=0)
        self.setting.report()
        self.counts = paths.count_cells(self.setting.network, self.spells, cuts, self.levels)
        self.refit()

    def refit(self) -> None:
        setting, network, spells = self.setting, self.setting.network, self.spells
        shares, degrees = (
            np.bincount(spells.node, setting.share(spells.start, spells.end)).astype(float),
            network.degrees(),
        )
        activities = activities_of(*degrees, network.directed, network.sides, shares)
        self.weights = node_weights(
            network.n_nodes, network.sides, *(activities if self.corrected else (None, None))
        )
        edges = np.union1d(self.cuts, setting.clock[0])
        presence = Presence.roughly(
            spells, *self.weights, self.n_groups, setting.log.shares, edges, MOST_KNOTS
        )
        level = self.levels[np.searchsorted(self.cuts, presence.knots[:-1], "right") - 1]
        events = np.diff(np.interp(presence.knots, *setting.clock))
        self.rates = fit_rates(self.counts, presence, level, events)[0]
        volume = volumes(self.rates, presence, level)
        self.forecast = Forecast.of(self.rates, presence, level, events / volume)
        weights = sum(
            (d * np.log(np.where(w > 0, w, 1))).sum() for d, w in zip(degrees, self.weights, strict=True)
        )
        fitted = (self.counts * np.log(self.rates)).sum() - (events * np.log(volume)).sum()
        self.log_likelihood = float(fitted + weights)

    def own_activities(self, spells: Spells, network: Network) -> Activities:
        """Return an activity for each spell, of a network that has those for its nodes.

        It is the spell's events, for the share that it could have had of those of a steady member.
        """
        ones, each = np.ones(len(spells.node)), np.arange(len(spells.node))

        def activity(degree: Floats, out: Floats, into: Floats) -> Floats:
            own, whole = (
                self.forecast.between(start, end, out, into, np.full(len(each), AWAY))[each, spells.group]
                for start, end in ((spells.start, spells.end), (0 * ones, self.cuts[-1] * ones))
            )
            return activities_of(degree, 0 * degree, False, network.sides, own / whole.clip(1e-300))[0]

        sent, received = network.degrees()
        if network.directed:
            return activity(sent, ones, 0 * ones), activity(received, 0 * ones, ones)
        return activity(sent + received, *node_weights(len(each), network.sides, None, None)), None

    def drop_idle_activities(self) -> None:
        """Absence can have passed for quiet. Keep the activities only if they still pass Akaike's rule."""
        network, corrected, self.corrected = self.setting.network, self.log_likelihood, False
        self.refit()
        if corrected - self.log_likelihood > network.n_nodes * (1 + network.directed):
            self.corrected = True
            self.refit()

    def restless_share(self, of_all: bool) -> float:
        """Return the share of nodes that would change, from a quick look at all or a close one at a few."""
        setting, look = self.setting, self._quickly
        if not of_all:
            look = self._everyone._replace(nodes=look.nodes[:: self._n_parts(self._everyone)])

        def choose(choice: PathChoice) -> Spells:
            # A level can explain away those who join or leave together, so expect of them their mean pace.
            steps, outer = choice.steps, choice.outer
            degree = setting.degree[choice.nodes[steps.node[outer]]]
            due = degree * setting.share(steps.first[outer], steps.stop[outer]) * setting.turnover
            choice.scores[outer] = np.minimum(choice.scores[outer], -due[:, None])
            return self._best(choice)

        spells = self._follow(look, choose)
        return len(np.unique(spells.node[setting.changes(spells).any(axis=1)])) / len(look.nodes)

    def has_group_of_changers(self) -> bool:
        """Whether a static fit has made a group of nodes that come, go or move at about the same time."""
        return len(self.levels) > 1 and bool(np.logical_and(*self._idle_groups()).any())

    def trim(self) -> None:
        """Find only who joins late and who leaves early, before any level can explain that away."""
        cuts, levels = self.cuts, self.levels
        self.take(self.spells, cuts[[0, -1]], np.zeros(1, int))
        self.take(Spells.gathered(*self._look(self._quickly, PathChoice.trimmed)), cuts, levels)

    def settle(self, dissolving: bool) -> None:
        """Alternate the path step, the rate step and the penalties until the paths hardly change."""
        last = inf
        for _ in range(MAX_SWEEPS):
            is_judged, self._is_penalized = self._is_penalized or not dissolving, True
            if dissolving and is_judged and (idle := self._idle_groups()[0]).any():
                self.allowed, is_judged = self.allowed & ~idle, False
            changed = self._sweep()
            # Nodes that all move at once can go on swapping places.
            if is_judged and not SETTLED_PATHS < changed < SLOWING * last:
                return
            last = changed if is_judged else inf

    def past_the_levels(self) -> "LargeFollower":
        """Let the nodes choose as if there were one level, and then again. Return the better of the two.

        A level can hide the moves of many nodes, such as those into a new group.
        """
        trial = copy.copy(self)
        trial.penalties, trial.pace = self.penalties.copy(), self.pace.copy()
        trial.take(self.spells, self.cuts[[0, -1]], np.zeros(1, int))
        if trial._sweep() <= SAME_PATHS:
            return self
        trial.settle(dissolving=False)
        trial.take(trial.spells, self.cuts, self.levels)
        trial.settle(dissolving=False)
        penalties = np.minimum(self.penalties, trial.penalties) - TIMING_SLACK

        def evidence(follower: LargeFollower) -> float:
            changes, own = self.setting.changes(follower.spells), penalties[follower.spells.node]
            return follower.log_likelihood - float((changes * np.where(changes, own, 0)).sum())

        return max(self, trial, key=evidence)

    def _sweep(self) -> float:
        """Take the path step and the rate step. Return the share of all nodes' time that changed."""
        spells = self._follow(self._everyone, self._best)
        if changed := share_unlike(spells, self.spells, int(self.cuts[-1])):
            self.take(spells, self.cuts, self.levels)
        return changed

    def _best(self, choice: PathChoice) -> Spells:
        return choice.best(self.setting.is_loyal[choice.nodes])

    def _follow(self, look: _Look, choose: Callable[[PathChoice], Spells]) -> Spells:
        """Take the path step for some nodes at once, and narrow down their moves."""
        spells, reach = Spells.gathered(*self._look(look, choose)), 1.0
        movers = np.unique(spells.node[_moves(spells)])
        while len(movers):
            chosen = np.isin(spells.node, movers)
            closer = self._look(_Look(movers, look.n_steps, False, spells.select(chosen), reach), choose)
            spells, reach = Spells.gathered(spells.select(~chosen), *closer), 2 * reach / FINER_STEPS
            movers = np.unique(spells.node[_moves(spells)])
            movers = movers[reach * self.setting.degree[movers] / look.n_steps[movers] > EVENTS_PER_STEP]
        return spells

    def _idle_groups(self) -> tuple[Flags, Flags]:
        """Mark the groups whose members would do as well in larger ones, given one more change each.

        Also mark those in which most members would use that change.
        """
        spells, n_groups = self.spells, self.n_groups
        members = np.bincount(spells.group)
        by_rank = np.argsort(members, kind="stable")
        rank = np.argsort(by_rank)
        least = by_rank[np.minimum.reduceat(rank[spells.group], np.flatnonzero(spells.firsts))]
        tried = [np.flatnonzero(least == group) for group in range(n_groups)]
        tried = [nodes[:: 1 + len(nodes) // TRIED_MEMBERS] for nodes in tried]

        def lose(choice: PathChoice) -> Floats:
            group = least[choice.nodes]
            losses, changes, refuge = choice.losses(rank[group], rank, self.corrected)
            losses -= np.log1p(members[refuge] / members[group])  # what its label costs more
            return np.array([np.bincount(group, values, n_groups) for values in (losses, changes)])

        # What such a group does changes at a boundary, so its members must be able to change there too.
        nodes, cuts = np.sort(np.concatenate(tried)), self.cuts[:: 1 + len(self.cuts) // MOST_BUSY_STEPS]
        look = _Look(nodes, self.setting.n_steps(len(nodes)), updating_penalties=False, cuts=cuts.tolist())
        losses, changing = np.sum(list(self._look(look, lose)), axis=0)
        n_tried = np.array(list(map(len, tried)))
        costs = rate_costs(self.counts + self.counts.transpose(0, 2, 1)).sum(axis=(0, 2))
        is_largest = np.isin(rank, (self.allowed * (rank + 1)).max(axis=1) - 1)
        idle: Flags = (losses * members < costs * n_tried) & (n_tried > 0) & ~is_largest
        return idle, changing > n_tried / 2

    def _n_parts(self, look: _Look) -> int:
        n_steps = look.n_steps[look.nodes].sum() + len(look.nodes) * len(look.cuts)
        n_steps += (2 * FINER_STEPS + 1) * _moves(look.around).sum() if look.around else 0
        return min(1 + int(n_steps * (paths.LOGS + self.n_groups)) // CELLS_AT_ONCE, len(look.nodes))

    def _look(self, look: _Look, choose: Callable[[PathChoice], Result]) -> Iterator[Result]:
        """Sum the steps of some nodes, and choose for a part of them at a time.

        A part is drawn evenly from all, so that it can measure its own dispersion. As many parts share a
        pass as there is room for.
        """
        setting, n_parts, jobs = self.setting, self._n_parts(look), self.setting.log.jobs
        n_nodes, size = setting.network.n_nodes, 10 * CELLS_AT_ONCE
        by_node = BYTES_PER_NODE + 4 * self.counts[:, 0].size * (
            1 + setting.network.directed
        )  # a `NodeTable`
        beside = by_node * n_nodes + 8 * size * jobs
        require_memory(
            by_node * n_nodes + 9 * size,
            f"Following {n_nodes:,} nodes",
            "Or pass --no-turnover --no-switching.",
        )
        room = max((spare_memory() - beside) // size, 1)
        at_once = max(room // (2 * jobs - 1), 1)
        partners = Partners(self.spells, self.cuts, self.levels, self.counts, self.rates)
        for first in range(0, n_parts, at_once):
            parts = [look.nodes[i::n_parts] for i in range(first, min(first + at_once, n_parts))]
            setting.report()
            plan = self._plan(look._replace(nodes=np.concatenate(parts)))
            table = paths.sum_steps(setting.network, plan, partners, room // len(parts))
            places = pairwise(np.cumsum([0, *map(len, parts)]).tolist())
            yield from in_threads(partial(self._choose, table, look.updating_penalties, choose), places, jobs)
            del plan, table

    def _plan(self, look: _Look) -> StepPlan:
        """Cut the time that each node is there into even steps, and where it comes back or moves."""
        spells, nodes, n_steps = self.spells, look.nodes, look.n_steps[look.nodes]
        place = np.full(self.setting.network.n_nodes, -1)
        place[nodes] = np.arange(len(nodes))
        since = spells.start[spells.firsts][nodes]
        length = (spells.end[spells.lasts][nodes] - since) / n_steps
        owner = np.repeat(np.arange(len(nodes)), n_steps - 1)
        step = 1 + np.arange(len(owner)) - np.searchsorted(owner, np.arange(len(nodes)))[owner]
        later = spells.select((place[spells.node] >= 0) & ~spells.firsts)
        owners, rows = [owner, place[later.node]], [since[owner] + step * length[owner], later.start]
        owners.append(np.arange(len(nodes)).repeat(len(look.cuts)))
        rows.append(np.tile(look.cuts, len(nodes)))
        blends = np.zeros((len(nodes) if look.around else 0, self.n_groups))
        if look.around:
            around = look.around.select(place[look.around.node] >= 0)
            moves, owner = _moves(around), place[around.node]
            offsets = np.linspace(-look.reach, look.reach, 2 * FINER_STEPS + 1)
            owners.append(owner[moves].repeat(len(offsets)))
            rows.append((around.start[moves, None] + np.outer(length[owner[moves]], offsets)).ravel())
            np.add.at(blends, (owner, around.group), self.setting.share(around.start, around.end) + 1e-12)
            blends /= blends.sum(axis=1, keepdims=True)
        return StepPlan.cut(nodes, np.concatenate(owners), np.concatenate(rows), int(self.cuts[-1]), blends)

    def _choose(
        self,
        table: StepTable,
        updating_penalties: bool,
        choose: Callable[[PathChoice], Result],
        places: tuple[int, int],
    ) -> Result:
        setting, spells, own = self.setting, self.spells, slice(*places)
        nodes, blends = table.plan.nodes[own], table.plan.blends[own]
        steps = table.steps_of(own, setting.windows[nodes])
        node, middle = nodes[steps.node], (steps.first + steps.stop) // 2
        spell = spells.latest_begun(node, middle)
        group, is_there = spells.group[spell], (spells.start[spell] <= middle) & (middle < spells.end[spell])
        is_there |= steps.busy | (steps.first == steps.stop)
        out, into = (weights[node] for weights in self.weights)
        expected = self.forecast.between(steps.first, steps.stop, out, into, np.where(is_there, group, AWAY))
        steps.busy[steps.starts[:-1][setting.stated[nodes, 0] | (np.diff(steps.starts) == 1)]] = True
        steps.busy[steps.starts[1:][setting.stated[nodes, 1]] - 1] = True
        steps.busy[:] |= not setting.turnover
        if updating_penalties:
            self._update_penalties(
                nodes, steps, np.where(is_there, group, ~group), expected[np.arange(len(node)), group]
            )
        if not self.corrected:
            expected *= self.pace[node, None]
        blended = None
        if len(blends):
            blended = steps.sums[:, paths.BLENDED] - np.einsum("sg,sg->s", expected, blends[steps.node])
        allowed = self.allowed[setting.side[nodes]]
        return choose(
            PathChoice(nodes, steps, expected, blended, self.home[nodes], allowed, self.penalties[nodes])
        )

    def _update_penalties(self, nodes: Ints, steps: StepSums, path: Ints, expected: Floats) -> None:
        setting, degree, sums = self.setting, self.setting.degree[nodes], steps.sums
        record = PathRecord(steps.starts, steps.node, steps.busy, path, sums[:, paths.EVENTS], expected)
        move, absence = (change_cost(degree, n, setting.network.n_nodes) for n in self.n_changes)
        self.pace[nodes] = 1 if self.corrected else record.pace(degree)
        if setting.switching:
            dispersion = record.dispersion(sums[:, paths.FITS], sums[:, paths.SQUARED_FITS])
            self.penalties[nodes, MOVING] = dispersion * (move + np.log(max(self.n_groups - 1, 1)))
        self.penalties[nodes, LEAVING] = record.silence_dispersion(degree, self.pace[nodes]) * absence


def share_unlike(spells: Spells, others: Spells, n_rows: int) -> float:
    """Return the share of all nodes' rows in which two sets of spells differ."""
    keys = np.concatenate([of.node * (n_rows + 1) + edge for of in (spells, others) for edge in of[1:3]])
    keys.sort(kind="stable")
    node, row = np.divmod(keys[:-1], n_rows + 1)
    ours, theirs = (np.append(of.group, AWAY)[of.holding(node, row)] for of in (spells, others))
    return float(np.diff(keys)[ours != theirs].sum() / n_rows / (node[-1] + 1))


def _moves(spells: Spells) -> Flags:
    """Mark the spells that are in another group than the node's last."""
    moves: Flags = ~spells.firsts & (spells.group != np.roll(spells.group, 1))
    return moves
