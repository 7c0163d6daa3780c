"""Choosing the groups of a graph of pairs: the kind of model, then the searches, then the scale."""

from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.grouping.agreement import adjusted_rand, recurrence
from tempoblocks.grouping.blockmodel import Grouping
from tempoblocks.grouping.graph import N_FOLDS, PairGraph
from tempoblocks.grouping.scales import Agreed, Scale, finest, listed, most_merit, supported_groups
from tempoblocks.grouping.searches import (
    FoldResult,
    GroupCandidate,
    SearchPlan,
    agreed,
    candidates_of,
    search_fold,
)
from tempoblocks.parallel.workers import Progress, Workers
from tempoblocks.policy import POLICY
from tempoblocks.search.tuning import BLOCK_SIZES, FEW_BLOCKS, SEARCHED_CELLS


class GroupChoice(NamedTuple):
    scales: list[Scale]  # from the coarsest
    chosen: int
    candidates: list[GroupCandidate]  # those that the unseen pairs support
    corrected: bool
    activity_gain: float | None  # in nats on unseen pairs, if the two models were compared
    agreement: float  # of the searches on the finest groups that are supported
    extent: tuple[int, int, int]  # see `PairGraph.extent`


class Pilot(NamedTuple):
    """The search of the first fold, which settles what the others propose."""

    plan: SearchPlan
    result: FoldResult
    best: GroupCandidate
    nats: float  # the log-likelihood of its hidden pairs, over the dispersion


@dataclass(frozen=True)
class GroupSearch:
    seed: int
    effort: float
    jobs: int
    corrected: bool | None  # None leaves it to the unseen pairs
    wanted: int | None  # groups, in place of those of the rule
    progress: Progress | None = None

    def pair_dispersion(self, graph: PairGraph) -> float:
        """Return how much more than by chance the pairs' events vary, beyond what any groups explain."""
        whole = Grouping.whole(graph, corrected=True)
        if (dispersion := whole.pair_dispersion()) < POLICY.overdispersed:
            return dispersion
        best = self._pilot(graph, SearchPlan(True, FEW_BLOCKS)).best
        return min(dispersion, whole.with_groups(best.groups[0]).climbed().pair_dispersion())

    def choose(self, graph: PairGraph, is_poisson: bool) -> GroupChoice:
        """Find the scales of a graph, and choose one."""
        corrected, wanted, is_exact = self.corrected, self.wanted, is_poisson and graph.is_steady
        pilot, gain = self._pilot(graph, SearchPlan(corrected is not False, FEW_BLOCKS, wanted)), None
        if corrected is None and is_poisson:  # pairs that differ beyond chance make their nodes differ too
            plain = self._searched(graph, pilot.plan._replace(corrected=False))
            gain = pilot.nats - plain.nats
            pilot = pilot if gain > POLICY.significant else plain

        n_folds = int(np.clip(self.effort * SEARCHED_CELLS // (len(graph.cells.events) + 1), 2, N_FOLDS))
        tasks = [(_narrowed(pilot), fold, self.seed) for fold in range(1, n_folds)]
        others = Workers(graph, self.jobs, progress=self.progress).map(
            "Finding the groups", search_fold, tasks
        )
        every = candidates_of([pilot.result, *others], graph.dispersion)
        candidates = supported_groups(every, is_exact)
        scale_of = cache(partial(_scale, Grouping.whole(graph, pilot.plan.corrected), self.seed))
        agreement = scale_of(finest(every, is_exact=True)).agreement
        has_end = is_exact or agreement >= POLICY.full_agreement
        chosen = scale_of(
            finest(candidates, is_exact) if has_end else most_merit(candidates, scale_of, is_poisson)
        )
        if wanted and chosen.n_groups != wanted:
            chosen = _of_size(every, scale_of, wanted)
        scales = listed(candidates, chosen, scale_of, is_exact)
        return GroupChoice(
            scales,
            [s is chosen for s in scales].index(True),
            candidates,
            pilot.plan.corrected,
            gain,
            agreement,
            graph.extent(),
        )

    def _pilot(self, graph: PairGraph, plan: SearchPlan) -> Pilot:
        """Try large block models only if the best of the small ones is among the largest."""
        pilot = self._searched(graph, plan)
        if pilot.best.n_groups >= 0.75 * plan.most_blocks and graph.n_nodes > 2 * plan.most_blocks:
            return self._searched(graph, plan._replace(most_blocks=max(BLOCK_SIZES)))
        return pilot

    def _searched(self, graph: PairGraph, plan: SearchPlan) -> Pilot:
        Workers(graph, progress=self.progress).report("Trying out groups", 0)
        result = search_fold(graph, plan, 0, self.seed)
        best = supported_groups(candidates_of([result], graph.dispersion), is_exact=True)
        top = max(best, key=lambda candidate: round(candidate.gain, 9))
        return Pilot(plan, result, top, result.likelihoods[top.proposal].max() / graph.dispersion)


def _narrowed(pilot: Pilot) -> SearchPlan:
    """Leave out what has far more groups than the pilot's best."""
    plan, most = pilot.plan, max(2 * pilot.best.n_groups, FEW_BLOCKS / 2)
    sizes = {proposal.resolution: group.max() + 1 for proposal, group in pilot.result.groups.items()}
    resolutions = [resolution for resolution in plan.resolutions if sizes[resolution] <= 2 * most]
    return plan._replace(most_blocks=min(plan.most_blocks, int(most)), resolutions=resolutions)


def unseen_gain(graph: PairGraph, corrected: bool, group: Ints) -> float:
    """Return what groups that were found elsewhere gain on one fold, for each unit of its weight."""
    seen, unseen = graph.split(0)
    whole = Grouping.whole(seen, corrected)
    gain = whole.with_groups(group).on_unseen(unseen).max() - whole.on_unseen(unseen).max()
    return float(gain / max(unseen.cells.events.sum(), 1e-9))


def _scale(whole: Grouping, seed: int, candidate: GroupCandidate) -> Scale:
    group = agreed(whole, candidate, seed).group
    agreement = float(np.mean([adjusted_rand(group, other) for other in candidate.groups]))
    return Scale(candidate, group, agreement, recurrence(group, candidate.groups))


def _of_size(candidates: list[GroupCandidate], scale_of: Agreed, wanted: int) -> Scale:
    """Return the groups that predict best among those of this number, or else of the nearest below it."""
    near = [c for c in candidates if c.proposal.size == wanted or abs(c.n_groups - wanted) <= 0.2 * wanted]
    scales = [
        scale
        for scale in map(scale_of, [candidates[0], *near])
        if scale.n_groups <= max(wanted, candidates[0].n_groups)
    ]
    return max(scales, key=lambda scale: (scale.n_groups, round(scale.candidate.gain, 9)))
