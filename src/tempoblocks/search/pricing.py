"""What a boundary must earn, in log-likelihood."""

from math import inf, log, sqrt

import numpy as np

from tempoblocks.search.allocation import new_trellis
from tempoblocks.search.candidates import candidate_cuts
from tempoblocks.search.climber import Climber
from tempoblocks.search.problem import Problem
from tempoblocks.search.solvers import final_scores, weakest_boundary
from tempoblocks.solvers.segments import advance


def least_price(problem: Problem) -> float:
    """Return a price that chance alone does not pay: it grows with the number of places to try."""
    return log(problem.last_cut + 1) + 3


def implied_price(climber: Climber) -> float:
    """Return the climber's price, or one that its boundaries pay and that further ones would not."""
    sizes, problem = climber.sizes, climber.problem
    if sizes.price < inf:
        return sizes.price
    if len(climber.cuts) <= 50 * sizes.segments:
        climber.add_cuts(candidate_cuts(problem, sizes))
    tables, clock = climber.tables, climber.clock
    logs = np.einsum("ib,bl->il", tables.by_bin, tables.log_rates).cumsum(axis=0)
    prefix = np.pad(logs, ((1, 0), (0, 0))) - np.outer(clock.position, tables.volume)
    # A visit to another level takes two boundaries, so look that far ahead.
    trellis = new_trellis(clock.latest, sizes._replace(segments=sizes.segments + 2))
    advance(trellis, clock.latest, prefix, 0)
    *_, now, one_more, two_more = final_scores(trellis, len(prefix))
    low = max(least_price(problem), 1.05 * (one_more - now), 1.05 * (two_more - now) / 2)
    high = weakest_boundary(trellis._replace(n_segments=sizes.segments), len(prefix))
    return round(float(sqrt(low * high) if low < high < inf else low), 2)
