"""The networks on which the tools are compared, and what each run on them gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import mean, median
from typing import NamedTuple

import numpy as np

import tempoblocks as tb
from benchmarks.common import catalog, groups_of, plant, read_set, true_labels
from tempoblocks.data.network import Network, build_network


class Timeline(NamedTuple):
    boundaries: np.ndarray
    levels: np.ndarray  # of each segment

    def segment_at(self, times: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.boundaries[1:-1], times)


class Run(NamedTuple):
    seconds: float
    groups: np.ndarray  # of each node of the case's network
    timeline: Timeline | None = None


@dataclass(frozen=True)
class Case:
    name: str
    events: tb.Events
    sizes: dict[str, int]  # every tool is told the numbers of groups, segments and levels
    labels: dict[str, object]
    truth: Timeline | None = None
    degree_corrected: bool = False
    merge_repeats: int | None = None

    @cached_property
    def network(self) -> Network:
        """The peers' input. They get repeats merged as `fit` does, and are not charged for it."""
        return build_network(self.events, merge_repeats=self.merge_repeats)

    def instants(self, how_many: int) -> np.ndarray:
        """Return evenly spaced times from the first event to the last."""
        return np.linspace(float(self.network.time[0]), float(self.network.time[-1]), how_many)

    def bins(self, n_bins: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each event's bin, and the edges of bins of equal length."""
        edges = self.instants(n_bins + 1)
        return np.searchsorted(edges[1:-1], self.network.time), edges


Measure = Callable[[Case, Run], float]


class Entry(NamedTuple):
    """One tool with one setting: a run for each seed, or none if it reached the cap or failed."""

    tool: str
    setting: str
    runs: list[Run]

    @property
    def seconds(self) -> float:
        return median(run.seconds for run in self.runs)

    def measure(self, case: Case, measure: Measure) -> float:
        return mean(float(measure(case, run)) for run in self.runs)


def labelled() -> Iterator[Case]:
    for entry in catalog("labelled"):
        name, sizes = entry["name"], {"groups": entry["groups"], "segments": 12, "levels": 4}
        yield Case(name, read_set(name), sizes, true_labels(name), None, True, entry["hour"])


def planted(name: str) -> Iterator[Case]:
    case = plant(name)
    truth = case.truth()
    timeline = Timeline(truth.parameters.boundaries, truth.parameters.levels)
    yield Case(name, case.read(), case.sizes, groups_of(truth), timeline, case.options["degree_corrected"])
