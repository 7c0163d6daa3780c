"""`compare`: what differs between before and after a given time."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from tempoblocks.data.observed import Gap
from tempoblocks.data.timeaxis import Instant
from tempoblocks.errors import InputError
from tempoblocks.model import Model
from tempoblocks.pipeline.comparing import compared
from tempoblocks.pipeline.options import FitOptions


def compare(
    events: Any,
    *,
    at: Instant,
    model: Model | None = None,
    directed: bool = False,
    bipartite: bool = False,
    self_loops: bool = False,
    start: Instant | None = None,
    end: Instant | None = None,
    exclude: Iterable[Gap] = (),
    jobs: int | None = None,
    memory: int | str | None = None,
) -> pl.DataFrame:
    """Say what differs between the events before a time and those from then on.

    Args:
        events: An `Events`, or anything that `read_events` reads with no options, such as a path or a frame.
        at: The first moment of "after": a number or, where the input has dates, a date or ISO 8601 text.
        model: Adds rows for its pairs of groups. It also lends its direction, sides and self-loops.
        directed: Pairs are ordered.
        bipartite: Sources and targets are separate sides.
        self_loops: Count events from a node to itself. The total's description tells of them either way.
        start: The start of "before", by default the first event.
        end: The end of "after", by default the last event.
        exclude: Time that was not observed: a list of `(start, end)` pairs or of `"FROM..TO"`.
        jobs: How many threads to use, by default one for each core. It changes no result.
        memory: The most memory for the process to use, as for `fit`. It changes no result.

    Returns:
        A row for the `total`, then up to 1,000 of each other `kind`: `groups`, `node` and `pair`. Within a
        kind, those whose share of the events differs most come first. `source` and `target` name the groups
        or nodes, and a single node is in `source`. `before` and `after` are events a day, or for each unit
        of time if the unit is unknown, and `ratio` is after over before. `stands_out` says whether the share
        differs by more than the log's own scatter. `description` is a sentence.

    Raises:
        InputError: If the events cannot be read, if `at` has no observed time on one of its sides, or if
            the model knows none of the nodes.

    Examples:
        >>> import tempoblocks as tb
        >>> events, _ = tb.simulate(nodes=10, events=2000)
        >>> tb.compare(events, at=500)["kind"].unique(maintain_order=True).to_list()
        ['total', 'node', 'pair']
    """
    options = FitOptions.among(locals())
    if not (model is None or isinstance(model, Model)):
        raise InputError(f"Cannot use a {type(model).__name__} as a model. Give one from fit or load.")
    return compared(events, at, model, options)
