"""Searching the events themselves: with all sizes given, as in the paper, or to guess the levels."""

from dataclasses import replace
from functools import partial

import numpy as np

from tempoblocks.likelihood.grid import cut_times
from tempoblocks.parallel.workers import start_workers
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.state import FitState, SearchEnd
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.penalties import implied_penalty
from tempoblocks.search.problem import prepared
from tempoblocks.search.published import run_published
from tempoblocks.search.thorough import SearchResult, run_thorough
from tempoblocks.search.tuning import WORKING_SIZE
from tempoblocks.selection.levels import LevelSearch
from tempoblocks.statistics.blocks import Labels
from tempoblocks.statistics.sample import SampledLog, draw_sample


def search_events(context: FitContext) -> FitState:
    """Maximise the likelihood at the given sizes. Nodes outside a large log's sample get the group -1."""
    options, corrected = context.options, bool(context.options.degree_corrected)
    sample = searched_rows(context)
    problem = context.problem_of(sample)
    sizes = context.sizes_for(problem)
    if options.search == "published":
        result = SearchResult(
            run_published(prepared(problem, corrected), sizes, options.seed, options.solver)
        )
    else:
        with start_workers(problem, options.jobs, options.scheduler, options.progress) as workers:
            view = workers.viewing(partial(prepared, corrected=corrected))
            result = run_thorough(view, sizes, options.seed, options.effort, options.solver)
    state, rivals = state_of(context, result.optimizer, corrected, sample), result.as_good(1)
    if state.sample:
        return state
    search = state.search._replace(
        tasks=result.tasks,
        agreeing=result.agreeing,
        rival_boundaries=tuple(cut_times(sample.weighted, problem.ticks, rival.cuts) for rival in rivals),
        rival_groups=tuple(rival.group for rival in rivals),
        iterations=result.optimizer.rounds,
    )
    return replace(state, search=search)


def searched_rows(context: FitContext) -> SampledLog:
    """Return what a search at given sizes sees: all of the log, or a sample of a large one."""
    options, network = context.options, context.network
    if options.search == "published" or len(network.time) <= options.samples.whole:
        return SampledLog.whole(network, context.occasions)
    return _sample(context)


def state_of(
    context: FitContext, optimizer: Optimizer, corrected: bool, sample: SampledLog | None = None
) -> FitState:
    """Return the state of an optimizer of a sample, or of all events."""
    found, rows = optimizer.state, sample.weighted if sample else context.network
    boundaries = cut_times(rows, optimizer.problem.ticks, found.cuts)
    labels = Labels(found.group, boundaries, found.levels, optimizer.sizes)
    if sample is None or sample.is_whole:
        return replace(FitState.of(context, labels, corrected), search=SearchEnd(implied_penalty(optimizer)))
    group = np.full(context.network.n_nodes, -1) if context.given is None else context.given.copy()
    group[sample.nodes] = found.group
    state = FitState.of(context, labels._replace(group=group), corrected)
    return replace(state, sample=(len(sample.nodes), sample.network.n_events))


def guess_levels(context: FitContext, labels: Labels) -> Labels:
    """Give the labels the timeline of a short search for a few groups and levels at once.

    Where the volume is steady, neither shows without the other.
    """
    options, sample = context.options, _sample(context)
    problem = context.problem_of(sample)
    with start_workers(problem, options.jobs, options.scheduler, options.progress) as workers:
        view = workers.viewing(partial(prepared, corrected=options.degree_corrected is not False))
        search = LevelSearch(
            view, options.seed, options.effort, None, min(problem.last_cut, problem.n_events)
        )
        sizes = search.sizes(min(WORKING_SIZE, problem.n_nodes), WORKING_SIZE)
        guess = search.pruned(search.at_own_penalty(search.fit("Making a first guess", sizes, None, None)))
    boundaries = cut_times(sample.weighted, problem.ticks, guess.state.cuts)
    return Labels(
        labels.group, boundaries, guess.state.levels, guess.sizes._replace(groups=labels.sizes.groups)
    )


def _sample(context: FitContext) -> SampledLog:
    options = context.options
    context.log.report("Drawing a sample")
    return draw_sample(
        context.network, context.occasions, options.samples.events * max(options.effort, 1), options.seed
    )
