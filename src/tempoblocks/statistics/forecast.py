"""What a node would expect in each group over some stretch, while the others come, go and move."""

from typing import NamedTuple, Self

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import kernel
from tempoblocks.likelihood.spells import Presence


class Forecast(NamedTuple):
    knots: Floats
    # [knot, column]: before the knot, what a node that weighs 1 sends in each group, then what it receives in
    # each, and then how long each level has lasted.
    totals: Floats
    # [level, the node's present group or AWAY, group]: the rate with itself, less that with its own weight
    # among the partners.
    own_rates: Floats

    @classmethod
    def of(cls, rates: Floats, presence: Presence, level: Ints, durations: Floats) -> Self:
        """`level` and `durations` are those of the presence's pieces."""
        (pair_share, loop_share), (out, into, _), (n_levels, n, _) = (
            presence.shares,
            presence.weight,
            rates.shape,
        )
        slopes = np.zeros((len(level) + 1, 2 * n + n_levels))
        for h, matrix in enumerate(rates * pair_share):
            pieces = np.flatnonzero(level == h)
            slopes[pieces + 1, :n] = np.einsum("gj,pj->pg", matrix, into[pieces])
            slopes[pieces + 1, n : 2 * n] = np.einsum("jg,pj->pg", matrix, out[pieces])
            slopes[pieces + 1, 2 * n + h] = 1
        slopes[1:] *= durations[:, None]
        itself = np.pad(rates + rates.transpose(0, 2, 1), ((0, 0), (0, 1), (0, 0))) * pair_share
        own_rates = rates.diagonal(axis1=1, axis2=2)[:, None] * loop_share - itself
        return cls(presence.knots.astype(float), slopes.cumsum(axis=0), np.ascontiguousarray(own_rates))

    def between(self, start: Floats, end: Floats, out: Floats, into: Floats, group: Ints) -> Floats:
        """Return `[stretch, group]`, for nodes of these weights that are now in these groups, or `AWAY`."""
        places = np.interp([start, end], self.knots, np.arange(len(self.knots)))
        expected, passed = np.empty((len(start), self.own_rates.shape[2])), np.empty(self.totals.shape[1])
        _expect(self, places, np.array([out, into]), group.astype(np.int64), passed, expected)
        return expected


@kernel
def _expect(
    forecast: Forecast, places: Floats, weights: Floats, group: Ints, passed: Floats, expected: Floats
) -> None:
    totals, n = forecast.totals, expected.shape[1]
    for i in range(len(expected)):
        first, last = min(int(places[0, i]), len(totals) - 2), min(int(places[1, i]), len(totals) - 2)
        early, late, out, into = places[0, i] - first, places[1, i] - last, weights[0, i], weights[1, i]
        for c in range(len(passed)):
            before = totals[first, c] + early * (totals[first + 1, c] - totals[first, c])
            passed[c] = totals[last, c] + late * (totals[last + 1, c] - totals[last, c]) - before
        for g in range(n):
            expected[i, g] = out * passed[g] + into * passed[n + g]
        for h in range(len(forecast.own_rates)):
            own, rates = out * into * passed[2 * n + h], forecast.own_rates[h, group[i]]
            for g in range(n if own else 0):
                expected[i, g] += own * rates[g]
