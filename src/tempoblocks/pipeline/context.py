"""Events under the options of one call: the way in to the search, and the way back out to a model."""

from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
import polars as pl

from tempoblocks.arrays import Ints
from tempoblocks.data.events import Events, plural
from tempoblocks.data.network import Network, build_network
from tempoblocks.data.network.windows import Windows, roster_windows
from tempoblocks.data.reading import read_for_network, read_nodes
from tempoblocks.errors import InputError, notify
from tempoblocks.findings.attributes import group_facts, match_attributes, with_attributes
from tempoblocks.findings.finding import Certainty, with_findings
from tempoblocks.grouping.table import Members
from tempoblocks.likelihood.activities import Activities, estimate_activities
from tempoblocks.likelihood.echoes import Echoes, occasions
from tempoblocks.likelihood.graph import join_equal_rows
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.scores import score
from tempoblocks.likelihood.spells import Spells
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.memory import require_memory
from tempoblocks.model import Model
from tempoblocks.parallel.workers import n_threads
from tempoblocks.pipeline.known import examples, match_known_groups
from tempoblocks.pipeline.options import FitOptions
from tempoblocks.search.problem import Problem, build_problem, scaled_prior
from tempoblocks.selection.echoes import find_echoes
from tempoblocks.selection.timeline import TimelineSearch, likely_cuts
from tempoblocks.spells.model import PathSetting
from tempoblocks.statistics.blocks import Log
from tempoblocks.statistics.sample import SampledLog, may_have_echoes
from tempoblocks.version import __version__

BYTES_PER_ROW = 120  # that is searched in memory


