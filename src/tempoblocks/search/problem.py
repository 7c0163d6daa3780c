"""A network in the form that the kernels take, with all that stays fixed during a search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.network import Network
from tempoblocks.likelihood.counts import link_nodes
from tempoblocks.likelihood.parameters import node_weights
from tempoblocks.likelihood.structures import Clock, Graph, Prior
from tempoblocks.search.clocks import tick_clock

DEFAULT_THETA = 0.001
LEAST_PRIOR = 1e-12  # stands in for a theta or an eta of 0, which would give rates of 0 or 0 / 0

Activities = tuple[Floats | None, Floats | None]  # out and in, as in model.json


class Sizes(NamedTuple):
    """Upper bounds. With a finite price for each boundary, `segments` only guides the starts."""

    groups: int
    segments: int
    levels: int
    price: float = inf


class State(NamedTuple):
    """A model apart from its rates, which follow from it."""

    group: Ints  # [node]
    cuts: Ints  # the boundaries, as cuts of the clock of all ticks
    levels: Ints  # [segment]
    score: float = -inf


@dataclass(frozen=True, eq=False)
class Problem:
    graph: Graph
    ticks: Clock
    given: Ints  # each node's known group, or -1
    n_events: float
    theta: float
    eta: float | None  # in scaled time; None makes an empty block's rate the overall rate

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

    def best(self, scores: Sequence[float]) -> int:
        """Return the first of the scores that are tied for the best."""
        return next(i for i, score in enumerate(scores) if score >= max(scores) - self.margin)

    @property
    def overall_rate(self) -> float:
        graph = self.graph
        own = (graph.out * graph.into).sum()
        mass = (graph.out.sum() * graph.into.sum() - own) * graph.pair_share + own * graph.loop_share
        return float(self.n_events / mass)

    @property
    def prior(self) -> Prior:
        overall = self.overall_rate
        eta = self.theta / overall if self.eta is None else self.eta
        return Prior(self.theta, max(eta, LEAST_PRIOR / overall))


def pose(
    network: Network,
    *,
    given: Ints | None = None,
    min_duration: float | None = None,
    theta: float | None = None,
    eta: float | None = None,
) -> Problem:
    """Index a network for the search, with every activity 1."""
    bipartite = network.sides is not None
    # To Numba a read-only array is another type, for which it would compile everything again.
    source, target = (np.require(ends, np.int32, ["C", "W"]) for ends in (network.source, network.target))
    graph = Graph(
        source,
        target,
        np.empty(0) if network.count is None else np.require(network.count, np.float64, ["C", "W"]),
        *link(source, target, network.n_nodes),
        *node_weights(network.n_nodes, network.sides, None, None),
        side=np.zeros(network.n_nodes, np.int32) if network.sides is None else network.sides.astype(np.int32),
        directed=bool(network.directed),
        pair_share=1.0 if network.directed or bipartite else 0.5,
        loop_share=float(network.self_loops),
    )
    return Problem(
        graph,
        tick_clock(network, min_duration),
        np.full(network.n_nodes, -1, np.int32) if given is None else given.astype(np.int32),
        float(network.n_events),
        max(DEFAULT_THETA if theta is None else float(theta), LEAST_PRIOR),
        None if eta is None else eta / float(np.diff(network.observed).sum()),
    )


def weighted(problem: Problem, activity: Floats | None, in_activity: Floats | None) -> Problem:
    """Return the same problem with these activities, given one in which they are all 1."""
    if activity is None:
        return problem
    sides = problem.graph.side if problem.bipartite else None
    out, into = map(np.array, node_weights(problem.n_nodes, sides, activity, in_activity))
    return replace(problem, graph=problem.graph._replace(out=out, into=into))


def part_of(problem: Problem, rows: Flags, share: float, nodes: Flags | None = None) -> Problem:
    """Keep every cut, and some rows: this share of those among `nodes`, or among all nodes."""
    graph, kept = problem.graph, np.flatnonzero(rows)
    nodes = np.ones(problem.n_nodes, bool) if nodes is None else nodes
    number = np.cumsum(nodes, dtype=np.int32) - 1
    source, target = number[graph.source[kept]], number[graph.target[kept]]
    counts = graph.count[kept] if len(graph.count) else graph.count
    part = Graph(
        source,
        target,
        counts,
        *link(source, target, int(nodes.sum())),
        out=graph.out[nodes],
        into=graph.into[nodes],
        side=graph.side[nodes],
        directed=graph.directed,
        pair_share=graph.pair_share * share,
        loop_share=graph.loop_share * share,
    )
    ticks = problem.ticks._replace(offset=np.searchsorted(kept, problem.ticks.offset))
    n_events = float(counts.sum() if len(counts) else len(kept))
    return replace(problem, graph=part, ticks=ticks, given=problem.given[nodes], n_events=n_events)


def link(source: Ints, target: Ints, n_nodes: int) -> tuple[Ints, Ints]:
    """Return the `starts` and `links` of a graph."""
    starts, links = np.zeros(2 * n_nodes + 2, np.int64), np.empty((2 * len(source), 2), np.int32)
    link_nodes(source, target, starts, links)
    return starts[:-1], links


def join_equal_rows(network: Network) -> Network:
    """Make one row of each run of equal ones, so that three rows lead the search as a count of 3 does."""
    u, v, time = network.source, network.target, network.time
    first = np.r_[True, (time[1:] != time[:-1]) | (u[1:] != u[:-1]) | (v[1:] != v[:-1])]
    if first.all():
        return network
    count = np.ones(len(time)) if network.count is None else network.count
    return replace(network.select(first), count=np.add.reduceat(count, np.flatnonzero(first)))
