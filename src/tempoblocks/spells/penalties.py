"""What a change in a node's path costs: the nats that it takes to describe it, times a dispersion."""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.network import Network
from tempoblocks.data.network.windows import outer_rows
from tempoblocks.policy import POLICY
from tempoblocks.search.tuning import PARTS_OF_A_SPELL


def change_cost(degree: Floats, n_changes: float, n_nodes: int) -> Floats:
    """Return the nats that it takes to say that a node with so many events changes, and when."""
    cost: Floats = float(np.log(max(n_nodes / (n_changes + 1), 1))) + (np.log1p(degree) + 1)
    return cost


def silence_cost(degree: Floats, silence: Floats, busy: Floats) -> Floats:
    """Return the nats lost by a node with an activity of its own, if it was there before or after its events.

    `silence` is the length of that time, and `busy` that from its first event to its last.
    """
    cost: Floats = (degree - 1).clip(0) * np.log1p(silence / (busy + 1e-6 * silence + 1e-300))
    return cost


def lifetimes(network: Network, windows: Ints, stated: Flags) -> Ints:
    """Narrow each window of rows to the node's first and last event, where silence costs too much."""
    (first, last), degree = outer_rows(network), np.add(*network.degrees())
    own = np.column_stack([first, last + 1]).clip(windows[:, :1], windows[:, 1:])
    costs = silence_cost(degree[:, None], np.abs(own - windows), np.diff(own).clip(1)) * ~stated
    is_evident = np.zeros(costs.shape, bool)
    for _ in range(2):  # the more nodes come and go, the less it costs to say that one does
        is_evident = costs > change_cost(degree, is_evident.sum(), len(degree))[:, None]
    return np.where(is_evident, own, windows)


class PathRecord(NamedTuple):
    """What some nodes did in each interval of their paths, and what was expected of them."""

    starts: Ints  # intervals starts[i]:starts[i + 1] are those of node i
    node: Ints  # [interval]
    busy: Flags
    path: Ints
    events: Floats
    expected: Floats  # if the node is there

    def pace(self, degree: Floats) -> Floats:
        """Without activities, expect of a node only what its own events bear out: quiet is not absent."""
        expected = np.add.reduceat(self.expected * (self.path >= 0), self.starts[:-1])
        margin = 2 * np.sqrt(degree + 1)
        pace: Floats = (expected.clip(degree - margin, degree + margin) + 1e-9) / (expected + 1e-9)
        return np.where(expected > 0, pace, 1)

    def outer_silences(self, degree: Floats) -> tuple[Ints, Floats]:
        """Return the intervals before each node's first event and after its last, and their costs."""
        outer = np.r_[self.starts[:-1], self.starts[1:] - 1]
        inner = self.expected * (self.path >= 0)
        inner[outer] = 0
        busy, outer = np.add.reduceat(inner, self.starts[:-1]), outer[~self.busy[outer]]
        return outer, silence_cost(
            degree[self.node[outer]], self.expected[outer].clip(0), busy[self.node[outer]].clip(0)
        )

    def silence_dispersion(self, degree: Floats, pace: Floats) -> Floats:
        """Measure how much longer than by chance the long silences between a node's events are."""
        starts = self.starts
        silences = np.where(self.busy, 0, self.expected * pace[self.node])
        silences[starts[:-1]] = silences[starts[1:] - 1] = 0
        longest = np.maximum.reduceat(silences, starts[:-1])
        second = np.maximum.reduceat(np.where(silences < longest[self.node], silences, 0), starts[:-1])
        # The longest of n exponential waits follows Gumbel's law.
        usual = np.log1p(degree) - np.log(-np.log(POLICY.usual_silence))
        shared = np.quantile((longest / usual)[degree >= np.median(degree)], POLICY.usual_silence)
        dispersion: Floats = np.maximum(second / usual, max(shared, 1))
        return dispersion

    def dispersion(self, fits: Floats, squared_fits: Floats) -> float:
        """Measure how much more than by chance the parts of a spell differ, in pace or in their partners.

        `fits` sums for each interval how much likelier its partners are than the usual ones of its group.
        """
        starts, node = self.starts, self.node
        place = (np.arange(len(self.path)) - starts[node]) / np.diff(starts)[node]
        new_spell = (place == 0) | (self.path != np.roll(self.path, 1))
        new_part = np.diff((place * PARTS_OF_A_SPELL).astype(int), prepend=0) != 0
        parts = np.flatnonzero(new_spell | new_part)
        spell = np.cumsum(new_spell)[parts] - 1
        sums = self.events, self.expected, fits, squared_fits
        n, expected, total, squares = (np.add.reduceat(values, parts) for values in sums)
        events = np.bincount(spell, n).clip(1e-300)
        telling = events >= 2 * PARTS_OF_A_SPELL
        freedom = np.bincount(spell, n > 0) - 1

        def over_chance(scatter: Floats, variance: Floats | float) -> float:
            return float((scatter[telling].sum() + 1) / ((freedom * variance)[telling].sum() + 1))

        expected = expected * (events / np.bincount(spell, expected).clip(1e-300))[spell]
        pace = np.bincount(spell, 4 * (np.sqrt(n) - np.sqrt(expected.clip(0))) ** 2).astype(float)
        overall = np.bincount(spell, total) ** 2 / events
        between = np.bincount(spell, total**2 / n.clip(1e-300)) - overall
        variance = (np.bincount(spell, squares) - overall).clip(0) / (events - 1).clip(1)
        return max(over_chance(pace, 1.0), over_chance(between, variance), 1.0)
