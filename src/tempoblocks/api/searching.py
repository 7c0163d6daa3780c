"""The static part of the default fit, which a large log takes on a sample: choose sizes, then search."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from tempoblocks.parallel.workers import Workers
from tempoblocks.pipeline.context import FitContext
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import Problem, State, prepared
from tempoblocks.search.thorough import run_thorough
from tempoblocks.search.tuning import SETTLED_EFFORT
from tempoblocks.selection.choosing import Chooser, SizeChoice
from tempoblocks.selection.reasons import Record


class StaticFit(NamedTuple):
    optimizer: Optimizer
    choice: SizeChoice
    rivals: Sequence[State]
    details: dict[str, Any]  # for the provenance


def search_static(context: FitContext, workers: Workers[Problem]) -> StaticFit:
    return search_chosen(context, workers, choose_sizes(context, workers))


def choose_sizes(context: FitContext, workers: Workers[Problem]) -> SizeChoice:
    options = context.options
    if not (options.chooses_sizes or options.pair_effects):
        return SizeChoice(context.sizes, bool(options.degree_corrected))
    context.require_room(choosing=True)
    with_ties = context.wants(options.pair_effects)
    return Chooser(workers, context.network, with_ties, options.seed, options.effort).choose(
        context.requested
    )


def search_chosen(
    context: FitContext, workers: Workers[Problem], choice: SizeChoice, among: Workers[Problem] | None = None
) -> StaticFit:
    """Search at the chosen sizes: the nodes of `workers`, or else the spells that `among` has for nodes."""
    options = context.options
    # The walk over the levels has been here already, and the groups are no longer open.
    is_settled = options.levels is None and (among is not None or choice.held is not None)
    optimizer, tasks, agreeing, rivals = run_thorough(
        among or workers.viewing(partial(prepared, corrected=choice.degree_corrected, held=choice.held)),
        choice.sizes,
        options.seed,
        options.effort * (SETTLED_EFFORT if is_settled else 1),
        options.solver,
        [choice.state] if choice.state else [],
    )
    details = search_details(context, tasks, agreeing) | (
        {"ties": round(choice.ties, 3)} if choice.ties else {}
    )
    return StaticFit(optimizer, choice, rivals, details)


def search_details(context: FitContext, tasks: int, agreeing: int) -> dict[str, Any]:
    details: dict[str, Any] = {"search": {"tasks": tasks, "agreeing": agreeing}}
    if context.turnover or context.switching:
        details["looked_for"] = {"turnover": context.turnover, "switching": context.switching}
    return details


def with_outcomes(record: Record, state: State, degree_corrected: bool) -> Record:
    """Add what each choice came to, which after the full search can be less than its candidate."""
    found = {
        "groups": len(np.unique(state.group)),
        "levels": len(np.unique(state.levels)),
        "segments": len(state.levels),
        "degree_corrected": degree_corrected,
    }
    return {name: {"chosen": found[name], **entry} for name, entry in record.items()}
