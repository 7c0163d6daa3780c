"""`sweep`: one table of scores over ranges of sizes."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, product
from math import prod
from typing import Any

import polars as pl

from tempoblocks.data.observed import Gap
from tempoblocks.data.timeaxis import Duration, Instant
from tempoblocks.errors import InputError
from tempoblocks.parallel.workers import Progress
from tempoblocks.pipeline.options import FitOptions, require_whole
from tempoblocks.pipeline.sweeping import Row, sweep_rows

Range = int | Iterable[int]

MAX_CELLS = 10_000
SIZES = ("groups", "segments", "levels")


COLUMNS = dict.fromkeys(SIZES, int) | dict.fromkeys(Row._fields, float)


def sweep(
    events: Any,
    *,
    groups: Range | None = None,
    segments: Range | None = None,
    levels: Range | None = None,
    degree_corrected: bool | None = None,
    echoes: bool | None = None,
    pair_effects: bool | None = None,
    turnover: bool | None = None,
    switching: bool | None = None,
    known_groups: Any = None,
    min_duration: Duration | None = None,
    theta: float | None = None,
    eta: float | None = None,
    directed: bool = False,
    bipartite: bool = False,
    self_loops: bool = False,
    roster: Any = None,
    start: Instant | None = None,
    end: Instant | None = None,
    exclude: Iterable[Gap] = (),
    merge_repeats: Duration | None = None,
    resolution: Duration | None = None,
    seed: int = 0,
    effort: float = 1,
    search: str = "thorough",
    solver: str = "linear",
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    memory: int | str | None = None,
) -> pl.DataFrame:
    """Fit every combination of some sizes, and score each.

    Each size is a number or an iterable of numbers. Times and durations are written as for `fit`.

    Args:
        events: An `Events`, or anything that `read_events` reads with no options.
        groups: The numbers of groups. Needed, unless `known_groups` is given.
        segments: The numbers of segments. Needed.
        levels: The numbers of levels. If left out, each segment has a level of its own.
        degree_corrected: Give each node an activity, so that rates follow whom nodes meet and not how much.
        echoes: Discount events that follow from others, as in `fit`. By default off.
        pair_effects: Find the groups with pair effects, as in `fit`. By default off.
        turnover: Nodes may join and leave, as in `fit`. By default off.
        switching: Nodes may change group, as in `fit`. By default off.
        known_groups: Each node's group: a mapping from node to label, a frame or a file.
        min_duration: The least observed duration of a segment.
        theta: The prior count of a rate, as in `fit`.
        eta: The prior exposure of a rate, as in `fit`.
        directed: Pairs are ordered.
        bipartite: Sources and targets are separate sides.
        self_loops: Keep events from a node to itself.
        roster: Nodes to include even if they have no event.
        start: The start of the observed time, by default the first event.
        end: Its end, by default the last event.
        exclude: Time that was not observed: a list of `(start, end)` pairs or of `"FROM..TO"`.
        merge_repeats: Drop an event if its pair had one at most this long before.
        resolution: The width of a tick, as in `fit`. By default it is found from the times.
        seed: Seeds the search.
        effort: Scales the work of the search.
        search: Must be `"thorough"`, as each size starts from a smaller one.
        solver: The segment step, as in `fit`.
        jobs: How many threads to use. It changes no result.
        scheduler: The address of a Dask cluster to search on.
        progress: Called as `progress(stage, done, total)`.
        memory: The most memory for the process to use, as for `fit`. It changes no result.

    Returns:
        A row for each combination: the sizes asked for, `log_likelihood`, `normalized_log_likelihood`,
        `held_out` (the gain for each held-out event over one constant rate; higher is better) and `bic`
        (lower is better, but on real data it favours models that are too large).

    Raises:
        InputError: If a size is missing or its range empty, if there are over 10,000 combinations, or as for
            `fit`.

    Examples:
        >>> import tempoblocks as tb
        >>> events, _ = tb.simulate(nodes=20, groups=2, segments=3, levels=2, events=5000)
        >>> table = tb.sweep(events, groups=range(1, 4), segments=3, levels=2)
        >>> table.sort("bic")["groups"][0]
        2
    """
    if search == "published":
        raise InputError(
            "sweep starts each size from a smaller one, which --search published cannot. Drop it."
        )
    cells = _cells(FitOptions.among(locals() | dict.fromkeys(SIZES)), groups, segments, levels)
    return pl.DataFrame(sweep_rows(events, cells), COLUMNS, orient="row")


def _cells(
    options: FitOptions, groups: Range | None, segments: Range | None, levels: Range | None
) -> list[FitOptions]:
    """Return the options of each combination, checked, with the smallest sizes first."""
    if segments is None or (groups is None and options.known_groups is None):
        raise InputError(
            "sweep needs --groups and --segments, each a number or a range. fit chooses them itself."
        )
    ranges = list(map(_values, SIZES, (groups, segments, levels)))
    if prod(map(len, ranges)) > MAX_CELLS:
        raise InputError(f"That is more than {MAX_CELLS:,} combinations of sizes. Sweep fewer, or in steps.")
    if options.known_groups is not None and len(ranges[0]) > 1:
        raise InputError(
            "A range of --groups contradicts --known-groups, which fixes them. Drop one of the flags."
        )
    return [replace(options, groups=r, segments=k, levels=h or k) for r, k, h in product(*ranges)]


def _values(name: str, given: Any) -> list[int | None]:
    if given is None:
        return [None]
    many = isinstance(given, Iterable) and not isinstance(given, str)
    values = list(islice(given, MAX_CELLS + 1)) if many else [given]
    if not values:
        raise InputError(f"--{name} is an empty range. Give the smaller end first.")
    for value in values:
        require_whole(name, value, 1)
    return [*sorted({int(value) for value in values})]
