"""Choosing whichever of the sizes, and of degree correction, the user left open."""

from dataclasses import dataclass
from functools import partial
from math import inf
from typing import NamedTuple

from tempoblocks.arrays import Ints
from tempoblocks.data.network import Network
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.parallel.workers import Workers
from tempoblocks.search.problem import Problem, State, prepared
from tempoblocks.search.tuning import MANY_NODES, SPARSE_ROWS
from tempoblocks.selection import reasons
from tempoblocks.selection.evidence import LOOK_AHEAD
from tempoblocks.selection.groups import GroupChoice, GroupSearch, agree
from tempoblocks.selection.pairs import Grouping, PairTable, tabulate
from tempoblocks.selection.reasons import Record
from tempoblocks.selection.timeline import DRIFT, MAX_LEVELS, Timeline, TimeSearch, main_levels

WORKING_SIZE = 4  # of the groups and the levels, in the first guess


class RequestedSizes(NamedTuple):
    """What the user has set. None is left to the data."""

    groups: int | None
    segments: int | None
    levels: int | None
    degree_corrected: bool | None


class SizeChoice(NamedTuple):
    sizes: Sizes
    degree_corrected: bool
    state: State | None = None
    held: Ints | None = None  # groups from a model with ties, which a search of the events would undo
    ties: float = 0.0
    dispersion: float = 1.0
    record: Record | None = None
    weakest_level: float = inf  # its worth, if the levels nest: more are supported than were chosen
    least_penalty: float = 0  # if a lower one would give more segments than there is room for


def choose_time(
    search: TimeSearch,
    requested: RequestedSizes,
    sizes: Sizes,
    start: State,
    corrected: bool,
    is_poisson: bool,
    most: int | None = None,
) -> SizeChoice:
    """Choose the penalty of a boundary and the levels for groups that are settled, beginning at these sizes.

    `most` cuts the walk over the levels short, when it is taken a second time.
    """
    fit, record = search.with_own_penalty(search.fit("Placing the boundaries", sizes, start, None)), Record()
    weakest = inf
    if requested.levels is None:
        fit = fit._replace(least_gain=0 if is_poisson else DRIFT * search.workers.problem.n_events)
        walk = search.choose_levels(fit, most or MAX_LEVELS)
        # Where levels have no end, as on a long calendar, those of the static fit stand.
        fit = (
            walk.fits[sizes.levels - 1] if walk.choice.sizes.levels == most else main_levels(walk, is_poisson)
        )
        if fit.sizes.levels < walk.choice.sizes.levels:
            weakest = search.weakest_level(fit.sizes, fit.state)
        record["levels"] = reasons.for_levels(walk, fit)
    if requested.segments is None:
        record["segments"] = reasons.for_segments(
            fit, search.at_other_penalties(fit), bool(search.least_penalty)
        )
    sizes = fit.sizes._replace(segments=requested.segments or len(fit.state.levels))
    choice = SizeChoice(sizes, corrected, fit.state, dispersion=fit.among_nodes, record=record)
    return choice._replace(weakest_level=weakest, least_penalty=search.least_penalty)


