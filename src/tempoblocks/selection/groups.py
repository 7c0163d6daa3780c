"""Finding the groups on the table of pairs, for ever more of them, and choosing among those."""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Ints
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.parallel.workers import Workers
from tempoblocks.search.chains import GROUP_MOVES, grow, run_briefly, shrink
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import State
from tempoblocks.search.starts import regroup_spectrally
from tempoblocks.search.tuning import EVERY_SIZE_UP_TO
from tempoblocks.selection.evidence import CLEAR, LOOK_AHEAD, GainCurve, SizeWalk, read_gains, walk_up
from tempoblocks.selection.pairs import Dispersions, Grouping, PairTable

MAX_GROUPS = 50
MAX_REWEIGHINGS = 3
FEW_MOVED = 0.003  # of the nodes: not worth weighing the pairs again
AGREEING = 1.25  # a dispersion at which nodes count as agreeing with their groups: `trust groups`
FEW_GROUPS = 8  # sizes that are always searched in full
TAIL = 1 / 3  # of the mean gain of a group: a greater share is sooner, and less sure; `trust groups`


class GroupChoice(NamedTuple):
    walk: SizeWalk[Grouping]  # its choice is the finest grouping that the evidence supports
    choice: Grouping
    gains: GainCurve


class GroupSearch:
    """Keeps the best grouping found of each size."""

    def __init__(
        self, workers: Workers[PairTable], corrected: bool, guide: Ints, seed: int, effort: float
    ) -> None:
        """`guide` holds groups to start from, beside those of the neighbouring sizes."""
        self.workers, self.seed, self.effort, self._n_searches = workers, seed, effort, 0
        table = workers.problem
        fewest = table.judge(table.problem.graph.side, corrected)
        self.guide = table.judge(guide, corrected, fewest.ties)
        self.found = {fewest.n_groups: fewest}

    def choose(self) -> GroupChoice:
        """Walk up, and then search again from above: the first search of a size can go wrong."""
        most, checked = min(MAX_GROUPS, len(self.guide.group)), set[int]()
        if not agree(first := self._choice(most).choice):
            for n in sorted(self.found)[-2:0:-1]:
                if n <= first.n_groups + LOOK_AHEAD or not self._is_in_tail(n):
                    self._search(n, self._nearest(n, above=True))
        while (n := (choice := self._choice(most)).choice.n_groups) not in checked:
            checked.add(n)
            for size in (n + 1, n, n - 1):
                if min(self.found) < size <= most:
                    self._search(size, self._nearest(size, above=True), self._nearest(size, above=False))
        return choice

    def exactly(self, n: int) -> Grouping:
        """Find the best groups of a given number, coming from below and from above."""
        if n > min(self.found):
            list(self._rising(min(n + LOOK_AHEAD, len(self.guide.group))))
            for size in range(max(self.found) - 1, n - 1, -1):
                self._search(size, self._nearest(size, above=True), None)
        return self.found[max(n, min(self.found))] if n in self.found else self._nearest(n, above=False)

    def _choice(self, most: int) -> GroupChoice:
        walk = walk_up(self._rising(most, sparing=True), Grouping.lead, Grouping.hope)
        sizes, finest = [fit.n_groups for fit in walk.fits], walk.choice.n_groups
        gains = read_gains(sizes, [b.gain(a) for a, b in pairwise(walk.fits)], finest)
        great = walk.fits[sizes.index(gains.great)]
        # Enough groups make any nodes agree, so with ties the test is made before the small gains.
        is_exact = agree(great if walk.choice.ties.strength else walk.choice)
        is_whole = is_exact or (gains.end_clearly(finest) and gains.end_soon(finest))
        return GroupChoice(walk, _without_close_calls(walk, gains) if is_whole else great, gains)

    def _rising(self, most: int, sparing: bool = False) -> Iterator[Grouping]:
        n = min(self.found)
        yield self.found[n]
        while n < most:
            step = n + 1 if n < EVERY_SIZE_UP_TO else ceil(1.1 * n)
            n = min([step, most, *(size for size in self.found if size > n)])
            if n not in self.found:
                fresh = [] if sparing and self._is_in_tail(n) else [None]
                self._search(
                    n, self._nearest(n, above=False), *fresh, *[self.guide] * (self.guide.n_groups >= n)
                )
            yield self.found[n]

    def _is_in_tail(self, n: int) -> bool:
        """Whether the size below only splits groups that nest. One search of such a size is enough."""
        sizes = sorted(size for size in self.found if size < n)
        if len(sizes) < FEW_GROUPS or agree(last := self.found[sizes[-1]]):
            return False
        latest, usual = (last.gain(self.found[size]) / (sizes[-1] - size) for size in (sizes[-2], sizes[0]))
        return latest < TAIL * usual

    def _nearest(self, n: int, above: bool) -> Grouping:
        sizes = [size for size in self.found if size != n and (size > n) == above] or list(self.found)
        return self.found[min(sizes, key=lambda size: abs(size - n))]

    def _search(self, n: int, *starts: Grouping | None) -> None:
        """Keep the best of what was found before and what these starts lead to. None starts afresh."""
        self._n_searches += 1
        below = self._nearest(n + 1, above=False)
        tasks = [
            (n, start or below, not start, [self.seed, self._n_searches, i], self.effort)
            for i, start in enumerate(starts)
        ]
        rivals = [below] * (n in self.found) + self.workers.map(f"Trying {n} groups", _improve, tasks)
        dispersions = Dispersions(*np.min([rival.dispersions for rival in rivals], axis=0))
        self.found[n] = max(rivals, key=lambda rival: round(rival.evidence(dispersions), 4))


def _without_close_calls(walk: SizeWalk[Grouping], gains: GainCurve) -> Grouping:
    """Ties never quite follow their model, so drop last groups that gain like chance ones and hardly pay."""
    finest = walk.choice
    clear = [fit for fit in walk.fits if gains.falls.get(fit.n_groups, 0) >= CLEAR]
    if finest.ties.strength and clear and finest.lead(clear[-1]) < 2 * np.log(len(finest.group)):
        return clear[-1]
    return finest


def agree(grouping: Grouping) -> bool:
    return grouping.dispersions.who < AGREEING


def _improve(
    table: PairTable, n: int, start: Grouping, afresh: bool, seed: list[int], effort: float
) -> Grouping:
    rng, corrected = np.random.default_rng(seed), start.activities[0] is not None
    optimizer = _optimizer(table, n, start, rng)
    if afresh:
        regroup_spectrally(optimizer, rng)
    optimizer.climb()
    optimizer = run_briefly(grow(optimizer, rng), GROUP_MOVES, rng, effort)
    grouping = table.judge(optimizer.tables.group, corrected, start.ties)
    # Other groups give the pairs other draws, under which some nodes may be better off elsewhere.
    for _ in range(MAX_REWEIGHINGS * bool(grouping.ties.strength or start.ties.strength)):
        (optimizer := _optimizer(table, n, grouping, rng)).climb()
        if (optimizer.tables.group != grouping.group).mean() < FEW_MOVED:
            break
        grouping = table.judge(optimizer.tables.group, corrected, grouping.ties)
    return grouping


def _optimizer(table: PairTable, n: int, start: Grouping, rng: Generator) -> Optimizer:
    problem = table.as_problem(start)
    cuts = np.arange(problem.last_cut + 1)
    sizes = Sizes(n, problem.last_cut, problem.last_cut)
    return shrink(problem, sizes, State(start.group, cuts, cuts[:-1]), cuts, rng, greed=1)
