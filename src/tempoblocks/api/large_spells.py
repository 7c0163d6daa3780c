"""Following the nodes of a large log: the path step, in turn with passes whose nodes are the spells."""

from dataclasses import replace

import numpy as np

from tempoblocks.api.context import FitContext
from tempoblocks.api.spells import FoundSpells, in_time, on_all_clocks
from tempoblocks.data.network.windows import Windows
from tempoblocks.likelihood.spells import Spells
from tempoblocks.passes.digest import Draft
from tempoblocks.passes.finishing import Finisher, Regrouping, Retiming
from tempoblocks.passes.following import LargeFollower, PathSetting, share_unlike
from tempoblocks.passes.nodes import NodeTable
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.tuning import MAX_RETIMINGS, SAME_PATHS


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
        return bool(self.context.windows.stated.any()) or self.follower.restless_share(not share) > share

    def are_any(self) -> bool:
        times, (start, end) = self.found.times, self.context.network.observed.ravel()[[0, -1]]
        return bool(((times.start != start) | (times.end != end)).any())

    def find_groups(self, open_correction: bool) -> NodeTable:
        """Follow the nodes, and choose the groups again with their spells in view."""
        follower = self.follower
        self.finisher.use(self._whole, self._free)
        if self.context.turnover and self._is_static and len(follower.levels) > 1:
            follower.trim()
        follower.settle(self.dissolves)
        if open_correction and follower.corrected:
            follower.drop_idle_activities()
        return self.finisher.find_groups(self._held(is_final=False))

    def finish(self, draft: Draft, rated: Optimizer, search: Retiming) -> NodeTable:
        """Choose the levels under the spells, follow the nodes under those, and end with the spells held."""
        follower, finisher, network = self.follower, self.finisher, self.context.network
        for left in reversed(range(MAX_RETIMINGS)):
            draft, n_groups = finisher.find_levels(draft, rated, search), follower.n_groups
            self._sizes, self._boundaries = draft.sizes, draft.boundaries
            finisher.use(self._whole, self._free)
            timed = Spells.gathered(self.found.in_groups(draft.group).rows)
            follower.take(timed, network.row_cuts(draft.boundaries), draft.levels)
            timed, has_grown = follower.spells, follower.n_groups > n_groups
            follower.settle(self.dissolves and has_grown)
            if not left or share_unlike(timed, follower.spells, len(network.time)) <= SAME_PATHS:
                break
            table = finisher.find_groups(self._held(is_final=False))
            draft, rated = table.draft, table.optimizer
            del table
        finisher.regrouping = Regrouping.NONE
        table = finisher.climb(self._held(is_final=True))
        self.found = self.found.in_groups(table.draft.group)
        return table

    def _held(self, is_final: bool) -> Draft:
        """Give the finisher the spells for nodes. It may move only those that last throughout."""
        context, follower, sizes = self.context, self.follower, self._sizes
        times = in_time(follower.spells, context.network, context.windows)
        found = self.found = on_all_clocks(times, context.network, follower.n_groups)
        log = self._whole.among(
            found.times, found.positions, found.activities(context.occasions, follower.corrected)
        )
        if follower.corrected and not is_final:
            # A node's one activity suits none of its spells exactly, and no group or level must feed on that.
            log = replace(log, activities=follower.own_activities(found.rows, log.network))
        self.finisher.use(
            log, self._free[found.times.node] & (found.positions.end - found.positions.start == 1)
        )
        if self.finisher.regrouping is not Regrouping.SWAP:
            sizes = sizes._replace(groups=follower.n_groups)
        return Draft(found.times.group, self._boundaries, follower.levels, sizes)
