"""The fit of a large log: search a sample as any log is searched, then finish in passes over all events."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf, log
from typing import Any

import numpy as np

from tempoblocks.api.context import FitContext
from tempoblocks.api.hints import hints_for
from tempoblocks.api.results import labelled, notify_if_smaller
from tempoblocks.api.searching import StaticFit, search_static, with_outcomes
from tempoblocks.arrays import Floats
from tempoblocks.data import blocks
from tempoblocks.data.events import plural
from tempoblocks.findings.confidence import pair_dispersion
from tempoblocks.findings.finding import Certainty
from tempoblocks.likelihood.activities import estimate_activities
from tempoblocks.likelihood.grid import cut_times
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.model import Model
from tempoblocks.parallel.workers import Workers, n_threads, start_workers
from tempoblocks.passes.certainty import sampled_in_passes
from tempoblocks.passes.digest import Digest, Draft, LargeLog
from tempoblocks.passes.finishing import Finisher
from tempoblocks.passes.nodes import NodeTable
from tempoblocks.passes.restless import Disagreement, count_restless
from tempoblocks.passes.sample import SampledLog, draw_sample
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.search.pricing import implied_price
from tempoblocks.search.problem import State
from tempoblocks.search.thorough import run_thorough
from tempoblocks.search.tuning import LEAST_ROWS_PER_NODE
from tempoblocks.selection.choosing import choose_time
from tempoblocks.selection.timeline import Timeline, TimeSearch

MOST_FOLLOWED = 8  # times the rows of a large log: in a larger one, nodes are followed only on request


def fit_large(context: FitContext) -> Model | None:
    """Return None if nodes come, go or move. Following them takes an index of all events."""
    options, network = context.options, context.network
    _report(context, "Drawing a sample", 0)
    sample = draw_sample(network, context.occasions, options.seed, options.effort)
    part = context.of_sample(sample)
    with start_workers(part.problem, options.jobs, options.scheduler, options.progress) as workers:
        static = search_static(part, workers)
    fit = _LargeFit(context, part, sample, static)
    del sample, part, static, workers
    table = fit.finish()
    if context.follows_nodes and fit.has_spells(table):
        return None
    return fit.model(table)


class _LargeFit:
    def __init__(self, context: FitContext, part: FitContext, sample: SampledLog, static: StaticFit) -> None:
        options, state, self.choice = context.options, static.optimizer.state, static.choice
        self.context, self.requested, self.details = context, part.requested, static.details
        self.details["sample"] = {"nodes": len(sample.nodes), "events": sample.network.n_events}
        self.n_sampled_groups = len(np.unique(state.group))
        corrected = self.choice.degree_corrected
        activities = estimate_activities(context.occasions) if corrected else (None, None)
        prior, jobs = (part.problem.theta, part.problem.eta), n_threads(options.jobs)
        self.log = LargeLog(context.occasions, activities, prior, context.min_duration, jobs)
        group = np.full(context.network.n_nodes, -1, np.int32)
        group[sample.nodes] = state.group
        free = np.full(len(group), context.given is None)
        if context.given is not None:
            group = context.given.astype(np.int32)
        elif self.choice.held is not None:
            # A pass knows no ties, so the sample's word stands wherever it had enough to go on.
            free[sample.nodes] = np.add(*sample.network.degrees()) < 2 * LEAST_ROWS_PER_NODE
        boundaries = cut_times(part.occasions, part.problem.ticks, state.cuts)
        self.draft = Draft(group, boundaries, state.levels, self.choice.sizes)
        self.finisher = Finisher(
            self.log,
            free,
            regroups=context.given is None,
            chooses_groups=self.requested.groups is None,
            is_poisson=self.choice.held is None,
            report=lambda stage, share: _report(context, stage, share),
        )

    def finish(self) -> NodeTable:
        return self.finisher.finish(self.draft, self._search)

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
            if "groups" in record and parameters.n_groups != self.n_sampled_groups:
                reason = f"a sample showed {self.n_sampled_groups}, and all events this many"
                record["groups"] |= {"reason": reason, "scores": []}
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
                Disagreement(self.log, digest.draft.group),
                min(self.log.network.n_ticks, self.log.network.total_count),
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
        price = draft.sizes.price
        if price == inf:
            price = max(implied_price(self.finisher.finest.optimizer()), round(self.finisher.least_price, 2))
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

    among_nodes: Callable[[int], float]
    n_places: float

    def sizes(self, groups: int, levels: int, like: Timeline | None = None) -> Sizes:
        sizes = super().sizes(groups, levels, like)
        return sizes._replace(
            price=round(sizes.price + max(log(self.n_places / self.workers.problem.last_cut), 0), 2)
        )

    def fit(self, *arguments: Any) -> Timeline:
        fit = super().fit(*arguments)
        return fit._replace(among_nodes=self.among_nodes(len(fit.state.levels)))


def _report(context: FitContext, stage: str, share: float) -> None:
    if context.options.progress:
        context.options.progress(stage, int(100 * share), 100)
