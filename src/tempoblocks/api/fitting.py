"""`fit`: groups, segments and levels from events."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from tempoblocks.api.context import FitContext
from tempoblocks.api.hints import hints_for
from tempoblocks.api.options import FitOptions
from tempoblocks.api.results import notify_if_smaller, parameters_of
from tempoblocks.data.observed import Gap
from tempoblocks.data.timeaxis import Duration, Instant
from tempoblocks.likelihood.activities import Activities
from tempoblocks.model import Model
from tempoblocks.parallel.workers import Progress, Workers, start_workers
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State, with_activities
from tempoblocks.search.published import run_published
from tempoblocks.search.thorough import run_thorough
from tempoblocks.selection.choosing import Record, choose
from tempoblocks.selection.trials import CrossValidation


def fit(
    events: Any,
    *,
    groups: int | None = None,
    segments: int | None = None,
    levels: int | None = None,
    degree_corrected: bool | None = None,
    known_groups: Any = None,
    min_duration: Duration | None = None,
    theta: float | None = None,
    eta: float | None = None,
    directed: bool = False,
    bipartite: bool = False,
    self_loops: bool = False,
    roster: Any = None,
    start: Instant | None = None,
    end: Instant | None = None,
    exclude: Iterable[Gap] = (),
    merge_repeats: Duration | None = None,
    seed: int = 0,
    effort: float = 1,
    search: str = "thorough",
    solver: str = "linear",
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Model:
    """Find groups of nodes, segments of time, and the levels that the segments share.

    `events` is an `Events`, or anything that `read_events` reads. `groups`, `segments` and `levels` are
    upper bounds; any that is left out is chosen from the data, and with `groups` so is `degree_corrected`.
    `progress(stage, done, total)` is called as the search goes on. docs/api.md explains every option.
    """
    context = FitContext("fit", events, FitOptions.among(locals()))
    if search == "published":
        activities = context.activities(degree_corrected)
        optimizer = run_published(
            with_activities(context.problem, activities), context.sizes, context.options.seed, solver
        )
        return _model(context, optimizer, activities)
    with start_workers(context.problem, context.options.jobs, scheduler, progress) as workers:
        return _fit_thoroughly(context, workers)


def _fit_thoroughly(context: FitContext, workers: Workers[Problem]) -> Model:
    options, requested = context.options, context.requested
    sizes, corrected = context.sizes, bool(requested.degree_corrected)
    warm: tuple[State, ...] = ()
    record: Record = {}
    if not (requested.groups and requested.segments and requested.levels):
        trial, record = choose(CrossValidation(workers, options.seed, options.effort), requested)
        (sizes, corrected), warm = trial.candidate, trial.states[:2]
        sizes = sizes._replace(segments=requested.segments or trial.n_segments)

    activities = context.activities(corrected)
    optimizer, tasks, agreeing = run_thorough(
        workers.viewing(partial(with_activities, activities=activities)),
        sizes,
        options.seed,
        options.effort,
        options.solver,
        warm,
    )
    details: dict[str, Any] = {"search": {"tasks": tasks, "agreeing": agreeing}}
    if record:
        details["selection"] = _with_outcomes(record, optimizer.state, corrected)
    return _model(context, optimizer, activities, **details)


def _with_outcomes(record: Record, state: State, degree_corrected: bool) -> Record:
    """Add what each choice came to, which on all of the events can be less than its candidate."""
    found = {
        "groups": len(np.unique(state.group)),
        "levels": len(np.unique(state.levels)),
        "segments": len(state.levels),
        "degree_corrected": degree_corrected,
    }
    return {name: {"chosen": found[name], **entry} for name, entry in record.items()}


def _model(context: FitContext, optimizer: Optimizer, activities: Activities, **details: Any) -> Model:
    parameters = parameters_of(context, optimizer, activities)
    notify_if_smaller(context, parameters)
    return context.model(
        parameters, hints_for(context.network, parameters), iterations=optimizer.rounds, **details
    )