@dataclass
class Chooser:
    """Guesses the levels, finds the groups under those, and then the timeline for the groups."""

    workers: Workers[Problem]  # of the network, weighted for echoes
    network: Network
    with_ties: bool
    seed: int
    effort: float

    def choose(self, requested: RequestedSizes) -> SizeChoice:
        guess, record = self.guess(requested), Record()
        corrected, held, ties, is_poisson = bool(requested.degree_corrected), None, 0.0, True
        if (self.workers.problem.given < 0).all():
            grouping, record = self.find_groups(requested, guess)
            if self._may_hide_groups(requested, grouping):
                roomy = guess._replace(sizes=guess.sizes._replace(levels=self._working_levels(requested)))
                guess = self._time_search(requested, grouping.activities[0] is not None).simmered(roomy)
                grouping, record = self.find_groups(requested, guess)
            corrected, held, ties = grouping.activities[0] is not None, grouping.group, grouping.ties.strength
            is_poisson = not ties and (agree(grouping) or not self.with_ties)

        search = self._time_search(requested, corrected, held)
        n_groups = requested.groups or int((guess.state.group if held is None else held).max()) + 1
        if len(guess.state.levels) > (most := self.workers.problem.most_segments(n_groups)):
            rough = self._time_search(requested, corrected)  # the guess has fewer groups
            guess, search.least_penalty = rough.thinned(guess, most), rough.least_penalty
        if held is not None:
            guess = guess._replace(state=guess.state._replace(group=held))
        sizes = search.sizes(n_groups, self._working_levels(requested), guess)
        choice = choose_time(
            search, requested, sizes, guess.state, corrected, is_poisson and not self._has_echoes
        )
        return choice._replace(
            held=None if is_poisson else held, ties=ties, record=record | (choice.record or {})
        )

    def guess(self, requested: RequestedSizes) -> Timeline:
        problem, corrected = self.workers.problem, requested.degree_corrected
        search = self._time_search(requested, requested.groups is None if corrected is None else corrected)
        groups = requested.groups or min(WORKING_SIZE, problem.n_nodes)
        sizes = search.sizes(groups, self._working_levels(requested))
        guess = search.with_own_penalty(search.fit("Making a first guess", sizes, None, None))
        # A level that only fits noise would blur the groups' hours.
        while guess.n_levels > 2 and not requested.levels:
            fewer = search.fit(
                "Making a first guess", guess.sizes._replace(levels=guess.n_levels - 1), guess.state
            )
            if guess.lead(fewer) > 0:
                break
            guess = fewer
        return guess

    def find_groups(self, requested: RequestedSizes, guess: Timeline) -> tuple[Grouping, Record]:
        table = tabulate(self.network, self.workers.problem, guess.state, self.with_ties)
        corrected, guide, record = requested.degree_corrected, guess.state.group, Record()
        if requested.groups:
            return self._group_search(table, bool(corrected), guide).exactly(requested.groups), record
        if corrected is None:
            chosen, lead = self._choose_correction(table, guide)
            record["degree_corrected"] = reasons.for_correction(lead)
        else:
            chosen = self._group_search(table, corrected, guide).choose()
        return chosen.choice, {"groups": reasons.for_groups(chosen, table)} | record

    def _choose_correction(self, table: PairTable, guide: Ints) -> tuple[GroupChoice, float]:
        """Choose groups with or without activities, and return the evidence for activities as well."""
        if (lead := _lead_of_activities(table, table.judge(guide, True))) > 0:
            with_ = self._group_search(table, True, guide).choose()
            guide, lead = with_.choice.group, _lead_of_activities(table, with_.choice)
        if lead <= 0:
            return self._group_search(table, False, guide).choose(), lead
        # Tiers are worth trying only if chance alone would leave their nodes alike, and a few would do.
        most = with_.choice.n_groups + LOOK_AHEAD
        if not (with_.choice.ties.strength or self._has_echoes or table.n_tiers(guide) > 2 * most):
            without = self._group_search(table, False, guide).choose()
            if (
                without.choice.n_groups > with_.choice.n_groups
                and (lead := with_.choice.lead(without.choice)) <= 0
            ):
                return without, lead
        return with_, lead

    def _may_hide_groups(self, requested: RequestedSizes, grouping: Grouping) -> bool:
        """In a large sparse network, a short search can miss every group."""
        problem = self.workers.problem
        found_none = requested.groups is None and grouping.n_groups == 1 + problem.bipartite
        return found_none and problem.n_nodes >= max(MANY_NODES, problem.n_rows / SPARSE_ROWS)

    @property
    def _has_echoes(self) -> bool:
        return self.workers.problem.n_events < self.network.n_events - 1

    def _working_levels(self, requested: RequestedSizes) -> int:
        return requested.levels or min(WORKING_SIZE, self.workers.problem.last_cut)

    def _time_search(
        self, requested: RequestedSizes, corrected: bool, held: Ints | None = None
    ) -> TimeSearch:
        workers = self.workers.viewing(partial(prepared, corrected=corrected, held=held))
        return TimeSearch(workers, self.seed, self.effort, requested.segments)

    def _group_search(self, table: PairTable, corrected: bool, guide: Ints) -> GroupSearch:
        # The table is made here, and its searches are too short to be worth sending to a cluster.
        workers = Workers(table, self.workers.jobs, progress=self.workers.progress)
        return GroupSearch(workers, corrected, guide, self.seed, self.effort)


def _lead_of_activities(table: PairTable, corrected: Grouping) -> float:
    """Apply Akaike's rule to the same groups with and without activities."""
    plain = table.judge(corrected.group, False, corrected.ties)
    n_activities = sum(len(values) for values in corrected.activities if values is not None)
    return corrected.ties.log_likelihood - plain.ties.log_likelihood - n_activities
