"""`apply`: a model's levels in new events."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from tempoblocks.api.certainty import certainty_after
from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.events import Events, plural
from tempoblocks.data.network import Network, node_table
from tempoblocks.data.network.nodes import numbers_in
from tempoblocks.data.observed import Gap
from tempoblocks.data.timeaxis import PER_SECOND, Duration, Instant, TimeAxis
from tempoblocks.errors import InputError, notify
from tempoblocks.likelihood.activities import Activities, estimate_activities
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.spells import Spells
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.model import Model
from tempoblocks.pipeline.carrying import carry_spells, looks_for_moves, with_new_moves
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.known import examples
from tempoblocks.pipeline.options import FitOptions
from tempoblocks.pipeline.rereading import read_like
from tempoblocks.pipeline.results import boundaries_of
from tempoblocks.search.fixed_rates import run_with_rates
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.penalties import least_penalty
from tempoblocks.search.problem import State, with_activities
from tempoblocks.spells.clocks import on_all_clocks

MAX_NAMES = 100  # of unseen nodes, in the provenance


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
    events = events if isinstance(events, Events) else read_like(model, events, {})
    events = events._spelled_as(model.parameters.nodes)
    old = _in_unit(model.parameters, events.axis)
    options = replace(
        given,
        directed=old.directed,
        bipartite=old.sides is not None,
        self_loops=old.self_loops,
        merge_repeats=old.merge_repeats,
        min_duration=old.min_duration if min_duration is None else min_duration,
    )
    old_nodes = node_table(old.nodes, old.sides)
    context = FitContext("apply", events, options, staying=old_nodes, echoes=old.echoes)
    network = context.network
    if (old.time.unit is None) != (network.axis.unit is None):
        context.notify(
            "Only one of the model and the events has a known unit of time. Both are taken to share it."
        )
    before = numbers_in(old_nodes, network.nodes)
    switching = looks_for_moves(model)
    new, placed = _place(context, old, before, switching)
    certainty = certainty_after(context, model, before, new, placed)
    certainty = certainty._replace(names=model.group_names["name"].to_list())
    unseen = network.names.filter(before < 0)
    if len(unseen):
        notify(f"Placed {plural(len(unseen), 'node')} that the model had not seen ({examples(unseen)}).")
    report = {"count": len(unseen), "names": unseen.head(MAX_NAMES).to_list()}
    return context.model(
        new,
        [],
        certainty,
        options=given.record(),
        unseen_nodes=report,
        **({"looked_for": {"switching": True}} if switching else {}),
    )


def _place(
    context: FitContext, old: Parameters, before: Ints, switching: bool
) -> tuple[Parameters, Optimizer]:
    """`before` holds each node's number in the old model, or -1."""
    network, seen = context.network, before >= 0
    activities = _activities(network, old, before)
    given = np.where(seen, old.memberships.group[old.memberships.lasts][before], -1).astype(np.int32)
    problem = with_activities(replace(context.problem, given=given), activities)
    # An unseen node begins in the largest group of its side.
    old_sides = np.zeros(len(old.groups)) if old.sides is None else old.sides
    largest = [np.bincount(old.groups[old_sides == side], minlength=1).argmax() for side in (0, 1)]
    group = np.where(seen, given, np.take(largest, problem.graph.side))

    penalty = old.boundary_price or least_penalty(problem)
    sizes = Sizes(old.n_groups, 1, old.n_levels, penalty)
    if context.options.segments:
        sizes = Sizes(old.n_groups, context.sizes.segments, old.n_levels)
    rates, timeline = old.occasion_rates * np.diff(network.observed).sum(), network.observed.ravel()[[0, -1]]
    state, placed = run_with_rates(problem, sizes, group, rates)
    group = state.group.astype(np.int64)

    def place_among(times: Spells) -> tuple[State, Ints, Spells | None]:
        spells = on_all_clocks(times, network, old.n_groups)
        homes = spells.homes(network)
        unsteady = spells.times.unsteady(homes, *timeline)
        if unsteady is None and np.array_equal(homes, group):
            return static, homes, None
        return (
            run_with_rates(spells.view(activities)(context.problem), sizes, spells.times.group, rates)[0],
            homes,
            unsteady,
        )

    static, homes, unsteady = state, group, None
    carried = carry_spells(old, before, group, context)
    if old.spells or context.windows.stated.any():
        state, homes, unsteady = place_among(carried)
    if switching:
        levels = np.repeat(state.levels, np.diff(problem.ticks.offset[state.cuts]))
        moved = with_new_moves(carried, old.boundaries[-1], context, levels, (rates, activities), seen)
        if not all(map(np.array_equal, moved, carried)):
            state, homes, unsteady = place_among(moved)
    new = replace(
        old,
        nodes=network.names,
        sides=network.sides,
        groups=homes,
        spells=unsteady,
        observed=network.observed,
        boundaries=boundaries_of(context, state),
        levels=state.levels.astype(np.int64),
        activity=activities[0],
        in_activity=activities[1],
        time=network.axis,
        resolution=network.resolution,
        min_duration=context.min_duration,
        boundary_price=penalty,
    )
    return new, placed


def _activities(network: Network, old: Parameters, before: Ints) -> Activities:
    """Keep the model's activities, and take those of unseen nodes from the new events."""
    out, into = estimate_activities(network)

    def mixed(kept: Floats | None, fresh: Floats) -> Floats | None:
        return None if kept is None else np.where(before >= 0, kept[before], fresh)

    return mixed(old.activity, out), mixed(old.in_activity, out if into is None else into)


def _in_unit(parameters: Parameters, axis: TimeAxis) -> Parameters:
    """Express the rates, durations and times in the unit of the new events, where both units are known."""
    if not parameters.time.unit or not axis.unit or parameters.time.unit == axis.unit:
        return parameters
    scale = PER_SECOND[axis.unit] / PER_SECOND[parameters.time.unit]
    merge_repeats, min_duration = (
        d and d * scale for d in (parameters.merge_repeats, parameters.min_duration)
    )
    spells = parameters.spells
    echoes = parameters.echoes and replace(parameters.echoes, reach=parameters.echoes.reach * scale)
    return replace(
        parameters,
        rates=parameters.rates / scale,
        boundaries=parameters.boundaries * scale,
        spells=spells and spells._replace(start=spells.start * scale, end=spells.end * scale),
        echoes=echoes,
        merge_repeats=merge_repeats,
        min_duration=min_duration,
    )
