"""The stage that finds the groups: on the pairs of a sample of the nodes, and then among all of them."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.grouping.agreement import commonest
from tempoblocks.grouping.blockmodel import Grouping
from tempoblocks.grouping.choosing import GroupSearch, unseen_gain
from tempoblocks.grouping.graph import PairGraph
from tempoblocks.grouping.scales import Scale
from tempoblocks.grouping.table import Members, with_pair_effects
from tempoblocks.likelihood.spells import Spells
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.events import guess_levels
from tempoblocks.pipeline.state import FitState, GroupRecord, NodeScale
from tempoblocks.policy import POLICY
from tempoblocks.refinement.regrouping import node_dispersion, regrouped
from tempoblocks.refinement.steps import annealed, move_nodes, placed
from tempoblocks.search.tuning import REAL_GAIN
from tempoblocks.spells.penalties import lifetimes
from tempoblocks.statistics.blocks import Labels
from tempoblocks.statistics.nodes import count_nodes


class _Searched(NamedTuple):
    graph: PairGraph
    labels: Labels  # with the timeline that the graph's levels come from
    record: GroupRecord


def first_state(context: FitContext) -> FitState:
    """Begin with the known groups or none, and with who is there when, or groups would be generations."""
    labels = Labels.of(context.log.side if context.given is None else context.given, context.network)
    return within_lifetimes(context, FitState.of(context, labels, bool(context.options.degree_corrected)))


def within_lifetimes(context: FitContext, state: FitState) -> FitState:
    """Take a static state's nodes as away outside the roster's windows, and where that is plain to see."""
    paths = context.paths
    start, end = (
        lifetimes(context.occasions, paths.windows, paths.stated) if paths.turnover else paths.windows
    ).T
    return state.with_spells(context, state.rows._replace(start=start, end=end))


def with_groups(context: FitContext, state: FitState, n_groups: int | None) -> FitState:
    """Choose the groups, taking each node that moves as a member of each of its groups so far."""
    members = context.members(rows := state.rows)
    graph, labels, record = _searched(context, state, members, n_groups)
    choice, has_pair_effects = record.choice, record.has_pair_effects
    weight = graph.degrees.sum(axis=0)
    scales = [_by_node(scale, members, weight, context.network.n_nodes) for scale in choice.scales]
    homes, found = scales[choice.chosen].group, choice.scales[choice.chosen]
    is_first, old = state.groups is None, np.zeros(len(members.node), int)
    old[members.spells.group] = rows.group
    state = FitState.of(
        context,
        labels._replace(group=homes, sizes=labels.sizes._replace(groups=found.n_groups)),
        choice.corrected,
    )
    # The members outside the sample are placed by their events, or go where those of their old group went.
    group = (
        placed(state.log, state.labels).group[members.node]
        if is_first
        else commonest(old[members.is_sampled], found.group, rows.n_groups)[old]
    )
    group[members.is_sampled] = found.group
    record = record._replace(scales=scales)
    state = replace(
        state,
        labels=state.labels.with_groups(homes.clip(0)),
        groups=record,
        is_anchored=(homes >= 0) & has_pair_effects,
    )
    state = state.with_spells(context, Spells.gathered(rows._replace(group=group[members.spells.group])))
    if members.is_sampled.all():
        return state
    state = replace(
        state, sample=(int((homes >= 0).sum()), round(members.graph(context.network).cells.events.sum()))
    )
    state = refined(context, state, keeps_size=bool(n_groups))
    if state.labels.sizes.groups != found.n_groups:
        homes = state.homes(context)
        gain = unseen_gain(graph, state.corrected, homes[members.node[members.is_sampled]])
        state = replace(
            state, groups=record._replace(scales=[NodeScale(homes, gain, np.ones(len(homes)))], chosen=0)
        )
    return state


def _searched(context: FitContext, state: FitState, members: Members, n_groups: int | None) -> _Searched:
    """Search under the Poisson model if that fits, and otherwise with pair effects.

    Discounting echoes also evens out real pairs. So with echoes, the Poisson model fits only if the searches
    agree on the finest groups. If nodes also come and go it seldom does, and pair effects are tried first.
    """
    options, graph = context.options, members.graph(context.occasions)
    search = GroupSearch(
        options.seed, options.effort, context.jobs, context.degree_corrected, n_groups, options.progress
    )

    @cache
    def weighted() -> _Searched:
        counted = members.graph(context.network) if context.echoes else graph
        choice = search.choose(weighed := with_pair_effects(counted), is_poisson=False)
        found = Grouping.whole(counted, choice.corrected).with_groups(choice.scales[choice.chosen].group)
        dispersion = max(found.pair_dispersion(), POLICY.overdispersed)
        return _Searched(weighed, state.labels, GroupRecord(choice, [], choice.chosen, dispersion, True))

    may_differ = context.wants(options.pair_effects)
    is_doubtful = may_differ and context.echoes is not None
    if is_doubtful and not graph.is_steady and weighted().record.choice.agreement < POLICY.steady:
        return weighted()
    is_poisson = (dispersion := search.pair_dispersion(graph)) < POLICY.overdispersed
    if may_differ and not is_poisson:
        return weighted()
    timed = state.labels if state.groups else guess_levels(context, state.labels)
    by_level = members.graph(context.occasions, context.network.row_cuts(timed.boundaries), timed.levels)
    choice = search.choose(replace(by_level, dispersion=1 if is_poisson else dispersion), is_poisson)
    if is_doubtful and choice.agreement < POLICY.steady and len(weighted().record.choice.candidates) > 1:
        return weighted()
    return _Searched(by_level, timed, GroupRecord(choice, [], choice.chosen, dispersion, False))


def refined(context: FitContext, state: FitState, keeps_size: bool = True) -> FitState:
    """Carry a model from its sample over to all events. Without a sample there is nothing to do.

    Passes know no pair effects, so with those they only place the other nodes. Otherwise the sample's groups
    are only a start. Their number is then chosen on all events, if the nodes end up agreeing with them.
    """
    if state.sample is None or context.given is not None:
        return state
    log, is_free = state.log, ~state.is_anchored[state.spells.rows.node if state.spells else slice(None)]
    table = move_nodes(count_nodes(log, placed(log, state.labels)), is_free, REAL_GAIN)
    if not is_free.all():
        return replace(state, labels=table.labels)
    start, table = (
        table.labels,
        regrouped(annealed(table, np.random.default_rng([context.options.seed, 4])), keeps_size),
    )
    labels = context.timeline.drafted(log, table.labels)
    if len(np.unique(labels.levels)) > len(np.unique(start.levels)):  # a further level may tell groups apart
        del table
        labels = (
            table := regrouped(move_nodes(count_nodes(log, labels), tolerance=REAL_GAIN), keeps_size)
        ).labels
    if not keeps_size and node_dispersion(table) >= POLICY.overdispersed:
        labels = labels.with_groups(start.group)
    return replace(state, labels=labels)


def _by_node(scale: Scale, members: Members, weight: Floats, n_nodes: int) -> NodeScale:
    """Let each node's heaviest member stand for it."""
    order, node = np.argsort(weight.round(6), kind="stable"), members.node[members.is_sampled]
    group, recurrence = np.full(n_nodes, -1), np.full(n_nodes, scale.recurrence.mean())
    group[node[order]], recurrence[node[order]] = scale.group[order], scale.recurrence[order]
    return NodeScale(group, scale.candidate.gain, recurrence)
