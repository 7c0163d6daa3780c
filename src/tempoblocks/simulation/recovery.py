"""How much of a true model a fit has found, whatever numbers it gave to its groups and levels."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from tempoblocks.arrays import Floats
from tempoblocks.data.network import node_table
from tempoblocks.data.observed import elapsed
from tempoblocks.likelihood.parameters import Parameters


class Counterpart(NamedTuple):
    """What became of one true group or level. No two have the same counterpart."""

    found: int | None
    shared: float  # the nodes, or the time, that it has in common with `found`
    size: float


def group_matches(found: Parameters, truth: Parameters) -> list[Counterpart]:
    """Pair each true group with a found one. A silent node, which a fit lacks, is shared with none."""
    true_nodes = node_table(truth.nodes, truth.sides)
    both = true_nodes.with_columns(true=truth.groups).join(
        node_table(found.nodes, found.sides).with_columns(found=found.groups), true_nodes.columns
    )
    overlap = np.zeros((truth.n_groups, found.n_groups))
    np.add.at(overlap, (both["true"].to_numpy(), both["found"].to_numpy()), 1)
    return _pair_up(overlap, np.bincount(truth.groups, minlength=truth.n_groups).astype(float))


def level_matches(found: Parameters, truth: Parameters) -> list[Counterpart]:
    """Pair each true level with a found one, whose first and last segments reach to the true ends."""
    edges = np.union1d(truth.boundaries, found.boundaries[1:-1].clip(*truth.boundaries[[0, -1]]))
    true_levels, found_levels = (
        p.levels[np.searchsorted(p.boundaries[1:-1], edges[1:])] for p in (truth, found)
    )
    overlap = np.zeros((truth.n_levels, found.n_levels))
    np.add.at(overlap, (true_levels, found_levels), np.diff(elapsed(truth.observed, edges)))
    return _pair_up(overlap, overlap.sum(axis=1))


def _pair_up(overlap: Floats, sizes: Floats) -> list[Counterpart]:
    matches = [Counterpart(None, 0, size) for size in sizes.tolist()]
    for true, found in zip(*linear_sum_assignment(overlap, maximize=True), strict=True):
        if overlap[true, found]:
            matches[true] = Counterpart(int(found), float(overlap[true, found]), float(sizes[true]))
    return matches
