"""`fit`: groups, segments and levels from events."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tempoblocks.api.hints import hints_for
from tempoblocks.api.options import Options
from tempoblocks.api.results import notify_if_smaller, parameters_of
from tempoblocks.api.study import Study
from tempoblocks.data.observed import Gap
from tempoblocks.data.timeaxis import Duration, Instant
from tempoblocks.model import Model
from tempoblocks.parallel.workers import Progress, Workers, hire
from tempoblocks.search.climber import Climber
from tempoblocks.search.problem import Activities, State, weighted
from tempoblocks.search.published import run_published
from tempoblocks.search.thorough import run_thorough
from tempoblocks.selection.choosing import Record, choose
from tempoblocks.selection.trials import Trials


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
    study = Study("fit", events, Options.among(locals()))
    if search == "published":
        activities = study.activities(degree_corrected)
        climber = run_published(weighted(study.problem, *activities), study.sizes, study.options.seed, solver)
        return _model(study, climber, activities)
    with hire(study.problem, study.options.jobs, scheduler, progress) as workers:
        return _fit_thoroughly(study, workers)


def _fit_thoroughly(study: Study, workers: Workers) -> Model:
    options, wishes = study.options, study.wishes
    sizes, corrected = study.sizes, bool(wishes.degree_corrected)
    warm: tuple[State, ...] = ()
    record: Record = {}
    if not (wishes.groups and wishes.segments and wishes.levels):
        trial, record = choose(Trials(workers, options.seed, options.effort), wishes)
        (sizes, corrected), warm = trial.candidate, trial.states[:2]
        sizes = sizes._replace(segments=wishes.segments or trial.n_segments)

    activities = study.activities(corrected)
    climber, tasks, agreeing = run_thorough(
        workers.weighted(activities), sizes, options.seed, options.effort, options.solver, warm
    )
    details: dict[str, Any] = {"search": {"tasks": tasks, "agreeing": agreeing}}
    if record:
        details["selection"] = _with_outcomes(record, climber.state, corrected)
    return _model(study, climber, activities, **details)


def _with_outcomes(record: Record, state: State, degree_corrected: bool) -> Record:
    """Add what each choice came to, which on all of the events can be less than its candidate."""
    found = {
        "groups": len(np.unique(state.group)),
        "levels": len(np.unique(state.levels)),
        "segments": len(state.levels),
        "degree_corrected": degree_corrected,
    }
    return {name: {"chosen": found[name], **entry} for name, entry in record.items()}


def _model(study: Study, climber: Climber, activities: Activities, **details: Any) -> Model:
    parameters = parameters_of(study, climber, activities)
    notify_if_smaller(study, parameters)
    return study.model(parameters, hints_for(study.network, parameters), iterations=climber.rounds, **details)
