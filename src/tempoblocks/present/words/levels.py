"""The rows of a table of levels."""

from dataclasses import dataclass

import numpy as np

from tempoblocks.findings.levels import level_events, level_words
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model import Model
from tempoblocks.wording.groups import level_durations
from tempoblocks.wording.text import plain, sentence


@dataclass(frozen=True)
class LevelSummary:
    number: int
    n_segments: int
    time_share: float
    event_share: float
    when: str  # a sentence
    description: str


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
            sentence(plain(words[level].when)),
            plain(words[level].description),
        )
        for level in longest_levels(parameters, most)
    ]


def longest_levels(parameters: Parameters, most: int) -> list[int]:
    return sorted(np.argsort(-level_durations(parameters), kind="stable")[:most].tolist())
