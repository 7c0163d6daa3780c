"""What a boundary must earn, in log-likelihood."""

from math import inf, log, sqrt

import numpy as np

from tempoblocks.likelihood.prefixes import expected_before, score_totals
from tempoblocks.search.candidates import candidate_cuts
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.solvers.segments import advance
from tempoblocks.solvers.trellis import final_scores, new_trellis, weakest_boundary


def least_penalty(n_places: float) -> float:
    """Return a penalty that chance alone does not pay: it grows with the number of places to try."""
    return log(n_places + 1) + 3


def implied_penalty(optimizer: Optimizer) -> float:
    """Return the optimizer's penalty, or one that its boundaries pay and that further ones would not."""
    sizes, problem = optimizer.sizes, optimizer.problem
    if sizes.penalty < inf:
        return sizes.penalty
    if len(optimizer.cuts) <= 50 * sizes.segments:
        optimizer.add_cuts(candidate_cuts(problem, sizes))
    tables, grid = optimizer.tables, optimizer.grid
    seen = np.pad(tables.by_bin.cumsum(axis=0), ((1, 0), (0, 0)))
    prefix = score_totals(seen, grid.position, tables.log_rates, tables.volume)
    for level, totals in enumerate(expected_before(tables, problem.presence)):
        prefix[:, level] -= totals(grid.position)
    # A visit to another level takes two boundaries, so look that far ahead.
    trellis = new_trellis(grid.latest, sizes._replace(segments=sizes.segments + 2))
    advance(trellis, grid.latest, prefix, 0)
    *_, now, one_more, two_more = final_scores(trellis, len(prefix))
    low = max(least_penalty(problem.last_cut), 1.05 * (one_more - now), 1.05 * (two_more - now) / 2)
    high = weakest_boundary(trellis._replace(n_segments=sizes.segments), len(prefix))
    return round(float(sqrt(low * high) if low < high < inf else low), 2)
