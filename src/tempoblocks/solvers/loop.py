"""The paper's main loop (Algorithm 1), compiled whole for a coarse grid."""

from math import inf
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.kernels.lanes import padded
from tempoblocks.likelihood.counts import set_group, weigh_groups
from tempoblocks.likelihood.gains import Gains, new_gains
from tempoblocks.likelihood.prefixes import score_bins
from tempoblocks.likelihood.rates import update_rates
from tempoblocks.likelihood.structures import TOLERANCE, Graph, Prior, Sizes, Tables, TimeGrid
from tempoblocks.solvers.groups import move_nodes
from tempoblocks.solvers.segments import advance, trace_back
from tempoblocks.solvers.trellis import Trellis, new_trellis
from tempoblocks.solvers.viterbi import advance_penalized, trace_back_penalized


class Workspace(NamedTuple):
    gains: Gains
    trellis: Trellis
    prefix: Floats  # [cut, level], padded
    levels: Ints  # [bin]
    first_cut: int = 0  # as a literal 0, it would make Numba compile `advance` a second time


class LoopSettings(NamedTuple):
    """How to climb."""

    nodes: Ints  # those that may move
    max_rounds: int
    with_segments: bool
    target: float
    hope: float  # give up when this many rounds like the last would not reach the target
    temperature: float
    draws: Floats


def new_workspace(grid: TimeGrid, tables: Tables, sizes: Sizes) -> Workspace:
    n_cuts = len(grid.offset)
    prefix, levels = np.zeros((n_cuts, padded(sizes.levels))), np.zeros(n_cuts - 1, np.int32)
    return Workspace(new_gains(tables), new_trellis(grid.latest, sizes), prefix, levels)


@kernel
def assign(graph: Graph, grid: TimeGrid, tables: Tables, prior: Prior, group: Ints, level: Ints) -> float:
    """Adopt these groups and levels with their best rates, and return the objective."""
    for u in range(len(group)):
        if group[u] != tables.group[u]:
            set_group(graph, grid, tables, u, group[u])
    weigh_groups(graph, tables)
    return _adopt_levels(graph, grid, tables, prior, level)


@kernel
def climb(
    graph: Graph,
    grid: TimeGrid,
    tables: Tables,
    prior: Prior,
    workspace: Workspace,
    settings: LoopSettings,
    score: float,
) -> tuple[float, int, bool]:
    """Alternate the steps until none gains. Return the objective, the rounds, and whether that is the end."""
    for rounds in range(1, settings.max_rounds + 1):
        move_nodes(graph, grid, tables, workspace.gains, settings.nodes, settings.temperature, settings.draws)
        # With no node to move, the segment step can go on from the rates that it left.
        if len(settings.nodes) or rounds == 1 or not settings.with_segments:
            better = update_rates(graph, grid, tables, prior)
        if settings.with_segments:
            _place_segments(grid, tables, workspace)
            better = _adopt_levels(graph, grid, tables, prior, workspace.levels)
        better -= _cost(tables, workspace.trellis)

        gain, score = better - score, better
        if gain <= TOLERANCE or score + settings.hope * gain < settings.target:
            return score, rounds, True
    return score, settings.max_rounds, False


@inner
def _place_segments(grid: TimeGrid, tables: Tables, workspace: Workspace) -> None:
    score_bins(grid, tables, workspace.prefix)
    if workspace.trellis.penalty < inf:
        advance_penalized(workspace.trellis, grid.latest, workspace.prefix, workspace.first_cut)
        trace_back_penalized(workspace.trellis, grid.latest, workspace.levels)
    else:
        advance(workspace.trellis, grid.latest, workspace.prefix, workspace.first_cut)
        trace_back(workspace.trellis, grid.latest, workspace.levels)


@inner
def _adopt_levels(graph: Graph, grid: TimeGrid, tables: Tables, prior: Prior, level: Ints) -> float:
    for b in range(len(level)):
        tables.level[b] = level[b]
    return update_rates(graph, grid, tables, prior)


@inner
def _cost(tables: Tables, trellis: Trellis) -> float:
    """Return what the boundaries cost, if they have a penalty."""
    cost = 0.0
    if trellis.penalty < inf:
        for b in range(1, len(tables.level)):
            cost += trellis.penalty * (tables.level[b] != tables.level[b - 1])
    return cost
