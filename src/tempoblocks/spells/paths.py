"""Choosing the paths of some nodes from the sums of their steps, by the rules of `solvers.paths`."""

from dataclasses import dataclass
from math import inf

import numpy as np
from scipy.special import xlogy

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.kernels.compilation import kernel
from tempoblocks.likelihood.spells import Spells
from tempoblocks.likelihood.structures import TOLERANCE
from tempoblocks.solvers.paths import BLEND_SHARE, PathMemory, best_path, new_memory
from tempoblocks.statistics.steps import EVENTS, LOGS, StepSums

MOVING, LEAVING = range(2)
NEAR = 32  # steps on each side of a move, among which its median is taken


@dataclass
class PathChoice:
    """A path has for each step a group g, or `~g` while the node is away. Each choice uses this up."""

    nodes: Ints
    steps: StepSums
    expected: Floats  # [step, group]
    blended: Floats | None  # [step]: the score of a steady blend of the node's groups
    home: Ints  # [node]
    allowed: Flags  # [node, group]
    penalties: Floats  # [node, (MOVING, LEAVING)]

    def __post_init__(self) -> None:
        self.scores = self.steps.sums[:, LOGS:] - self.expected
        self.is_home = np.arange(self.allowed.shape[1]) == self.home[:, None]
        self.path = np.empty(len(self.scores), np.int16)
        self.outer = np.r_[self.steps.starts[:-1], self.steps.starts[1:] - 1]

    def best(self, is_loyal: Flags) -> Spells:
        """A move must beat a blend, and a loyal node must be at home at some time."""
        self._follow(self.allowed)
        if self.blended is not None:
            lead = self._by_node((self._along(self.scores) - self.blended) * (self.path >= 0))
            moves = self._changes()[:, MOVING]
            is_blend = (moves > 0) & (lead / moves.clip(1) < BLEND_SHARE * self.penalties[:, MOVING])
            self.penalties[is_blend, MOVING] = inf
            self._follow(self.allowed, is_blend)
        if is_loyal.any():
            self.penalties[:, MOVING] = inf
            self._follow(
                self.is_home, is_loyal & (self._by_node(self.path == self.home[self.steps.node]) == 0)
            )
        return self._spells()

    def trimmed(self) -> Spells:
        """Let the nodes only join late and leave early."""
        outer = self.steps.busy[self.outer]
        self.steps.busy[:], self.steps.busy[self.outer] = True, outer
        self._follow(self.is_home)
        return self._spells()

    def losses(self, least: Ints, rank: Ints, corrected: bool) -> tuple[Floats, Flags, Ints]:
        """Bar each node's group of `least` rank. Return its loss, whether it changes more, and where it goes.

        Groups of lower rank are barred. One further change is free, and so is a pace for each group.
        """
        outcomes, own = [], self.steps.sums[:, EVENTS]
        for lowest in (least, least + 1):
            totals = self._follow(self.allowed & (rank >= lowest[:, None]))
            events, expected = self._by_group(own), self._by_group(self._along(self.expected))
            if corrected:
                totals += (xlogy(events, events / expected.clip(1e-9)) - events + expected).sum(axis=1)
            outcomes.append((totals, self._changes()))
        (with_it, before), (without, after) = outcomes
        free = np.where(after > before, self.penalties, 0).max(axis=1)
        return with_it - without - free, free > 0, events.argmax(axis=1)

    def _follow(self, allowed: Flags, which: Flags | None = None) -> Floats:
        """Give some nodes or all their best paths, and return the scores of those."""
        steps, nodes = self.steps, np.arange(len(self.nodes)) if which is None else np.flatnonzero(which)
        entry = np.where(allowed, np.where(self.is_home, 0, -2 * TOLERANCE), -inf)
        memory = new_memory(int(np.diff(steps.starts).max()), entry.shape[1], 1)
        totals = np.empty(len(nodes))
        _best_paths(
            steps.starts, self.scores, steps.busy, nodes, entry, self.penalties, memory, self.path, totals
        )
        return totals

    @property
    def _groups(self) -> Ints:
        groups: Ints = np.maximum(self.path, ~self.path)
        return groups

    def _along(self, values: Floats) -> Floats:
        along: Floats = values[np.arange(len(values)), self._groups]
        return along

    def _by_node(self, values: Floats | Flags) -> Floats:
        return np.add.reduceat(values, self.steps.starts[:-1], dtype=float)

    def _by_group(self, values: Floats) -> Floats:
        cells = self.steps.node * self.allowed.shape[1] + self._groups
        sums = np.bincount(cells, values * (self.path >= 0), self.allowed.size)
        return sums.astype(float).reshape(self.allowed.shape)

    def _changes(self) -> Floats:
        states = np.column_stack([self._groups, self.path < 0])
        differs = states != np.roll(states, 1, axis=0)
        differs[self.steps.starts[:-1]] = False
        return self._by_node(differs)

    def _spells(self) -> Spells:
        steps, path = self.steps, self.path
        opening = np.r_[True, path[1:] != path[:-1], True]
        opening[steps.starts] = True
        edges = np.flatnonzero(opening)
        first, stop = (edge[path[edges[:-1]] >= 0] for edge in (edges[:-1], edges[1:]))
        group = path[first].astype(np.int64)
        spells = Spells(self.nodes[steps.node[first]], steps.first[first], steps.stop[stop - 1], group)
        moves = np.flatnonzero(~spells.firsts & (first == np.roll(stop, 1)))
        middles = (first + stop) // 2
        spells.start[moves] = spells.end[moves - 1] = self._median_rows(
            first[moves], middles[moves - 1], middles[moves], group[moves - 1], group[moves]
        )
        return spells

    def _median_rows(self, step: Ints, low: Ints, high: Ints, old: Ints, new: Ints) -> Ints:
        """Put each move amid the silence that is the median of those in which it may have been."""
        steps, near = self.steps, step[:, None] + np.arange(-NEAR, NEAR)
        inside = near.clip(low[:, None], high[:, None])
        lead = (near == inside) * (self.scores[inside, old[:, None]] - self.scores[inside, new[:, None]])
        is_silence = (near == inside) & ((near + steps.node[inside]) % 2 == 0)
        fit = np.where(is_silence, lead.cumsum(axis=1) - lead / 2, -inf)
        lengths = steps.stop[inside] - steps.first[inside] + 1
        chances = (np.exp(fit - fit.max(axis=1, keepdims=True)) * lengths).cumsum(axis=1)
        silence = near[np.arange(len(near)), (chances >= chances[:, -1:] / 2).argmax(axis=1)]
        rows: Ints = (steps.first[silence] + steps.stop[silence]) // 2
        return rows


@kernel
def _best_paths(
    starts: Ints,
    scores: Floats,
    busy: Flags,
    nodes: Ints,
    entry: Floats,
    penalties: Floats,
    memory: PathMemory,
    path: Ints,
    totals: Floats,
) -> None:
    for i in range(len(nodes)):
        u = nodes[i]
        first, stop = starts[u], starts[u + 1]
        for g in range(scores.shape[1]):
            memory.entry[g] = entry[u, g]
        for step in range(first, stop):
            for g in range(scores.shape[1]):
                memory.scores[0, step - first, g] = scores[step, g]
        moving, leaving = penalties[u, MOVING], penalties[u, LEAVING]
        totals[i] = best_path(memory, busy[first:stop], moving, leaving, path[first:stop])
