"""The stage that follows the nodes through time, and chooses the groups again if many of them move."""

from dataclasses import replace

import numpy as np

from tempoblocks.likelihood.spells import Spells
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.groups import with_groups, within_lifetimes
from tempoblocks.pipeline.state import FitState
from tempoblocks.policy import POLICY
from tempoblocks.search.tuning import MANY_MOVED, MAX_REGROUPINGS
from tempoblocks.spells.follower import Followed, follow
from tempoblocks.spells.lineage import with_splits_and_merges
from tempoblocks.spells.windows import WindowGroups


def with_paths(context: FitContext, static: FitState, regrouping: bool = True) -> FitState:
    """Let the nodes join, leave and move, as far as the options allow. If none does, nothing changes."""
    if not context.follows_nodes:
        return static
    state = static if static.groups or static.spells else within_lifetimes(context, static)
    may_regroup, windows = regrouping and context.switching and state.groups is not None, None
    for turn in range(MAX_REGROUPINGS + 1):
        state = replace(state, labels=context.timeline.drafted(state.log, state.labels))
        before, found = state.rows, follow(state.spell_model(context))
        if may_regroup and not turn:
            found = _without_groups_of_movers(found)
            has_movers = _are_many(found.model.spells.moves.sum(), context)
            has_no_groups = found.model.n_groups == 1 + context.log.side.max()
            if has_movers or has_no_groups or found.dispersion >= POLICY.overdispersed:
                windows = WindowGroups.of(found.model, context.options.seed)
                found = (
                    _or_carried(found, windows)
                    if has_movers or windows.contradict(found.model.spells)
                    else found
                )
        state = state.with_spells(
            context, with_splits_and_merges(found.model) if may_regroup else found.model.spells
        )
        n_new = abs(_n_members(state.rows) - _n_members(before))
        if not may_regroup or turn == MAX_REGROUPINGS or not _are_many(n_new, context):
            break
        state = with_groups(context, state, None)
    if not (turn or state.spells or static.spells):
        state = static
    return replace(state, is_contradicted=bool(windows and windows.contradict(state.rows)))


def followed(context: FitContext, state: FitState) -> FitState:
    """Take the path step under the state's timeline, then look for splits and merges, which it can undo."""
    model = follow(state.spell_model(context)).model
    is_open = context.switching and state.groups is not None
    return state.with_spells(context, with_splits_and_merges(model) if is_open else model.spells)


def _without_groups_of_movers(found: Followed) -> Followed:
    """Dissolve small groups whose members do better by moving between the others: all, or one by one.

    Nodes that move the same way at about the same time pass for a small group whose rates vary by level.
    """
    for at_once in (True, False):
        while not found.model.is_anchored.any():
            spells, side = found.model.spells, found.model.setting.log.side
            sizes, sides = (
                np.bincount(found.model.home, minlength=spells.n_groups),
                np.zeros(spells.n_groups, int),
            )
            sides[spells.group] = side[spells.node]
            largest = ((sides[:, None] == sides) * (sizes + 1)).argmax(axis=1)
            is_small = 2 * sizes <= sizes[largest]
            is_small &= at_once | (sizes == sizes[is_small].min(initial=len(side)))
            if not is_small.any():
                break
            group = np.where(is_small[spells.group], largest[spells.group], spells.group)
            before, rival = (
                found,
                follow(found.model.with_spells(Spells.gathered(spells._replace(group=group)))),
            )
            if (found := _better(found, rival)) is before:
                break
    return found


def _or_carried(found: Followed, windows: WindowGroups) -> Followed:
    """Start again from the groups of short windows, and keep the better of the two."""
    if not windows.windows:
        return found
    free = replace(found.model, is_anchored=np.zeros_like(found.model.is_anchored))
    return _better(found, follow(free.with_spells(windows.carried(found.model))))


def _better(found: Followed, rival: Followed) -> Followed:
    penalties, dispersion = (
        np.minimum(found.penalties, rival.penalties),
        min(found.dispersion, rival.dispersion),
    )
    return max(found, rival, key=lambda one: round(one.model.criterion(penalties, dispersion), 3))


def _are_many(n_nodes: float, context: FitContext) -> bool:
    return n_nodes >= MANY_MOVED * context.network.n_nodes


def _n_members(spells: Spells) -> int:
    return len(np.unique(spells.node * spells.n_groups + spells.group))
