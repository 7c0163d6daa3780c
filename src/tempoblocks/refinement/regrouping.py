"""Looking in the table of all nodes for groups that a thin sample could not show.

Splits and merges are judged by the description length. Partners keep their groups here, so the gain of a
split is an estimate, which the passes that follow must bear out.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.likelihood.criterion import Scatter, criterion, scatter
from tempoblocks.likelihood.pooling import TINY, group_merge_losses
from tempoblocks.parallel.threads import in_threads
from tempoblocks.refinement.steps import move_nodes
from tempoblocks.search.moves.profiles import halve
from tempoblocks.search.tuning import BLOCK_SIZES, MOST_PASSES, REAL_GAIN
from tempoblocks.statistics.blocks import Labels
from tempoblocks.statistics.nodes import NodeTable, recount_nodes

USUAL, ODD = 2000, 100  # members from which a split is learnt: evenly spread ones, and those that fit worst
SEEDS = 5  # of the worst, from which a small group is grown
STEPS = 8


class Split(NamedTuple):
    group: int
    leaving: Ints
    gain: float  # in log-likelihood
    cost: float  # the gain at which the criterion would stay as it is


class _Profiles(NamedTuple):
    """Some nodes' events by level and partner's group, and the weight that each column's rate is for."""

    counts: Floats
    weights: Floats

    def total(self, members: Flags | None = None) -> Floats:
        share = np.ones(len(self.counts)) if members is None else members.astype(float)
        return np.array([np.einsum("n,nc->c", share, values) for values in self])

    def misfit(self, total: Floats) -> Floats:
        """Return how far each node is from the rates of a total, over what chance would make it."""
        expected = self.weights * (total[0] / np.maximum(total[1], TINY))
        seen, by_chance = (
            (values / (expected + 1)).sum(axis=1) for values in ((self.counts - expected) ** 2, expected)
        )
        misfit: Floats = seen / (by_chance + 1)
        return misfit

    def prefer(self, other: Floats, own: Floats) -> Flags:
        """Mark the nodes that are likelier at the rates of the other total."""
        both = (other + own + np.array([[1], [TINY]])) / 2
        # Half an event keeps every column possible.
        new, old = ((t[0] + 0.5) / (t[1] + 0.5 * both[1] / both[0]) for t in (other, own))
        logs = np.einsum("nc,c->n", self.counts, np.log(new / old))
        prefers: Flags = logs > np.einsum("nc,c->n", self.weights, new - old)
        return prefers


def regrouped(table: NodeTable, keeps_size: bool) -> NodeTable:
    """Try splits and merges for as long as the passes bear them out. This uses the table up.

    If it `keeps_size`, a split must go into an unused group, or take the place of the cheapest merge.
    """
    for _ in range(MOST_PASSES):
        table.log.report("Checking the groups")
        labels, score = table.labels, table.optimizer.score
        if (proposal := (_swapped if keeps_size else _resized)(table, _splits(table))) is None:
            break
        table = move_nodes(recount_nodes(table, proposal[0]), tolerance=REAL_GAIN)
        if table.optimizer.score <= score + proposal[1] + table.blocks.problem.margin:
            return recount_nodes(table, labels)
    return table


