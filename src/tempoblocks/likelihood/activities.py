"""Activities: what each node weighs as a source and as a target."""

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.network import Network

Activities = tuple[Floats | None, Floats | None]  # out and in, as in model.json

PSEUDO_COUNT = 0.5


def estimate_activities(network: Network) -> tuple[Floats, Floats | None]:
    """Return the activities of degree correction: out and in if directed, else one for both."""
    return activities_of(*network.degrees(), network.directed, network.sides)


def activities_of(
    sent: Floats, received: Floats, directed: bool, sides: Ints | None
) -> tuple[Floats, Floats | None]:
    if directed:
        return over_mean(sent + PSEUDO_COUNT, None), over_mean(received + PSEUDO_COUNT, None)
    return over_mean(sent + received + PSEUDO_COUNT, sides), None


def over_mean(weights: Floats, sides: Ints | None) -> Floats:
    """Scale weights to a mean of 1 on each side."""
    sides = np.zeros(len(weights), int) if sides is None else sides
    scaled: Floats = weights / (np.bincount(sides, weights) / np.bincount(sides))[sides]
    return scaled


def node_weights(
    n_nodes: int, sides: Ints | None, activity: Floats | None, in_activity: Floats | None
) -> tuple[Floats, Floats]:
    """Fill in absent activities, and give no weight to a role that a node's side does not have."""
    out = np.ones(n_nodes) if activity is None else activity
    into = out if in_activity is None else in_activity
    return (out, into) if sides is None else (out * (sides == 0), into * (sides == 1))
