"""The segment step at full resolution, by any of the three solvers."""

from collections.abc import Callable, Iterable, Iterator
from math import inf

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.lanes import LANES
from tempoblocks.likelihood.prefixes import score_ticks
from tempoblocks.likelihood.structures import Clock, Graph, Tables, Trellis
from tempoblocks.parallel.workers import checkpoint
from tempoblocks.search.allocation import new_trellis
from tempoblocks.search.problem import Sizes
from tempoblocks.solvers.segments import advance, trace_back
from tempoblocks.solvers.viterbi import advance_priced, trace_back_priced

CHUNK = 4096  # cuts scored at a time: their scores stay in the processor's cache


def prefix_scores(graph: Graph, ticks: Clock, tables: Tables) -> Iterator[Floats]:
    """Yield the paper's f[e, h] in pieces: the score of all time up to each cut in each level."""
    logs = np.zeros((1, tables.log_rates.shape[1]))
    for first in range(0, len(ticks.offset), CHUNK):
        checkpoint()
        prefix = np.empty((min(CHUNK, len(ticks.offset) - first), logs.shape[1]))
        score_ticks(graph, ticks, tables, logs, prefix, first)
        yield prefix


def solve(prefixes: Iterable[Floats], latest: Ints, sizes: Sizes, solver: str = "linear") -> Ints:
    """Return the level of each bin in the best segmentation."""
    levels = np.empty(len(latest) - 1, np.int32)
    if sizes.price < inf:
        trace_back_priced(_run(advance_priced, map(_in_lanes, prefixes), latest, sizes), latest, levels)
    elif solver == "linear":
        trace_back(_run(advance, prefixes, latest, sizes), latest, levels)
    else:
        from tempoblocks.solvers.reference import quadratic, smawk

        whole = np.concatenate([prefix[:, : sizes.levels] for prefix in prefixes])
        {"smawk": smawk, "quadratic": quadratic}[solver](whole, latest, sizes.segments, levels)
    return levels


def final_scores(trellis: Trellis, n_cuts: int) -> Floats:
    """Return the best score with at most 1, 2, ... segments, once a trellis has taken in every cut."""
    return trellis.best[(n_cuts - 1) % len(trellis.best), 1 : trellis.n_segments + 1]


def weakest_boundary(trellis: Trellis, n_cuts: int) -> float:
    """Return the highest price at which no boundary would be dropped."""
    scores = final_scores(trellis, n_cuts)
    return float(((scores[-1] - scores[:-1]) / np.arange(len(scores) - 1, 0, -1)).min(initial=inf))


def _run(step: Callable[..., None], prefixes: Iterable[Floats], latest: Ints, sizes: Sizes) -> Trellis:
    trellis, first = new_trellis(latest, sizes), 0
    for prefix in prefixes:
        step(trellis, latest, prefix, first)
        first += len(prefix)
    return trellis


def _in_lanes(prefix: Floats) -> Floats:
    missing = -prefix.shape[1] % LANES
    return np.pad(prefix, ((0, 0), (0, missing))) if missing else prefix
