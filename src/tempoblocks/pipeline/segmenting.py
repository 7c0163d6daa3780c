"""The provably best segments for known groups."""

from dataclasses import replace
from typing import Any

import numpy as np

from tempoblocks.findings.hints import hints_for
from tempoblocks.likelihood.structures import Sizes, block_numbers
from tempoblocks.model import Model
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.events import state_of
from tempoblocks.pipeline.options import FitOptions
from tempoblocks.pipeline.results import notify_if_smaller, parameters_of
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import State, prepared
from tempoblocks.solvers.joint import segment_jointly


def segment_model(events: Any, options: FitOptions, epsilon: float) -> Model:
    context, corrected = FitContext("segment", events, options), bool(options.degree_corrected)
    problem = prepared(context.problem, corrected)
    graph, group, sizes = problem.graph, problem.given, context.sizes_for(problem)

    block = block_numbers(sizes.groups, graph.directed)[group[graph.source], group[graph.target]]
    cuts, bound, cost = segment_jointly(block, graph.count, problem.ticks, sizes.segments, epsilon)
    levels = np.arange(len(cuts) - 1)
    optimizer = Optimizer(problem, Sizes(sizes.groups, len(levels), len(levels)), State(group, cuts, levels))
    state = state_of(context, optimizer, corrected)
    parameters = parameters_of(context, state, smoothed=bool(options.theta or options.eta))
    notify_if_smaller(context, parameters)
    model = context.model(parameters, hints_for(context.network, parameters))

    assert model.scores.segment_fit is not None
    smoothing = float(model.scores.segment_fit.misfit.sum())
    bound += smoothing if smoothing > problem.margin else 0
    return replace(model, provenance={**model.provenance, "bound": bound, "cost": cost + smoothing})
