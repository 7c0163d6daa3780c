"""The segment step at full resolution, by any of the three solvers."""

from collections.abc import Callable, Iterable
from math import inf

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.lanes import LANES
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.solvers.segments import advance, trace_back
from tempoblocks.solvers.trellis import Trellis, new_trellis
from tempoblocks.solvers.viterbi import advance_penalized, trace_back_penalized


def solve(prefixes: Iterable[Floats], latest: Ints, sizes: Sizes, solver: str = "linear") -> Ints:
    """Return the level of each bin in the best segmentation."""
    levels = np.empty(len(latest) - 1, np.int32)
    if sizes.penalty < inf:
        trace_back_penalized(_run(advance_penalized, map(_in_lanes, prefixes), latest, sizes), latest, levels)
    elif solver == "linear":
        trace_back(_run(advance, prefixes, latest, sizes), latest, levels)
    else:
        from tempoblocks.solvers.reference import quadratic, smawk

        whole = np.concatenate([prefix[:, : sizes.levels] for prefix in prefixes])
        {"smawk": smawk, "quadratic": quadratic}[solver](whole, latest, sizes.segments, levels)
    return levels


def _run(step: Callable[..., None], prefixes: Iterable[Floats], latest: Ints, sizes: Sizes) -> Trellis:
    trellis, first = new_trellis(latest, sizes), 0
    for prefix in prefixes:
        step(trellis, latest, prefix, first)
        first += len(prefix)
    return trellis


def _in_lanes(prefix: Floats) -> Floats:
    missing = -prefix.shape[1] % LANES
    return np.pad(prefix, ((0, 0), (0, missing))) if missing else prefix
