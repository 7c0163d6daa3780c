"""`segment`: the best segments for known groups, each segment with rates of its own."""

import math
from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from tempoblocks.api.context import FitContext
from tempoblocks.api.hints import hints_for
from tempoblocks.api.options import FitOptions, require_whole
from tempoblocks.api.results import notify_if_smaller, parameters_of
from tempoblocks.data.observed import Gap
from tempoblocks.data.timeaxis import Duration, Instant
from tempoblocks.errors import InputError
from tempoblocks.likelihood.rates import most_likely_rates
from tempoblocks.likelihood.structures import Sizes, block_numbers
from tempoblocks.model import Model
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import State, with_activities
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
    options = FitOptions.among(locals())
    _check(known_groups, segments, epsilon)
    context = FitContext("segment", events, options)
    activities = context.activities(degree_corrected)
    problem = with_activities(context.problem, activities)
    graph, group = problem.graph, problem.given
    n_groups, most = context.sizes.groups, context.sizes.segments

    block = block_numbers(n_groups, graph.directed)[group[graph.source], group[graph.target]]
    cuts, bound, cost = segment_jointly(block, graph.count, problem.ticks, most, float(epsilon))
    levels = np.arange(len(cuts) - 1)
    optimizer = Optimizer(problem, Sizes(n_groups, len(levels), len(levels)), State(group, cuts, levels))
    if not theta and not eta:
        optimizer.impose_rates(most_likely_rates(optimizer.tables))
    parameters = parameters_of(context, optimizer, activities)
    notify_if_smaller(context, parameters)
    model = context.model(parameters, hints_for(context.network, parameters))

    assert model.scores.segment_fit is not None
    smoothing = float(model.scores.segment_fit.misfit.sum())
    bound += smoothing if smoothing > problem.margin else 0
    return replace(model, provenance={**model.provenance, "bound": bound, "cost": cost + smoothing})


def _check(known_groups: object, segments: object, epsilon: object) -> None:
    if known_groups is None:
        raise InputError("segment needs known_groups. Give each node's label, or use fit to find the groups.")
    require_whole("segments", segments, 1)
    if isinstance(epsilon, bool) or not isinstance(epsilon, Real) or not 0 <= float(epsilon) < math.inf:
        raise InputError(
            f"epsilon is {epsilon!r}. Give 0 for the exact answer, or a small number like 0.001."
        )
