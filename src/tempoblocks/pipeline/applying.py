"""Placing new events in the groups and levels of an earlier model."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.events import Events, plural
from tempoblocks.data.network import Network, node_table
from tempoblocks.data.network.nodes import numbers_in
from tempoblocks.data.timeaxis import PER_SECOND, TimeAxis
from tempoblocks.errors import notify
from tempoblocks.findings.finding import Certainty
from tempoblocks.likelihood.activities import Activities, estimate_activities
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.spells import Spells
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.model import Model
from tempoblocks.pipeline.carrying import carry_spells, looks_for_moves, with_new_moves
from tempoblocks.pipeline.confidence import membership_chances
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.known import examples
from tempoblocks.pipeline.opening import opened
from tempoblocks.pipeline.options import FitOptions
from tempoblocks.pipeline.rereading import read_like
from tempoblocks.pipeline.state import FitState
from tempoblocks.refinement.fixed_rates import placed_under, timeline_under
from tempoblocks.search.penalties import least_penalty
from tempoblocks.spells.clocks import on_all_clocks
from tempoblocks.statistics.blocks import Labels

MAX_NAMES = 100  # of unseen nodes, in the provenance


def apply_model(model: Model, data: Any, options: FitOptions) -> Model:
    with opened(data, options, partial(read_like, model, {})) as events:
        return _applied(model, events, options)


def _applied(model: Model, events: Events, given: FitOptions) -> Model:
    events = events._spelled_as(model.parameters.nodes)
    old = _in_unit(model.parameters, events.axis)
    options = replace(
        given,
        directed=old.directed,
        bipartite=old.sides is not None,
        self_loops=old.self_loops,
        merge_repeats=old.merge_repeats,
        min_duration=old.min_duration if given.min_duration is None else given.min_duration,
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
    new = _place(context, old, before, switching)
    certainty = Certainty(_confidence(context, model, before, new), names=model.group_names["name"].to_list())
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


def _place(context: FitContext, old: Parameters, before: Ints, switching: bool) -> Parameters:
    """`before` holds each node's number in the old model, or -1."""
    network, seen, timeline = context.network, before >= 0, context.network.observed.ravel()[[0, -1]]
    activities = _activities(network, old, before)
    # An unseen node begins in the largest group of its side.
    old_sides = np.zeros(len(old.groups)) if old.sides is None else old.sides
    largest = [np.bincount(old.groups[old_sides == side], minlength=1).argmax() for side in (0, 1)]
    last_group = old.memberships.group[old.memberships.lasts]
    group = np.where(seen, last_group[before], np.take(largest, context.log.side))

    penalty = old.boundary_price or least_penalty(network.n_ticks)
    sizes = Sizes(old.n_groups, 1, old.n_levels, penalty)
    if segments := context.options.segments:
        sizes = Sizes(old.n_groups, context.most_segments(segments, 2 * network.n_ticks + 1), old.n_levels)
    rates = old.occasion_rates * np.diff(network.observed).sum()
    log = replace(context.log, activities=activities)
    static = placed_under(rates, log, Labels(group, timeline, np.zeros(1, int), sizes), ~seen)

    def place_among(times: Spells) -> tuple[Labels, Ints, Spells | None]:
        spells = on_all_clocks(times, network, old.n_groups)
        homes = spells.homes(network)
        unsteady = spells.times.unsteady(homes, *timeline)
        if unsteady is None and np.array_equal(homes, static.group):
            return static, homes, None
        among = log.among(spells.times, spells.positions, activities)
        return timeline_under(rates, among, static._replace(group=spells.times.group)), homes, unsteady

    labels, homes, unsteady = static, static.group, None
    carried = carry_spells(old, before, static.group, context)
    if old.spells or context.windows.stated.any():
        labels, homes, unsteady = place_among(carried)
    if switching:
        timed = network.row_cuts(labels.boundaries), labels.levels
        moved = with_new_moves(carried, old.boundaries[-1], context, timed, (rates, activities), seen)
        if not all(map(np.array_equal, moved, carried)):
            labels, homes, unsteady = place_among(moved)
    return replace(
        old,
        nodes=network.names,
        sides=network.sides,
        groups=homes,
        spells=unsteady,
        observed=network.observed,
        boundaries=labels.boundaries,
        levels=labels.levels.astype(np.int64),
        activity=activities[0],
        in_activity=activities[1],
        time=network.axis,
        resolution=network.resolution,
        min_duration=context.min_duration,
        boundary_price=penalty,
    )


def _confidence(context: FitContext, old: Model, before: Ints, new: Parameters) -> Floats | None:
    """Keep the model's confidence in the memberships that it has. `before` numbers its nodes, or is -1."""
    if old.findings is None or (known := old.findings.confidence) is None:
        return None
    spells, earlier = new.memberships, old.parameters.memberships
    kept = np.full((len(old.parameters.nodes) + 1, new.n_groups), -1.0)  # the last row is for unseen nodes
    np.maximum.at(kept, (earlier.node, earlier.group), known)
    confidence = kept[before[spells.node], spells.group]
    if (confidence < 0).any():
        labels = Labels(
            spells.group, new.boundaries, new.levels, Sizes(new.n_groups, len(new.levels), new.n_levels)
        )
        state = FitState.of(context, labels, new.activity is not None)
        if new.spells:
            found = on_all_clocks(spells, context.network, new.n_groups)
            log = context.log.among(
                found.times, found.positions, found.activities(context.occasions, state.corrected)
            )
            state = replace(state, log=log, spells=found)
        # A node is placed by its partners, so it is no surer than they are.
        fresh = membership_chances(context, state, sampling=False) * known.mean()
        confidence = np.where(confidence < 0, fresh, confidence)
    return confidence.round(3)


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
