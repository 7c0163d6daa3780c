"""The penalized segment step, run a tick at a time until the evidence settles something."""

from math import inf, log
from typing import Any, NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.kernels.lanes import LANES, add, load, multiply, spread, store
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.solvers.trellis import Trellis, new_trellis
from tempoblocks.solvers.viterbi import advance_penalized
from tempoblocks.watching.hypotheses import Hypotheses

NOTHING = -1
LEADING = 1e-6  # a path that is so near the best is the best
ONE_STEP = np.array([-1, 0])  # the `latest` of a grid with a single bin


class Bins(NamedTuple):
    """Stretches of time that follow each other, each with the rows of a tick or with none."""

    edges: Floats
    offset: Ints  # how many rows come before each edge
    source: Ints
    target: Ints
    weight: Floats  # occasions over the dispersion


class Paths(NamedTuple):
    """The best path that ends in each hypothesis. Its score, less the best of all, is in the trellis."""

    trellis: Trellis
    gains: Floats  # [1, hypothesis] in the bin at hand
    since: Floats  # [hypothesis]: when its last segment began
    muted: Flags  # [hypothesis]: a departure that would add nothing to the surprise under way
    level: int  # in force, or NOTHING before the first record
    held_since: float  # the `since` of that level, for as long as no other hypothesis has displaced it


class Surges(NamedTuple):
    """For each node, the best segment up to now in which its own rate is `factor` times the usual."""

    usual: Floats  # in weight for each unit of time
    gain: Floats
    at: Floats  # the time at which the gain held
    since: Floats
    reported: Flags
    of_newcomer: float  # its usual rate
    factor: float
    penalty: float


class Thresholds(NamedTuple):
    dispersion: float
    min_duration: float
    open_by: float  # the time by which the best level opens the watch, however close the second is


def new_paths(hypotheses: Hypotheses, level: int, since: float, penalty: float) -> Paths:
    """Begin with the level in force. Every other hypothesis must then pay the penalty."""
    trellis = new_trellis(ONE_STEP, Sizes(1, 1, hypotheses.n_all, penalty))
    gains = np.zeros_like(hypotheses.volume)
    advance_penalized(trellis, ONE_STEP, gains, 0)
    if level != NOTHING:
        trellis.running[0, level], trellis.best[0, 0] = 0, -penalty
    width = gains.shape[1]
    return Paths(trellis, gains, np.full(width, float(since)), np.zeros(width, bool), level, float(since))


def new_surges(usual: Floats, factor: float, penalty: float) -> Surges:
    """A quiet node's rate is ill known, so it counts as an average one. A newcomer counts as a busy one."""
    gain, at, since = np.zeros((3, len(usual)))
    usual, busy = np.maximum(usual, usual.mean()), float(np.quantile(usual, 0.99))
    return Surges(usual, gain, at - inf, since, np.zeros(len(usual), bool), busy, float(factor), penalty)


def with_newcomers(surges: Surges, n_nodes: int) -> Surges:
    if not (n_more := n_nodes - len(surges.usual)):
        return surges
    fresh = {"usual": surges.of_newcomer, "gain": 0, "at": -inf, "since": 0, "reported": False}
    padded: dict[str, Any] = {
        name: np.pad(getattr(surges, name), (0, n_more), constant_values=value)
        for name, value in fresh.items()
    }
    return surges._replace(**padded)


