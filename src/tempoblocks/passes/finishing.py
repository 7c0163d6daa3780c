"""From the fit of a sample to that of all events: the paper's loop, with a pass for each step."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from math import inf
from math import log as ln

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints, Times
from tempoblocks.likelihood.structures import TOLERANCE
from tempoblocks.passes.cuts import even_cuts, offered_cuts
from tempoblocks.passes.digest import Digest, Draft, LargeLog
from tempoblocks.passes.nodes import NodeTable, count_nodes
from tempoblocks.passes.regrouping import Merge, Regrouper, Split
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.tuning import DIGEST_CUTS, MOST_PASSES, SETTLED
from tempoblocks.selection.groups import AGREEING, MAX_GROUPS

Retiming = Callable[[Digest], Optimizer]  # searches a digest for better segments and levels


@dataclass
class Finisher:
    log: LargeLog
    free: Flags  # the nodes that may move
    regroups: bool  # whether groups may be split and merged
    chooses_groups: bool
    is_poisson: bool
    report: Callable[[str, float], None]
    passes: int = field(default=0, init=False)
    finest: Digest = field(init=False)  # the last one made

    def finish(self, draft: Draft, search: Retiming) -> NodeTable:
        """Place the nodes that the sample lacked, look for what it missed, and climb until no step gains."""
        if (unplaced := draft.group < 0).any():
            best = self._best_groups(self._count(draft, "Placing the nodes"))[0]
            draft = draft._replace(group=np.where(unplaced, best, draft.group))
        table = self._regroup(self._settle(draft))
        digest = self._digest(table.draft, table.optimizer)
        draft, n_levels = digest.draft_of(search(digest)), len(np.unique(table.draft.levels))
        del table
        if len(np.unique(draft.levels)) > n_levels:  # a further level may tell further groups apart
            draft = self._regroup(self._settle(draft)).draft
        for _ in range(MOST_PASSES):
            table = self._settle(draft)
            digest = self._digest(table.draft, table.optimizer)
            optimizer = digest.optimizer()
            optimizer.polish()
            if optimizer.score <= table.optimizer.score + self._enough:
                return table
            draft = digest.draft_of(optimizer)
            del table
        return self._settle(draft)

    @property
    def least_price(self) -> float:
        return ln(self.log.network.n_ticks + 1) + 3

    @property
    def _enough(self) -> float:
        return 1e-6 + SETTLED * self.log.network.total_count

    def _settle(self, draft: Draft) -> NodeTable:
        """Move all nodes at once. Partners that swap places can undo that, and then only the keenest move."""
        table = self._count(draft, "Moving the nodes")
        for _ in range(MOST_PASSES):
            best, gains = self._best_groups(table)
            movers = np.flatnonzero(self.free & (gains > TOLERANCE))
            movers = movers[np.argsort(-gains[movers], kind="stable")]
            if gains[movers].sum() <= self._enough:
                break
            draft, score = table.draft, table.optimizer.score
            while True:
                group = draft.group.copy()
                group[movers] = best[movers]
                del table  # there may be room for only one
                table = self._count(draft._replace(group=group), "Moving the nodes")
                if not len(movers) or table.optimizer.score > score:
                    break
                movers = movers[: len(movers) // 2]
            if not len(movers):
                break
        return table

    def _regroup(self, table: NodeTable) -> NodeTable:
        """Try splits and merges for as long as the passes bear them out."""
        for _ in range(MAX_GROUPS * self.regroups):
            self.report("Checking the groups", self._share)
            draft, score = table.draft, table.optimizer.score
            propose = self._resized if self.chooses_groups else self._swapped
            if (proposal := propose(draft, Regrouper(table))) is None:
                break
            del table
            table = self._settle(proposal[0])
            if table.optimizer.score <= score + proposal[1] + self._enough:
                del table
                return self._count(draft, "Checking the groups")
        return table

    def _resized(self, draft: Draft, regrouper: Regrouper) -> tuple[Draft, float] | None:
        """Propose more or fewer groups, with the gain in log-likelihood that would pay for that."""
        splits, merges = regrouper.splits(), regrouper.merges()
        # Where nodes differ in many small ways, as in nested groups, only a great split counts.
        great = merges[0].loss if merges else 0
        splits = [
            split
            for split in splits
            if split.lead > 0 and (split.gain >= great or (self.is_poisson and split.dispersion < AGREEING))
        ][: max(MAX_GROUPS - len(regrouper.members), 0)]
        if splits:
            group = draft.group.copy()
            for new, split in enumerate(splits, draft.sizes.groups):
                group[split.leaving] = new
            return _with_groups(draft, group), sum(split.cost * split.dispersion for split in splits)
        idle = next((merge for merge in merges if merge.loss < merge.cost), None)
        if idle is None or not self.is_poisson:
            return None
        return _with_groups(draft, _merged(draft.group, idle)), -idle.cost

    def _swapped(self, draft: Draft, regrouper: Regrouper) -> tuple[Draft, float] | None:
        """Propose a split, into a group that is unused or that the cheapest merge frees."""
        splits: list[Split] = regrouper.splits()
        unused = [g for g in range(draft.sizes.groups) if g not in regrouper.members]
        if unused and splits:
            group = draft.group.copy()
            for new, split in zip(unused, splits, strict=False):
                group[split.leaving] = new
            return draft._replace(group=group), 0
        merges = regrouper.merges()
        for split in splits:
            merge = next((merge for merge in merges if split.group not in merge[:2]), None)
            if merge and split.gain > max(merge.loss, split.cost):
                group = _merged(draft.group, merge)
                group[split.leaving] = merge.freed
                return draft._replace(group=group), 0
        return None

    def _digest(self, draft: Draft, rated: Optimizer) -> Digest:
        """Sum the events between cuts that hold the best boundaries under these rates."""
        self.report("Placing the boundaries", self._share)
        price = draft.sizes.price
        if price == inf:  # the best segments at some price are also the best of their number
            price = max(0.9 * rated.weakest_boundary() if len(draft.levels) > 1 else 0, self.least_price)
        offered = offered_cuts(self.log.network, draft.group, rated.tables, price)
        self.passes += 2
        self.finest = self.log.digest(
            draft, np.unique(np.concatenate([draft.boundaries, self._even, offered]))
        )
        return self.finest

    @cached_property
    def _even(self) -> Times:
        return even_cuts(self.log.network, DIGEST_CUTS)

    def _count(self, draft: Draft, stage: str) -> NodeTable:
        self.report(stage, self._share)
        self.passes += 1
        return count_nodes(self.log, draft)

    @property
    def _share(self) -> float:
        """A guess at the progress, as the number of passes is not known."""
        return self.passes / (self.passes + 8)

    def _best_groups(self, table: NodeTable) -> tuple[Ints, Floats]:
        """Return each node's best group, and what it would gain there."""
        group = table.draft.group
        best, gains = np.empty(len(group), np.int32), np.empty(len(group))
        for nodes, scores in table.scores():
            best[nodes], each = scores.argmax(axis=1), np.arange(len(scores))
            gains[nodes] = scores[each, best[nodes]] - scores[each, group[nodes]]
        return best, gains


def _merged(group: Ints, merge: Merge) -> Ints:
    return np.where(group == merge.freed, merge.kept, group)


def _with_groups(draft: Draft, group: Ints) -> Draft:
    used, group = np.unique(group, return_inverse=True)
    return draft._replace(group=group, sizes=draft.sizes._replace(groups=len(used)))
