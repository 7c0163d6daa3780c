"""The rows of a table of levels."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tempoblocks.findings.levels import level_events, level_words, tells_only_pace
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model import Model
from tempoblocks.wording.groups import level_durations
from tempoblocks.wording.text import number, plain, sentence


@dataclass(frozen=True)
class LevelSummary:
    number: int
    n_segments: int
    time_share: float
    event_share: float
    hours: str  # when it holds
    description: str

    @property
    def when(self) -> str:
        return sentence(self.hours)


class LevelLine(NamedTuple):
    numbers: list[int]
    time_share: float
    event_share: float
    words: str


def level_lines(levels: list[LevelSummary]) -> list[LevelLine]:
    """Give each level a line, but one last line to all that differ only in volume."""
    alike = [level for level in levels if level.time_share and tells_only_pace(level.description)]
    alike = sorted(alike, key=lambda level: level.event_share / level.time_share) if len(alike) > 1 else []
    lines = [
        LevelLine([level.number], level.time_share, level.event_share, f"{level.when} {level.description}")
        for level in levels
        if level not in alike
    ]
    if not alike:
        return lines
    low, high = (number(round(level.event_share / level.time_share, 2), 2) for level in (alike[0], alike[-1]))
    words = (
        f"For the groups, these differ only in volume, from {low} to {high} times the average rate. "
        f"The busiest is {alike[-1].number}: {alike[-1].hours}."
    )
    time, events = sum(level.time_share for level in alike), sum(level.event_share for level in alike)
    return [*lines, LevelLine([level.number for level in alike], time, events, words)]


def describe_levels(model: Model, most: int) -> list[LevelSummary]:
    """Describe the levels in order, or if they are too many, those that hold the longest."""
    parameters, fit = model.parameters, model.scores.segment_fit
    words = (model.findings and model.findings.levels) or level_words(parameters)
    time, occurrences = level_durations(parameters), np.bincount(parameters.levels, minlength=len(words))
    if fit is None:
        events = level_events(parameters).sum((1, 2))
    else:
        events = np.bincount(parameters.levels, fit.events, parameters.n_levels)
    return [
        LevelSummary(
            level,
            int(occurrences[level]),
            time[level] / time.sum(),
            events[level] / (events.sum() or 1),
            plain(words[level].when),
            plain(words[level].description),
        )
        for level in longest_levels(parameters, most)
    ]


def longest_levels(parameters: Parameters, most: int) -> list[int]:
    return sorted(np.argsort(-level_durations(parameters), kind="stable")[:most].tolist())
