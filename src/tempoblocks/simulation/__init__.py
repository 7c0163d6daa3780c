"""The paper's generator: events together with the model that made them."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from tempoblocks.data.events import Events
from tempoblocks.data.observed import Gap
from tempoblocks.data.timeaxis import Duration, Instant
from tempoblocks.errors import InputError
from tempoblocks.forks import refuse_if_forked
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.scores import score
from tempoblocks.model import Model
from tempoblocks.simulation.drawing import as_events, draw_network, rescale
from tempoblocks.simulation.echoing import with_echoes
from tempoblocks.simulation.planting import PlantingOptions, plant
from tempoblocks.version import __version__

DEFAULT_EVENTS = 100_000
SIZES = ("nodes", "groups", "segments", "levels")
TIMELINE = ("start", "end", "min_duration", "resolution")
KIND = ("directed", "bipartite", "self_loops", "degree_corrected")


def simulate(
    model: Model | None = None,
    *,
    nodes: int | None = None,
    groups: int | None = None,
    segments: int | None = None,
    levels: int | None = None,
    events: int | None = None,
    directed: bool = False,
    bipartite: bool = False,
    self_loops: bool = False,
    degree_corrected: bool = False,
    start: Instant | None = None,
    end: Instant | None = None,
    exclude: Iterable[Gap] = (),
    min_duration: Duration | None = None,
    resolution: Duration | None = None,
    echoes: bool = False,
    seed: int = 0,
) -> tuple[Events, Model]:
    """Draw events from a given model, or from a random one.

    The work grows with the events and the nodes, not with the pairs of nodes.

    Args:
        model: The model to draw from. It settles everything but `events`, `echoes` and `seed`.
        nodes: How many nodes a random model has, by default 60.
        groups: Its groups, by default 3, or 4 if bipartite.
        segments: Its segments, by default 4.
        levels: Its levels, by default 3.
        events: The exact number to draw, for which the rates are scaled. By default 100,000 from a random
            model, and from a given one a Poisson number at its own rates.
        directed: Pairs are ordered.
        bipartite: Sources and targets are separate sides.
        self_loops: A node may have events with itself.
        degree_corrected: The nodes differ in activity.
        start: The start of the timeline: a number or a date, by default 0.
        end: Its end, by default 1000 later, or a week if `start` is a date.
        exclude: Time with no events, which counts as not observed: as for `fit`.
        min_duration: The least observed duration of a segment.
        resolution: Round the times down to this step: a duration, `"day"`, `"month"` or `"year"`. A given
            model rounds them to its own.
        echoes: Let some rows follow others, as they did in the log that `model` was fitted to.
        seed: Seeds the model and the events.

    Returns:
        The events, and their true model, scored on them.

    Raises:
        InputError: If the sizes contradict each other or a given model, or would not fit in memory.

    Examples:
        >>> import tempoblocks as tb
        >>> events, truth = tb.simulate(nodes=40, groups=2, events=2000, directed=True, seed=1)
        >>> len(events), truth.n_groups
        (2000, 2)
    """
    parameters, n_events, rng, provenance = plan(**locals())
    network = draw_network(parameters, n_events, rng)
    if echoes:
        network = with_echoes(network, parameters, rng)
    return as_events(network), Model(parameters, score(parameters, network), provenance)


class Plan(NamedTuple):
    """All that is settled before the events are drawn."""

    parameters: Parameters
    n_events: int | None
    rng: np.random.Generator
    provenance: dict[str, Any]


def plan(
    model: Model | None,
    events: int | None,
    echoes: bool,
    seed: int,
    exclude: Iterable[Gap] = (),
    **given: Any,
) -> Plan:
    """Check the arguments of `simulate`, and plant or adopt the model."""
    refuse_if_forked()
    sizes, timeline, kind = ({name: given.get(name) for name in names} for names in (SIZES, TIMELINE, KIND))
    gaps = [exclude] if isinstance(exclude, str) else list(exclude)
    options: dict[str, Any] = {
        **{name: _whole(size, name, 1) for name, size in sizes.items() if size is not None},
        **{name: True for name, wanted in kind.items() if wanted},
        **{name: value for name, value in timeline.items() if value is not None},
        **({"exclude": gaps} if gaps else {}),
    }
    seed = _whole(seed, "seed", 0)
    rng = np.random.default_rng(seed)

    if model is None:
        parameters = plant(PlantingOptions(**options), rng)
        events = DEFAULT_EVENTS if events is None else events
    else:
        _check_alone(model, options)
        # Its rates count what was left after merging, so the events drawn from them are not to be merged.
        parameters = replace(model.parameters, merge_repeats=None)
    if events is not None:
        options["events"] = events = _whole(events, "events", 1)
        parameters = rescale(parameters, events)
    if echoes:
        options["echoes"] = True
    else:
        parameters = replace(parameters, echoes=None, occasion_shares=None)
    provenance = {"version": __version__, "call": "simulate", "options": _as_json(options), "seed": seed}
    return Plan(parameters, events, rng, provenance)


def _whole(value: object, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) < 2**63:
        raise InputError(f"--{name}: cannot use {value!r}. Give a whole number from {least} to 2^63 - 1.")
    return int(value)


def _check_alone(model: Model, options: dict[str, Any]) -> None:
    if not isinstance(model, Model):
        raise InputError(
            f"Cannot draw from a {type(model).__name__}. "
            "Give a Model, as `load` returns, or give sizes by keyword: simulate(nodes=60)."
        )
    if options:
        flags = ", ".join("--" + name.replace("_", "-") for name in options)
        raise InputError(
            f"A saved model contradicts {flags}: it settles the nodes, the sizes and the timeline. "
            "Give only --events, --echoes and --seed with it, or leave the model out."
        )


def _as_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _as_json(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    return value if isinstance(value, int | float) else str(value)
