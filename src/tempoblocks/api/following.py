"""The stage of a fit that follows the nodes: from a static model to one with spells, if there are any."""

from math import inf
from typing import NamedTuple

import numpy as np

from tempoblocks.parallel.workers import Workers
from tempoblocks.pipeline.context import FitContext
from tempoblocks.search.following import Follower
from tempoblocks.search.problem import Problem, State
from tempoblocks.selection import reasons
from tempoblocks.selection.choosing import RequestedSizes, SizeChoice, choose_time
from tempoblocks.selection.evidence import LOOK_AHEAD
from tempoblocks.selection.spells import SpellSearch
from tempoblocks.selection.timeline import TimeSearch
from tempoblocks.spells.clocks import FoundSpells, SpellClock, on_all_clocks


class SpellChoice(NamedTuple):
    spells: FoundSpells
    workers: Workers[Problem]  # whose nodes are the spells
    choice: SizeChoice


def follow(
    context: FitContext, workers: Workers[Problem], static: SizeChoice, requested: RequestedSizes
) -> SpellChoice | None:
    """Return the spells with the sizes that suit them, or None if nobody comes, goes or moves."""
    if not context.follows_nodes:
        return None
    assert static.state
    options, clock, latest = context.options, SpellClock(context.network, context.windows), static

    def among(follower: Follower) -> SpellChoice:
        spells = on_all_clocks(clock.timed(follower), context.network, follower.n_groups)
        view = workers.viewing(spells.view(spells.activities(context.occasions, follower.corrected)))
        assert latest.state
        choice = latest._replace(
            sizes=latest.sizes._replace(groups=follower.n_groups),
            state=latest.state._replace(group=spells.rows.group),
            degree_corrected=follower.corrected,
        )
        return SpellChoice(spells, view, choice)

    def retime(follower: Follower) -> State:
        nonlocal latest
        _, view, choice = among(follower)
        # Spells explain some of how nodes disagree, and add to it only by chance.
        search = TimeSearch(
            view, options.seed, options.effort, requested.segments, static.dispersion, static.least_penalty
        )
        assert choice.state
        is_poisson = static.held is None and context.echoes is None
        wanted = requested
        # Where levels nest, a further walk would only end elsewhere, unless spells explain one of them away.
        weakest = latest.weakest_level
        if _all_recur(choice.state, context.problem) or (
            weakest < inf and search.weakest_level(choice.sizes, choice.state) > weakest / 2
        ):
            wanted = requested._replace(levels=choice.sizes.levels)
        sizes = search.sizes(follower.n_groups, wanted.levels or max(choice.sizes.levels, 2))
        most = sizes.levels + LOOK_AHEAD + 1
        latest = choose_time(search, wanted, sizes, choice.state, follower.corrected, is_poisson, most)
        latest = latest._replace(ties=static.ties, record=(choice.record or {}) | (latest.record or {}))
        if wanted.levels:
            latest = latest._replace(weakest_level=weakest)
        workers.report("Following the nodes", 0)
        assert latest.state
        return latest.state

    workers.report("Following the nodes", 0)
    setting = clock.path_problem(context.problem, context.turnover, context.switching)
    open_correction = requested.groups is None and requested.degree_corrected is None
    search = SpellSearch(
        setting,
        requested.groups,
        static.held is None,
        static.ties > 0,
        open_correction,
        np.random.default_rng([options.seed, 3]),
    )
    follower = search.run(static.state, static.degree_corrected, retime)
    if follower is None:
        return None
    spells, view, choice = among(follower)
    if (
        spells.times.unsteady(spells.homes(context.network), *context.network.observed.ravel()[[0, -1]])
        is None
    ):
        return None

    record = dict(choice.record or {})
    n_static = len(np.unique(static.state.group))
    if "groups" in record and follower.n_groups != n_static:
        record["groups"] = reasons.for_groups_with_spells(n_static)
    if follower.corrected != static.degree_corrected:
        record["degree_corrected"] = reasons.for_correction(0) | {"scores": []}
    return SpellChoice(spells, view, choice._replace(record=record))


def _all_recur(state: State, problem: Problem) -> bool:
    """Whether there are levels, and each begins anew in every third of the events.

    Then none stands for who was there, and their number need not be chosen again.
    """
    third = np.minimum(3 * problem.ticks.offset[state.cuts[:-1]] // problem.n_rows, 2)
    return len(np.unique(3 * state.levels + third)) == 3 * len(np.unique(state.levels))
