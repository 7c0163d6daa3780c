"""Looking in the table of all nodes for a group that the sample missed, and for two that are one.

Partners keep their groups here, so the gain of a split is an estimate. The passes that follow test it.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.parallel.threads import in_threads
from tempoblocks.selection.evidence import Scatter, rate_costs, size_cost
from tempoblocks.statistics.nodes import NodeTable

USUAL, ODD = 2000, 100  # members from which a split is learnt: evenly spread ones, and those that fit worst
SEEDS = 5  # of the worst, from which a small group is grown
STEPS = 8
TINY = 1e-300


class Split(NamedTuple):
    group: int
    leaving: Ints
    gain: float
    cost: float  # of writing down the further labels and rates
    dispersion: float  # how far the members of each part still differ

    @property
    def lead(self) -> float:
        return self.gain / self.dispersion - self.cost


class Merge(NamedTuple):
    kept: int
    freed: int
    loss: float
    cost: float  # that the merge saves


class _Part(NamedTuple):
    """Some nodes, or their sums: events by column, and the weight that each column's rate is for."""

    counts: Floats
    weights: Floats

    def total(self, members: Flags | None = None) -> Floats:
        share = np.ones(len(self.counts)) if members is None else members.astype(float)
        return np.array([np.einsum("n,nc->c", share, values) for values in self])

    def residuals(self, total: Floats) -> tuple[Floats, Floats]:
        """Return each count's distance from the rates of a total, and its square by chance."""
        expected = self.weights * (total[0] / np.maximum(total[1], TINY))
        return (self.counts - expected) / np.sqrt(expected + 1), expected / (expected + 1)

    def scatter(self, total: Floats, members: Flags | slice = slice(None)) -> Scatter:
        residuals, by_chance = (values[members] for values in self.residuals(total))
        return Scatter(float((residuals**2).sum()), float(by_chance.sum()))

    def prefer(self, other: Floats, own: Floats) -> Flags:
        """Mark the nodes that are likelier at the rates of the other total."""
        both = (other + own + np.array([[1], [TINY]])) / 2
        # Half an event keeps every column possible.
        new, old = ((t[0] + 0.5) / (t[1] + 0.5 * both[1] / both[0]) for t in (other, own))
        logs = np.einsum("nc,c->n", self.counts, np.log(new / old))
        prefers: Flags = logs > np.einsum("nc,c->n", self.weights, new - old)
        return prefers


