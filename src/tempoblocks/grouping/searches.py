"""Independent searches for groups of every size, each with another fold of the pairs hidden.

A search proposes communities at a ladder of resolutions, and block models of falling sizes. The hidden pairs
score each proposal, and the searches together say how steady it is.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import entr

from tempoblocks.arrays import Floats, Ints, keep_largest
from tempoblocks.grouping.blockmodel import Grouping
from tempoblocks.grouping.communities import Modularity
from tempoblocks.grouping.graph import PairGraph
from tempoblocks.search.spectral import embed, kmeans, on_sphere
from tempoblocks.search.tuning import BLOCK_SIZES, MOST_COMMUNITIES, RESOLUTIONS, SPECTRAL_SIZES


class Proposal(NamedTuple):
    """Names one kind of groups in every search: communities at a resolution, or a block model of a size."""

    resolution: float = 0
    size: int = 0


NO_GROUPS = Proposal()


class SearchPlan(NamedTuple):
    """What each search proposes."""

    corrected: bool
    most_blocks: int  # groups of the largest block model, or 0 for none
    wanted: int | None = None  # a further size
    resolutions: Sequence[float] = RESOLUTIONS


class FoldResult(NamedTuple):
    groups: dict[Proposal, Ints]
    likelihoods: dict[Proposal, Floats]  # of the hidden pairs, for each hedge
    hidden_weight: float


@dataclass(frozen=True, eq=False)
class GroupCandidate:
    """One proposal, as all of the searches made it."""

    proposal: Proposal
    groups: list[Ints]  # [fold]
    nats: Floats  # [fold]: what the hidden pairs gain over no groups, divided by the dispersion
    gain: float  # the same for each unit of their weight, and not divided

    @property
    def keeps_to_itself(self) -> bool:
        return bool(self.proposal.resolution)

    @cached_property
    def n_groups(self) -> float:
        return float(np.median([group.max() + 1 for group in self.groups]))

    @cached_property
    def entropy(self) -> float:
        """The nats that it takes to name a node's group."""
        return float(np.mean([entr(np.bincount(group) / len(group)).sum() for group in self.groups]))


def candidates_of(results: Sequence[FoldResult], dispersion: float) -> list[GroupCandidate]:
    """Gather what all searches proposed, each at its best hedge, from `NO_GROUPS` up to the most groups."""

    def likelihoods(proposal: Proposal) -> Floats:
        by_hedge = np.array([result.likelihoods[proposal] for result in results])
        return by_hedge[:, by_hedge.sum(axis=0).round(6).argmax()]

    weight, candidates = sum(result.hidden_weight for result in results), []
    for proposal in (p for p in results[0].groups if all(p in result.groups for result in results)):
        gains, groups = likelihoods(proposal) - likelihoods(NO_GROUPS), [r.groups[proposal] for r in results]
        candidates.append(
            GroupCandidate(proposal, groups, gains / dispersion, float(gains.sum()) / max(weight, 1e-9))
        )
    return sorted(candidates, key=lambda c: (c.proposal != NO_GROUPS, c.n_groups, -round(c.gain, 9)))


