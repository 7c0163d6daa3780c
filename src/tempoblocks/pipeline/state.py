"""The state of a fit: one value, from which each stage makes the next."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints, Times
from tempoblocks.grouping.choosing import GroupChoice
from tempoblocks.likelihood.activities import estimate_activities
from tempoblocks.likelihood.spells import Spells
from tempoblocks.pipeline.context import FitContext
from tempoblocks.selection.timeline import TimelineChoice
from tempoblocks.spells.clocks import FoundSpells, in_time, on_all_clocks
from tempoblocks.spells.model import SpellModel
from tempoblocks.statistics.blocks import Labels, Log


class NodeScale(NamedTuple):
    group: Ints  # [node], or -1 outside the sample
    gain: float  # on unseen pairs
    recurrence: Floats  # [node]: the share of the searches that find its group again


class GroupRecord(NamedTuple):
    """How the groups were found on the graph of pairs."""

    choice: GroupChoice
    scales: list[NodeScale]
    chosen: int
    pair_dispersion: float
    has_pair_effects: bool


class SearchEnd(NamedTuple):
    """How the last search of the likelihood ended."""

    penalty: float = 0  # of a boundary: one at which the segments are the best
    tasks: int = 0
    agreeing: int = 0
    rival_boundaries: tuple[Times, ...] = ()  # of the tasks that did about as well
    rival_groups: tuple[Ints, ...] = ()
    iterations: int | None = None


@dataclass(frozen=True, eq=False)
class FitState:
    log: Log  # if there are spells, those are its nodes
    labels: Labels
    corrected: bool
    is_anchored: Flags  # [node]: its group was given, or found with pair effects, which the likelihood lacks
    spells: FoundSpells | None = None
    sample: tuple[int, int] | None = None  # the nodes and events that were searched, if not all
    groups: GroupRecord | None = None
    timeline: TimelineChoice | None = None
    search: SearchEnd = field(default_factory=SearchEnd)
    is_contradicted: bool = False  # by the groups of short windows

    @classmethod
    def of(cls, context: FitContext, labels: Labels, corrected: bool) -> Self:
        """Return the state in which every node stays in one group throughout."""
        activities = estimate_activities(context.occasions) if corrected else (None, None)
        is_given = np.full(len(labels.group), context.given is not None)
        return cls(replace(context.log, activities=activities), labels, corrected, is_given)

    @property
    def rows(self) -> Spells:
        """The spells of all nodes, on the clock of rows."""
        group = self.labels.group.astype(np.int64)
        if self.spells is None:
            return Spells.throughout(group, 0, len(self.log.network.time))
        return Spells.gathered(self.spells.rows._replace(group=group))

    def homes(self, context: FitContext) -> Ints:
        """Return the group in which each node has the most events."""
        group = self.labels.group
        return group if self.spells is None else self.spells.in_groups(group).homes(context.network)

    def spell_model(self, context: FitContext, rows: Spells | None = None) -> SpellModel:
        """Return the follower's view of this state, or of its timeline with other spells."""
        cuts = context.network.row_cuts(self.labels.boundaries)
        model = SpellModel(
            context.paths, self.rows, cuts, self.labels.levels, self.corrected, self.is_anchored
        )
        return model.with_spells(model.spells if rows is None else rows)

    def with_spells(self, context: FitContext, rows: Spells) -> Self:
        """Adopt spells on the clock of rows."""
        network, model = context.network, self.spell_model(context, rows)
        found = on_all_clocks(in_time(model.spells, network, context.windows), network, model.spells.n_groups)
        labels, (start, end) = self.labels.with_groups(found.times.group), network.observed.ravel()[[0, -1]]
        if ((found.times.start == start) & (found.times.end == end)).all():
            return replace(self, log=self.of(context, labels, self.corrected).log, labels=labels, spells=None)
        log = context.log.among(found.times, found.positions, (None, None))
        if self.corrected:
            # A node's one activity suits none of its spells exactly, and no group or level must feed on that.
            log = replace(log, activities=model.own_activities(found.rows, log.network))
        return replace(self, log=log, labels=labels, spells=found)
