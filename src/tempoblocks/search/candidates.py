"""Choosing the cuts of the coarse clock: the times at which a boundary is most likely to be wanted."""

from math import inf

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.search.clocks import coarsen, runs
from tempoblocks.search.moves.profiles import join_neighbours
from tempoblocks.search.problem import Problem, Sizes
from tempoblocks.search.solvers import CHUNK, solve

LADDER = 2.5 ** np.arange(-5, 11)  # event volumes, relative to the mean
LADDER_PRICE = 4.0
MAX_PROBES = 100_000


def candidate_cuts(problem: Problem, sizes: Sizes) -> Ints:
    """Return event quantiles, even steps of time, and the sharpest changes in the volume of events."""
    ticks, last = problem.ticks, problem.last_cut
    n_even, n_changes = (150, max(300, 4 * sizes.segments)) if sizes.price == inf else (250, 1500)
    if last <= 2 * n_even + n_changes:
        return np.arange(last + 1)
    shares = (np.arange(n_even) + np.pi / 6) / n_even  # an irrational step never ties with a tick
    quantiles = np.searchsorted(ticks.offset, (shares * problem.n_rows).astype(int))
    steps = np.searchsorted(ticks.position, shares)
    return np.unique(np.concatenate(([0, last], quantiles, steps, _volume_changes(problem, n_changes))))


def _volume_changes(problem: Problem, n_changes: int) -> Ints:
    """Segment the volume with a ladder of fixed rates: this finds both ends of bursts and of silences."""
    ticks, count, last = problem.ticks, problem.graph.count, problem.last_cut
    probes = np.append(np.arange(0, last, -(-last // MAX_PROBES)), last)
    offset, position, latest, *_ = coarsen(ticks, probes)
    seen = (np.concatenate(([0], np.cumsum(count)))[offset] if len(count) else offset).astype(float)
    rates = seen[-1] * LADDER
    prefixes = (
        np.outer(seen[i : i + CHUNK], np.log(LADDER)) - np.outer(position[i : i + CHUNK], rates)
        for i in range(0, len(probes), CHUNK)
    )
    cuts, _ = runs(solve(prefixes, latest, Sizes(1, 1, len(LADDER), LADDER_PRICE)))
    sharpest = join_neighbours(np.diff(seen[cuts])[:, None], np.diff(position[cuts]), n_changes)
    changes: Ints = probes[cuts[sharpest]]
    return changes
