"""The paper's main loop (Algorithm 1), compiled whole for a coarse clock."""

from math import inf
from typing import NamedTuple

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.likelihood.counts import set_group, weigh_groups
from tempoblocks.likelihood.prefixes import score_bins
from tempoblocks.likelihood.rates import update_rates
from tempoblocks.likelihood.structures import TOLERANCE, Clock, Graph, Prior, Tables, Trellis
from tempoblocks.solvers.groups import Gains, move_nodes
from tempoblocks.solvers.segments import advance, trace_back
from tempoblocks.solvers.viterbi import advance_priced, trace_back_priced

HOPE = 10  # a climb is given up when this many rounds like its last would not reach the target


class Scratch(NamedTuple):
    gains: Gains
    trellis: Trellis
    prefix: Floats  # [cut, level], padded
    levels: Ints  # [bin]
    first_cut: int = 0  # as a literal 0, it would make Numba compile `advance` a second time


class Orders(NamedTuple):
    """How to climb."""

    nodes: Ints  # those that may move
    max_rounds: int
    with_segments: bool
    target: float
    temperature: float
    draws: Floats


@kernel
def assign(graph: Graph, clock: Clock, tables: Tables, prior: Prior, group: Ints, level: Ints) -> float:
    """Adopt these groups and levels with their best rates, and return the objective."""
    for u in range(len(group)):
        if group[u] != tables.group[u]:
            set_group(graph, clock, tables, u, group[u])
    weigh_groups(graph, tables)
    return _adopt_levels(graph, clock, tables, prior, level)


@kernel
def climb(
    graph: Graph, clock: Clock, tables: Tables, prior: Prior, scratch: Scratch, orders: Orders, score: float
) -> tuple[float, int, bool]:
    """Alternate the steps until none gains. Return the objective, the rounds, and whether that is the end."""
    for rounds in range(1, orders.max_rounds + 1):
        move_nodes(graph, clock, tables, scratch.gains, orders.nodes, orders.temperature, orders.draws)
        better = update_rates(graph, clock, tables, prior)
        if orders.with_segments:
            _place_segments(clock, tables, scratch)
            better = _adopt_levels(graph, clock, tables, prior, scratch.levels)
        better -= _cost(tables, scratch.trellis)

        gain, score = better - score, better
        if gain <= TOLERANCE or score + HOPE * gain < orders.target:
            return score, rounds, True
    return score, orders.max_rounds, False


@inner
def _place_segments(clock: Clock, tables: Tables, scratch: Scratch) -> None:
    score_bins(clock, tables, scratch.prefix)
    if scratch.trellis.price < inf:
        advance_priced(scratch.trellis, clock.latest, scratch.prefix, scratch.first_cut)
        trace_back_priced(scratch.trellis, clock.latest, scratch.levels)
    else:
        advance(scratch.trellis, clock.latest, scratch.prefix, scratch.first_cut)
        trace_back(scratch.trellis, clock.latest, scratch.levels)


@inner
def _adopt_levels(graph: Graph, clock: Clock, tables: Tables, prior: Prior, level: Ints) -> float:
    for b in range(len(level)):
        tables.level[b] = level[b]
    return update_rates(graph, clock, tables, prior)


@inner
def _cost(tables: Tables, trellis: Trellis) -> float:
    """Return what the boundaries cost, if they have a price."""
    cost = 0.0
    if trellis.price < inf:
        for b in range(1, len(tables.level)):
            cost += trellis.price * (tables.level[b] != tables.level[b - 1])
    return cost
