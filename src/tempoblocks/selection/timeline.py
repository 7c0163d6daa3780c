"""The timeline for groups that are settled: the penalty of a boundary, the levels and the segments.

With the groups held, the events by stretch of time and block are all that the likelihood depends on. So a log
of any size is searched as one small table, and only the exact segment step goes back to its events.
"""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Times, keep_largest
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.parallel.workers import Progress, Workers
from tempoblocks.refinement.steps import best_cuts, place_segments
from tempoblocks.search.candidates import candidate_cuts
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import State
from tempoblocks.search.thorough import SearchResult, run_thorough
from tempoblocks.search.tuning import MOST_CELLS, PROBES, TIMELINE_GROUPS, WORKING_SIZE
from tempoblocks.selection.dispersion import temporal_dispersion
from tempoblocks.selection.levels import LevelSearch, LevelWalk, Timeline
from tempoblocks.statistics.blocks import BlockCounts, Labels, Log
from tempoblocks.statistics.cuts import even_cuts


class TimelineChoice(NamedTuple):
    labels: Labels
    penalty: float  # one at which these segments are the best
    dispersion: float  # among nodes, by which the penalty was multiplied
    walk: LevelWalk | None  # if the levels were chosen
    scores: dict[int, float]  # by the number of segments, if that was chosen
    tasks: int
    agreeing: int
    rivals: tuple[Times, ...]  # the boundaries of other searches that did as well


@dataclass(frozen=True)
class TimelineSearch:
    cuts: Times  # at which a boundary may be wanted, whatever the groups: see `likely_cuts`
    segments: int | None
    levels: int | None
    seed: int
    effort: float
    solver: str = "linear"
    progress: Progress | None = None

    def drafted(self, log: Log, labels: Labels) -> Labels:
        """Return the labels with a working timeline, whose number of levels is only a guess."""
        blocks, search, fit, _ = self._guide(log, labels)
        fit = fit if self.levels else search.pruned(fit)
        return _with_timeline(labels, blocks, fit.state, fit.sizes)

    def chosen(self, log: Log, labels: Labels, is_poisson: bool) -> TimelineChoice:
        """Choose whichever of the segments and levels are open, search at those sizes, and polish."""
        blocks, search, fit, dispersion = self._guide(log, labels)
        walk = None if self.levels else search.walk(fit, dispersion, is_poisson)
        fit = walk.choice if walk else fit
        sizes = fit.sizes if self.segments else fit.sizes._replace(segments=len(fit.state.levels))
        if walk:  # it has searched this size from below and from above
            result = SearchResult(Optimizer(blocks.problem, sizes, fit.state))
        else:
            result = run_thorough(search.workers, sizes, self.seed, self.effort, self.solver, [fit.state])
        labels = _with_timeline(labels, blocks, result.optimizer.state, sizes)
        further = self.cuts if sizes.penalty == inf or log.min_duration else self.cuts[:0]
        polished, penalty = place_segments(
            log, _pooled(log, labels, len(labels.levels) + len(further)), further
        )
        return TimelineChoice(
            labels._replace(boundaries=polished.boundaries, levels=polished.levels),
            penalty,
            dispersion,
            walk,
            {} if self.segments else search.at_other_penalties(fit),
            result.tasks,
            result.agreeing,
            tuple(blocks.times[rival.cuts] for rival in result.as_good(dispersion)),
        )

    def _guide(self, log: Log, labels: Labels) -> tuple[BlockCounts, LevelSearch, Timeline, float]:
        """Fit the working number of levels, and set the penalty by the dispersion among the nodes.

        That is done once: longer segments show more of each node's own ways, so the penalty would run away.
        """
        blocks, search = self._counted(log, labels, self.cuts)
        sizes = search.sizes(blocks.labels.sizes.groups, self.levels or WORKING_SIZE)
        fit = search.at_own_penalty(search.fit("Placing the boundaries", sizes, blocks.state, None))
        if not self.segments:  # the volume alone shows only some of what may be thousands of boundaries
            rated = Optimizer(blocks.problem, fit.sizes, fit.state)
            cuts = np.r_[self.cuts, best_cuts(log, blocks.labels_of(rated), rated)]
            blocks, search = self._counted(log, _with_timeline(labels, blocks, fit.state, fit.sizes), cuts)
            sizes = fit.sizes._replace(groups=blocks.labels.sizes.groups)
            fit = search.at_own_penalty(search.fit("Placing the boundaries", sizes, blocks.state))
        dispersion = 1.0
        if not (self.segments and self.levels):
            dispersion = temporal_dispersion(log, blocks.labels.group, len(fit.state.levels))
        return blocks, search, search.at_penalty(fit, fit.sizes.penalty * dispersion), dispersion

    def _counted(self, log: Log, labels: Labels, cuts: Times) -> tuple[BlockCounts, LevelSearch]:
        times = np.union1d(labels.boundaries, cuts)
        blocks = log.by_time(_pooled(log, labels, len(times), TIMELINE_GROUPS), times)
        workers = Workers(blocks.problem, log.jobs, progress=self.progress)
        return blocks, LevelSearch(workers, self.seed, self.effort, self.segments, log.n_places)


def likely_cuts(log: Log) -> Times:
    """Return even steps of the rows and of the time, and the sharpest changes in the volume of events."""
    labels = Labels.of(log.side, log.network)
    times = np.union1d(labels.boundaries, even_cuts(log.network, PROBES))
    cuts: Times = times[candidate_cuts(log.by_time(labels, times).problem, Sizes(1, 1, 1, penalty=1))]
    return cuts


def _pooled(log: Log, labels: Labels, n_cuts: int, most: float = inf) -> Labels:
    """Pool the groups with the fewest events, so that a table of so many cuts by blocks stays small."""
    most = max(min(most, (MOST_CELLS / n_cuts * (2 - log.network.directed)) ** 0.5), 2)
    if labels.sizes.groups <= most:
        return labels
    group = keep_largest(labels.group, np.add(*log.network.degrees()), int(most))
    return labels.with_groups(2 * group + log.side)


def _with_timeline(labels: Labels, blocks: BlockCounts, state: State, sizes: Sizes) -> Labels:
    return Labels(
        labels.group, blocks.times[state.cuts], state.levels, sizes._replace(groups=labels.sizes.groups)
    )
