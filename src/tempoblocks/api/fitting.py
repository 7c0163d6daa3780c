"""`fit`: groups, segments and levels from events."""

from collections.abc import Iterable
from typing import Any

from tempoblocks.data.observed import Gap
from tempoblocks.data.timeaxis import Duration, Instant
from tempoblocks.model import Model
from tempoblocks.parallel.workers import Progress
from tempoblocks.pipeline.fitting import fit_model
from tempoblocks.pipeline.options import FitOptions


def fit(
    events: Any,
    *,
    groups: int | None = None,
    segments: int | None = None,
    levels: int | None = None,
    scale: int | None = None,
    degree_corrected: bool | None = None,
    echoes: bool | None = None,
    pair_effects: bool | None = None,
    turnover: bool | None = None,
    switching: bool | None = None,
    roles: bool | None = None,
    known_groups: Any = None,
    attributes: Any = None,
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
    memory: int | str | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Model:
    """Find groups of nodes, segments of time, and the levels that the segments share.

    Sizes are upper bounds, and any that is left out is chosen from the data.

    A time is a number in the input's unit or, where the input has dates, a `datetime`, a `date` or ISO 8601
    text. A duration is a number or, where the unit is known, a `timedelta` or text such as `"90s"` or `"2d"`.

    Args:
        events: An `Events`, or anything that `read_events` reads with no options, such as a path or a frame.
        groups: The most groups to find (the paper's R).
        segments: The most segments to cut time into (K).
        levels: The most levels that the segments share (H). More levels than segments means as many.
        scale: Take this row of `Model.scales` as the groups, in place of the chosen one. The coarsest is 0.
        degree_corrected: Give each node an activity, so that groups follow whom nodes meet and not how much.
            It is chosen from the data if any size is left out and the groups are not known, and else off.
        echoes: Count repeats, replies and copies to further recipients as the one occasion that they are.
            Reported rates stay those of all events. By default they are looked for if any size is left out.
        pair_effects: Allow for pairs that meet far more than their groups explain, so that those neither pass
            for groups nor drown them. The default is as for `echoes`.
        turnover: Nodes may join and leave: see `Model.memberships`. The default is as for `echoes`.
        switching: Nodes may change group. The default is as for `echoes`, but off with `known_groups`.
        roles: Look for roles, which say when in the day or week a node sends and receives, and for the flows
            between them: see `Model.roles`. They do not change the fit. The default is as for `echoes`.
        known_groups: Fixes the groups: a mapping from node to label, a frame or a file.
        attributes: Facts about the nodes to describe the groups by: a frame or a file with the name and a
            column for each fact, or a mapping from node to one fact. They do not change the fit.
        min_duration: The least observed duration of a segment.
        theta: Rates are `(count + theta) / (exposure + eta)`. By default 0.001.
        eta: By default `theta` over the overall rate, which is then the rate of a chunk with no exposure.
        directed: Pairs are ordered.
        bipartite: Sources and targets are separate sides. They share no group, and `groups` counts both.
        self_loops: Keep events from a node to itself, which are otherwise dropped and counted.
        roster: Nodes to include even if they have no event: a list, a frame or a file. Its columns
            `start` and `end`, if it has them, give each node's first and last time.
        start: The start of the observed time, by default the first event. Earlier events are left out.
        end: Its end, by default the last event. Later events are left out.
        exclude: Time that was not observed: a list of `(start, end)` pairs or of `"FROM..TO"`.
        merge_repeats: Drop an event if its pair had one at most this long before. Each that stays counts 1.
        resolution: The width of a tick: a duration, `"day"`, `"month"` or `"year"`. An event stamped t then
            happened between t and the next step. With 0 events are instants, as in the paper. By default
            it is found from the times if they are coarse enough to matter, and 0 with `search="published"`.
        seed: On one platform, the same events and seed give the same model.
        effort: Scales the work of the search.
        search: `"thorough"`, or `"published"` for one run of the paper's loop, which needs all three sizes.
        solver: The segment step: `"linear"`, or the slower references `"smawk"` and `"quadratic"`.
        jobs: How many threads to use, by default one for each core. It changes no result.
        memory: The most memory for the process to use: bytes, or text such as `"2GB"`. Events that are read
            by this call then wait on disk. By default, what is available. It changes no result.
        scheduler: The address of a Dask cluster to search on. Its workers read and keep the events if those
            are several files that they can reach.
        progress: Called as `progress(stage, done, total)`, where `stage` is text for people.

    Returns:
        The best model found. Groups are numbered from 0 by size, and levels by first appearance.

    Raises:
        InputError: If the events cannot be read or none is observed, if an option is invalid or contradicts
            another, or if the sizes would not fit in memory.

    Examples:
        >>> import tempoblocks as tb
        >>> events, _ = tb.simulate(nodes=20, groups=2, segments=3, levels=2, events=5000)
        >>> model = tb.fit(events, groups=2, segments=3, levels=2)
        >>> model.segments["level"].to_list()
        [0, 1, 0]
    """
    return fit_model(events, FitOptions.among(locals()))
