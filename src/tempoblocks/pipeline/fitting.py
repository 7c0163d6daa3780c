"""The stages of a fit, in their order. A log of any size goes through the same ones."""

from dataclasses import replace
from typing import Any

from tempoblocks.model import Model
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.events import search_events
from tempoblocks.pipeline.groups import first_state, refined, with_groups
from tempoblocks.pipeline.opening import opened
from tempoblocks.pipeline.options import FitOptions
from tempoblocks.pipeline.results import finished
from tempoblocks.pipeline.room import require_room
from tempoblocks.pipeline.scales import at_asked_scale
from tempoblocks.pipeline.spells import followed, with_paths
from tempoblocks.pipeline.state import FitState, SearchEnd
from tempoblocks.refinement.steps import climbed
from tempoblocks.search.tuning import MANY_MOVED


def fit_model(events: Any, options: FitOptions) -> Model:
    """Find who belongs together and when, then the timeline for those groups, then the findings."""
    with opened(events, options) as log:
        context = FitContext("fit", log, options)
        require_room(context)
        if options.chooses_sizes or options.pair_effects:
            state = at_asked_scale(context, find_groups(context, options.groups))
        else:
            state = with_paths(context, refined(context, search_events(context)))
        if state.spells or not state.search.penalty:  # only a search of all events has a timeline already
            state = _with_timeline(context, state)
        return finished(context, state)


def find_groups(context: FitContext, n_groups: int | None) -> FitState:
    """Search the pairs for groups, or take the known ones, and follow the nodes through time."""
    state = first_state(context)
    if context.given is not None:
        return with_paths(context, state)
    # Moves can change which groups there are, so their number is imposed only once those are known.
    state = with_paths(context, with_groups(context, state, None if context.switching else n_groups))
    if n_groups and context.switching and state.labels.sizes.groups != n_groups:
        state = with_paths(context, with_groups(context, state, n_groups), regrouping=False)
    return state


def _with_timeline(context: FitContext, state: FitState) -> FitState:
    """Choose the timeline, and let the nodes answer to it.

    Under the Poisson model a level that was missed can pass for spells. If many go, it is chosen once more.
    """
    has_pair_effects = bool(state.groups and state.groups.has_pair_effects)
    for _ in range(1 if has_pair_effects else 2):
        choice = context.timeline.chosen(state.log, state.labels, not (context.echoes or has_pair_effects))
        search = SearchEnd(choice.penalty, choice.tasks, choice.agreeing, choice.rivals)
        before = state = replace(state, labels=choice.labels, timeline=choice, search=search)
        if before.spells is None:
            return replace(state, labels=climbed(state.log, state.labels, ~state.is_anchored))
        state = followed(context, state)
        if state.spells and state.rows.share_unlike(before.rows) < MANY_MOVED:
            break
    return state
