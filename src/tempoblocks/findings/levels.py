"""What there is to say about each level: how often it holds, and what sets it apart."""

from dataclasses import dataclass

import numpy as np

from tempoblocks.arrays import Floats, Times
from tempoblocks.data.timeaxis import TimeAxis
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model import Model
from tempoblocks.wording.groups import level_durations, pair_name, pair_weights
from tempoblocks.wording.text import contrast, duration, number, percent, spoken_duration

SILENT = 0.02  # of the average rate; below it, so few events say nothing about who meets whom
MARKED_SHIFT = 0.1  # in the share of events that stay within groups
MARKED_RATIO = 1.25  # in one pair's share of the events


@dataclass(frozen=True)
class LevelSummary:
    number: int
    n_segments: int
    typical: float  # the median duration of its segments
    time_share: float
    event_share: float
    recurrence: str
    pace: str
    pattern: str


def describe_levels(model: Model, most: int) -> list[LevelSummary]:
    """Describe the levels in order, or if they are too many, those that hold the longest."""
    parameters, fit = model.parameters, model.scores.segment_fit
    durations, totals = parameters.durations, level_durations(parameters)
    flows = parameters.rates * pair_weights(parameters)
    rates = flows.sum(axis=(1, 2))
    expected = rates * totals
    events = expected if fit is None else np.bincount(parameters.levels, fit.events, parameters.n_levels)
    ratios = rates / (expected.sum() / totals.sum() or 1)
    overall = np.einsum("h,hij->ij", totals, flows)

    def describe(level: int) -> LevelSummary:
        own = durations[parameters.levels == level]
        typical = float(np.median(own)) if len(own) else 0.0
        elsewhere = np.maximum(overall - totals[level] * flows[level], 0)
        return LevelSummary(
            level,
            len(own),
            typical,
            totals[level] / totals.sum(),
            events[level] / (events.sum() or 1),
            _recurrence(own, typical, parameters.time),
            _pace(ratios, level),
            _pattern(parameters, flows[level], elsewhere) if ratios[level] >= SILENT else "",
        )

    return [describe(level) for level in longest_levels(parameters, most)]


def longest_levels(parameters: Parameters, most: int) -> list[int]:
    return sorted(np.argsort(-level_durations(parameters), kind="stable")[:most].tolist())


def _recurrence(durations: Times, typical: float, axis: TimeAxis) -> str:
    usual = spoken_duration(typical, axis)
    if len(durations) <= 1:
        return f"occurs once, for {usual}" if len(durations) else "does not occur"
    if len(durations) == 2:
        return f"occurs twice, for {duration(durations[0], axis)} and {spoken_duration(durations[1], axis)}"
    longest = f", at most {duration(durations.max(), axis)}" if durations.max() > 3 * typical else ""
    return f"occurs {len(durations):,} times, typically for {usual}{longest}"


def _pace(ratios: Floats, level: int) -> str:
    ratio = ratios[level]
    if len(ratios) == 1:
        return "The only level."
    if ratio < SILENT:
        return "Almost silent."
    if 0.9 < ratio < 1.1:
        return "About the average rate."
    if ratio > 1:
        busy = "The busiest" if ratio == ratios.max() else "Busy"
        return f"{busy}: {number(ratio, 2)} times the average rate."
    return f"{'The quietest' if ratio == ratios.min() else 'Quiet'}: {percent(ratio)} of the average rate."


def _pattern(parameters: Parameters, here: Floats, elsewhere: Floats) -> str:
    """Say who meets whom more than in the rest of the time."""
    if np.count_nonzero(here) <= 1 and np.count_nonzero(elsewhere) <= 1:
        return ""
    here = here / here.sum()
    if elsewhere.sum() <= 1e-9:
        return (
            "" if parameters.sides is not None else f"{percent(here.trace())} of events stay within groups."
        )
    elsewhere = elsewhere / elsewhere.sum()

    excess = here * np.log((here + 1e-9) / (elsewhere + 1e-9))
    pair = divmod(int(excess.argmax()), len(here))
    shift = here.trace() - elsewhere.trace()
    if abs(shift) >= max(MARKED_SHIFT, 1.5 * (here[pair] - elsewhere[pair])):
        lead = "Groups keep more to themselves" if shift > 0 else "Groups mix more"
        within, otherwise = contrast(here.trace(), elsewhere.trace())
        return f"{lead}: {within} of events stay within one, against {otherwise} at other times."
    if here[pair] >= MARKED_RATIO * elsewhere[pair] or here[pair] - elsewhere[pair] >= MARKED_SHIFT:
        share, otherwise = contrast(here[pair], elsewhere[pair])
        name = pair_name(parameters, pair)
        return f"Events {name} stand out: {share} of all, against {otherwise} at other times."
    return "Who meets whom is much as at other times."
