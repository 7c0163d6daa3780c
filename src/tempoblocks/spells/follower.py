"""The follower: it alternates each node's best path, the rates, and the penalties that suit their scatter.

Each node's time is cut into even intervals. Those show who comes and goes, exactly, and who moves, roughly.
The movers are then looked at again, with ever finer intervals around their moves.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.likelihood.spells import AWAY, Spells
from tempoblocks.memory import require_memory, spare_memory
from tempoblocks.parallel.threads import in_threads
from tempoblocks.search.tuning import (
    ALL_INTERVALS,
    EVENTS_PER_INTERVAL,
    FEWEST_INTERVALS,
    FINER_INTERVALS,
    MAX_SWEEPS,
    MOST_INTERVALS,
    SETTLED_PATHS,
    SLOWING,
)
from tempoblocks.solvers.paths import LEAVING, MOVING
from tempoblocks.spells.model import SpellModel
from tempoblocks.spells.paths import best_spells
from tempoblocks.spells.penalties import PathRecord, change_cost
from tempoblocks.statistics import intervals as sums
from tempoblocks.statistics.intervals import IntervalPlan, IntervalSums, IntervalTable, Partners

CELLS_AT_ONCE = 2**19  # of the table of intervals, in a part of the nodes
BYTES_PER_NODE = 500  # with its spells and its penalties


class Followed(NamedTuple):
    model: SpellModel
    penalties: Floats  # [node, (MOVING, LEAVING)]
    dispersion: float  # of the nodes' pace and partners within their spells


def follow(model: SpellModel) -> Followed:
    """Take the path step and the rate step until the paths hardly change."""
    last = inf
    for _ in range(MAX_SWEEPS):
        sweep = _Sweep.of(model)
        spells = sweep.spells()
        changed = spells.share_unlike(model.spells)
        model = model.with_spells(spells) if changed else model
        # Nodes that all move at once can go on swapping places.
        if not SETTLED_PATHS < changed < SLOWING * last:
            break
        last = changed
    return Followed(model, sweep.penalties, float(np.median(sweep.dispersion)))


class _Look(NamedTuple):
    """Whose intervals to sum."""

    nodes: Ints
    around: Spells | None = None  # whose moves get finer intervals, and are compared with a steady mixture
    reach: float = 1  # of those on each side, in the node's own intervals


@dataclass(frozen=True, eq=False)
class _Sweep:
    """One path step for all nodes at once. Its first look fills in each node's penalties and pace."""

    model: SpellModel
    n_intervals: Ints  # [node]
    penalties: Floats
    pace: Floats
    dispersion: Floats

    @classmethod
    def of(cls, model: SpellModel) -> "_Sweep":
        n_nodes = len(degree := model.setting.degree)
        most = np.clip(ALL_INTERVALS // n_nodes, FEWEST_INTERVALS, MOST_INTERVALS)
        n_intervals = (degree / EVENTS_PER_INTERVAL).clip(1, most).astype(np.int64)
        return cls(model, n_intervals, np.full((n_nodes, 2), inf), np.ones(n_nodes), np.ones(n_nodes))

    def spells(self) -> Spells:
        degree = self.model.setting.degree
        spells, reach = Spells.gathered(*self._look(_Look(np.arange(len(degree))))), 1.0
        movers = np.unique(spells.node[spells.moves])
        while len(movers):
            chosen = np.isin(spells.node, movers)
            closer = self._look(_Look(movers, spells.select(chosen), reach))
            spells, reach = Spells.gathered(spells.select(~chosen), *closer), 2 * reach / FINER_INTERVALS
            movers = np.unique(spells.node[spells.moves])
            movers = movers[reach * degree[movers] / self.n_intervals[movers] > EVENTS_PER_INTERVAL]
        return spells

    def _look(self, look: _Look) -> Iterator[Spells]:
        """Sum the intervals of some nodes, and choose the paths of a part of them at a time.

        A part is drawn evenly from all, so that it can measure its own dispersion. As many parts share a
        pass as there is room for.
        """
        model, log, size = self.model, self.model.setting.log, 10 * CELLS_AT_ONCE
        n_intervals = self.n_intervals[look.nodes].sum()
        n_intervals += (2 * FINER_INTERVALS + 1) * look.around.moves.sum() if look.around else 0
        n_parts = min(1 + int(n_intervals * (sums.LOGS + model.n_groups)) // CELLS_AT_ONCE, len(look.nodes))
        by_node = BYTES_PER_NODE * (n_nodes := log.network.n_nodes)
        require_memory(
            by_node + 9 * size, f"Following {n_nodes:,} nodes", "Or pass --no-turnover --no-switching."
        )
        room = max((spare_memory() - by_node - 8 * size * log.jobs) // size, 1)
        at_once = max(room // (2 * log.jobs - 1), 1)
        partners = Partners(model.spells, model.cuts, model.levels, model.counts, model.rates)
        for first in range(0, n_parts, at_once):
            log.report("Following the nodes")
            parts = [look.nodes[i::n_parts] for i in range(first, min(first + at_once, n_parts))]
            plan = self._plan(look._replace(nodes=np.concatenate(parts)))
            table = sums.sum_intervals(log.network, plan, partners, room // len(parts))
            places = pairwise(np.cumsum([0, *map(len, parts)]).tolist())
            yield from in_threads(partial(self._choose, table), places, log.jobs)
            del plan, table

    def _plan(self, look: _Look) -> IntervalPlan:
        """Cut the time that each node is there into even intervals, and where it comes back or moves."""
        model, nodes, n_intervals = self.model, look.nodes, self.n_intervals[look.nodes]
        spells, place = model.spells, np.full(len(self.pace), -1)
        place[nodes] = np.arange(len(nodes))
        since = spells.start[spells.firsts][nodes]
        length = (spells.end[spells.lasts][nodes] - since) / n_intervals
        owner = np.repeat(np.arange(len(nodes)), n_intervals - 1)
        nth = 1 + np.arange(len(owner)) - np.searchsorted(owner, np.arange(len(nodes)))[owner]
        later = spells.select((place[spells.node] >= 0) & ~spells.firsts)
        owners, rows = [owner, place[later.node]], [since[owner] + nth * length[owner], later.start]
        mixtures = np.zeros((len(nodes) if look.around else 0, model.n_groups))
        if look.around:
            around = look.around.select(place[look.around.node] >= 0)
            moves, owner = around.moves, place[around.node]
            offsets = np.linspace(-look.reach, look.reach, 2 * FINER_INTERVALS + 1)
            owners.append(owner[moves].repeat(len(offsets)))
            rows.append((around.start[moves, None] + np.outer(length[owner[moves]], offsets)).ravel())
            np.add.at(mixtures, (owner, around.group), model.setting.share(around.start, around.end) + 1e-12)
            mixtures /= mixtures.sum(axis=1, keepdims=True)
        return IntervalPlan.cut(
            nodes, np.concatenate(owners), np.concatenate(rows), int(model.cuts[-1]), mixtures
        )

    def _choose(self, table: IntervalTable, places: tuple[int, int]) -> Spells:
        model, setting, spells, own = self.model, self.model.setting, self.model.spells, slice(*places)
        nodes, mixtures = table.plan.nodes[own], table.plan.mixtures[own]
        intervals = table.intervals_of(own, setting.windows[nodes])
        starts, first, stop, busy = intervals.starts, intervals.first, intervals.stop, intervals.busy
        node, middle = nodes[intervals.node], (first + stop) // 2
        spell = spells.latest_begun(node, middle)
        group, is_there = spells.group[spell], (spells.start[spell] <= middle) & (middle < spells.end[spell])
        is_there |= busy | (first == stop)
        out, into = (weights[node] for weights in model.weights)
        expected = model.forecast.between(first, stop, out, into, np.where(is_there, group, AWAY))
        busy[starts[:-1][setting.stated[nodes, 0] | (np.diff(starts) == 1)]] = True
        busy[starts[1:][setting.stated[nodes, 1]] - 1] = True
        busy |= not setting.turnover
        path, events = np.where(is_there, group, ~group), intervals.sums[:, sums.EVENTS]
        record = PathRecord(starts, intervals.node, busy, path, events, expected[np.arange(len(node)), group])
        if not len(mixtures):
            self._set_penalties(nodes, intervals, record)
        expected *= self.pace[node, None]
        outer, cost = record.outer_silences(setting.degree[nodes])
        expected[outer] = cost[:, None]
        return best_spells(model, nodes, intervals, expected, mixtures, self.penalties[nodes])

    def _set_penalties(self, nodes: Ints, intervals: IntervalSums, record: PathRecord) -> None:
        """Charge the nats that it takes to say who changes, when and to what, times the dispersion."""
        model, setting, degree = self.model, self.model.setting, self.model.setting.degree[nodes]
        move, absence = (change_cost(degree, n, len(self.pace)) for n in model.changes.sum(axis=0))
        self.pace[nodes] = 1 if model.corrected and not setting.imposed else record.pace(degree)
        self.penalties[nodes, LEAVING] = record.silence_dispersion(degree, self.pace[nodes]) * absence
        if setting.switching:
            dispersion = self.dispersion[nodes] = record.dispersion(
                *intervals.sums[:, [sums.FITS, sums.SQUARED_FITS]].T
            )
            self.penalties[nodes, MOVING] = dispersion * (move + np.log(max(model.n_groups - 1, 1)))