@kernel
def run_until_settled(
    bins: Bins,
    first: int,
    stop: int,
    group: Ints,
    hypotheses: Hypotheses,
    paths: Paths,
    surges: Surges,
    thresholds: Thresholds,
    latest: Ints,
) -> tuple[int, int, int]:
    """Return the next bin to take, and the hypothesis and the surging node that were settled, if any."""
    n_rows = round(len(hypotheses.log_rates) ** 0.5)
    for b in range(first, stop):
        start, end, surging = bins.edges[b], bins.edges[b + 1], NOTHING
        for h in range(0, hypotheses.n_all, LANES):
            gain = multiply(spread((start - end) / thresholds.dispersion), load(hypotheses.volume, 0, h))
            for row in range(bins.offset[b], bins.offset[b + 1]):
                block = group[bins.source[row]] * n_rows + group[bins.target[row]]
                gain = add(gain, multiply(spread(bins.weight[row]), load(hypotheses.log_rates, block, h)))
            store(paths.gains, 0, h, gain)
        advance_penalized(paths.trellis, latest, paths.gains, 1)
        _carry_over(paths, start)

        for row in range(bins.offset[b], bins.offset[b + 1]):
            for node in (bins.source[row], bins.target[row]):
                if _surges(surges, node, start, end, bins.weight[row]):
                    surging = node
        settled = _settled(hypotheses, paths, thresholds, end)
        if settled != NOTHING or surging != NOTHING:
            return b + 1, settled, surging
    return stop, NOTHING, NOTHING


@inner
def _carry_over(paths: Paths, start: float) -> None:
    """Make the end of this bin the trellis's first cut, with a best score of 0, so that nothing grows."""
    trellis = paths.trellis
    top = trellis.best[1, 0] + trellis.penalty
    for h in range(0, len(paths.since), LANES):
        score = add(load(trellis.running, 0, h), add(load(paths.gains, 0, h), spread(-top)))
        store(trellis.running, 0, h, score)
        raised = trellis.raised[0, h // LANES, 0]
        for lane in range(LANES):
            if raised >> lane & 1:
                paths.since[h + lane] = start
    trellis.best[0, 0] = -trellis.penalty


@inner
def _settled(hypotheses: Hypotheses, paths: Paths, thresholds: Thresholds, now: float) -> int:
    score, penalty, n_levels = paths.trellis.running[0], paths.trellis.penalty, hypotheses.n_levels
    held = -inf if paths.level == NOTHING else score[paths.level]
    if held > -LEADING:  # the level in force leads, so any surprise is over
        paths.muted[:] = False
        return NOTHING
    rival, best, second = NOTHING, -inf, -inf
    for level in range(n_levels):
        if level != paths.level:
            second = max(second, min(best, score[level]))
            if score[level] > best:
                rival, best = level, score[level]
    if paths.level == NOTHING:
        return rival if best - second >= penalty / 2 or now >= thresholds.open_by else NOTHING

    departure = n_levels
    for h in range(n_levels, hypotheses.n_all):
        if score[h] > score[departure]:
            departure = h
    # The departures are many, so the best of them must lead by the cost of naming it.
    naming = min(log((hypotheses.n_all - n_levels) / n_levels + 1), 0.75 * penalty)
    if score[departure] - held >= naming and score[departure] - best >= penalty:
        return NOTHING if paths.muted[departure] else departure

    # A rival has paid the penalty, unless a surprise has displaced the level in force too.
    ahead = best - held > (0 if paths.since[paths.level] == paths.held_since else penalty / 2)
    clear = ahead and best - second >= penalty / 2 and best > score[departure] - naming
    if (clear or best - held >= penalty) and now - paths.since[rival] >= thresholds.min_duration:
        return rival
    return NOTHING


@inner
def _surges(surges: Surges, node: int, start: float, end: float, weight: float) -> bool:
    """Add a row to a node's gain, and tell whether that has only now paid the penalty."""
    loss = (surges.factor - 1) * surges.usual[node]
    gain = surges.gain[node]
    if surges.at[node] < end:
        gain -= loss * max(start - surges.at[node], 0)
        if gain <= 0:
            gain, surges.since[node], surges.reported[node] = 0.0, start, False
        gain -= loss * (end - start)
    surges.gain[node], surges.at[node] = min(gain + weight * log(surges.factor), 2 * surges.penalty), end
    if surges.reported[node] or surges.gain[node] < surges.penalty:
        return False
    surges.reported[node] = True
    return True
