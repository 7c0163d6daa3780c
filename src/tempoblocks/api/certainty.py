"""From a finished search to how sure its answer is."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.findings.confidence import agreement, chances_at, pair_dispersion, sampled_confidence
from tempoblocks.findings.finding import Certainty
from tempoblocks.likelihood.graph import build_graph
from tempoblocks.likelihood.grid import cut_times
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.model import Model
from tempoblocks.pipeline.context import FitContext
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State
from tempoblocks.selection.pairs import tabulate

TIED = 1.3  # the dispersion of the pairs' totals beyond which one temperature for all will not do
AS_GOOD = 2.0  # a search that ends this close to the best, in tempered log-likelihood, may be the right one


def certainty_of(
    context: FitContext, parameters: Parameters, best: Optimizer, others: Sequence[State]
) -> Certainty:
    state, group = best.state, parameters.memberships.group
    rivals = [other for other in others if other.score >= state.score - AS_GOOD * parameters.dispersion]
    boundaries = [cut_times(context.occasions, best.problem.ticks, rival.cuts) for rival in rivals]
    if parameters.group_labels:
        return Certainty(None, boundaries)
    if parameters.n_groups <= 1 + (parameters.sides is not None):
        return Certainty(np.ones(len(group)), boundaries)
    temperature = inf if parameters.spells else pair_dispersion(parameters, context.occasions)
    if temperature > TIED:
        sampler, temperature = _among_pairs(context, parameters, state), 1.0
    else:
        # The search may have held groups that it had found itself, and those are not given.
        sampler = _sampler(replace(best.problem, given=context.problem.given), state._replace(group=group))
    confidence = sampled_confidence(sampler, temperature, context.options.seed)
    if not parameters.spells:
        confidence = np.minimum(confidence, agreement(state.group, [rival.group for rival in rivals]))
    return Certainty(confidence.round(3), boundaries)


def certainty_after(
    context: FitContext, old: Model, before: Ints, new: Parameters, placed: Optimizer
) -> Certainty:
    """Keep the model's confidence in the memberships that it has. `before` numbers its nodes, or is -1."""
    if old.findings is None or (known := old.findings.confidence) is None:
        return Certainty()
    spells, earlier = new.memberships, old.parameters.memberships
    kept = np.full((len(old.parameters.nodes) + 1, new.n_groups), -1.0)  # the last row is for unseen nodes
    np.maximum.at(kept, (earlier.node, earlier.group), known)
    confidence = kept[before[spells.node], spells.group]
    if (confidence < 0).any():
        if new.spells or old.parameters.spells:
            whole = State(spells.group, np.array([0, context.problem.last_cut]), np.zeros(1, int))
            sampler = _among_pairs(context, new, whole)
            fresh = chances_at(sampler, sampler.tables.group, 1.0)
        else:
            fresh = chances_at(placed, spells.group, pair_dispersion(new, context.occasions))
        # A node is placed by its partners, so it is no surer than they are.
        confidence = np.where(confidence < 0, fresh * known.mean(), confidence)
    return Certainty(confidence.round(3))


def _among_pairs(context: FitContext, parameters: Parameters, state: State) -> Optimizer:
    """Count each pair for its draws, as the choice of groups does, so that one friend settles little.

    A spell counts as a node, whose activity stands in for how long it lasts.
    """
    network, problem, spells = context.network, context.problem, parameters.memberships
    if parameters.spells:
        source, target = (
            spells.holding(ends, network.time, closed_at=parameters.boundaries[-1]).clip(0).astype(np.int32)
            for ends in (network.source, network.target)
        )
        sides = None if network.sides is None else network.sides[spells.node]
        network = replace(
            network, names=network.names.gather(spells.node), sides=sides, source=source, target=target
        )
        graph = build_graph(replace(network, count=context.occasions.count))
        problem = replace(problem, graph=graph, given=np.full(len(spells.node), -1, np.int32))
    table = tabulate(network, problem, state, with_ties=True)
    grouping = table.judge(spells.group, parameters.activity is not None or bool(parameters.spells))
    problem = table.as_problem(grouping)
    return _sampler(
        problem, State(grouping.group, np.arange(problem.last_cut + 1), np.arange(problem.last_cut))
    )


def _sampler(problem: Problem, state: State) -> Optimizer:
    return Optimizer(
        problem, Sizes(int(state.group.max()) + 1, len(state.levels), int(state.levels.max()) + 1), state
    )
