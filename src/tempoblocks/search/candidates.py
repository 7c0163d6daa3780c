"""Choosing the cuts of the coarse grid: the times at which a boundary is most likely to be wanted."""

from math import inf

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.likelihood.grid import coarsen, runs
from tempoblocks.likelihood.prefixes import CUTS_AT_ONCE, score_totals
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.search.moves.profiles import join_neighbours
from tempoblocks.search.problem import Problem
from tempoblocks.search.tuning import FIXED_CUTS, LADDER_PENALTY, MAX_PROBES, PENALIZED_CUTS
from tempoblocks.solvers.placing import solve

LADDER = 2.5 ** np.arange(-5, 11)  # event volumes, relative to the mean


def candidate_cuts(problem: Problem, sizes: Sizes) -> Ints:
    """Return event quantiles, even steps of time, and the sharpest changes in the volume of events."""
    ticks, last = problem.ticks, problem.last_cut
    n_even, n_changes = FIXED_CUTS if sizes.penalty == inf else PENALIZED_CUTS
    n_changes = max(n_changes, 4 * sizes.segments * (sizes.penalty == inf))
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
    pieces = (slice(first, first + CUTS_AT_ONCE) for first in range(0, len(probes), CUTS_AT_ONCE))
    prefixes = (
        score_totals(seen[i, None], position[i], np.log(LADDER)[None], seen[-1] * LADDER) for i in pieces
    )
    cuts, _ = runs(solve(prefixes, latest, Sizes(1, 1, len(LADDER), LADDER_PENALTY)))
    sharpest = join_neighbours(np.diff(seen[cuts])[:, None], np.diff(position[cuts]), n_changes)
    changes: Ints = probes[cuts[sharpest]]
    return changes
