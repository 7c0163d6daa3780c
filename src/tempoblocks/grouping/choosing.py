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
    FoldSearch,
    GroupCandidate,
    Proposal,
    SearchPlan,
    agreed,
    candidates_of,
    search_fold,
)
from tempoblocks.parallel.workers import Progress, Workers
from tempoblocks.policy import POLICY
from tempoblocks.search.tuning import BLOCK_SIZES, FEW_BLOCKS, RESOLUTIONS, SEARCHED_CELLS


class GroupChoice(NamedTuple):
    scales: list[Scale]  # from the coarsest
    chosen: int
    candidates: list[GroupCandidate]  # those that the unseen pairs support
    corrected: bool
    activity_gain: float | None  # in nats on unseen pairs, if the two models were compared
    agreement: float  # of the searches on the finest groups that are supported
    extent: tuple[int, int, int]  # see `PairGraph.extent`


class Pilot(NamedTuple):
    """The first searches, which settle what the others propose."""

    corrected: bool
    results: list[FoldResult]
    best: GroupCandidate
    nats: float  # the log-likelihood of their hidden pairs under the best, over the dispersion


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
        best = self._pilot(graph, corrected=True, wanted=None).best
        return min(dispersion, whole.with_groups(best.groups[0]).climbed().pair_dispersion())

    def choose(self, graph: PairGraph, is_poisson: bool) -> GroupChoice:
        """Find the scales of a graph, and choose one."""
        wanted, is_exact = self.wanted, is_poisson and graph.is_steady
        pilot, gain = self._pilot(graph, self.corrected is not False, wanted), None
        if (
            self.corrected is None and is_poisson
        ):  # pairs that differ beyond chance make their nodes differ too
            plain = self._pilot(graph, False, wanted, pilot)
            gain = pilot.nats - plain.nats
            pilot = pilot if gain > POLICY.significant else plain

        plan = _narrowed(pilot, wanted)
        tasks = [(plan, fold, self.seed) for fold in range(len(pilot.results), self._n_folds(graph))]
        others = self._workers(graph).map("Finding the groups", search_fold, tasks)
        every = candidates_of([*pilot.results, *others], graph.dispersion)
        candidates = supported_groups(every, is_exact)
        scale_of = cache(partial(_scale, Grouping.whole(graph, pilot.corrected), self.seed))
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
            pilot.corrected,
            gain,
            agreement,
            graph.extent(),
        )

    def _n_folds(self, graph: PairGraph) -> int:
        return int(np.clip(self.effort * SEARCHED_CELLS // (len(graph.cells.events) + 1), 2, N_FOLDS))

    def _workers(self, graph: PairGraph) -> Workers[PairGraph]:
        return Workers(graph, self.jobs, progress=self.progress)

    def _pilot(
        self, graph: PairGraph, corrected: bool, wanted: int | None, earlier: Pilot | None = None
    ) -> Pilot:
        """Explore one fold, or two of a graph that is too large for all, so that two threads have work."""
        folds = range(1 + (self._n_folds(graph) < N_FOLDS))
        tasks = [(corrected, wanted, fold, self.seed, earlier and earlier.results[fold]) for fold in folds]
        results = self._workers(graph).map("Trying out groups", _explore, tasks)
        best = _best_predictor(results, graph.dispersion)
        likelihood = sum(result.likelihoods[best.proposal].max() for result in results)
        return Pilot(corrected, results, best, likelihood / graph.dispersion)


def _explore(
    graph: PairGraph, corrected: bool, wanted: int | None, fold: int, seed: int, earlier: FoldResult | None
) -> FoldResult:
    """Search one fold, with large block models only if its best groups are many."""
    search = FoldSearch(graph, corrected, fold, seed)

    def has_many() -> bool:
        n_groups = _best_predictor([search.result], graph.dispersion).n_groups
        return n_groups >= 0.75 * FEW_BLOCKS and graph.n_nodes > 2 * FEW_BLOCKS

    search.propose_communities(RESOLUTIONS, earlier)
    if not has_many():
        search.propose_block_models(FEW_BLOCKS, wanted)
    if has_many():
        search.propose_block_models(max(BLOCK_SIZES), wanted)
    return search.result


def _best_predictor(results: list[FoldResult], dispersion: float) -> GroupCandidate:
    candidates = supported_groups(candidates_of(results, dispersion), is_exact=True)
    return max(candidates, key=lambda candidate: round(candidate.gain, 9))


def _narrowed(pilot: Pilot, wanted: int | None) -> SearchPlan:
    """Leave out what has far more groups than the pilot's best, and what the pilot did not try."""
    tried, most = pilot.results[0].groups, max(2 * pilot.best.n_groups, FEW_BLOCKS / 2)
    resolutions = [r for r in RESOLUTIONS if tried[Proposal(resolution=r)].max() < 2 * most]
    largest = max(proposal.size for proposal in tried if proposal.size in (0, *BLOCK_SIZES))
    return SearchPlan(pilot.corrected, min(largest, int(most)), wanted, resolutions)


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
