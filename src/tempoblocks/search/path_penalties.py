"""What a change in a node's path costs: the nats that it takes to describe it, times a dispersion."""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.search.tuning import CHUNKS_OF_A_SPELL, LONG_SILENCES


def change_cost(degree: Floats, n_changes: float, n_nodes: int) -> Floats:
    """Return the nats that it takes to say that a node with so many events changes, and when."""
    cost: Floats = float(np.log(max(n_nodes / (n_changes + 1), 1))) + (np.log1p(degree) + 1)
    return cost


class PathRecord(NamedTuple):
    """What some nodes did in each step of their paths, and what was expected of them."""

    starts: Ints  # steps starts[i]:starts[i + 1] are those of node i
    node: Ints  # [step]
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

    def silence_dispersion(self, degree: Floats, pace: Floats) -> Floats:
        """Measure how much longer than by chance the long silences between a node's events are."""
        starts = self.starts
        silences = np.where(self.busy, 0, self.expected * pace[self.node])
        silences[starts[:-1]] = silences[starts[1:] - 1] = 0
        longest = np.maximum.reduceat(silences, starts[:-1])
        second = np.maximum.reduceat(np.where(silences < longest[self.node], silences, 0), starts[:-1])
        # The longest of n exponential waits follows Gumbel's law.
        usual = np.log1p(degree) - np.log(-np.log(LONG_SILENCES))
        shared = np.quantile((longest / usual)[degree >= np.median(degree)], LONG_SILENCES)
        dispersion: Floats = np.maximum(second / usual, max(shared, 1))
        return dispersion

    def dispersion(self, fits: Floats, squared_fits: Floats) -> float:
        """Measure how much more than by chance the parts of a spell differ, in pace or in their partners.

        `fits` sums for each step how much likelier its partners are than the usual ones of its group.
        """
        starts, node = self.starts, self.node
        place = (np.arange(len(self.path)) - starts[node]) / np.diff(starts)[node]
        new_spell = (place == 0) | (self.path != np.roll(self.path, 1))
        new_chunk = np.diff((place * CHUNKS_OF_A_SPELL).astype(int), prepend=0) != 0
        chunks = np.flatnonzero(new_spell | new_chunk)
        spell = np.cumsum(new_spell)[chunks] - 1
        sums = self.events, self.expected, fits, squared_fits
        n, expected, total, squares = (np.add.reduceat(values, chunks) for values in sums)
        events = np.bincount(spell, n).clip(1e-300)
        telling = events >= 2 * CHUNKS_OF_A_SPELL
        freedom = np.bincount(spell, n > 0) - 1

        def over_chance(statistic: Floats, which: Flags) -> float:
            return float((statistic[which].sum() + 1) / (freedom[which].sum() + 1))

        expected = expected * (events / np.bincount(spell, expected).clip(1e-300))[spell]
        pace = np.bincount(spell, 4 * (np.sqrt(n) - np.sqrt(expected.clip(0))) ** 2).astype(float)
        overall = np.bincount(spell, total) ** 2 / events
        between = np.bincount(spell, total**2 / n.clip(1e-300)) - overall
        variance = (np.bincount(spell, squares) - overall) / (events - 1).clip(1)
        partners = over_chance(between / variance.clip(1e-9), telling & (variance > 1e-9))
        return max(over_chance(pace, telling), partners, 1.0)
