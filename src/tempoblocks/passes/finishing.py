"""From the fit of a sample to that of all events: the paper's loop, with a pass for each step."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property, reduce
from math import inf
from math import log as ln

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints, Times
from tempoblocks.likelihood.structures import TOLERANCE
from tempoblocks.passes.bisecting import bisections
from tempoblocks.passes.certainty import drawn_groups, firmness
from tempoblocks.passes.regrouping import Merge, Regrouper, Split
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.penalties import implied_penalty
from tempoblocks.search.tuning import (
    DIGEST_CUTS,
    DRAWS,
    FAINT,
    MOST_GROWN,
    MOST_PASSES,
    MOST_ROUNDS,
    REAL_GAIN,
    SETTLED,
    SIMMERING_ROUNDS,
)
from tempoblocks.selection.groups import AGREEING, MAX_GROUPS
from tempoblocks.statistics.blocks import Digest, Draft, LargeLog
from tempoblocks.statistics.cuts import even_cuts, offered_cuts
from tempoblocks.statistics.nodes import NodeTable, count_nodes, recount_nodes

OFFERED_ANYWAY = 10  # cuts, near the edges of a chunk
Retiming = Callable[[Digest], Optimizer]  # searches a digest for better segments and levels


class Regrouping(Enum):
    """What may become of the groups that the sample showed."""

    NONE = auto()
    SWAP = auto()  # their number is given, so a split must take the place of another
    GREAT = auto()  # they nest, so only a split as great as those that were kept is added
    CLEAN = auto()  # as that, and any split that leaves nodes that agree; idle groups are merged
    GROW = auto()  # they are only a guess: any split that pays is added, and idle groups are merged


@dataclass
class Finisher:
    log: LargeLog
    free: Flags  # the nodes that may move
    regrouping: Regrouping
    seed: int
    report: Callable[[str, float], None]
    simmers: bool = field(default=True, init=False)  # faint groups, which can take hundreds of passes
    passes: int = field(default=0, init=False)
    penalty: float = field(default=0, init=False)  # one at which the last segments found are the best
    _bisected: set[int] = field(default_factory=set, init=False)  # numbers of groups
    _latest: NodeTable | None = field(default=None, init=False)

    def use(self, log: LargeLog, free: Flags) -> None:
        """Go on with other nodes for the same rows."""
        self.log, self.free, self._latest = log, free, None

    def begin_pass(self, stage: str) -> None:
        self.report(stage, self._share)
        self.passes += 1

    def place(self, draft: Draft) -> Draft:
        """Place the nodes that the sample lacked."""
        if not (unplaced := draft.group < 0).any():
            return draft
        best = self._best_groups(self._count(draft, "Placing the nodes"))[0]
        return draft._replace(group=np.where(unplaced, best, draft.group))

    def find_groups(self, draft: Draft) -> NodeTable:
        """Move all nodes, and look for groups that the sample missed."""
        table = self._settle(draft, REAL_GAIN)
        if self.simmers and self.regrouping is not Regrouping.NONE and firmness(table) < FAINT:
            table = self._simmer(table)
        return self._regroup(table)

    def find_levels(self, draft: Draft, rated: Optimizer, search: Retiming) -> Draft:
        """Look for levels that the sample missed."""
        digest, n_levels = self._digest(draft, rated), len(np.unique(draft.levels))
        draft = self._adopt(digest, search(digest))
        # A further level may tell further groups apart.
        return self.find_groups(draft).draft if len(np.unique(draft.levels)) > n_levels else draft

    def climb(self, draft: Draft) -> NodeTable:
        """Take the group step and the segment step in turn, until neither gains."""
        table = self._settle(draft)
        for _ in range(MOST_ROUNDS):
            digest = self._digest(table.draft, table.optimizer)
            (optimizer := digest.optimizer()).polish()
            draft, gain = self._adopt(digest, optimizer), optimizer.score - table.optimizer.score
            if gain <= digest.problem.margin:
                break
            table = self._settle(draft)
            if gain <= self._enough:
                break
        return table

    def _adopt(self, digest: Digest, optimizer: Optimizer) -> Draft:
        self.penalty = implied_penalty(optimizer)
        if optimizer.sizes.penalty == inf:
            self.penalty = max(self.penalty, round(self._least_penalty, 2))
        return digest.draft_of(optimizer)

    @property
    def _least_penalty(self) -> float:
        return ln(self.log.network.n_ticks + 1) + 3

    @property
    def _enough(self) -> float:
        return 1e-6 + SETTLED * self.log.network.total_count

    def _settle(self, draft: Draft, tolerance: float = SETTLED) -> NodeTable:
        """Move all nodes at once. Partners that swap places can undo that, and then only the keenest move."""
        table = self._count(draft, "Moving the nodes")
        for _ in range(MOST_PASSES):
            best, gains = self._best_groups(table)
            movers = np.flatnonzero(self.free & (gains > TOLERANCE))
            movers = movers[np.argsort(-gains[movers], kind="stable")]
            if gains[movers].sum() <= tolerance * self.log.network.total_count:
                break
            tolerance = min(2 * tolerance, REAL_GAIN)  # groups that only fit noise would gain for ever
            draft, score = table.draft, table.optimizer.score
            while True:
                group = draft.group.copy()
                group[movers] = best[movers]
                table = self._count(draft._replace(group=group), "Moving the nodes")
                if not len(movers) or table.optimizer.score > score:
                    break
                movers = movers[: len(movers) // 2]
            if not len(movers):
                break
        return table

    def _simmer(self, table: NodeTable) -> NodeTable:
        """Draw the groups until the likelihood levels off. A climb locks faint ones into early errors."""
        draft, score, rng, last = (
            table.draft,
            table.optimizer.score,
            np.random.default_rng([self.seed, 4]),
            -inf,
        )
        for _ in range(SIMMERING_ROUNDS // DRAWS):
            total = 0.0
            for _ in range(DRAWS):
                group = np.where(self.free, drawn_groups(table, 1, rng), draft.group)
                table = self._count(draft._replace(group=group), "Looking for faint groups")
                total += table.optimizer.score / DRAWS
            if abs(total - last) < REAL_GAIN * self.log.network.total_count:
                break
            last = total
        table = self._settle(table.draft, REAL_GAIN)
        return table if table.optimizer.score > score else self._count(draft, "Moving the nodes")

    def _regroup(self, table: NodeTable) -> NodeTable:
        """Try splits and merges for as long as the passes bear them out."""
        for _ in range(MAX_GROUPS * (self.regrouping is not Regrouping.NONE)):
            self.report("Checking the groups", self._share)
            draft, score = table.draft, table.optimizer.score
            propose = self._swapped if self.regrouping is Regrouping.SWAP else self._resized
            if (proposal := propose(draft, Regrouper(table))) is None:
                break
            table = self._settle(proposal[0], REAL_GAIN)
            if table.optimizer.score <= score + proposal[1] + self._enough:
                return self._count(draft, "Checking the groups")
        return table

    def _resized(self, draft: Draft, regrouper: Regrouper) -> tuple[Draft, float] | None:
        """Propose more or fewer groups, with the gain in log-likelihood that would pay for that."""
        splits, merges = regrouper.splits(), regrouper.merges()
        is_guess, nests = self.regrouping is Regrouping.GROW, self.regrouping is Regrouping.GREAT
        great = merges[0].loss if merges and not is_guess else 0
        if nests and not merges:  # with no split to be as great as, one must explain half of the disagreement
            most = max(regrouper.dispersion() / 2, AGREEING)
            splits = [s for s in splits if s.dispersion < most]
        splits = [
            s for s in splits if s.lead > 0 and (s.gain >= great or (s.dispersion < AGREEING and not nests))
        ]
        room = max((MOST_GROWN if is_guess else MAX_GROUPS) - len(regrouper.members), 0)
        merges = [] if nests or splits[:room] else regrouper.paying_merges()
        if is_guess and room and not splits and not merges:
            splits = self._bisections(regrouper)
        if splits := splits[:room]:
            group = draft.group.copy()
            for new, split in enumerate(splits, draft.sizes.groups):
                group[split.leaving] = new
            return _with_groups(draft, group), sum(split.cost * split.dispersion for split in splits)
        if not merges:
            return None
        return _with_groups(draft, reduce(_merged, merges, draft.group)), -sum(merge.cost for merge in merges)

    def _bisections(self, regrouper: Regrouper) -> list[Split]:
        """They take a search for each group, so as many groups as before are not looked into again."""
        if len(regrouper.members) in self._bisected:
            return []
        self._bisected.add(len(regrouper.members))
        self.begin_pass("Checking the groups")
        return bisections(regrouper.table, self.seed)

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
        penalty = draft.sizes.penalty
        if penalty == inf:  # the best segments at some penalty are also the best of their number
            weakest = 0.9 * rated.weakest_boundary() if len(draft.levels) > 1 else 0
            penalty = max(min(self.penalty or implied_penalty(rated), weakest), self._least_penalty)
        most = max(rated.problem.most_segments(draft.sizes.groups), 2 * len(draft.levels))
        for _ in range(MOST_PASSES):
            offered = offered_cuts(
                self.log.network, draft.group, rated.tables, penalty, rated.problem.presence
            )
            self.passes, penalty = self.passes + 1, 1.5 * penalty
            if len(offered) <= most + OFFERED_ANYWAY * len(self.log.network.chunks):
                break
        self.passes += 1
        return self.log.digest(draft, np.unique(np.concatenate([draft.boundaries, self._even, offered])))

    @cached_property
    def _even(self) -> Times:
        return even_cuts(self.log.network, DIGEST_CUTS)

    def _count(self, draft: Draft, stage: str) -> NodeTable:
        self.begin_pass(stage)
        self._latest = self._latest and recount_nodes(self._latest, self.log, draft)
        self._latest = self._latest or count_nodes(self.log, draft)
        return self._latest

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
