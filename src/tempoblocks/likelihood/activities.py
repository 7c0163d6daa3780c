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
    sent: Floats, received: Floats, directed: bool, sides: Ints | None, shares: Floats | None = None
) -> tuple[Floats, Floats | None]:
    """With the `shares` of the log that the nodes were there for, an activity is events for that time."""

    def activity(degrees: Floats) -> Floats:
        weights = degrees + PSEUDO_COUNT
        if shares is not None:
            # The half event stands for some time at the mean rate, which shrinks a brief stay to the mean.
            side = np.zeros(len(shares), int) if sides is None else sides
            mean = (np.bincount(side, weights) / np.bincount(side, shares).clip(1e-9))[side]
            weights = weights / (shares + (1 - shares) * PSEUDO_COUNT / mean)
        return over_mean(weights, sides)

    return (activity(sent), activity(received)) if directed else (activity(sent + received), None)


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
