"""The group step: the paper's FindGroups (Algorithm 2), with its precomputed gains."""

from math import exp, inf

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import inner
from tempoblocks.likelihood.counts import recount_levels, set_group, weigh_groups
from tempoblocks.likelihood.gains import Gains, expect_node, prepare_gains, score_node
from tempoblocks.likelihood.structures import TOLERANCE, Graph, Tables, TimeGrid


@inner
def move_nodes(
    graph: Graph, grid: TimeGrid, tables: Tables, gains: Gains, nodes: Ints, temperature: float, draws: Floats
) -> int:
    """Move each of `nodes` in turn to its best group at the present rates, and return how many moved.

    Above a temperature of 0 the group is drawn instead, with one uniform draw for each node.
    """
    if not len(nodes):
        return 0
    recount_levels(graph, grid, tables)
    prepare_gains(graph, tables, gains)
    moved = 0
    for i in range(len(nodes)):
        u = nodes[i]
        old, side = tables.group[u], graph.side[u]
        score_node(graph, tables, gains, u)
        new = old
        for group in range(len(tables.block)):
            if gains.members[group, 1 - side]:
                gains.score[0, group] = -inf
            elif gains.score[0, group] > gains.score[0, new] + TOLERANCE:
                new = group
        if temperature > 0:
            new = draw_group(gains.score[0, : len(tables.block)], new, temperature, draws[i])
        if new != old:
            set_group(graph, grid, tables, u, new)
            expect_node(graph, gains, u, old, -1)
            expect_node(graph, gains, u, new, 1)
            moved += 1
    if moved:
        weigh_groups(graph, tables)
    return moved


@inner
def draw_group(score: Floats, best: int, temperature: float, uniform: float) -> int:
    """Draw a group by its log-odds, which are overwritten."""
    top, total = score[best], 0.0
    for group in range(len(score)):
        total += exp((score[group] - top) / temperature)
        score[group] = total
    for group in range(len(score)):
        if score[group] > uniform * total:
            return group
    return best
