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
    """Gather the proposals, each at its best hedge, from the fewest groups up. The first is `NO_GROUPS`."""

    def likelihoods(proposal: Proposal) -> Floats:
        by_hedge = np.array([result.likelihoods[proposal] for result in results])
        return by_hedge[:, by_hedge.sum(axis=0).round(6).argmax()]

    weight, candidates = sum(result.hidden_weight for result in results), []
    for proposal in results[-1].groups:
        gains, groups = likelihoods(proposal) - likelihoods(NO_GROUPS), [r.groups[proposal] for r in results]
        candidates.append(
            GroupCandidate(proposal, groups, gains / dispersion, float(gains.sum()) / max(weight, 1e-9))
        )
    return sorted(candidates, key=lambda c: (c.proposal != NO_GROUPS, c.n_groups, -round(c.gain, 9)))


def search_fold(graph: PairGraph, plan: SearchPlan, fold: int, seed: int) -> FoldResult:
    (seen, unseen), rng = graph.split(fold), np.random.default_rng([seed, 7, fold])
    groups, likelihoods, last = {}, {}, None
    for proposal, grouping in _proposals(Grouping.whole(seen, plan.corrected), plan, rng):
        if grouping is not last:
            last, likelihood = grouping, grouping.on_unseen(unseen)
        groups[proposal], likelihoods[proposal] = grouping.group, likelihood
    return FoldResult(groups, likelihoods, float(unseen.cells.events.sum()))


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


def _proposals(whole: Grouping, plan: SearchPlan, rng: Generator) -> Iterator[tuple[Proposal, Grouping]]:
    yield NO_GROUPS, whole
    nodes, label, ladder = Modularity.of(whole.graph), np.arange(whole.graph.n_nodes), list[Ints]()
    for resolution in plan.resolutions:  # from the finest down, each from the last
        last, label = label, nodes.improved(label, resolution, rng)
        if not (ladder and np.array_equal(last, label)):
            ladder.append((grouping := _as_grouping(whole, label)).group)
        yield Proposal(resolution=resolution), grouping

    most = min(plan.most_blocks, max(whole.graph.n_nodes // 2, 3))
    sizes, found = [size for size in BLOCK_SIZES if whole.n_groups < size <= most], list[Grouping]()
    wanted = [size for size in [plan.wanted or 0] if size > whole.n_groups and size not in sizes]
    if not (sizes or wanted):
        return
    starts = _Starts(whole, ladder, _embedded(whole.graph, max(sizes or wanted), rng))
    for size in sizes + wanted:
        above = min(
            (model for model in found if model.n_groups >= size),
            key=lambda model: model.n_groups,
            default=None,
        )
        found.append(_best(start.merged(size).climbed() for start in starts.of_size(size, above, rng)))
        yield Proposal(size=size), found[-1]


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
