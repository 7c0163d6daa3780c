"""`segment`: the best segments for known groups, each segment with rates of its own."""

import math
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from tempoblocks.api.hints import hints_for
from tempoblocks.api.options import Options, require_whole
from tempoblocks.api.results import notify_if_smaller, parameters_of
from tempoblocks.api.study import Study
from tempoblocks.arrays import Floats
from tempoblocks.data.observed import Gap
from tempoblocks.data.timeaxis import Duration, Instant
from tempoblocks.errors import InputError
from tempoblocks.likelihood.structures import Tables
from tempoblocks.model import Model
from tempoblocks.search.allocation import block_numbers
from tempoblocks.search.climber import Climber
from tempoblocks.search.problem import Sizes, State, weighted
from tempoblocks.solvers.joint import segment_jointly


def segment(
    events: Any,
    *,
    known_groups: Any,
    segments: int,
    epsilon: float = 0.0,
    degree_corrected: bool = False,
    min_duration: Duration | None = None,
    theta: float = 0.0,
    eta: float | None = None,
    directed: bool = False,
    bipartite: bool = False,
    self_loops: bool = False,
    roster: Any = None,
    start: Instant | None = None,
    end: Instant | None = None,
    exclude: Iterable[Gap] = (),
    merge_repeats: Duration | None = None,
) -> Model:
    """Cut time into at most `segments` segments for known groups, each segment being a level of its own.

    No model with these groups and that many segments has a log-likelihood above the result's plus
    `provenance["bound"]`. With `epsilon=0` the answer is exact and the bound is 0; that takes up to
    100,000 distinct times. With more, pass `epsilon=0.001` or less: the bound is then at most `epsilon`
    times the log-likelihood that the optimum loses against giving every distinct time its own rates.

    The rates are the most likely ones. `theta` and `eta` smooth them once the boundaries are placed, and
    what that loses is added to the bound. The other options are those of `fit`.
    """
    options = Options.among(locals())
    _check(known_groups, segments, epsilon)
    study = Study("segment", events, options)
    activities = study.activities(degree_corrected)
    problem = weighted(study.problem, *activities)
    graph, group = problem.graph, problem.given
    n_groups, most = study.sizes.groups, study.sizes.segments

    block = block_numbers(n_groups, graph.directed)[group[graph.source], group[graph.target]]
    cuts, bound, cost = segment_jointly(block, graph.count, problem.ticks, most, float(epsilon))
    levels = np.arange(len(cuts) - 1)
    climber = Climber(problem, Sizes(n_groups, len(levels), len(levels)), State(group, cuts, levels))
    if not theta and not eta:
        climber.impose_rates(_most_likely_rates(climber.tables))
    parameters = parameters_of(study, climber, activities)
    notify_if_smaller(study, parameters)
    model = study.model(parameters, hints_for(study.network, parameters))

    assert model.scores.segment_fit is not None
    smoothing = float(model.scores.segment_fit.misfit.sum())
    bound += smoothing if smoothing > problem.margin else 0
    return replace(model, provenance={**model.provenance, "bound": bound, "cost": cost + smoothing})


def _most_likely_rates(tables: Tables) -> Floats:
    """Undo the least prior, which is felt beside a very long silence. Empty blocks keep their tiny rates."""
    exposure = np.outer(tables.duration, tables.mass)
    rates: Floats = np.divide(tables.by_level, exposure, out=tables.rates.copy(), where=tables.by_level > 0)
    return rates


def _check(known_groups: object, segments: object, epsilon: object) -> None:
    if known_groups is None:
        raise InputError("segment needs known_groups. Give each node's label, or use fit to find the groups.")
    require_whole("segments", segments, 1)
    if isinstance(epsilon, bool) or not isinstance(epsilon, Real) or not 0 <= float(epsilon) < math.inf:
        raise InputError(
            f"epsilon is {epsilon!r}. Give 0 for the exact answer, or a small number like 0.001."
        )