class Regrouper:
    def __init__(self, table: NodeTable) -> None:
        self.table, group = table, table.draft.group
        self.members = {g: np.flatnonzero(group == g) for g in np.flatnonzero(np.bincount(group)).tolist()}
        self._jobs = table.digest.log.jobs
        self.totals = dict(zip(self.members, in_threads(self._total, self.members, self._jobs), strict=True))

    def splits(self) -> list[Split]:
        """Return the best split found of each group, the most convincing first."""
        found = in_threads(self._best_split, self.members, self._jobs)
        return sorted(filter(None, found), key=lambda split: -split.lead)

    def merges(self) -> list[Merge]:
        """Return every merge within a side, the cheapest first."""
        return sorted(self._merges(self._cells(), self.members, self.totals), key=lambda merge: merge.loss)

    def paying_merges(self) -> list[Merge]:
        """Merge the groups one by one, and return the first merges that together save the most.

        Several groups that fit the same noise may each be worth their cost while the others are there.
        """
        cells, members, totals, path = self._cells(), dict(self.members), dict(self.totals), []
        while merges := self._merges(cells, members, totals):
            path.append(merge := min(merges, key=lambda merge: merge.loss / merge.cost))
            kept, freed = merge[:2]
            members[kept] = np.r_[members[kept], members.pop(freed)]
            totals[kept] = totals[kept] + totals.pop(freed)
            for by_group in (np.moveaxis(cells, axis, 0) for axis in (2, 3)):
                by_group[kept] += by_group[freed]
                by_group[freed] = 0
        return path[: np.cumsum([0, *(merge.cost - merge.loss for merge in path)]).argmax()]

    def dispersion(self) -> float:
        """Return how many times as far as by chance the nodes differ from their groups."""
        total = Scatter()
        for g, members in self.members.items():
            total = total.plus(self._part(members[:: 1 + len(members) // USUAL]).scatter(self.totals[g]))
        return total.dispersion

    def _cells(self) -> Floats:
        """Return `[(count, exposure), level, source group, target group]`."""
        tables = self.table.optimizer.tables
        cells: Floats = np.array([tables.by_level, tables.exposure])[:, :, tables.block]
        return cells / np.bincount(tables.block.ravel())[tables.block]

    def _merges(self, cells: Floats, members: dict[int, Ints], totals: dict[int, Floats]) -> list[Merge]:
        sides, merges = self.table.digest.log.network.sides, []
        for g, h in combinations(members, 2):
            if sides is None or sides[members[g][0]] == sides[members[h][0]]:
                cost = _cost(totals[g], totals[h], len(members[g]), len(members[h]))
                merges.append(Merge(g, h, _loss(cells, g, h), cost))
        return merges

    def _total(self, g: int) -> Floats:
        total: Floats = np.sum([part.total() for part in self._parts(self.members[g])], axis=0)
        return total

    def _best_split(self, g: int) -> Split | None:
        return max(self._splits(g), key=lambda split: split.lead, default=None)

    def _splits(self, g: int) -> Iterator[Split]:
        members, total = self.members[g], self.totals[g]
        misfit = np.concatenate([_misfit(*part.residuals(total)) for part in self._parts(members)])
        worst = np.argsort(-misfit, kind="stable")[:ODD]
        usual = np.arange(0, len(members), 1 + len(members) // USUAL)
        chosen = np.union1d(worst, usual)
        some, is_usual = self._part(members[chosen]), np.isin(chosen, usual)
        for leaves in (_halves(some.residuals(total)[0]), np.isin(chosen, worst[:SEEDS])):
            for _ in range(STEPS):
                leaves = some.prefer(some.total(leaves), some.total(~leaves))
            rates, other, leaving = (some.total(leaves), some.total(~leaves)), np.zeros_like(total), []
            for part in self._parts(members):
                leaving.append(part.prefer(*rates))
                other += part.total(leaving[-1])
            leaves = np.concatenate(leaving)
            if 0 < (n_leaving := int(leaves.sum())) < len(leaves):
                own = (total - other).clip(0)
                apart = some.scatter(other, is_usual & leaves[chosen])
                dispersion = apart.plus(some.scatter(own, is_usual & ~leaves[chosen])).dispersion
                yield Split(
                    g,
                    members[leaves],
                    _gain(other, own),
                    _cost(other, own, n_leaving, len(leaves) - n_leaving),
                    dispersion,
                )

    def _parts(self, nodes: Ints) -> Iterator[_Part]:
        step = self.table.nodes_at_once
        return (self._part(nodes[first : first + step]) for first in range(0, len(nodes), step))

    def _part(self, nodes: Ints) -> _Part:
        log, n_groups = self.table.digest.log, self.table.draft.sizes.groups
        out, into = (weights[nodes] for weights in log.weights)
        roles = [out, into] if log.network.directed else [np.maximum(out, into)]
        columns = np.repeat(np.arange(len(roles) + 1), [*[n_groups] * len(roles), 1])
        weights = np.column_stack([*roles, out * into]).take(np.tile(columns, len(self.table.counts)), axis=1)
        if log.spells:
            start, end = log.spells.start[nodes], log.spells.end[nodes]
            brief = np.flatnonzero((start > 0) | (end < 1))
            weights[brief] *= (self._passed(end[brief]) - self._passed(start[brief])).clip(0)
        return _Part(self.table.rows(nodes), weights)

    @cached_property
    def _passed(self) -> Callable[[Floats], Floats]:
        """Tells for some times how much of each column's exposure has passed."""
        (presence, level), table = self.table.digest.pieces, self.table
        out, into, _ = presence.weight
        partners = [into, out] if table.digest.log.network.directed else [np.maximum(out, into)]
        exposure = np.zeros((len(presence.knots), len(table.counts), table.counts.shape[2]))
        columns = np.column_stack([*partners, np.ones(len(level))])
        exposure[np.arange(len(level)) + 1, level] = columns * np.diff(presence.knots)[:, None]
        passed = exposure.reshape(len(exposure), -1).cumsum(axis=0)
        return partial(_interpolated, presence.knots, passed / passed[-1].clip(TINY))


def _interpolated(knots: Floats, values: Floats, times: Floats) -> Floats:
    places = np.interp(times, knots, np.arange(len(knots)))
    low = places.astype(int).clip(max=len(knots) - 2)
    between: Floats = values[low] + (places - low)[:, None] * (values[low + 1] - values[low])
    return between


def _fit(total: Floats) -> float:
    """Return the log-likelihood of some counts and their exposures at the best rates, less a constant."""
    return float((total[0] * np.log(np.maximum(total[0], TINY) / np.maximum(total[1], 1e-30))).sum())


def _gain(a: Floats, b: Floats) -> float:
    return _fit(a) + _fit(b) - _fit(a + b)


def _loss(cells: Floats, g: int, h: int) -> float:
    """Return exactly what a merge loses."""
    pair, others = [g, h], np.delete(np.arange(cells.shape[2]), [g, h])
    sent, received = cells[:, :, pair][..., others], cells[:, :, others][..., pair]
    within = cells[:, :, pair][..., pair]
    apart = _fit(sent) + _fit(received) + _fit(within)
    return apart - _fit(sent.sum(axis=2)) - _fit(received.sum(axis=3)) - _fit(within.sum(axis=(2, 3)))


def _cost(a: Floats, b: Floats, n_a: int, n_b: int) -> float:
    return size_cost(np.array([n_a, n_b])) + float(rate_costs(np.minimum(a[0], b[0])).sum())


def _misfit(residuals: Floats, by_chance: Floats) -> Floats:
    misfit: Floats = np.einsum("nc,nc->n", residuals, residuals) / (np.einsum("nc->n", by_chance) + 1)
    return misfit


def _halves(residuals: Floats) -> Flags:
    """Part the nodes along the direction in which they differ most, found by power iteration."""
    along = residuals[:, np.einsum("nc,nc->c", residuals, residuals).argmax()]
    for _ in range(STEPS):
        along = np.einsum("nc,c->n", residuals, np.einsum("nc,n->c", residuals, along))
        along /= max(np.abs(along).max(), TINY)
    return along > 0
