"""Fitting and scoring each of a grid of sizes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from math import log
from typing import Any, NamedTuple

import numpy as np

from tempoblocks.data.network import Network
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.scores import score
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.parallel.workers import Workers, start_workers
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.events import searched_rows, state_of
from tempoblocks.pipeline.fitting import find_groups
from tempoblocks.pipeline.opening import opened
from tempoblocks.pipeline.options import FitOptions
from tempoblocks.pipeline.results import parameters_of
from tempoblocks.pipeline.state import FitState
from tempoblocks.refinement.steps import climbed, place_segments, placed
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, prepared
from tempoblocks.selection.sweeps import is_within, sweep_sizes
from tempoblocks.spells.clocks import FoundSpells
from tempoblocks.statistics.blocks import Labels
from tempoblocks.statistics.sample import SampledLog


class Row(NamedTuple):
    log_likelihood: float
    normalized_log_likelihood: float | None
    held_out: float
    bic: float


def sweep_rows(data: Any, cells: list[FitOptions]) -> list[tuple[int | float | None, ...]]:
    """Return the sizes that each cell asks for, with their `Row`. The last cell is the largest."""
    with opened(data, cells[-1]) as events:
        context = FitContext("sweep", events, cells[-1])
        # Groups that were found beforehand are those of all nodes.
        whole = _finds_groups_first(context)
        sample = SampledLog.whole(context.network, context.occasions) if whole else searched_rows(context)
        problem, n_known = context.problem_of(sample), len(context.labels or ())
        asked = [Sizes(cell.groups or n_known, cell.segments or 1, cell.levels or 1) for cell in cells]
        held = [context.sizes_for(problem, sizes) for sizes in asked]
        rows = _fit_all(context, sample, problem, sorted(set(held)))
    return [
        (sizes.groups, sizes.segments, sizes.levels, *rows[own])
        for sizes, own in zip(asked, held, strict=True)
    ]


def _finds_groups_first(context: FitContext) -> bool:
    return bool(context.options.pair_effects and not context.labels) or context.follows_nodes


def _fit_all(
    context: FitContext, sample: SampledLog, problem: Problem, grid: list[Sizes]
) -> dict[Sizes, Row]:
    options, rows = context.options, dict[Sizes, Row]()
    with start_workers(problem, options.jobs, options.scheduler, options.progress) as workers:
        for (optimizer, held_out, spells), sizes in zip(_fits(context, workers, grid), grid, strict=True):
            state = replace(
                state_of(context, optimizer, bool(options.degree_corrected), sample), spells=spells
            )
            if state.sample:
                state = replace(state, labels=_on_all_events(context, state))
            own = _row(parameters_of(context, state), context.network, held_out)
            # Sizes are upper bounds, and the prior can leave a smaller model a hair ahead.
            smaller = [row for other, row in rows.items() if is_within(other, sizes)]
            rows[sizes] = max([own, *smaller], key=lambda row: row.log_likelihood)._replace(held_out=held_out)
    return rows


def _on_all_events(context: FitContext, state: FitState) -> Labels:
    """Place the other nodes, and take the paper's steps as passes."""
    labels = place_segments(state.log, placed(state.log, state.labels), context.timeline.cuts)[0]
    return climbed(state.log, labels, ~state.is_anchored)


def _fits(
    context: FitContext, workers: Workers[Problem], grid: list[Sizes]
) -> Iterator[tuple[Optimizer, float, FoundSpells | None]]:
    """Groups with pair effects, and spells, are found once for each number of groups."""
    options, corrected = context.options, bool(context.options.degree_corrected)
    settings = options.seed, options.effort, options.solver
    if not _finds_groups_first(context):
        yield from ((*fit, None) for fit in sweep_sizes(workers, grid, corrected, *settings))
        return
    for n_groups, cells in groupby(grid, lambda sizes: sizes.groups):
        state = find_groups(context, n_groups)
        if spells := state.spells and state.spells.in_groups(state.labels.group):
            view = spells.view(spells.activities(context.occasions, corrected))
        else:
            view = partial(
                prepared, corrected=False, held=state.labels.group if options.pair_effects else None
            )
        fits = sweep_sizes(workers.viewing(view), list(cells), corrected and not spells, *settings)
        yield from ((*fit, spells) for fit in fits)


def _row(parameters: Parameters, network: Network, held_out: float) -> Row:
    scores = score(parameters, network)
    assert scores.log_likelihood is not None
    bic = _n_parameters(parameters) * log(network.n_events) - 2 * scores.log_likelihood
    return Row(scores.log_likelihood, scores.normalized_log_likelihood, held_out, bic)


def _n_parameters(parameters: Parameters) -> int:
    """Count the rates, the inner boundaries, the activities and the inner edges of spells."""
    spells, (start, end) = parameters.memberships, parameters.boundaries[[0, -1]]
    out, into = (len(np.unique(spells.group[weight[spells.node] > 0])) for weight in parameters.weights())
    edges = np.count_nonzero(spells.start > start) + np.count_nonzero(spells.end < end)
    blocks = out * (out + 1) // 2 if parameters.symmetric else out * into
    activities = sum(len(a) for a in (parameters.activity, parameters.in_activity) if a is not None)
    return parameters.n_levels * blocks + len(parameters.levels) - 1 + activities + int(edges)
