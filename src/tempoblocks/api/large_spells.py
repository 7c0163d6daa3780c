"""Following the nodes of a large log: the path step, in turn with passes whose nodes are the spells."""

from dataclasses import replace
from math import inf

import numpy as np

from tempoblocks.data.network.windows import Windows
from tempoblocks.likelihood.spells import Spells
from tempoblocks.memory import require_memory
from tempoblocks.passes.finishing import Finisher, Regrouping, Retiming
from tempoblocks.passes.regrouping import Regrouper
from tempoblocks.pipeline.context import FitContext
from tempoblocks.search.tuning import MANY_CHANGING, MAX_RETIMINGS, MOST_GROWN, SAME_PATHS
from tempoblocks.spells.clocks import FoundSpells, in_time, on_all_clocks
from tempoblocks.spells.follower import BYTES_PER_NODE, LargeFollower, PathSetting, share_unlike
from tempoblocks.spells.paths import MOVING
from tempoblocks.statistics.blocks import Draft
from tempoblocks.statistics.nodes import NodeTable

BYTES_PER_CHANGE = 64  # and group, for the exact `Presence` of the model


class LargeSpells:
    """Takes over from a static fit. The `finisher` then has the spells that were `found` for its nodes."""

    found: FoundSpells

    def __init__(
        self,
        context: FitContext,
        finisher: Finisher,
        draft: Draft,
        is_poisson: bool,
        known: Spells | None = None,
    ) -> None:
        """Unless `is_poisson`, the groups came from a better model than the paths have, and all stay.

        `known` has the spells that some nodes begin with, in the user's times.
        """
        self.dissolves = is_poisson and context.given is None
        self.context, self.finisher, self._sizes = context, finisher, draft.sizes
        self._whole, self._free, network = finisher.log, finisher.free, context.network
        windows, stated = context.windows.rows(network), context.windows.stated
        setting = PathSetting(
            self._whole,
            windows,
            stated,
            context.turnover,
            context.switching,
            ~self._free,
            lambda: finisher.begin_pass("Following the nodes"),
        )
        spells = Spells(
            np.arange(network.n_nodes), windows[:, 0], windows[:, 1], draft.group.astype(np.int64)
        )
        if known:
            first, stop = Windows(np.column_stack(known[1:3]), stated[known.node]).rows(network).T
            others = spells.select(~np.isin(spells.node, known.node))
            spells = Spells.gathered(known._replace(start=first, end=stop), others)
        corrected, self._boundaries = self._whole.activities[0] is not None, draft.boundaries
        self._is_static = known is None
        self.follower = LargeFollower(
            setting, spells, corrected, network.row_cuts(draft.boundaries), draft.levels
        )

    def are_called_for(self, share: float) -> bool:
        """Whether more than this share of the nodes come, go or move. Unless it is 0, a few nodes tell."""
        if self.context.windows.stated.any() or self.follower.restless_share(of_all=not share) > share:
            return True
        return not share and self.dissolves and self.follower.has_group_of_changers()

    def are_any(self) -> bool:
        times, (start, end) = self.found.times, self.context.network.observed.ravel()[[0, -1]]
        return bool(((times.start != start) | (times.end != end)).any())

    def find(self, search: Retiming, open_correction: bool, most_dispersion: float) -> NodeTable | None:
        """Follow the nodes, choose the levels and the groups with their spells in view, and repeat.

        Return None if there is a `most_dispersion`, and the groups have no end or their spells exceed it.
        """
        self._begin(open_correction)
        follower, finisher, network = self.follower, self.finisher, self.context.network
        for turn in range(1 + MAX_RETIMINGS):
            draft, n_groups = self._held(is_final=False), follower.n_groups
            rated = finisher.log.digest(draft, draft.boundaries).optimizer()
            table = finisher.find_groups(finisher.find_levels(draft, rated, search))
            draft, is_bounded = table.draft, most_dispersion < inf
            disagree = is_bounded and Regrouper(table).dispersion() >= most_dispersion
            del table
            self._sizes, self._boundaries, finisher.simmers = draft.sizes, draft.boundaries, False
            finisher.use(self._whole, self._free)
            spells = Spells.gathered(self.found.in_groups(draft.group).rows)
            follower.take(spells, network.row_cuts(draft.boundaries), draft.levels)
            spells = follower.spells
            follower.settle(self.dissolves)
            if is_bounded and follower.n_groups >= MOST_GROWN:
                return None
            changed = share_unlike(spells, follower.spells, len(network.time))
            if follower.n_groups == n_groups and changed <= SAME_PATHS:
                break
            if disagree and turn:
                return None
        if disagree:
            return None
        n_changes = int(follower.n_changes.sum())
        require_memory(
            BYTES_PER_NODE * network.n_nodes + BYTES_PER_CHANGE * n_changes * follower.n_groups,
            f"A model in which nodes come, go or move {n_changes:,} times",
            "Or pass --no-turnover --no-switching.",
        )
        finisher.regrouping = Regrouping.NONE
        table = finisher.climb(self._held(is_final=True))
        self.found = self.found.in_groups(table.draft.group)
        return table

    def _begin(self, open_correction: bool) -> None:
        """Undo what the static fit made of those who come, go and move."""
        follower, has_levels = self.follower, len(self.follower.levels) > 1
        self.finisher.use(self._whole, self._free)
        if self.context.turnover and self._is_static and has_levels:
            follower.trim()
        follower.settle(self.dissolves)
        if open_correction and follower.corrected:
            follower.drop_idle_activities()
        if self.dissolves and has_levels and follower.n_changes[MOVING] >= MANY_CHANGING * len(self._free):
            self.follower = follower.past_the_levels()

    def _held(self, is_final: bool) -> Draft:
        """Give the finisher the spells for nodes. In the end it may move only those that last throughout."""
        context, follower, sizes = self.context, self.follower, self._sizes
        times = in_time(follower.spells, context.network, context.windows)
        found = self.found = on_all_clocks(times, context.network, follower.n_groups)
        log = self._whole.among(
            found.times, found.positions, found.activities(context.occasions, follower.corrected)
        )
        if follower.corrected and not is_final:
            # A node's one activity suits none of its spells exactly, and no group or level must feed on that.
            log = replace(log, activities=follower.own_activities(found.rows, log.network))
        is_whole = found.positions.end - found.positions.start == 1
        self.finisher.use(log, self._free[found.times.node] & (is_whole | (not is_final)))
        if self.finisher.regrouping is not Regrouping.SWAP:
            sizes = sizes._replace(groups=follower.n_groups)
        return Draft(found.times.group, self._boundaries, follower.levels, sizes)
