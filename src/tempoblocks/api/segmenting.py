"""`segment`: the best segments for known groups, each segment with rates of its own."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

from tempoblocks.data.observed import Gap
from tempoblocks.data.timeaxis import Duration, Instant
from tempoblocks.errors import InputError
from tempoblocks.model import Model
from tempoblocks.pipeline.options import FitOptions, require_whole
from tempoblocks.pipeline.segmenting import segment_model


def segment(
    events: Any,
    *,
    known_groups: Any,
    segments: int,
    epsilon: float = 0.0,
    degree_corrected: bool = False,
    min_duration: Duration | None = None,
    theta: float = 0.0,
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
) -> Model:
    """Find the provably best segments for known groups, each segment being a level of its own.

    No model with these groups and that many segments has a log-likelihood above the result's plus
    `provenance["bound"]`, if its boundaries lie at the edges of ticks. At a resolution of 0 that means just
    after an event, so a silence cannot be a segment of its own. Times and durations are written as for `fit`.

    Args:
        events: An `Events`, or anything that `read_events` reads with no options.
        known_groups: Each node's group: a mapping from node to label, a frame or a file.
        segments: The most segments to cut time into.
        epsilon: With 0 the answer is exact and the bound is 0; that takes up to 100,000 distinct times. With
            more, pass 0.001 or less: the bound is then at most `epsilon` times the log-likelihood that the
            optimum loses against giving every distinct time its own rates.
        degree_corrected: Give each node an activity, so that rates follow whom nodes meet and not how much.
        min_duration: The least observed duration of a segment.
        theta: Smooths the rates as in `fit`, once the boundaries are placed. What that loses is added to the
            bound. By default the rates are the most likely ones.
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

    Returns:
        The model, with the groups under their own labels.

    Raises:
        InputError: If a node has no label, if there are too many times for an exact answer, or as for `fit`.

    Examples:
        >>> import tempoblocks as tb
        >>> events, truth = tb.simulate(nodes=20, groups=2, segments=3, levels=3, events=2000)
        >>> known = dict(truth.groups.select("node", "group").iter_rows())
        >>> model = tb.segment(events, known_groups=known, segments=3)
        >>> model.n_segments, model.log_likelihood >= truth.log_likelihood
        (3, True)
    """
    options = FitOptions.among(locals())
    _check(known_groups, segments, epsilon)
    return segment_model(events, options, float(epsilon))


def _check(known_groups: object, segments: object, epsilon: object) -> None:
    if known_groups is None:
        raise InputError("segment needs known_groups. Give each node's label, or use fit to find the groups.")
    require_whole("segments", segments, 1)
    if isinstance(epsilon, bool) or not isinstance(epsilon, Real) or not 0 <= float(epsilon) < math.inf:
        raise InputError(
            f"epsilon is {epsilon!r}. Give 0 for the exact answer, or a small number like 0.001."
        )
