"""The stage that follows the nodes through time, and chooses the groups again if many of them move."""

from dataclasses import replace

import numpy as np

from tempoblocks.likelihood.spells import Spells
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.groups import with_groups, within_lifetimes
from tempoblocks.pipeline.scales import at_scale, tree_of
from tempoblocks.pipeline.state import FitState
from tempoblocks.policy import POLICY
from tempoblocks.search.tuning import MANY_MOVED, MAX_REGROUPINGS
from tempoblocks.spells.follower import Followed, follow
from tempoblocks.spells.lineage import with_splits_and_merges
from tempoblocks.spells.model import SpellModel
from tempoblocks.spells.windows import WindowGroups


def with_paths(context: FitContext, static: FitState, regrouping: bool = True) -> FitState:
    """Let the nodes join, leave and move, as far as the options allow. If none does, nothing changes."""
    if not context.follows_nodes:
        return static
    state = _drafted(context, static if static.groups or static.spells else within_lifetimes(context, static))
    found, windows, n_regroupings = follow(state.spell_model(context)), None, 0
    if regrouping and context.switching and state.groups:
        state, found = _or_coarser(context, state, found)
        found, windows = _or_carried(context, _without_groups_of_movers(found))
        spells = with_splits_and_merges(found.model, found.dispersion)
        while n_regroupings < MAX_REGROUPINGS and _many_moved(context, state.rows, found.model, spells):
            state = _drafted(context, with_groups(context, state.with_spells(context, spells), None))
            found, n_regroupings = follow(state.spell_model(context)), n_regroupings + 1
            spells = with_splits_and_merges(found.model, found.dispersion)
        state = state.with_spells(context, spells)
    else:
        state = state.with_spells(context, found.model.spells)
    if not (n_regroupings or state.spells or static.spells):
        state = static
    return replace(state, is_contradicted=bool(windows and windows.contradict(state.rows)))


def followed(context: FitContext, state: FitState) -> FitState:
    """Take the path step under the state's timeline, then look for splits and merges, which it can undo."""
    model, _, dispersion = follow(state.spell_model(context))
    is_open = context.switching and state.groups is not None
    return state.with_spells(context, with_splits_and_merges(model, dispersion) if is_open else model.spells)


def _drafted(context: FitContext, state: FitState) -> FitState:
    return replace(state, labels=context.timeline.drafted(state.log, state.labels))


def _or_coarser(context: FitContext, state: FitState, found: Followed) -> tuple[FitState, Followed]:
    """Take the next coarser scale if moves make it the likelier: the finer groups were then only paths."""
    if not (tree := tree_of(context, state)).chosen:
        return state, found
    coarser = at_scale(context, state, tree, tree.chosen - 1)
    rival = follow(coarser.spell_model(context))
    is_likelier = rival.model.log_likelihood > found.model.log_likelihood
    return (coarser, rival) if is_likelier and _better(found, rival) is rival else (state, found)


def _without_groups_of_movers(found: Followed) -> Followed:
    """Dissolve small groups whose members do better by moving between the others: all, or one by one.

    Nodes that move the same way at about the same time pass for a small group whose rates vary by level.
    """
    for at_once in (True, False):
        while not found.model.is_anchored.any():
            spells, side = found.model.spells, found.model.setting.log.side
            sizes, sides = np.bincount(found.model.home, minlength=spells.n_groups), np.zeros(spells.n_groups)
            sides[spells.group] = side[spells.node]
            largest = ((sides[:, None] == sides) * (sizes + 1)).argmax(axis=1)
            is_small = 2 * sizes <= sizes[largest]
            is_small &= at_once | (sizes == sizes[is_small].min(initial=len(side)))
            if not is_small.any():
                break
            group = np.where(is_small[spells.group], largest[spells.group], spells.group)
            rival = follow(found.model.with_spells(Spells.gathered(spells._replace(group=group))))
            if _better(found, rival) is found:
                break
            found = rival
    return found


def _or_carried(context: FitContext, found: Followed) -> tuple[Followed, WindowGroups | None]:
    """If the paths are in doubt, start again from the groups of short windows, and keep the better."""
    model = found.model
    has_movers = model.spells.moves.sum() >= MANY_MOVED * context.network.n_nodes
    has_no_groups = model.n_groups == 1 + context.log.side.max()
    if not (has_movers or has_no_groups or found.dispersion >= POLICY.overdispersed):
        return found, None
    windows = WindowGroups.of(model, context.options.seed)
    if windows.windows and (has_movers or windows.contradict(model.spells)):
        free = replace(model, is_anchored=np.zeros_like(model.is_anchored))
        found = _better(found, follow(free.with_spells(windows.carried(model))))
    return found, windows


def _better(found: Followed, rival: Followed) -> Followed:
    penalties = np.minimum(found.penalties, rival.penalties)
    dispersion = min(found.dispersion, rival.dispersion)
    return max(found, rival, key=lambda one: round(one.model.criterion(penalties, dispersion), 3))


def _many_moved(context: FitContext, before: Spells, model: SpellModel, split: Spells) -> bool:
    """Whether many nodes have further groups: by their paths, or by splits that a further path step keeps."""

    def are_many(after: Spells) -> bool:
        return abs(_n_members(after) - _n_members(before)) >= MANY_MOVED * context.network.n_nodes

    if are_many(model.spells):
        return True
    return are_many(split) and are_many(follow(model.with_spells(split)).model.spells)


def _n_members(spells: Spells) -> int:
    return len(np.unique(spells.node * spells.n_groups + spells.group))
