"""Exposure: the weight of the pairs that may interact (their *mass*), times the time that they have.

A rate is events over exposure. The kernels compile `pair_mass`, and all else calls it on arrays.
"""

from typing import TypeVar

import numpy as np

from tempoblocks.arrays import Floats, Ints

Mass = TypeVar("Mass", float, Floats)


def pair_shares(symmetric: bool, self_loops: bool) -> tuple[float, float]:
    """Return the exposure of an ordered pair of distinct nodes, and that of a self-loop."""
    return 0.5 if symmetric else 1.0, float(self_loops)


def pair_mass(ordered: Mass, own: Mass, pair_share: float, loop_share: float) -> Mass:
    """Turn the weight of some ordered pairs, of which self-loops have `own`, into their mass."""
    return (ordered - own) * pair_share + own * loop_share


def block_mass(groups: Ints, out: Floats, into: Floats, n_groups: int, shares: tuple[float, float]) -> Floats:
    """Return the mass by source group and target group. An undirected pair gives half to each cell."""
    sent, received, own = (np.bincount(groups, w, n_groups).astype(float) for w in (out, into, out * into))
    mass: Floats = np.maximum(pair_mass(np.outer(sent, received), np.diag(own), *shares), 0)
    return mass


def total_mass(out: Floats, into: Floats, shares: tuple[float, float]) -> float:
    """Return the mass of all pairs."""
    return pair_mass(float(out.sum() * into.sum()), float((out * into).sum()), *shares)
