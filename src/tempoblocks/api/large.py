"""The fit of a large log: search a sample as any log is searched, then finish in passes over all events."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from math import inf, log
from typing import Any

import numpy as np

from tempoblocks.api.following import follow
from tempoblocks.api.large_spells import LargeSpells
from tempoblocks.api.searching import search_details, search_static, with_outcomes
from tempoblocks.arrays import Floats
from tempoblocks.findings.confidence import pair_dispersion
from tempoblocks.findings.evidence import deviance
from tempoblocks.findings.finding import Certainty
from tempoblocks.findings.hints import hints_for
from tempoblocks.likelihood.activities import estimate_activities
from tempoblocks.likelihood.grid import cut_times
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.spells import Spells
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.model import Model
from tempoblocks.parallel.workers import Workers, start_workers
from tempoblocks.passes.certainty import sampled_in_passes
from tempoblocks.passes.finishing import Finisher, Regrouping
from tempoblocks.passes.regrouping import Regrouper
from tempoblocks.pipeline.context import FitContext
from tempoblocks.pipeline.results import labelled, notify_if_smaller
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import State, prepared
from tempoblocks.search.thorough import run_thorough
from tempoblocks.search.tuning import (
    GUESSED_SIZES,
    LEAST_ROWS_PER_NODE,
    MANY_CHANGING,
    MOST_GROWN,
    ROUGHLY_AGREEING,
)
from tempoblocks.selection.choosing import SizeChoice, choose_time
from tempoblocks.selection.dispersion import Disagreement
from tempoblocks.selection.evidence import LOOK_AHEAD
from tempoblocks.selection.groups import AGREEING
from tempoblocks.selection.reasons import Record, for_correction, for_groups_with_spells
from tempoblocks.selection.timeline import Timeline, TimeSearch
from tempoblocks.statistics.blocks import Digest, Draft, LargeLog
from tempoblocks.statistics.nodes import NodeTable
from tempoblocks.statistics.sample import SampledLog, draw_sample

UNEVEN = 0.5  # the nodes' events, as a standard deviation over their mean


def fit_large(context: FitContext) -> Model:
    _report(context, "Drawing a sample", 0)
    fit = _LargeFit(context, context.follows_nodes)
    table = fit.finish()
    if fit.spells and not fit.spells.are_any():  # then the model must be the one that looks for none
        del table
        table = (fit := _LargeFit(context, follows_nodes=False)).finish()
    return fit.model(table)


class _LargeFit:
    choice: SizeChoice
    finisher: Finisher
    details: dict[str, Any]
    spells: LargeSpells | None
    _n_explained: int  # the number of groups that the record gives a reason for
    _reason: str  # for any other number

    def __init__(self, context: FitContext, follows_nodes: bool) -> None:
        self.context, self.follows_nodes = context, follows_nodes

    def finish(self) -> NodeTable:
        table = self._find_groups()
        if self.spells:
            return table
        draft, rated = table.draft, table.optimizer
        del table
        table = self.finisher.climb(self.finisher.find_levels(draft, rated, self._search))
        if not (spells := self._called_for(table.draft, 0)):
            return table
        del table
        return self._follow(spells)

    def _find_groups(self) -> NodeTable:
        """Return the groups of all nodes. If many come, go or move, that takes the whole fit."""
        context, options = self.context, self.context.options
        sample = draw_sample(context.network, context.occasions, options.seed, options.effort)
        part = context.of_sample(sample)
        self.requested = part.requested
        is_plain = not (context.echoes or options.pair_effects) and context.given is None
        is_thin = options.chooses_sizes and is_plain and sample.is_thin
        if is_thin and (grown := self._grow(part, sample)):
            return grown
        with start_workers(part.problem, options.jobs, options.scheduler, options.progress) as workers:
            static = search_static(part, workers)
        choice = static.choice._replace(state=static.optimizer.state)
        self.details = static.details
        del static, workers
        self._explain_by_sample(choice)
        regrouping = Regrouping.CLEAN if choice.held is None else Regrouping.GREAT
        draft = self._begin(part, sample, choice, regrouping)
        if not (spells := self._called_for(draft, MANY_CHANGING)):
            del part, sample
            return self.finisher.find_groups(draft)
        if choice.held is not None and context.given is None:
            # Those who come and go can pass for ties and nests. They did, if the spells of more groups agree.
            if is_plain and not (is_thin or self.requested.groups):
                plain = self._begin(part, sample, choice._replace(held=None, ties=0), Regrouping.GROW)
                if table := self._try_following(self._spells_of(plain), ROUGHLY_AGREEING):
                    self.details.pop("ties", None)
                    return table
            spells = self._follow_sample(part, sample, choice)
        del part, sample
        return self._follow(spells)

    def _explain_by_sample(self, choice: SizeChoice) -> None:
        assert choice.state
        self._n_explained = len(np.unique(choice.state.group))
        self._reason = f"a sample showed {self._n_explained}, and all events this many"

    def _grow(self, part: FitContext, sample: SampledLog) -> NodeTable | None:
        """Choose the groups on all events, from a guess. That stands only if the nodes then agree with them.

        A thin sample shows too little to choose sizes on, and takes long to show it.
        """
        options, requested = self.context.options, self.requested
        sizes = part.capped(
            Sizes(*(given or size for given, size in zip(requested, GUESSED_SIZES, strict=False)))
        )
        degree, wish = np.add(*self.context.network.degrees()), options.degree_corrected
        corrected = requested.groups is None if wish is None else wish
        # Where nodes are about equally busy, how busy they are is much of what a sample shows of them.
        view = partial(prepared, corrected=corrected and degree.std() > UNEVEN * degree.mean())
        with start_workers(part.problem, options.jobs, options.scheduler, options.progress) as workers:
            optimizer, tasks, agreeing, _ = run_thorough(
                workers.viewing(view), sizes, options.seed, options.effort, "linear"
            )
        self.details = search_details(self.context, tasks, agreeing)
        guess = SizeChoice(sizes, corrected, optimizer.state, record={})
        del optimizer, workers
        draft = self._begin(part, sample, guess, Regrouping.GROW)
        spells, record = self._called_for(draft, MANY_CHANGING), Record()
        most = inf if requested.groups else AGREEING
        table = self._try_following(spells, most) if spells else self.finisher.find_groups(draft)
        if requested.groups is None:
            if not table or (not spells and Regrouper(table).dispersion() >= AGREEING):
                return None
            record["groups"], self._n_explained = {}, 0
            self._reason = "a further group would explain no more than chance differences among the nodes"
            if table.draft.sizes.groups >= MOST_GROWN:
                self._reason = "no more are tried in so sparse a log. Give -R to ask for more"
            if wish is None and not spells:
                record["degree_corrected"] = for_correction(lead := _lead_of_activities(table))
                if lead <= 0:
                    self.choice, draft = self.choice._replace(degree_corrected=False), table.draft
                    self.finisher.log = replace(self.log, activities=(None, None))
                    table = self.finisher.find_groups(draft)
        self.choice = self.choice._replace(record=record | (self.choice.record or {}))
        return table

    def _begin(
        self, part: FitContext, sample: SampledLog, choice: SizeChoice, regrouping: Regrouping
    ) -> Draft:
        """Carry the fit of the sample over to the whole, and place the other nodes."""
        context, state = self.context, choice.state
        assert state
        self.choice, self.spells = choice, None
        self.details["sample"] = {"nodes": len(sample.nodes), "events": sample.network.n_events}
        group = np.full(context.network.n_nodes, -1, np.int32)
        group[sample.nodes] = state.group if choice.held is None else choice.held
        free = np.full(len(group), context.given is None)
        if context.given is not None:
            group, regrouping = context.given.astype(np.int32), Regrouping.NONE
        elif self.requested.groups:
            regrouping = Regrouping.SWAP
        if context.given is None and choice.held is not None:
            # A pass knows no ties, so the sample's word stands wherever it had enough to go on.
            free[sample.nodes] = np.add(*sample.network.degrees()) < 2 * LEAST_ROWS_PER_NODE
        activities = estimate_activities(context.occasions) if choice.degree_corrected else (None, None)
        prior = part.problem.theta, part.problem.eta
        whole = LargeLog(context.occasions, activities, prior, context.min_duration, context.jobs)
        self.finisher = Finisher(whole, free, regrouping, context.options.seed, partial(_report, context))
        boundaries = cut_times(part.occasions, part.problem.ticks, state.cuts)
        return self.finisher.place(Draft(group, boundaries, state.levels, choice.sizes))

    @property
    def log(self) -> LargeLog:
        return self.finisher.log

    def _spells_of(self, draft: Draft, known: Spells | None = None) -> LargeSpells:
        return LargeSpells(self.context, self.finisher, draft, self.choice.held is None, known)

    def _called_for(self, draft: Draft, share: float) -> LargeSpells | None:
        """Return what follows the nodes, if more than this share of them come, go or move."""
        spells = self._spells_of(draft) if self.follows_nodes else None
        return spells if spells and spells.are_called_for(share) else None

    def _follow_sample(self, part: FitContext, sample: SampledLog, choice: SizeChoice) -> LargeSpells:
        """Groups that nest, or that ties blur, are chosen again on the sample, which shows its pairs."""
        options, known = self.context.options, None
        with start_workers(part.problem, options.jobs, options.scheduler, options.progress) as workers:
            if followed := follow(part, workers, choice, self.requested):
                found, _, choice = followed
                known = found.times._replace(node=sample.nodes[found.times.node])
                choice = choice._replace(held=found.homes(sample.network))
        self._explain_by_sample(choice)
        return self._spells_of(self._begin(part, sample, choice, Regrouping.GREAT), known)

    def _follow(self, spells: LargeSpells) -> NodeTable:
        table = self._try_following(spells, inf)
        assert table
        return table

    def _try_following(self, spells: LargeSpells, most_dispersion: float) -> NodeTable | None:
        """Finish the fit with spells, and give the reasons for what they change."""
        if spells.dissolves:
            self._reason = for_groups_with_spells(spells.follower.n_groups)["reason"]
        is_open = self.requested.groups is None and self.requested.degree_corrected is None
        self.spells, table = spells, spells.find(self._search, is_open, most_dispersion)
        corrected, record = spells.follower.corrected, dict(self.choice.record or {})
        if is_open and (corrected != self.choice.degree_corrected or "degree_corrected" not in record):
            record["degree_corrected"] = for_correction(corrected) | {"scores": []}
        self.choice = self.choice._replace(degree_corrected=corrected, record=record)
        return table

    def model(self, table: NodeTable) -> Model:
        context, choice = self.context, self.choice
        _report(context, "Making the findings", 0)
        parameters = replace(self._parameters(table), dispersion=round(choice.dispersion, 3))
        notify_if_smaller(context, parameters)
        if record := choice.record:
            state = State(table.draft.group, table.digest.state.cuts, table.draft.levels)
            self.details["selection"] = record = with_outcomes(record, state, choice.degree_corrected)
            if "groups" in record and parameters.n_groups != self._n_explained:
                record["groups"] |= {"reason": self._reason, "scores": []}
        certainty, hints = (
            Certainty(self._confidence(table, parameters)),
            hints_for(context.network, parameters),
        )
        return context.model(parameters, hints, certainty, iterations=self.finisher.passes, **self.details)

    def _search(self, digest: Digest) -> Optimizer:
        """Search the timeline again with all events counted, and choose its sizes again if they are open."""
        options, requested, state = self.context.options, self.requested, digest.state
        workers = Workers(digest.problem, self.log.jobs, progress=options.progress)
        sizes = digest.draft.sizes
        if requested.segments is None or requested.levels is None:
            search = _DigestSearch(
                workers,
                options.seed,
                options.effort,
                requested.segments,
                among_nodes=Disagreement(self.log, digest.draft.group),
                n_places=min(self.log.network.n_ticks, self.log.network.total_count),
            )
            is_poisson = self.choice.held is None and self.context.echoes is None
            sizes = search.sizes(sizes.groups, requested.levels or max(sizes.levels, 2))
            # Where the levels nest, a second walk to their end would cost much and show the same.
            most = sizes.levels + LOOK_AHEAD + 1 if self.choice.weakest_level < inf else None
            corrected = self.choice.degree_corrected
            chosen = choose_time(search, requested, sizes, state, corrected, is_poisson, most)
            record = (self.choice.record or {}) | (chosen.record or {})
            self.choice = self.choice._replace(dispersion=chosen.dispersion, record=record)
            sizes, state = chosen.sizes, chosen.state or state
        return run_thorough(workers, sizes, options.seed, options.effort, options.solver, [state]).optimizer

    def _parameters(self, table: NodeTable) -> Parameters:
        context, draft = self.context, table.draft
        corrected, spells = self.choice.degree_corrected, self.spells.found if self.spells else None
        activities = (
            spells.activities(context.network, corrected) if spells else context.activities(corrected)
        )
        exact = replace(self.log, most_knots=inf)
        tables = weighted = (
            replace(table.digest, log=exact).optimizer() if spells else table.optimizer
        ).tables
        if context.echoes:
            unweighted = replace(exact, network=context.network, activities=activities)
            if spells:
                unweighted = unweighted.among(spells.times, spells.positions, activities)
            tables = unweighted.digest(draft, draft.boundaries).optimizer().tables
        penalty = self.finisher.penalty
        state = State(draft.group, table.digest.state.cuts, draft.levels)
        return labelled(context, state, draft.boundaries, (tables, weighted), activities, penalty, spells)

    def _confidence(self, table: NodeTable, parameters: Parameters) -> Floats | None:
        if parameters.group_labels:
            return None
        if parameters.n_groups <= 1 + (parameters.sides is not None):
            return np.ones(len(table.draft.group))
        temperature = pair_dispersion(parameters, self.context.occasions)
        return sampled_in_passes(table, temperature, self.context.options.seed).round(3)


@dataclass
class _DigestSearch(TimeSearch):
    """A digest has neither the nodes nor the ticks of its log, so what depends on those is given to it."""

    _: KW_ONLY
    among_nodes: Callable[[int], float]
    n_places: float

    def sizes(self, groups: int, levels: int, like: Timeline | None = None) -> Sizes:
        sizes = super().sizes(groups, levels, like)
        return sizes._replace(
            penalty=round(sizes.penalty + max(log(self.n_places / self.workers.problem.last_cut), 0), 2)
        )

    def _among_nodes(self, state: State) -> float:
        return self.among_nodes(len(state.levels))


def _lead_of_activities(table: NodeTable) -> float:
    """Akaike's rule, as in `selection.choosing`: by chance each activity gains half a nat."""
    network, group = table.digest.log.network, table.draft.group
    degrees, lead = network.degrees(), 0.0
    for degree in degrees if network.directed else [np.add(*degrees)]:
        lead += float(
            deviance(degree, (np.bincount(group, degree) / np.bincount(group).clip(1))[group]).sum()
        ) / 2 - len(group)
    return lead


def _report(context: FitContext, stage: str, share: float) -> None:
    if context.options.progress:
        context.options.progress(stage, int(100 * share), 100)
