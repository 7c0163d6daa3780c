"""The fit of a large log: search a sample as any log is searched, then finish in passes over all events."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from math import log
from typing import Any

import numpy as np

from tempoblocks.api.context import FitContext
from tempoblocks.api.hints import hints_for
from tempoblocks.api.results import labelled, notify_if_smaller
from tempoblocks.api.searching import StaticFit, search_details, search_static, with_outcomes
from tempoblocks.arrays import Floats
from tempoblocks.data import blocks
from tempoblocks.data.events import plural
from tempoblocks.findings.confidence import pair_dispersion
from tempoblocks.findings.evidence import deviance
from tempoblocks.findings.finding import Certainty
from tempoblocks.likelihood.activities import estimate_activities
from tempoblocks.likelihood.grid import cut_times
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.model import Model
from tempoblocks.parallel.workers import Workers, n_threads, start_workers
from tempoblocks.passes.certainty import sampled_in_passes
from tempoblocks.passes.digest import Digest, Draft, LargeLog
from tempoblocks.passes.finishing import Finisher, Regrouping
from tempoblocks.passes.nodes import NodeTable
from tempoblocks.passes.regrouping import Regrouper
from tempoblocks.passes.restless import Disagreement, count_restless
from tempoblocks.passes.sample import SampledLog, draw_sample
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.problem import State, prepared
from tempoblocks.search.thorough import run_thorough
from tempoblocks.search.tuning import GUESSED_SIZES, LEAST_ROWS_PER_NODE
from tempoblocks.selection.choosing import SizeChoice, choose_time
from tempoblocks.selection.groups import AGREEING
from tempoblocks.selection.reasons import Record, for_correction
from tempoblocks.selection.timeline import Timeline, TimeSearch

UNEVEN = 0.5  # the nodes' events, as a standard deviation over their mean
MOST_FOLLOWED = 8  # times the rows of a large log: in a larger one, nodes are followed only on request


def fit_large(context: FitContext) -> Model | None:
    """Return None if nodes come, go or move. Following them takes an index of all events."""
    _report(context, "Drawing a sample", 0)
    fit = _LargeFit(context)
    table = fit.finish()
    if context.follows_nodes and fit.has_spells(table):
        return None
    return fit.model(table)


class _LargeFit:
    choice: SizeChoice
    finisher: Finisher
    details: dict[str, Any]
    _n_explained: int  # the number of groups that the record gives a reason for
    _reason: str  # for any other number

    def __init__(self, context: FitContext) -> None:
        self.context = context

    def finish(self) -> NodeTable:
        draft, rated = self._find_groups()
        return self.finisher.finish(draft, rated, self._search)

    def _find_groups(self) -> tuple[Draft, Optimizer]:
        """Return the groups of all nodes, with their rates."""
        context, options = self.context, self.context.options
        sample = draw_sample(context.network, context.occasions, options.seed, options.effort)
        part = context.of_sample(sample)
        self.requested = part.requested
        is_plain = not (context.echoes or options.pair_effects) and context.given is None
        if options.chooses_sizes and is_plain and sample.is_thin and (grown := self._grow(part, sample)):
            return grown
        with start_workers(part.problem, options.jobs, options.scheduler, options.progress) as workers:
            static = search_static(part, workers)
        regrouping = Regrouping.CLEAN if static.choice.held is None else Regrouping.GREAT
        draft, n_groups = (
            self._begin(part, sample, static, regrouping),
            len(np.unique(static.optimizer.state.group)),
        )
        del part, sample, static, workers
        table = self.finisher.find_groups(draft)
        self._reason = f"a sample showed {n_groups}, and all events this many"
        self._n_explained = n_groups
        return table.draft, table.optimizer

    def _grow(self, part: FitContext, sample: SampledLog) -> tuple[Draft, Optimizer] | None:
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
        details = search_details(self.context, tasks, agreeing)
        guess = StaticFit(optimizer, SizeChoice(sizes, corrected, record={}), (), details)
        draft = self._begin(part, sample, guess, Regrouping.GROW)
        del optimizer, guess, workers
        table, record = self.finisher.find_groups(draft), Record()
        if requested.groups is None:
            if Regrouper(table).dispersion() >= AGREEING:
                return None
            record["groups"], self._n_explained = {}, 0
            self._reason = "a further group would explain no more than chance differences among the nodes"
            if wish is None:
                record["degree_corrected"] = for_correction(lead := _lead_of_activities(table))
                if not (corrected := lead > 0):
                    self.finisher.log, draft = replace(self.log, activities=(None, None)), table.draft
                    table = self.finisher.find_groups(draft)
        self.choice = self.choice._replace(degree_corrected=corrected, record=record)
        return table.draft, table.optimizer

    def _begin(
        self, part: FitContext, sample: SampledLog, static: StaticFit, regrouping: Regrouping
    ) -> Draft:
        """Carry the fit of the sample over to the whole."""
        context, state = self.context, static.optimizer.state
        self.choice, self.details = static.choice, static.details
        self.details["sample"] = {"nodes": len(sample.nodes), "events": sample.network.n_events}
        group = np.full(context.network.n_nodes, -1, np.int32)
        group[sample.nodes] = state.group
        free = np.full(len(group), context.given is None)
        if context.given is not None:
            group, regrouping = context.given.astype(np.int32), Regrouping.NONE
        elif self.requested.groups:
            regrouping = Regrouping.SWAP
        if context.given is None and self.choice.held is not None:
            # A pass knows no ties, so the sample's word stands wherever it had enough to go on.
            free[sample.nodes] = np.add(*sample.network.degrees()) < 2 * LEAST_ROWS_PER_NODE
        activities = estimate_activities(context.occasions) if self.choice.degree_corrected else (None, None)
        prior, jobs = (part.problem.theta, part.problem.eta), n_threads(context.options.jobs)
        whole = LargeLog(context.occasions, activities, prior, context.min_duration, jobs)
        self.finisher = Finisher(whole, free, regrouping, context.options.seed, partial(_report, context))
        return Draft(
            group, cut_times(part.occasions, part.problem.ticks, state.cuts), state.levels, self.choice.sizes
        )

    @property
    def log(self) -> LargeLog:
        return self.finisher.log

    def has_spells(self, table: NodeTable) -> bool:
        context, options = self.context, self.context.options
        _report(context, "Following the nodes", 0)
        dispersion = max(self.choice.dispersion, 1 + self.choice.ties)
        if not (n_restless := count_restless(table, dispersion, context.turnover, context.switching)):
            return False
        if (
            options.turnover
            or options.switching
            or len(context.network.time) <= MOST_FOLLOWED * blocks.LARGE_ROWS
        ):
            return True
        context.notify(
            f"{plural(n_restless, 'node')} may join, leave or change group, but in so large a log each "
            "was kept in one group. --turnover --switching follows them, with all events in memory."
        )
        del self.details["looked_for"]
        return False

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
            chosen = choose_time(search, requested, sizes, state, self.choice.degree_corrected, is_poisson)
            record = (self.choice.record or {}) | (chosen.record or {})
            self.choice = self.choice._replace(dispersion=chosen.dispersion, record=record)
            sizes, state = chosen.sizes, chosen.state or state
        return run_thorough(workers, sizes, options.seed, options.effort, options.solver, [state]).optimizer

    def _parameters(self, table: NodeTable) -> Parameters:
        context, draft = self.context, table.draft
        activities, tables = context.activities(self.choice.degree_corrected), table.optimizer.tables
        if context.echoes:
            unweighted = replace(self.log, network=context.network, activities=activities)
            tables = unweighted.digest(draft, draft.boundaries).optimizer().tables
        price = self.finisher.price
        state = State(draft.group, table.digest.state.cuts, draft.levels)
        return labelled(context, state, draft.boundaries, (tables, table.optimizer.tables), activities, price)

    def _confidence(self, table: NodeTable, parameters: Parameters) -> Floats | None:
        if parameters.group_labels:
            return None
        if parameters.n_groups <= 1 + (parameters.sides is not None):
            return np.ones(len(parameters.groups))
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
            price=round(sizes.price + max(log(self.n_places / self.workers.problem.last_cut), 0), 2)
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
