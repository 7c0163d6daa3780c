"""From a finished search to how sure its answer is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tempoblocks.api.context import FitContext
from tempoblocks.arrays import Ints
from tempoblocks.findings.confidence import agreement, chances_at, pair_dispersion, sampled_confidence
from tempoblocks.findings.finding import Certainty
from tempoblocks.likelihood.grid import cut_times
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.model import Model
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State
from tempoblocks.selection.pairs import tabulate

TIED = 1.3  # the dispersion of the pairs' totals beyond which one temperature for all will not do
AS_GOOD = 2.0  # a search that ends this close to the best, in tempered log-likelihood, may be the right one


def certainty_of(
    context: FitContext, parameters: Parameters, best: Optimizer, others: Sequence[State]
) -> Certainty:
    weighted, seed = context.occasions, context.options.seed
    # The search may have held groups that it had found itself, and those are not given.
    problem = replace(best.problem, given=context.problem.given)
    state, dispersion = best.state, parameters.dispersion
    rivals = [other for other in others if other.score >= state.score - AS_GOOD * dispersion]
    boundaries = [cut_times(weighted, problem.ticks, rival.cuts) for rival in rivals]
    if parameters.group_labels:
        return Certainty(None, boundaries)
    if parameters.n_groups <= 1 + problem.bipartite:
        return Certainty(np.ones(problem.n_nodes), boundaries)
    state, temperature = state._replace(group=parameters.groups), pair_dispersion(parameters, weighted)
    if temperature > TIED:
        problem, state, temperature = *_with_ties(context, state, parameters.activity is not None), 1.0
    sizes = Sizes(parameters.n_groups, len(state.levels), int(state.levels.max()) + 1)
    confidence = sampled_confidence(Optimizer(problem, sizes, state), temperature, seed)
    confidence = np.minimum(confidence, agreement(state.group, [rival.group for rival in rivals]))
    return Certainty(confidence.round(3), boundaries)


def _with_ties(context: FitContext, state: State, corrected: bool) -> tuple[Problem, State]:
    """Count each pair for its draws, as the choice of groups does, so that one friend settles little."""
    table = tabulate(context.network, context.problem, state, with_ties=True)
    problem = table.as_problem(table.judge(state.group, corrected, table.totals))
    return problem, State(state.group, np.arange(problem.last_cut + 1), np.arange(problem.last_cut))


def certainty_after(old: Model, before: Ints, placed: Optimizer, temperature: float) -> Certainty:
    """Keep the model's confidence in the nodes that it has. `before` holds their numbers there, or -1."""
    if old.findings is None or old.findings.confidence is None:
        return Certainty()
    fresh = chances_at(placed, placed.tables.group, temperature).round(3)
    # An unseen node is placed by its partners, so it is no surer than they are.
    return Certainty(
        np.where(before >= 0, old.findings.confidence[before], fresh * old.findings.confidence.mean())
    )
