"""What a node would expect in each group over some stretch, while the others come, go and move."""

from typing import NamedTuple, Self

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import kernel
from tempoblocks.likelihood.spells import Presence


class Forecast(NamedTuple):
    knots: Floats
    # [knot, role, group]: the events before the knot of a node that weighs 1. Its roles are to send, to
    # receive, and then to be the partner of itself that it is not, with its own weight in each group in turn.
    totals: Floats

    @classmethod
    def of(cls, rates: Floats, presence: Presence, level: Ints, durations: Floats) -> Self:
        """`level` and `durations` are those of the presence's pieces."""
        (pair_share, loop_share), (out, into, _) = presence.shares, presence.weight
        n_groups = rates.shape[1]
        slopes = np.zeros((len(level) + 1, n_groups + 3, n_groups))
        for h, matrix in enumerate(rates):
            pieces, looped = np.flatnonzero(level == h), matrix.diagonal() * loop_share
            slopes[pieces + 1, 0] = np.einsum("gj,pj->pg", matrix, into[pieces]) * pair_share
            slopes[pieces + 1, 1] = np.einsum("jg,pj->pg", matrix, out[pieces]) * pair_share
            slopes[pieces + 1, 2] = looped
            slopes[pieces + 1, 3:] = looped - (matrix + matrix.T) * pair_share
        slopes[1:] *= durations[:, None, None]
        return cls(presence.knots.astype(float), slopes.cumsum(axis=0, out=slopes))

    def between(self, start: Floats, end: Floats, out: Floats, into: Floats, group: Ints) -> Floats:
        """Return `[stretch, group]`, for nodes of these weights that are now in these groups, or `AWAY`."""
        places = np.interp([start, end], self.knots, np.arange(len(self.knots)))
        expected = np.zeros((len(start), self.totals.shape[2]))
        _expect(self.totals, places, np.array([out, into, out * into]), group.astype(np.int64), expected)
        return expected


@kernel
def _expect(totals: Floats, places: Floats, weights: Floats, group: Ints, expected: Floats) -> None:
    for i in range(len(expected)):
        first, last = min(int(places[0, i]), len(totals) - 2), min(int(places[1, i]), len(totals) - 2)
        early, late = places[0, i] - first, places[1, i] - last
        for role in range(3):
            row = role if role < 2 else 3 + group[i]
            for g in range(expected.shape[1]):
                before = totals[first, row, g] + early * (totals[first + 1, row, g] - totals[first, row, g])
                after = totals[last, row, g] + late * (totals[last + 1, row, g] - totals[last, row, g])
                expected[i, g] += weights[role, i] * (after - before)
