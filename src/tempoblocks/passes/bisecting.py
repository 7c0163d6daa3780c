"""Looking inside each group for two that treat all others alike, and differ in meeting their own.

The table of the nodes cannot show those, as it counts partners by group. So the pairs within a group are
fetched and searched by themselves. Between two sides, they are those of a group and its main partner.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.data.resolution import distinct
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.parallel.threads import in_threads
from tempoblocks.passes.regrouping import Split
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import State, build_problem, prepared
from tempoblocks.search.spectral import embed, kmeans
from tempoblocks.search.tuning import BISECTED
from tempoblocks.selection.evidence import label_cost, rate_costs
from tempoblocks.statistics.nodes import NodeTable


def bisections(table: NodeTable, seed: int) -> list[Split]:
    """Return the splits that pay. Only the members that were searched leave; the passes bring the others."""
    network, group = table.digest.log.network, table.draft.group
    partner, events = _partners(table)
    share = np.sqrt(BISECTED / events.clip(BISECTED))
    is_drawn = np.random.default_rng([seed, 5]).random(len(group)) < share[group]
    # Both ends of a wanted row have the same number, which is the lower of their groups.
    part = np.where(is_drawn & (partner[group] >= 0), np.minimum(group, partner[group]), -1).astype(np.int16)
    pairs = distinct(np.sort(np.concatenate(list(network.chunks.map(_inner_pairs, part, network.directed)))))
    of_pair = part[pairs // len(group)]
    parts = (pairs[of_pair == own] for own in np.unique(of_pair))
    found = in_threads(partial(_bisect, network, group, seed), parts, table.digest.log.jobs)
    return [split for splits in found for split in splits]


def _partners(table: NodeTable) -> tuple[Ints, Ints]:
    """Pair each group with itself, or with one of the other side, or else -1. Return their events too."""
    tables = table.optimizer.tables
    events = tables.by_level.sum(axis=0)[tables.block]
    partner = np.arange(len(events))
    if table.digest.log.network.sides is not None:
        partner[:] = -1
        for g, h in zip(*np.unravel_index(np.argsort(-events, None, "stable"), events.shape), strict=True):
            if events[g, h] and partner[g] < 0 and partner[h] < 0:
                partner[[g, h]] = h, g
    return partner, np.maximum(events, events.T)[np.arange(len(events)), partner]


def _inner_pairs(chunk: Chunk, part: Ints, directed: bool) -> Ints:
    own = part.take(chunk.source)
    rows = chunk.select((own >= 0) & (own == part.take(chunk.target)) & (chunk.source != chunk.target))
    return rows.pair_keys(len(part), directed)


def _bisect(network: Network, group: Ints, seed: int, pairs: Ints) -> list[Split]:
    """Each pair counts once, so that neither ties nor echoes can make a group."""
    nodes, ends = np.unique(np.divmod(pairs, len(group)), return_inverse=True)
    source, target = ends.reshape(2, -1).astype(np.int32)
    sides = None if network.sides is None else network.sides[nodes]
    alone = replace(network, names=network.names.gather(nodes), sides=sides, self_loops=False, resolution=0)
    alone = replace(alone, observed=np.array([[0, 1]]), unmerged=None)
    problem = prepared(build_problem(alone.with_rows(Chunk(source, target, np.ones_like(pairs), None))), True)
    side, cuts, rng = problem.graph.side, np.array([0, problem.last_cut]), np.random.default_rng([seed, 6])
    optimizer = Optimizer(problem, Sizes(2 * side[-1] + 2, 1, 1), State(2 * side, cuts, np.zeros(1, int)))
    whole, half = optimizer.score, np.zeros_like(side)
    # That is two dimensions for each side. A further one would be noise, and count as much as the split.
    points = embed(problem.graph, np.zeros_like(source), optimizer.sizes.groups - 1, rng)
    members = [side == own for own in np.unique(side)]
    for own in members:
        half[own] = kmeans(points[own], 2, rng)
    optimizer.assign(group=2 * side + half)
    optimizer.climb()

    half, splits = optimizer.tables.group, []
    cost = sum(label_cost(half[own]) for own in members) + rate_costs(optimizer.tables.by_level.clip(0)).sum()
    for own in members if optimizer.score - whole > cost else ():
        g, leaves = int(group[nodes[own][0]]), half[own] == np.bincount(half[own]).argmax()
        scale = np.count_nonzero(group == g) / len(nodes)  # its share of the whole, and all of its members
        if not leaves.all():
            splits.append(Split(g, nodes[own][~leaves], scale * (optimizer.score - whole), scale * cost, 1.0))
    return splits
