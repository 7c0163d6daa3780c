"""What a model says about a network."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.observed import elapsed
from tempoblocks.data.resolution import Resolution
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.likelihood.activities import node_weights
from tempoblocks.likelihood.echoes import Echoes
from tempoblocks.likelihood.exposure import block_mass, pair_shares, total_mass
from tempoblocks.likelihood.spells import AWAY, CELLS_AT_ONCE, Presence, Spells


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
    resolution: Resolution = 0
    merge_repeats: float | None = None
    min_duration: float | None = None
    boundary_price: float | None = None
    spells: Spells | None = None  # of the nodes that are not in their group throughout
    echoes: Echoes | None = None
    occasion_shares: Floats | None = None  # like `rates`: the share of those events that are no echo
    dispersion: float = 1.0  # what evidence about time is divided by, once echoes are discounted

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
    def occasion_rates(self) -> Floats:
        """The rates of the events once they are weighted for echoes."""
        return self.rates if self.occasion_shares is None else self.rates * self.occasion_shares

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
        """Return the exposure in a unit of time, by source group and target group. With spells, its mean."""
        if self.spells is not None:
            lengths = np.diff(self.presence.knots).astype(float)
            mean: Floats = self.presence.total(lengths, lengths > 0) / lengths.sum()
            return mean
        return block_mass(self.groups, *self.weights(), self.n_groups, self.shares)

    def exposures(self) -> Iterator[Floats]:
        """Yield the exposure of each segment, by source group and target group."""
        if self.spells is not None:
            return (
                own for some in self.segment_batches() for own in self.exposure_between(self.boundaries[some])
            )
        mass = self.pair_mass()
        return (mass * duration for duration in self.durations.astype(float))

    def segment_batches(self) -> Iterator[slice]:
        """Yield the boundaries of a few segments at a time, whose tables by pair of groups are small."""
        step = 1 + CELLS_AT_ONCE // self.n_groups**2
        return (slice(first, first + step + 1) for first in range(0, len(self.levels), step))

    def expected_between(self, edges: Times) -> Floats:
        """Like `exposure_between`, but the events expected. The edges must include the boundaries."""
        levels = self.levels[np.searchsorted(self.boundaries, edges[:-1], "right") - 1]
        expected: Floats = self.rates[levels] * self.exposure_between(edges)
        return expected

    def exposure_between(self, edges: Times) -> Floats:
        """Return the exposure between each two of the sorted times, by source group and target group."""
        return self.presence.exposure(elapsed(self.observed, edges))

    def groups_at(self, nodes: Ints, times: Times) -> Ints:
        """Return the group of each of these nodes at its time, or `AWAY`."""
        if self.spells is None:
            return self.groups.take(nodes)
        spell = self.memberships.holding(nodes, times, closed_at=self.boundaries[-1])
        return np.append(self.memberships.group, AWAY).take(spell)

    @cached_property
    def memberships(self) -> Spells:
        """The spells of all nodes, with one for each node that stays."""
        steady = Spells.throughout(self.groups, *self.boundaries[[0, -1]])
        if self.spells is None:
            return steady
        return Spells.gathered(self.spells, steady.select(~np.isin(steady.node, self.spells.node)))

    @cached_property
    def presence(self) -> Presence:
        """What the groups weigh, on the clock of observed time."""
        spells = self.memberships
        times, place = np.unique(
            np.r_[self.boundaries[[0, -1]], spells.start, spells.end], return_inverse=True
        )
        passed = elapsed(self.observed, times)
        start, end = passed[place[2:]].reshape(2, -1)
        on_clock = spells._replace(start=start, end=end)
        return Presence.of(on_clock, *self.weights(), self.n_groups, self.shares, passed[[0, -1]])

    def n_pairs(self) -> float:
        return total_mass(*node_weights(len(self.nodes), self.sides, None, None), self.shares)

    @property
    def shares(self) -> tuple[float, float]:
        return pair_shares(self.symmetric, self.self_loops)