class FoldSearch:
    """The search that does not see one fold. It keeps each proposal, with its likelihood on that fold."""

    def __init__(self, graph: PairGraph, corrected: bool, fold: int, seed: int) -> None:
        seen, self._unseen = graph.split(fold)
        self._whole = Grouping.whole(seen, corrected)
        self._rng = np.random.default_rng([seed, 7, fold])
        self._ladder: list[Ints] = []
        self.result = FoldResult({}, {}, float(self._unseen.cells.events.sum()))
        self._keep(NO_GROUPS, self._whole, self._whole.on_unseen(self._unseen))

    def propose_communities(self, resolutions: Sequence[float], earlier: FoldResult | None = None) -> None:
        """Go from the finest resolution down, each from the last, or take those of an `earlier` search."""
        whole, label = self._whole, np.arange(self._whole.graph.n_nodes)
        nodes = Modularity.of(whole.graph)
        for resolution in resolutions:
            last, proposal = label, Proposal(resolution=resolution)
            label = earlier.groups[proposal] if earlier else nodes.improved(label, resolution, self._rng)
            if not (self._ladder and np.array_equal(last, label)):
                grouping = _as_grouping(whole, label)
                likelihood = grouping.on_unseen(self._unseen)
                self._ladder.append(grouping.group)
            self._keep(proposal, grouping, likelihood)

    def propose_block_models(self, most: int, wanted: int | None = None) -> None:
        """Go from the largest size down, and end with the one that is `wanted`."""
        whole, rng, found = self._whole, self._rng, list[Grouping]()
        most = min(most, max(whole.graph.n_nodes // 2, 3))
        sizes = [size for size in BLOCK_SIZES if whole.n_groups < size <= most]
        further = [wanted] if wanted and wanted > whole.n_groups and wanted not in sizes else []
        if not (sizes or further):
            return
        starts = _Starts(whole, self._ladder, _embedded(whole.graph, max(sizes or further), rng))
        for size in sizes + further:
            larger = (model for model in found if model.n_groups >= size)
            above = min(larger, key=lambda model: model.n_groups, default=None)
            found.append(_best(start.merged(size).climbed() for start in starts.of_size(size, above, rng)))
            self._keep(Proposal(size=size), found[-1], found[-1].on_unseen(self._unseen))

    def _keep(self, proposal: Proposal, grouping: Grouping, likelihood: Floats) -> None:
        self.result.groups[proposal], self.result.likelihoods[proposal] = grouping.group, likelihood


def search_fold(graph: PairGraph, plan: SearchPlan, fold: int, seed: int) -> FoldResult:
    search = FoldSearch(graph, plan.corrected, fold, seed)
    search.propose_communities(plan.resolutions)
    search.propose_block_models(plan.most_blocks, plan.wanted)
    return search.result


def agreed(whole: Grouping, candidate: GroupCandidate, seed: int) -> Grouping:
    """Return the groups on all pairs that the searches' own lead to."""
    rng, resolution = np.random.default_rng([seed, 8]), candidate.proposal.resolution
    if not resolution:
        return _best(whole.with_groups(group).climbed() for group in candidate.groups)
    nodes = Modularity.of(whole.graph)
    improved = [nodes.improved(label, resolution, rng) for label in candidate.groups]
    # Nodes that every search puts together move as one, which leads to better optima (Ovelgönne 2013).
    core = np.unique(improved, axis=1, return_inverse=True)[1].ravel()
    label = nodes.contracted(core).improved(np.arange(core.max() + 1), resolution, rng)[core]
    return _as_grouping(whole, nodes.improved(label, resolution, rng))


class _Starts(NamedTuple):
    """Where the climb to a block model may begin."""

    whole: Grouping
    ladder: list[Ints]  # communities, from the finest
    points: Floats  # [node, dimension], the leading singular vectors first

    def of_size(self, size: int, above: Grouping | None, rng: Generator) -> Iterator[Grouping]:
        """Yield the next larger model, communities of about this number, and a spectral clustering."""
        graph, ceiling = self.whole.graph, above.n_groups if above else np.inf
        if above:
            yield above
        if near := [group for group in self.ladder if size <= group.max() + 1 < ceiling]:
            yield self.whole.with_groups(keep_largest(near[-1], graph.degrees.sum(axis=0), 2 * size))
        if not above or size in SPECTRAL_SIZES:
            points, label = on_sphere(self.points[:, : size + 1]), np.zeros(graph.n_nodes, int)
            for side in range(self.whole.n_groups):
                label[graph.side == side] = kmeans(
                    points[graph.side == side], size + 1 - self.whole.n_groups, rng
                )
            yield self.whole.with_groups(label)


def _embedded(graph: PairGraph, size: int, rng: Generator) -> Floats:
    return embed(*graph.adjacency, size, rng) if len(graph.cells.events) else np.zeros((graph.n_nodes, 1))


def _best(groupings: Iterable[Grouping]) -> Grouping:
    return max(groupings, key=lambda grouping: (grouping.n_groups, round(grouping.score, 4)))


def _as_grouping(whole: Grouping, label: Ints) -> Grouping:
    """Put the nodes with no pair in the largest community, and pool the smallest if there are too many."""
    weight = whole.graph.degrees.sum(axis=0)
    label = np.where(weight > 0, label, np.bincount(label, weight > 0).argmax())
    return whole.with_groups(keep_largest(label, weight, MOST_COMMUNITIES // (1 + whole.graph.side.max())))
