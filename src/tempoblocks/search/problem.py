"""A network in the form that the kernels take, with all that stays fixed during a search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Ints
from tempoblocks.data.network import Network
from tempoblocks.likelihood.activities import Activities, activities_of, node_weights
from tempoblocks.likelihood.exposure import total_mass
from tempoblocks.likelihood.graph import build_graph, link
from tempoblocks.likelihood.grid import tick_grid
from tempoblocks.likelihood.spells import Presence, Spells
from tempoblocks.likelihood.structures import Graph, Prior, Sizes, TimeGrid
from tempoblocks.parallel.threads import both

DEFAULT_THETA = 0.001
BYTES_PER_CELL = 48
LEAST_PRIOR = 1e-12  # stands in for a theta or an eta of 0, which would give rates of 0 or 0 / 0


class State(NamedTuple):
    """A model apart from its rates, which follow from it."""

    group: Ints  # [node]
    cuts: Ints  # the boundaries, as cuts of the grid of all ticks
    levels: Ints  # [segment]
    score: float = -inf


@dataclass(frozen=True, eq=False)
class Problem:
    graph: Graph
    ticks: TimeGrid
    given: Ints  # each node's known group, or -1
    n_events: float
    theta: float
    eta: float | None  # in scaled time; None makes an empty block's rate the overall rate
    presence: Presence | None = None  # if the nodes are spells, whose groups are then all given

    @property
    def n_nodes(self) -> int:
        return len(self.graph.out)

    @property
    def n_rows(self) -> int:
        return len(self.graph.source)

    @property
    def last_cut(self) -> int:
        return len(self.ticks.offset) - 1

    @property
    def bipartite(self) -> bool:
        return bool(self.graph.side[-1])

    @property
    def margin(self) -> float:
        """Two scores closer than this are tied, so that rounding decides nothing."""
        return 1e-6 + 1e-11 * self.n_events

    def degrees(self) -> tuple[Ints, Ints]:
        """Count each node's events as a source and as a target."""
        graph, n_nodes = self.graph, self.n_nodes
        count = graph.count if len(graph.count) else None
        return np.bincount(graph.source, count, n_nodes), np.bincount(graph.target, count, n_nodes)

    def has_open_groups(self, sizes: Sizes) -> bool:
        return sizes.groups > 1 + self.bipartite and bool((self.given < 0).all())

    def n_blocks(self, n_groups: int) -> int:
        return n_groups**2 if self.graph.directed else n_groups * (n_groups + 1) // 2

    def bytes_to_search(self, n_groups: int, n_cuts: int) -> int:
        """Return what one task takes for its tables by bin, which its moves copy."""
        return BYTES_PER_CELL * n_cuts * self.n_blocks(n_groups) * (2 if self.presence else 1)

    def best(self, scores: Sequence[float]) -> int:
        """Return the first of the scores that are tied for the best."""
        return next(i for i, score in enumerate(scores) if score >= max(scores) - self.margin)

    @property
    def overall_rate(self) -> float:
        graph, nodes = self.graph, self.presence.spells.firsts if self.presence else slice(None)
        return self.n_events / total_mass(
            graph.out[nodes], graph.into[nodes], (graph.pair_share, graph.loop_share)
        )

    @property
    def prior(self) -> Prior:
        return prior_of(self.theta, self.eta, self.overall_rate)


def prior_of(theta: float, eta: float | None, overall_rate: float) -> Prior:
    return Prior(theta, max(theta / overall_rate if eta is None else eta, LEAST_PRIOR / overall_rate))


def scaled_prior(network: Network, theta: float | None, eta: float | None) -> tuple[float, float | None]:
    """Turn the user's theta and eta into those of a `Problem`."""
    theta = max(DEFAULT_THETA if theta is None else float(theta), LEAST_PRIOR)
    return theta, None if eta is None else eta / float(np.diff(network.observed).sum())


def build_problem(
    network: Network,
    *,
    given: Ints | None = None,
    min_duration: float | None = None,
    theta: float | None = None,
    eta: float | None = None,
    jobs: int = 1,
) -> Problem:
    """Index a network for the search, with every activity 1."""
    graph, ticks = both(partial(build_graph, network), partial(tick_grid, network, min_duration), jobs)
    return Problem(
        graph,
        ticks,
        np.full(network.n_nodes, -1, np.int32) if given is None else given.astype(np.int32),
        network.total_count,
        *scaled_prior(network, theta, eta),
    )


def with_activities(problem: Problem, activities: Activities) -> Problem:
    """Return the same problem with these activities, given one in which they are all 1."""
    if activities[0] is None:
        return problem
    sides = problem.graph.side if problem.bipartite else None
    out, into = map(np.array, node_weights(problem.n_nodes, sides, *activities))
    return replace(problem, graph=problem.graph._replace(out=out, into=into))


def prepared(problem: Problem, corrected: bool, held: Ints | None = None) -> Problem:
    """Return the problem with activities from its own counts, and with the groups fixed if they are held."""
    sides = problem.graph.side if problem.bipartite else None
    activities: Activities = (None, None)
    if corrected:
        activities = activities_of(*problem.degrees(), problem.graph.directed, sides)
    given = problem.given if held is None else held.astype(np.int32)
    return with_activities(replace(problem, given=given), activities)


def among_spells(
    problem: Problem, rows: Spells, positions: Spells, n_groups: int, activities: Activities
) -> Problem:
    """Return the problem in which each spell is a node of a given group. The spells come on two clocks."""
    graph, every_row = with_activities(problem, activities).graph, np.arange(problem.n_rows)
    source, target = (rows.holding(ends, every_row).astype(np.int32) for ends in (graph.source, graph.target))
    shares = graph.pair_share, graph.loop_share
    presence = Presence.of(positions, graph.out, graph.into, n_groups, shares, np.array([0.0, 1.0]))
    starts, links = link(source, target, len(rows.node))
    by_spell = {name: getattr(graph, name)[rows.node] for name in ("out", "into", "side")}
    graph = graph._replace(source=source, target=target, starts=starts, links=links, **by_spell)
    return replace(problem, graph=graph, given=rows.group.astype(np.int32), presence=presence)


def part_of(problem: Problem, rows: Flags, share: float) -> Problem:
    """Keep every node and every cut, and some rows: those of this share of the pairs."""
    graph, kept = problem.graph, np.flatnonzero(rows)
    source, target = graph.source[kept], graph.target[kept]
    starts, links = link(source, target, problem.n_nodes)
    count, shares = (
        graph.count[kept[: len(graph.count)]],
        (graph.pair_share * share, graph.loop_share * share),
    )
    return replace(
        problem,
        graph=Graph(
            source, target, count, starts, links, graph.out, graph.into, graph.side, graph.directed, *shares
        ),
        ticks=problem.ticks._replace(offset=np.searchsorted(kept, problem.ticks.offset)),
        n_events=float(count.sum() if len(graph.count) else len(kept)),
        presence=problem.presence and replace(problem.presence, shares=shares),
    )
