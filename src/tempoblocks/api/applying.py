"""`apply`: a model's levels in new events."""

from collections.abc import Iterable
from typing import Any

from tempoblocks.data.observed import Gap
from tempoblocks.data.timeaxis import Duration, Instant
from tempoblocks.errors import InputError
from tempoblocks.model import Model
from tempoblocks.pipeline.applying import apply_model
from tempoblocks.pipeline.options import FitOptions


def apply(
    model: Model,
    events: Any,
    *,
    segments: int | None = None,
    min_duration: Duration | None = None,
    roster: Any = None,
    attributes: Any = None,
    start: Instant | None = None,
    end: Instant | None = None,
    exclude: Iterable[Gap] = (),
    resolution: Duration | None = None,
    memory: int | str | None = None,
) -> Model:
    """Find which of a model's levels new events are in, and when.

    The model's groups, rates and numbering are kept, and so are its direction, sides, self-loops and merging.
    A node that it has not seen is placed in its best group, with a `Notice`.

    Within the model's time its spells hold. After it each node is in its last group, and one that was away
    returns with its next event. New moves are looked for only if the model looked for any.

    Args:
        model: A fitted or loaded model.
        events: The new events: an `Events`, or anything that `read_events` reads. That is read with the
            model's reading options, where it allows them.
        segments: The most segments. If left out, each boundary must earn the model's penalty for one.
        min_duration: The least observed duration of a segment, by default the model's.
        roster: Nodes to include even if they have no event.
        attributes: Facts about the nodes to describe the groups by: a frame or a file with the name and a
            column for each fact, or a mapping from node to one fact. They do not change the fit.
        start: The start of the observed time, by default the first event.
        end: Its end, by default the last event.
        exclude: Time that was not observed: a list of `(start, end)` pairs or of `"FROM..TO"`.
        resolution: The width of a tick, as in `fit`. By default it is found from the new events.
        memory: The most memory for the process to use, as for `fit`. It changes no result.

    Returns:
        A model of the new events. A high `misfit_per_event` in its `segments` marks a stretch that is like
        none of the levels.

    Raises:
        InputError: If `model` is not a `Model`, if the events cannot be read, or if an option is invalid.

    Examples:
        >>> import tempoblocks as tb
        >>> _, model = tb.simulate(nodes=20, groups=2, segments=3, levels=2, events=5000)
        >>> later, _ = tb.simulate(model, seed=1)
        >>> tb.apply(model, later).segments["level"].to_list()
        [0, 1, 0]
    """
    given = FitOptions.among(locals())
    if not isinstance(model, Model):
        raise InputError(f"apply takes a Model first, not {type(model).__name__}. Read a file with load().")
    return apply_model(model, events, given)
