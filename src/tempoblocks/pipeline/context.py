"""Events under the options of one call: the way in to the search, and the way back out to a model."""

import copy
from typing import Any, Self

import numpy as np
import polars as pl

from tempoblocks.arrays import Ints
from tempoblocks.data.events import Events, plural
from tempoblocks.data.network import Network, build_network
from tempoblocks.data.network.windows import Windows, roster_windows
from tempoblocks.data.reading import read_for_network, read_nodes
from tempoblocks.errors import InputError, notify
from tempoblocks.findings.attributes import group_facts, match_attributes
from tempoblocks.findings.finding import Certainty, with_findings
from tempoblocks.likelihood.activities import Activities, estimate_activities
from tempoblocks.likelihood.echoes import Echoes, occasions
from tempoblocks.likelihood.graph import join_equal_rows
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.scores import score
from tempoblocks.likelihood.structures import Sizes
from tempoblocks.memory import require_memory
from tempoblocks.model import Model
from tempoblocks.parallel.workers import n_threads
from tempoblocks.pipeline.known import examples, match_known_groups
from tempoblocks.pipeline.options import FitOptions
from tempoblocks.search.problem import build_problem
from tempoblocks.selection.choosing import RequestedSizes
from tempoblocks.selection.echoes import find_echoes
from tempoblocks.statistics.sample import SampledLog, draw_sample, may_have_echoes
from tempoblocks.version import __version__

BYTES_PER_ROW = {False: 120, True: 400}  # of a fit in memory: with its sizes given, and choosing them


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
        if options.search == "published" and self.network.in_chunks:
            n_bytes = BYTES_PER_ROW[options.chooses_sizes] * len(self.network.time)
            require_memory(n_bytes, "--search published takes all events in memory, which", "Drop the flag.")
            self.network = self.network.whole()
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
        if not self.network.in_chunks:
            self._pose()

    def of_sample(self, sample: SampledLog) -> Self:
        part = copy.copy(self)
        part.network, part.occasions = sample.network, sample.weighted
        part.given = None if self.given is None else self.given[sample.nodes]
        part.windows = Windows(*(column[sample.nodes] for column in self.windows))
        part._pose()
        return part

    def require_room(self, choosing: bool) -> None:
        """Refuse a search of these events that would not fit in memory."""
        n_rows = len(self.network.time)
        advice = "With -R, -K and -H it takes less." if choosing else "Give fewer events."
        require_memory(BYTES_PER_ROW[choosing] * n_rows, f"A search of {n_rows:,} rows", advice)

    def _pose(self) -> None:
        self.require_room(choosing=False)
        options = self.options
        self.problem = build_problem(
            self.occasions,
            given=self.given,
            min_duration=self.min_duration,
            theta=options.theta,
            eta=options.eta,
            jobs=self.jobs,
        )

    def _learn_echoes(self) -> tuple[Echoes | None, Network]:
        network = self.network
        if self.options.progress:
            self.options.progress("Weighing echoes", 0, 100)
        if not network.in_chunks:
            return find_echoes(network, jobs=self.jobs)
        if self.options.echoes or may_have_echoes(network):
            return find_echoes(network, draw_sample(network, network, 0, 1)[:2])
        return None, network

    @property
    def sizes(self) -> Sizes:
        """The sizes that were given, or the most that there can be."""
        options, most = self.options, self.problem.last_cut
        groups = len(self.labels) if self.labels else options.groups or self.problem.n_nodes
        return self.capped(Sizes(groups, options.segments or most, options.levels or most))

    @property
    def requested(self) -> RequestedSizes:
        options, sizes = self.options, self.sizes
        return RequestedSizes(
            sizes.groups if self.labels or options.groups else None,
            options.segments and sizes.segments,
            options.levels and sizes.levels,
            options.degree_corrected,
        )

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

    def capped(self, sizes: Sizes) -> Sizes:
        """Lower the sizes to what these nodes and times can hold."""
        segments = min(sizes.segments, self.problem.last_cut)
        if self.min_duration:
            segments = min(segments, int(np.diff(self.network.observed).sum() / self.min_duration) + 1)
        return Sizes(min(sizes.groups, self.problem.n_nodes), segments, min(sizes.levels, segments))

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
        return with_findings(
            model, self.network, self.occasions, certainty, self.wants(self.options.roles), facts
        )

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
