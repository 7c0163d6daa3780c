"""Making up a random model, as the paper does for its synthetic networks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.random import Generator

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.observed import Gap, elapsed, observed_intervals
from tempoblocks.data.resolution import Resolution, read_resolution, require_usable, round_down, step_length
from tempoblocks.data.timeaxis import SECONDS, Duration, Instant, TimeAxis
from tempoblocks.errors import InputError, notify
from tempoblocks.likelihood.activities import over_mean
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.memory import require_memory
from tempoblocks.simulation.drawing import time_after

DEFAULT_LENGTH = 1000


@dataclass(frozen=True)
class PlantingOptions:
    """The options of `simulate` that describe a model. A size that is None adapts to the others."""

    nodes: int = 60
    groups: int | None = None
    segments: int | None = None
    levels: int | None = None
    directed: bool = False
    bipartite: bool = False
    self_loops: bool = False
    degree_corrected: bool = False
    start: Instant | None = None
    end: Instant | None = None
    exclude: Sequence[Gap] = ()
    min_duration: Duration | None = None
    resolution: Duration = 0


def plant(options: PlantingOptions, rng: Generator) -> Parameters:
    """Draw groups, segments and rates. The rates are in proportion only, until they are rescaled."""
    n_groups, n_segments, n_levels = _sizes(options)
    _check(options, n_groups, n_segments)
    groups, sides = _groups(options, n_groups, rng)
    axis, observed = _timeline(options)
    shortest = None if options.min_duration is None else axis.duration(options.min_duration, "--min-duration")
    resolution = read_resolution(options.resolution, axis)

    def activity() -> Floats:
        return over_mean(rng.lognormal(size=options.nodes), sides)

    return Parameters(
        nodes=_names(options.nodes, sides),
        groups=groups,
        observed=observed,
        boundaries=_boundaries(observed, n_segments, shortest or 0, resolution, axis, rng),
        levels=_levels(n_segments, n_levels, rng),
        rates=_rates(n_levels, groups, sides, options.directed, rng),
        directed=options.directed,
        self_loops=options.self_loops,
        sides=sides,
        activity=activity() if options.degree_corrected else None,
        in_activity=activity() if options.degree_corrected and options.directed else None,
        time=axis,
        resolution=resolution,
        min_duration=shortest,
    )


def _sizes(options: PlantingOptions) -> tuple[int, int, int]:
    n_groups = options.groups or min(4 if options.bipartite else 3, options.nodes)
    n_segments = options.segments or (1 if options.levels == 1 else max(4, options.levels or 0))
    n_levels = min(options.levels or 3, n_segments)
    if n_levels < (options.levels or 0):
        notify(f"--levels is above --segments, so the number of levels is {n_levels:,}.")
    if n_levels == 1 and n_segments > 1:
        notify("Adjoining segments of one level are merged, so with one level there is one segment.")
        n_segments = 1
    return n_groups, n_segments, n_levels


def _check(options: PlantingOptions, n_groups: int, n_segments: int) -> None:
    if options.bipartite and (options.directed or options.self_loops):
        raise InputError(
            f"--bipartite contradicts {'--directed' if options.directed else '--self-loops'}: "
            "its events always run from a node of one side to a node of the other. Drop one of the flags."
        )
    if options.nodes == 1 and not options.self_loops:
        raise InputError("--nodes: one node has no other to interact with. Give 2 or more.")
    if options.bipartite and n_groups == 1:
        raise InputError("--groups: the two sides of a bipartite network share no group. Give 2 or more.")
    if n_groups > options.nodes:
        raise InputError(
            f"--groups: {options.nodes:,} nodes cannot fill {n_groups:,} groups. "
            "Give fewer groups, or more --nodes."
        )
    require_memory(
        200.0 * options.nodes + n_segments * (64.0 * n_groups**2 + 200),
        "A model of this size",
        "Give fewer --nodes, --groups or --segments.",
    )


def _groups(options: PlantingOptions, n_groups: int, rng: Generator) -> tuple[Ints, Ints | None]:
    """Return each node's group, numbered by size as in a fit, and its side."""
    if options.bipartite:
        left = _memberships(options.nodes // 2, n_groups // 2, rng)
        right = _memberships(options.nodes - len(left), n_groups - n_groups // 2, rng)
        groups, sides = np.r_[left, right + n_groups // 2], np.repeat([0, 1], [len(left), len(right)])
    else:
        groups, sides = _memberships(options.nodes, n_groups, rng), None
    return np.argsort(np.argsort(-np.bincount(groups), kind="stable"))[groups], sides


def _memberships(n_nodes: int, n_groups: int, rng: Generator) -> Ints:
    """Give every group one node, and each other node any group with equal probability."""
    return rng.permutation(np.r_[np.arange(n_groups), rng.integers(n_groups, size=n_nodes - n_groups)])


def _names(n_nodes: int, sides: Ints | None) -> pl.Series:
    """Name the nodes in the order of a fit: by side, then as text."""
    sizes = {"": n_nodes} if sides is None else dict(zip("st", np.bincount(sides).tolist(), strict=True))
    return pl.concat(prefix + pl.Series(np.arange(n)).cast(pl.String).sort() for prefix, n in sizes.items())


def _timeline(options: PlantingOptions) -> tuple[TimeAxis, Times]:
    dated = _is_date(options.start) or _is_date(options.end)
    axis = TimeAxis("s", dates=True) if dated else TimeAxis()
    length = int(SECONDS["w"]) if dated else DEFAULT_LENGTH
    if options.start is not None:
        start = axis.instant(options.start, "--start")
    else:
        start = axis.instant(options.end, "--end") - length if options.end is not None and dated else 0
    default_span = np.array([start, start + length], float)
    return axis, observed_intervals(default_span, axis, start, options.end, options.exclude)


def _is_date(instant: Instant | None) -> bool:
    try:
        float(str(instant or 0))
    except ValueError:
        return True
    return False


def _boundaries(
    observed: Times, n_segments: int, shortest: float, resolution: Resolution, axis: TimeAxis, rng: Generator
) -> Times:
    """Give each segment the shortest duration, and a random share of the observed time that is left."""
    total = np.diff(observed).sum()
    if resolution:
        require_usable(observed, resolution, axis)
        step = step_length(resolution, axis)
        if n_segments * step > total:
            raise InputError(
                f"--resolution: {n_segments:,} segments of a step or more do not fit in the observed time. "
                "Give a shorter step, fewer --segments or a later --end."
            )
        shortest = np.ceil(shortest / step) * step or step
    if n_segments * shortest > total:
        raise InputError(
            f"--min-duration: {n_segments:,} segments that long do not fit in the observed time. "
            "Give a shorter duration, fewer --segments or a later --end."
        )
    shares = rng.uniform(0.5, 1.5, n_segments)
    durations = shortest + (total - n_segments * shortest) * shares / shares.sum()
    boundaries: Times = np.r_[observed[0, 0], time_after(observed, durations.cumsum()[:-1]), observed[-1, 1]]
    if resolution and n_segments > 1:
        start, end = observed.ravel()[[0, -1]].tolist()
        boundaries = np.r_[start, round_down(boundaries[1:-1], start, end, resolution, axis), end]
    if not (np.diff(elapsed(observed, boundaries)) > 0).all():
        raise InputError(
            f"The observed time is too short to cut into {n_segments:,} segments. "
            "Give a --start and an --end that are further apart."
        )
    return boundaries


def _levels(n_segments: int, n_levels: int, rng: Generator) -> Ints:
    """Use every level once, and from then on any level but that of the segment before."""
    later_steps = rng.integers(1, max(n_levels, 2), n_segments - n_levels)
    levels: Ints = np.r_[np.arange(n_levels), (n_levels - 1 + later_steps.cumsum()) % n_levels]
    return levels


def _rates(n_levels: int, groups: Ints, sides: Ints | None, directed: bool, rng: Generator) -> Floats:
    n_groups = groups.max() + 1
    rates = rng.uniform(0.1, 1.9, (n_levels, n_groups, n_groups))
    if sides is not None:
        is_target = np.bincount(groups, sides) > 0
        rates *= np.outer(~is_target, is_target)
    elif not directed:
        rates = np.triu(rates) + np.triu(rates, 1).transpose(0, 2, 1)
    return rates
