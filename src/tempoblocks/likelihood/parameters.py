"""What a model says about a network."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.observed import elapsed
from tempoblocks.data.timeaxis import TimeAxis


@dataclass(frozen=True, eq=False)
class Parameters:
    """Events from u to v arrive at `activity[u] * in_activity[v] * rates[level][groups[u]][groups[v]]`.

    The fields are those of model.json.
    """

    nodes: pl.Series
    groups: Ints
    observed: Times
    boundaries: Times
    levels: Ints
    rates: Floats
    directed: bool = False
    self_loops: bool = False
    sides: Ints | None = None
    activity: Floats | None = None
    in_activity: Floats | None = None
    group_labels: tuple[str, ...] | None = None
    time: TimeAxis = field(default_factory=TimeAxis)
    merge_repeats: float | None = None
    min_duration: float | None = None
    boundary_price: float | None = None

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    @property
    def n_groups(self) -> int:
        return int(self.rates.shape[1])

    @property
    def n_levels(self) -> int:
        return len(self.rates)

    @property
    def symmetric(self) -> bool:
        return not self.directed and self.sides is None

    @property
    def durations(self) -> Times:
        """The observed duration of each segment."""
        return np.diff(elapsed(self.observed, self.boundaries))

    @property
    def group_names(self) -> pl.Series:
        """The user's label of each group, or else its number."""
        return pl.Series(self.group_labels or range(self.n_groups))

    def weights(self) -> tuple[Floats, Floats]:
        """Return what each node weighs as a source and as a target."""
        return node_weights(len(self.nodes), self.sides, self.activity, self.in_activity)

    def pair_mass(self) -> Floats:
        """Sum the weights of the pairs that may interact, by source group and target group.

        An undirected pair across two groups gives half to each of its two cells.
        """
        out, into = self.weights()
        sent, received, own = (np.bincount(self.groups, w, self.n_groups) for w in (out, into, out * into))
        distinct = np.maximum(np.outer(sent, received) - np.diag(own), 0)
        mass: Floats = distinct / (2 if self.symmetric else 1) + np.diag(own) * self.self_loops
        return mass

    def n_pairs(self) -> float:
        n = len(self.nodes)
        if self.sides is not None:
            return float(self.sides.sum() * (n - self.sides.sum()))
        return n * (n - 1) / (1 if self.directed else 2) + n * self.self_loops


def node_weights(
    n_nodes: int, sides: Ints | None, activity: Floats | None, in_activity: Floats | None
) -> tuple[Floats, Floats]:
    """Fill in absent activities, and give no weight to a role that a node's side does not have."""
    out = np.ones(n_nodes) if activity is None else activity
    into = out if in_activity is None else in_activity
    return (out, into) if sides is None else (out * (sides == 0), into * (sides == 1))