def node_dispersion(table: NodeTable) -> float:
    """Return how many times as far as by chance the nodes differ from their groups."""
    total = Scatter()
    for members in _members(table).values():
        counts, weights = _profiles(table, members[:: 1 + len(members) // USUAL])
        total = total.plus(scatter(counts, np.zeros(len(counts), int), weights))
    return total.dispersion


def _resized(table: NodeTable, splits: list[Split]) -> tuple[Labels, float] | None:
    """Propose more groups or fewer, with the gain in log-likelihood that would pay for that."""
    labels, group = table.labels, table.labels.group.copy()
    if paying := [s for s in splits if s.gain > s.cost][: max(max(BLOCK_SIZES) - labels.sizes.groups, 0)]:
        for new, split in enumerate(paying, labels.sizes.groups):
            group[split.leaving] = new
        return labels.with_groups(group), sum(split.cost for split in paying)
    for kept, freed, loss in _merges(table)[:1]:
        members = np.flatnonzero((group == kept) | (group == freed))
        first, second = (_total(table, members[group[members] == own]) for own in (kept, freed))
        if loss < (cost := _judged(first, second, group[members] == kept, 1)[1]):
            return labels.with_groups(np.where(group == freed, kept, group)), -cost
    return None


def _swapped(table: NodeTable, splits: list[Split]) -> tuple[Labels, float] | None:
    labels, group = table.labels, table.labels.group.copy()
    if splits and len(unused := np.setdiff1d(np.arange(labels.sizes.groups), group)):
        for new, split in zip(unused, splits, strict=False):
            group[split.leaving] = new
        return labels._replace(group=group), 0
    merges = _merges(table)
    for split in splits:
        for kept, freed, loss in [merge for merge in merges if split.group not in merge[:2]][:1]:
            if split.gain > max(loss, split.cost):
                group[group == freed], group[split.leaving] = kept, freed
                return labels._replace(group=group), 0
    return None


def _merges(table: NodeTable) -> list[tuple[int, int, float]]:
    """List each merge within a side with its loss, the cheapest first."""
    tables, network = table.optimizer.tables, table.log.network
    counts, exposure = (
        np.concatenate([cells, cells.transpose(0, 2, 1)])
        if network.directed
        else cells * (1 + np.eye(len(tables.block)))
        for cells in (tables.by_level[:, tables.block], tables.exposure[:, tables.block])
    )
    losses, side = (
        group_merge_losses(counts, exposure),
        {g: table.log.side[own[0]] for g, own in _members(table).items()},
    )
    merges = [(a, b, float(losses[a, b])) for a in side for b in side if a < b and side[a] == side[b]]
    return sorted(merges, key=lambda merge: round(merge[2], 6))


def _splits(table: NodeTable) -> list[Split]:
    """Return the best split found of each group, the most convincing first."""
    found = in_threads(partial(_best_split, table), _members(table).items(), table.log.jobs)
    return sorted(filter(None, found), key=lambda split: split.cost - split.gain)


def _best_split(table: NodeTable, group: tuple[int, Ints]) -> Split | None:
    """Split a group along its main difference, and around its worst members, each by two-means."""
    number, members = group
    total, splits = _total(table, members), []
    misfit = np.concatenate([part.misfit(total) for part in _parts(table, members)])
    worst, usual = (
        np.argsort(-misfit, kind="stable")[:ODD],
        np.arange(0, len(members), 1 + len(members) // USUAL),
    )
    some = _profiles(table, members[chosen := np.union1d(worst, usual)])
    halves = halve(some.counts, some.weights.sum(axis=1), np.random.default_rng(number))
    for leaves in (halves, np.isin(chosen, worst[:SEEDS])):
        for _ in range(STEPS):
            leaves = some.prefer(some.total(leaves), some.total(~leaves))
        rates = some.total(leaves), some.total(~leaves)
        leaves = np.concatenate([part.prefer(*rates) for part in _parts(table, members)])
        if leaves.any() and not leaves.all():
            counts, weights = _profiles(table, members[usual])
            dispersion = scatter(counts, leaves[usual].astype(int), weights).dispersion
            other = _total(table, members[leaves])
            splits.append(
                Split(number, members[leaves], *_judged(other, (total - other).clip(0), leaves, dispersion))
            )
    return max(splits, key=lambda split: split.gain - split.cost, default=None)


def _judged(first: Floats, second: Floats, is_first: Flags, dispersion: float) -> tuple[float, float]:
    """Return what two parts of a group gain by rates of their own, and the gain that would pay for those."""
    totals = np.array([first, second, first + second])
    fits = xlogy(totals[:, 0], totals[:, 0] / totals[:, 1].clip(1e-30)).sum(axis=1)
    whole = criterion(0, totals[2:, 0], np.zeros(len(is_first), int), dispersion)
    apart = criterion(0, totals[:2, 0], is_first.astype(int), dispersion)
    return float(fits[0] + fits[1] - fits[2]), (whole - apart) * dispersion


def _members(table: NodeTable) -> dict[int, Ints]:
    group = table.labels.group
    return {g: np.flatnonzero(group == g) for g in np.flatnonzero(np.bincount(group)).tolist()}


def _total(table: NodeTable, nodes: Ints) -> Floats:
    total: Floats = np.sum([part.total() for part in _parts(table, nodes)], axis=0)
    return total


def _parts(table: NodeTable, nodes: Ints) -> Iterator[_Profiles]:
    step = table.nodes_at_once
    return (_profiles(table, nodes[first : first + step]) for first in range(0, len(nodes), step))


def _profiles(table: NodeTable, nodes: Ints) -> _Profiles:
    out, into = (weights[nodes] for weights in table.log.weights)
    ends = [out, into] if table.log.network.directed else [np.maximum(out, into)]
    columns = np.repeat(np.arange(len(ends) + 1), [*[table.labels.sizes.groups] * len(ends), 1])
    weights = np.column_stack([*ends, out * into]).take(np.tile(columns, len(table.counts)), axis=1)
    if spells := table.log.spells:  # each level's columns are for the share of it that the spell was there
        edges, levels = table.blocks.problem.ticks.position, table.labels.levels
        for level, own in enumerate(np.split(weights, len(table.counts), axis=1)):
            passed = np.r_[0, (np.diff(edges) * (levels == level)).cumsum()]
            before, after = np.interp(
                [spells.start[nodes], spells.end[nodes]], edges, passed / max(passed[-1], TINY)
            )
            own *= (after - before)[:, None]
    return _Profiles(table.rows(nodes), weights)
