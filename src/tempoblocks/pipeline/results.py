"""From the search's numbers to the user's: canonical labels, real times, and rates in the file's unit."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from tempoblocks.arrays import Ints, Times
from tempoblocks.data.events import plural
from tempoblocks.likelihood.activities import Activities
from tempoblocks.likelihood.grid import cut_times
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.structures import Tables
from tempoblocks.pipeline.context import FitContext
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.penalties import implied_penalty
from tempoblocks.search.problem import Problem, State, with_activities
from tempoblocks.spells.clocks import FoundSpells


def parameters_of(
    context: FitContext, optimizer: Optimizer, corrected: bool, spells: FoundSpells | None = None
) -> Parameters:
    """With `spells`, those are the optimizer's nodes."""
    activities = spells.activities(context.network, corrected) if spells else context.activities(corrected)
    view = spells.view(activities) if spells else partial(with_activities, activities=activities)
    tables = _of_all_events(context, optimizer, view) if context.echoes else optimizer.tables
    state, both = optimizer.state, (tables, optimizer.tables)
    boundaries = boundaries_of(context, state)
    return labelled(context, state, boundaries, both, activities, implied_penalty(optimizer), spells)


def labelled(
    context: FitContext,
    state: State,
    boundaries: Times,
    rated: tuple[Tables, Tables],
    activities: Activities,
    penalty: float,
    spells: FoundSpells | None = None,
) -> Parameters:
    """Keep the groups and levels that are in use: groups by size, and levels by first appearance.

    `rated` has the tables of all events, and those of the events weighted for echoes.
    """
    network, (tables, weighted) = context.network, rated
    groups, levels = _by_appearance(state.group), _by_appearance(state.levels)
    homes = spells.homes(network) if spells else state.group
    by_size = groups[np.argsort(-np.bincount(homes, minlength=groups.max() + 1)[groups], kind="stable")]
    groups = np.sort(groups) if context.labels else by_size
    blocks, shares = tables.block[np.ix_(groups, groups)], None
    rates = tables.rates[levels][:, blocks] / np.diff(network.observed).sum()
    if context.echoes:
        # With one more occasion of the usual size, so that an empty block has a share too.
        shares = (weighted.by_level + 1) / (tables.by_level + context.echoes.rows_per_occasion)
    if network.sides is not None:
        out, into, _ = tables.weight[groups].T
        rates *= np.outer(out, into) > 0
    unsteady = spells and spells.times.unsteady(homes, *network.observed.ravel()[[0, -1]])
    return Parameters(
        nodes=network.names,
        groups=_renumber(homes, groups),
        observed=network.observed,
        boundaries=boundaries,
        levels=_renumber(state.levels, levels),
        rates=rates,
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
        boundary_price=penalty,
        spells=unsteady and unsteady._replace(group=_renumber(unsteady.group, groups)),
        echoes=context.echoes,
        occasion_shares=None if shares is None else shares[levels][:, blocks],
    )


def _of_all_events(context: FitContext, optimizer: Optimizer, view: Callable[[Problem], Problem]) -> Tables:
    """Take the rate step again, with no row discounted."""
    problem, count = context.problem, context.network.count
    graph = problem.graph._replace(count=np.empty(0) if count is None else np.array(count, float))
    problem = replace(problem, graph=graph, n_events=float(context.network.n_events))
    return Optimizer(view(problem), optimizer.sizes, optimizer.state).tables


def boundaries_of(context: FitContext, state: State) -> Times:
    return cut_times(context.network, context.problem.ticks, state.cuts)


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