class FitContext:
    def __init__(
        self,
        call: str,
        data: Any,
        options: FitOptions,
        staying: pl.DataFrame | None = None,
        echoes: Echoes | None = None,
    ) -> None:
        """`staying` lists nodes to keep beside those of the events and the roster.

        `echoes` are those of an earlier model.
        """
        events = data if isinstance(data, Events) else read_for_network(data)
        roster = _roster(options.roster, staying)
        shortest = options.min_duration
        self.call, self.options, self.jobs = call, options, n_threads(options.jobs)
        self.min_duration = None if shortest is None else events.axis.duration(shortest, "--min-duration")
        network = build_network(
            events,
            directed=bool(options.directed),
            bipartite=bool(options.bipartite),
            self_loops=bool(options.self_loops),
            roster=roster,
            start=options.start,
            end=options.end,
            exclude=options.exclude,
            merge_repeats=options.merge_repeats,
            resolution=0
            if options.resolution is None and options.search == "published"
            else options.resolution,
        )
        self.network = join_equal_rows(network).stored()
        self.notices = list(network.origin.notices)
        self.labels: tuple[str, ...] | None = None
        self.given = given = None if options.known_groups is None else self._adopt_known_groups()
        self.attributes = None if options.attributes is None else self._adopt_attributes()
        self.turnover = self.wants(options.turnover)
        self.switching = self.wants(options.switching) if given is None else bool(options.switching)
        self.windows = self._read_windows(roster)
        self.echoes, self.occasions = (
            self._learn_echoes() if self.wants(options.echoes) else (echoes, occasions(self.network, echoes))
        )
        if options.echoes and not self.echoes:
            self.notify("Found no echoes to discount: the rows look like separate occasions.")
        prior, self._passes = scaled_prior(network, options.theta, options.eta), count()
        self.log = Log(self.occasions, (None, None), prior, self.min_duration, self.jobs, self._report)

    @cached_property
    def problem(self) -> Problem:
        """All events, indexed for a search in memory."""
        return self.problem_of(SampledLog.whole(self.network, self.occasions))

    def problem_of(self, sample: SampledLog) -> Problem:
        options, n_rows = self.options, len(sample.network.time)
        require_memory(BYTES_PER_ROW * n_rows, f"A search of {n_rows:,} rows", "Or give fewer events.")
        return build_problem(
            sample.weighted,
            given=None if self.given is None else self.given[sample.nodes],
            min_duration=self.min_duration,
            theta=options.theta,
            eta=options.eta,
            jobs=self.jobs,
        )

    @cached_property
    def timeline(self) -> TimelineSearch:
        options, cuts = self.options, likely_cuts(self.log)
        return TimelineSearch(
            cuts,
            options.segments,
            options.levels,
            options.seed,
            options.effort,
            options.solver,
            options.progress,
        )

    @cached_property
    def paths(self) -> PathSetting:
        return PathSetting(
            self.log, self.windows.rows(self.network), self.windows.stated, self.turnover, self.switching
        )

    def members(self, rows: Spells) -> Members:
        self.log.report("Counting the pairs")
        return Members.of(
            rows, self.occasions, self.options.samples.pairs * max(self.options.effort, 1), self.options.seed
        )

    def sizes_for(self, problem: Problem, asked: Sizes | None = None) -> Sizes:
        """Lower the sizes, by default those that were given, to what a problem's nodes and times can hold."""
        options, most = self.options, problem.last_cut
        groups = len(self.labels) if self.labels else options.groups or problem.n_nodes
        groups, segments, levels, _ = asked or Sizes(groups, options.segments or most, options.levels or most)
        segments = self.most_segments(segments, most)
        return Sizes(min(groups, problem.n_nodes), segments, min(levels, segments))

    def most_segments(self, asked: int, n_bins: int) -> int:
        if self.min_duration:
            n_bins = min(n_bins, int(np.diff(self.network.observed).sum() / self.min_duration) + 1)
        return min(asked, n_bins)

    @property
    def degree_corrected(self) -> bool | None:
        """None leaves it to the data."""
        wish = self.options.degree_corrected
        return None if wish is None and self.wants(None) else bool(wish)

    @property
    def follows_nodes(self) -> bool:
        return self.turnover or self.switching or bool(self.windows.stated.any())

    def wants(self, ingredient: bool | None) -> bool:
        """Whether to look for what the paper's model lacks: by default, in a fit that chooses a size."""
        return self.call == "fit" and self.options.chooses_sizes if ingredient is None else bool(ingredient)

    def activities(self, degree_corrected: bool | None) -> Activities:
        return estimate_activities(self.network) if degree_corrected else (None, None)

    def notify(self, message: str) -> None:
        self.notices.append(notify(message))

    def model(
        self, parameters: Parameters, hints: list[str], certainty: Certainty | None = None, **details: Any
    ) -> Model:
        """Score the parameters, make the findings, and record how they came about."""
        origin = self.network.origin
        provenance = {
            "version": __version__,
            "call": self.call,
            "options": self.options.record(),
            "seed": self.options.seed,
            "input": {
                "description": origin.description,
                "files": list(origin.files),
                "options": dict(origin.options),
                "columns": dict(origin.columns),
                "rows_skipped": origin.rows_skipped,
                "left_out": self.network.left_out._asdict(),
            },
            **details,
            "notices": self.notices,
            "hints": [*origin.hints, *hints],
        }
        model = Model(parameters, score(parameters, self.network), provenance)
        facts = () if self.attributes is None else group_facts(parameters, self.attributes)
        roles = self.wants(self.options.roles)
        jobs = self.jobs if self.network.chunks.store.in_memory else 1  # two passes at once take more room
        model = with_findings(model, self.network, self.occasions, certainty, roles, facts, jobs)
        return with_attributes(model, self.attributes)

    def _report(self, stage: str) -> None:
        """Guess at the progress, as the number of passes is not known."""
        if self.options.progress:
            self.options.progress(stage, 100 - 800 // (next(self._passes) + 8), 100)

    def _learn_echoes(self) -> tuple[Echoes | None, Network]:
        network, options = self.network, self.options
        if options.progress:
            options.progress("Weighing echoes", 0, 100)
        if options.echoes or len(network.time) <= options.samples.events or may_have_echoes(network):
            return find_echoes(network, options.samples.events, self.jobs)
        return None, network

    def _adopt_attributes(self) -> pl.DataFrame:
        table, unmatched = match_attributes(self.options.attributes, self.network.nodes)
        for notice in unmatched:
            self.notify(notice)
        return table

    def _read_windows(self, roster: pl.DataFrame | None) -> Windows:
        windows, widened = roster_windows(self.network, roster)
        if windows.stated.any() and (self.call == "segment" or self.options.search == "published"):
            method = "segment" if self.call == "segment" else "--search published"
            self.notify(f"Ignored the start and end of --roster: {method} takes every node as always there.")
            return Windows.whole(self.network)
        if widened.any():
            names = self.network.names.filter(widened)
            self.notify(
                f"Widened the --roster window of {plural(len(names), 'node')} with events outside it: "
                f"{examples(names)}."
            )
        return windows

    def _adopt_known_groups(self) -> Ints:
        group, self.labels, n_unused = match_known_groups(self.options.known_groups, self.network)
        if self.options.groups not in (None, len(self.labels)):
            raise InputError(
                f"--groups {self.options.groups} contradicts --known-groups, which has "
                f"{plural(len(self.labels), 'group')}. Drop --groups."
            )
        if n_unused:
            self.notify(
                f"Left out {plural(n_unused, 'node')} of --known-groups with no events. "
                "To keep them, give the same file as --roster."
            )
        return group


def _roster(data: Any, staying: pl.DataFrame | None) -> pl.DataFrame | None:
    if data is None:
        return staying
    listed = read_nodes(data, labelled=False, flag="--roster")
    return listed if staying is None else pl.concat([staying, listed], how="diagonal")
