"""From the state of a fit to the user's model: canonical labels, rates in the file's unit, and findings."""

from functools import partial

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.events import plural
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.findings.finding import Certainty
from tempoblocks.findings.hints import hints_for
from tempoblocks.likelihood.activities import Activities, node_weights
from tempoblocks.likelihood.exposure import total_mass
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.spells import Presence, Spells
from tempoblocks.model import Model
from tempoblocks.model.findings import Scales
from tempoblocks.parallel.threads import both
from tempoblocks.pipeline.confidence import confidence_of
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.reasons import details_of
from tempoblocks.pipeline.scales import nested_around
from tempoblocks.pipeline.state import FitState
from tempoblocks.search.problem import prior_of
from tempoblocks.statistics.intervals import count_cells


def finished(context: FitContext, state: FitState) -> Model:
    """Return the model with its confidence, its findings and the record of how it came about."""
    context.log.report("Making the findings")
    parameters = parameters_of(context, state)
    notify_if_smaller(context, parameters)
    confidence, hints = both(
        lambda: None if context.labels else confidence_of(context, state),
        partial(hints_for, context.network, parameters),
        context.jobs,
    )
    scales = None
    if state.groups:
        tree = nested_around(state.groups, parameters.groups, parameters.n_groups)
        nesting, gains, _ = map(np.array, zip(*tree.scales, strict=True))
        scales = Scales(nesting, gains.round(4), tree.chosen)
    certainty = Certainty(confidence, state.search.rival_boundaries, scales)
    return context.model(parameters, hints, certainty, **details_of(context, state, parameters))


def parameters_of(context: FitContext, state: FitState, smoothed: bool = True) -> Parameters:
    """Keep the groups and levels in use, groups by size and levels by first appearance, and rate them.

    Unless `smoothed`, only an empty block feels the prior.
    """
    network, labels, spells = context.network, state.labels, state.spells
    homes, groups = state.homes(context), _by_appearance(labels.group)
    by_size = groups[np.argsort(-np.bincount(homes, minlength=groups.max() + 1)[groups], kind="stable")]
    groups = np.sort(groups) if context.labels else by_size
    group, levels = _renumber(labels.group, groups), _renumber(labels.levels, _by_appearance(labels.levels))
    homes, spells = _renumber(homes, groups), spells and spells.in_groups(group)
    activities = (
        spells.activities(network, state.corrected) if spells else context.activities(state.corrected)
    )

    def by_block(cells: Floats) -> Floats:
        return cells if network.directed else (cells + cells.transpose(0, 2, 1)) / (1 + np.eye(len(groups)))

    def counted(rows: Network) -> Floats:
        on_rows = spells.rows if spells else Spells.throughout(group, 0, len(network.time))
        cuts = network.row_cuts(labels.boundaries)
        return by_block(count_cells(rows, on_rows, cuts, levels, levels.max() + 1, len(groups)))

    positions = spells.positions if spells else Spells.throughout(group, 0.0, 1.0)
    exposure, all_pairs = _exposure(context, positions, activities, labels.boundaries, levels)
    counts, exposure = counted(network), by_block(exposure)
    theta, eta = prior_of(*context.log.prior, network.total_count / all_pairs)
    rates = (counts + theta) / (exposure + eta)
    rates = np.divide(counts, exposure, out=rates, where=(counts > 0) & (not smoothed))
    if network.sides is not None:
        is_target = np.bincount(group, network.sides[positions.node]) > 0
        rates *= np.outer(~is_target, is_target)
    shares = None
    if context.echoes:  # with one more occasion of the usual size, so that an empty block has a share too
        shares = (counted(context.occasions) + 1) / (counts + context.echoes.rows_per_occasion)
    return Parameters(
        nodes=network.names,
        groups=homes,
        observed=network.observed,
        boundaries=labels.boundaries,
        levels=levels,
        rates=rates / np.diff(network.observed).sum(),
        directed=network.directed,
        self_loops=network.self_loops,
        sides=network.sides,
        activity=activities[0],
        in_activity=activities[1],
        group_labels=context.labels,
        time=network.axis,
        resolution=network.resolution,
        merge_repeats=network.merge_repeats,
        min_duration=context.min_duration,
        boundary_price=state.search.penalty,
        spells=spells and spells.times.unsteady(homes, *network.observed.ravel()[[0, -1]]),
        echoes=context.echoes,
        occasion_shares=shares,
        dispersion=round(state.timeline.dispersion, 3) if state.timeline else 1.0,
    )


def _exposure(
    context: FitContext, positions: Spells, activities: Activities, boundaries: Floats, levels: Ints
) -> tuple[Floats, float]:
    """Return the exposure by level, source group and target group, and the mass of all pairs."""
    network, shares = context.network, context.log.shares
    weights, passed = (
        node_weights(network.n_nodes, network.sides, *activities),
        elapsed(network.observed, boundaries),
    )
    presence = Presence.of(positions, *weights, positions.n_groups, shares, edges := passed / passed[-1])
    level = levels[np.searchsorted(edges, presence.knots[:-1], "right") - 1]
    exposure = [presence.total(np.diff(presence.knots), level == h) for h in range(levels.max() + 1)]
    return np.array(exposure), total_mass(*weights, shares)


def notify_if_smaller(context: FitContext, parameters: Parameters) -> None:
    options = context.options
    most_levels = options.levels and min(options.levels, options.segments or options.levels)
    asked = {"group": options.groups, "segment": options.segments, "level": most_levels}
    found = {"group": parameters.n_groups, "segment": len(parameters.levels), "level": parameters.n_levels}
    fewer = [f"{plural(found[size], size)}, not {n:,}" for size, n in asked.items() if n and found[size] < n]
    if fewer:
        context.notify(
            f"The model is smaller than asked, as the data gave no use for more: {'; '.join(fewer)}."
        )


def _by_appearance(labels: Ints) -> Ints:
    used, first = np.unique(labels, return_index=True)
    ordered: Ints = used[np.argsort(first)]
    return ordered


def _renumber(labels: Ints, order: Ints) -> Ints:
    number = np.zeros(order.max() + 1, np.int64)
    number[order] = np.arange(len(order))
    return number[labels]
