"""From a log to its graph of pairs: who is sampled, who is there when, and what each pair weighs."""

from dataclasses import dataclass, replace
from math import ceil
from typing import Self

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints, numbered
from tempoblocks.data.network import Network
from tempoblocks.grouping.graph import N_FOLDS, PairGraph, sum_rows
from tempoblocks.likelihood.spells import Spells
from tempoblocks.policy import POLICY
from tempoblocks.search.tuning import MOST_PERIODS
from tempoblocks.statistics.pairs import count_pairs, estimate_pairs
from tempoblocks.statistics.sample import sample_nodes


@dataclass(frozen=True, eq=False)
class Members:
    """What is to be grouped. A *member* is a node, or if the node moves, all of its time in one group."""

    spells: Spells  # on the clock of rows, with the number of the member for a group
    node: Ints  # [member]
    is_sampled: Flags

    @classmethod
    def of(cls, spells: Spells, network: Network, most_pairs: float, seed: int) -> Self:
        """Sample the nodes, if more than so many pairs have met."""
        _, first, number = np.unique(
            spells.node * (spells.group.max() + 1) + spells.group, return_index=True, return_inverse=True
        )
        node, spells, nodes = (
            spells.node[first],
            spells._replace(group=number),
            np.ones(network.n_nodes, bool),
        )
        if min(len(network.time), len(node) ** 2) > most_pairs:
            n_pairs = max(estimate_pairs(network, spells), 1)
            nodes = sample_nodes(np.add(*network.degrees()), n_pairs, most_pairs, seed)[0]
            nodes[[0, -1]] = True  # one of each side
        return cls(spells, node, nodes[node])

    def graph(self, network: Network, cuts: Ints | None = None, levels: Ints | None = None) -> PairGraph:
        """Count the pairs of the sampled members, in the `levels` of the segments between the rows `cuts`."""
        if cuts is None or levels is None:
            cuts, levels = np.array([0, len(network.time)]), np.zeros(1, int)
        number = np.where(self.is_sampled, np.cumsum(self.is_sampled) - 1, -1)
        spells, node, levels = (
            self.spells._replace(group=number[self.spells.group]),
            self.node[self.is_sampled],
            numbered(levels),
        )
        side = (
            np.zeros(len(node), np.int64) if network.sides is None else network.sides[node].astype(np.int64)
        )
        graph = PairGraph(
            count_pairs(network, spells, cuts, levels),
            side,
            network.directed or network.sides is not None,
            np.ones((len(node), 1)),
            np.zeros(1, int),
            # The folds are the same for every seed, which then only varies the searches.
            np.random.default_rng(0).permutation(len(node)) % N_FOLDS,
        )
        return _with_presence(graph, spells.select(spells.group >= 0), cuts, levels)


def with_pair_effects(graph: PairGraph) -> PairGraph:
    """Weigh each pair by the logarithm of its events, so that one busy pair cannot make a group."""
    cells = graph.cells._replace(events=np.log2(1 + graph.cells.events))
    return replace(graph, cells=cells, dispersion=POLICY.weight_dispersion)


def _with_presence(graph: PairGraph, spells: Spells, cuts: Ints, levels: Ints) -> PairGraph:
    """Cut each level into periods, more of them the more that members are away, and say who is in each."""
    weight, n_rows = graph.degrees.sum(axis=0) + 0.5, int(cuts[-1])
    away = 1 - np.average(np.bincount(spells.group, spells.end - spells.start) / n_rows, weights=weight)
    even = np.linspace(
        0,
        n_rows,
        min(max(ceil(MOST_PERIODS * away - 1e-9), 1), max(MOST_PERIODS // (levels.max() + 1), 1)) + 1,
    )
    edges = np.union1d(even, cuts)
    part, segment = (np.searchsorted(among, edges[:-1], "right") - 1 for among in (even, cuts))
    periods, period = np.unique(levels[segment] * len(even) + part, return_inverse=True)
    before = np.pad(np.diff(edges)[:, None] * np.eye(len(periods))[period], ((1, 0), (0, 0))).cumsum(axis=0)
    rows = [np.interp(spells.end, edges, own) - np.interp(spells.start, edges, own) for own in before.T]
    there: Floats = sum_rows(spells.group, np.column_stack(rows), graph.n_nodes) / before[-1]
    # Each period's events are shared among the pairs that are there, so the fewer, the more each gets.
    share = before[-1] / n_rows
    crowd = np.einsum("u,ut->t", weight / np.einsum("ut,t->u", there, share).clip(1e-9), there)
    presence = there * np.sqrt(share) * weight.sum() / crowd.clip(1e-9)
    # A level that has no rows keeps its number by a period in which nobody is there.
    empty = np.setdiff1d(levels, periods // len(even))
    period_level = np.r_[periods // len(even), empty]
    return replace(graph, presence=np.pad(presence, ((0, 0), (0, len(empty)))), period_level=period_level)
