"""From the search's numbers to the user's: canonical labels, real times, and rates in the file's unit."""

import numpy as np

from tempoblocks.api.context import FitContext
from tempoblocks.arrays import Ints, Times
from tempoblocks.data.events import plural
from tempoblocks.likelihood.activities import Activities
from tempoblocks.likelihood.grid import cut_times
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.pricing import implied_price
from tempoblocks.search.problem import State


def parameters_of(context: FitContext, optimizer: Optimizer, activities: Activities) -> Parameters:
    """Keep the groups and levels that are in use: groups by size, and levels by first appearance."""
    network, tables, state = context.network, optimizer.tables, optimizer.state
    groups, levels = _by_appearance(state.group), _by_appearance(state.levels)
    by_size = groups[np.argsort(-np.bincount(state.group)[groups], kind="stable")]
    groups = np.sort(groups) if context.labels else by_size
    rates = tables.rates[levels][:, tables.block[np.ix_(groups, groups)]] / np.diff(network.observed).sum()
    if network.sides is not None:
        out, into, _ = tables.weight[groups].T
        rates *= np.outer(out, into) > 0
    return Parameters(
        nodes=network.names,
        groups=_renumber(state.group, groups),
        observed=network.observed,
        boundaries=boundaries_of(context, state),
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
        boundary_price=implied_price(optimizer),
    )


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
