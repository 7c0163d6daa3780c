"""Each level in words: when it holds, and what sets it apart."""

import numpy as np

from tempoblocks.arrays import Floats, Times
from tempoblocks.data.network import Network
from tempoblocks.data.observed import elapsed
from tempoblocks.findings.evidence import deviance, running_total
from tempoblocks.findings.schedule import when_level_holds
from tempoblocks.findings.slots import MOST_SLOTS, clock_slots
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.tallies import tally_levels
from tempoblocks.model.findings import LevelWords
from tempoblocks.wording.groups import level_durations, pair_name
from tempoblocks.wording.text import contrast, number, percent

SILENT = 0.02  # of the average rate; below it, so few events say nothing about who meets whom
LEAST_EVENTS = 20  # likewise
PRIOR_ALONE = 0.01  # events; so few come from the prior, and not from the log
LEAST_ELSEWHERE = 0.05  # a level that has nearly all events is the rule, and does not stand out from it
CONVINCING = 15  # the deviance of one pair of groups that is not put down to chance
MARKED_SHIFT = 0.1  # in the share of events that stay within groups
LEAST_SHIFT = 0.02
MARKED_RATIO = 1.25  # in one pair's share of the events, or in the pace
TOO_FEW = "Too few events to show a pattern."
USUAL_PATTERN = "Who meets whom is much as at other times."


def level_exposure(parameters: Parameters) -> Floats:
    if parameters.spells is None:
        return level_durations(parameters)[:, None, None] * parameters.pair_mass()
    presence, durations = parameters.presence, parameters.durations.astype(float)
    held = (running_total(durations * (parameters.levels == level)) for level in range(parameters.n_levels))
    by_piece = (np.diff(np.interp(presence.knots, running_total(durations), own)) for own in held)
    return np.array([presence.total(lengths, lengths > 0) for lengths in by_piece])


def expected_by_segment(parameters: Parameters, rates: Floats, edges: Times) -> Floats:
    """Return the events that `rates` expect between each two edges, which must include the boundaries."""
    levels = parameters.levels[np.searchsorted(parameters.boundaries, edges[:-1], "right") - 1]
    passed = elapsed(parameters.observed, edges).astype(float)
    expected: Floats = (rates * parameters.pair_mass()).sum((1, 2))[levels] * np.diff(passed)
    for level in np.unique(levels) if parameters.spells else ():
        knots = parameters.presence.knots.astype(float)
        totals = running_total(parameters.presence.volume(rates[level]) * np.diff(knots))
        expected[levels == level] = np.diff(np.interp(passed, knots, totals))[levels == level]
    return expected


def level_events(parameters: Parameters, network: Network | None = None) -> Floats:
    """Return the events, or else those expected, by level and pair of groups, each undirected pair once."""
    events = (
        parameters.rates * level_exposure(parameters)
        if network is None
        else tally_levels(parameters, network)
    )
    events = np.where(events < PRIOR_ALONE, 0, events)
    return np.triu(events) + np.triu(events, 1) if parameters.symmetric else events


def level_words(parameters: Parameters, events: Floats | None = None) -> list[LevelWords]:
    """`events` are those of `level_events`."""
    events, time = level_events(parameters) if events is None else events, level_durations(parameters)
    paces = (parameters.rates * parameters.pair_mass()).sum((1, 2))
    paces = np.divide(events.sum((1, 2)), time, out=paces, where=time > 0) / (events.sum() / time.sum() or 1)
    returns = len(np.unique(parameters.levels)) < len(parameters.levels)
    slots, overall = clock_slots(parameters, MOST_SLOTS // 2) if returns else None, events.sum(0)

    def describe(level: int) -> LevelWords:
        here, pattern = events[level], ""
        if paces[level] >= SILENT and here.sum() >= LEAST_EVENTS:
            pattern = _pattern(parameters, here, np.maximum(overall - here, 0))
        few = time[level] and paces[level] > 1 and here.sum() < LEAST_EVENTS and len(paces) > 1
        pace = TOO_FEW if few else _pace(paces, level)
        return LevelWords(when_level_holds(parameters, level, slots), f"{pace} {pattern}".strip())

    return [describe(level) for level in range(parameters.n_levels)]


def tells_only_pace(description: str) -> bool:
    """Whether a level, by its description, differs from the others only in volume."""
    return description != TOO_FEW and description.partition(". ")[2] in ("", USUAL_PATTERN)


def _pace(ratios: Floats, level: int) -> str:
    ratio = ratios[level]
    if len(ratios) == 1:
        return "The only level."
    if ratio < SILENT:
        return "Almost silent."
    if 0.9 < ratio < 1.1:
        return "About the average rate."
    if 1 / MARKED_RATIO < ratio < MARKED_RATIO:  # too near the average to be called busy or quiet
        return f"{percent(abs(ratio - 1))} {'above' if ratio > 1 else 'below'} the average rate."
    if ratio > 1:
        busy = "The busiest" if ratio == ratios.max() else "Busy"
        return f"{busy}: {number(ratio, 2)} times the average rate."
    return f"{'The quietest' if ratio == ratios.min() else 'Quiet'}: {percent(ratio)} of the average rate."


def _pattern(parameters: Parameters, here: Floats, elsewhere: Floats) -> str:
    """Say who meets whom more, or less, than in the rest of the time."""
    if np.count_nonzero(here + elsewhere) <= 1:
        return ""
    if elsewhere.sum() < max(LEAST_EVENTS, LEAST_ELSEWHERE * here.sum()):
        share = percent(here.trace() / here.sum())
        return "" if parameters.sides is not None else f"{share} of events stay within groups."
    pooled = (here + elsewhere) / (here + elsewhere).sum()
    sizes = deviance(here, pooled * here.sum()) + deviance(elsewhere, pooled * elsewhere.sum())
    here, elsewhere = here / here.sum(), elsewhere / elsewhere.sum()
    low, high = np.minimum(here, elsewhere), np.maximum(here, elsewhere)
    marked = (sizes >= CONVINCING) & ((high >= MARKED_RATIO * low) | (high - low >= MARKED_SHIFT))
    marked &= high - low >= LEAST_SHIFT
    # What happens in a level says more of it than what does not.
    pair = divmod(int((sizes * marked * np.where(here > elsewhere, 3, 1)).argmax()), len(here))
    shift = here.trace() - elsewhere.trace()
    if sizes.max() >= CONVINCING and abs(shift) >= max(MARKED_SHIFT, 1.5 * (here[pair] - elsewhere[pair])):
        lead = "Groups keep more to themselves" if shift > 0 else "Groups mix more"
        within, otherwise = contrast(here.trace(), elsewhere.trace())
        return f"{lead}: {within} of events stay within one, against {otherwise} at other times."
    if marked[pair]:
        share, otherwise = contrast(here[pair], elsewhere[pair])
        verb = "stand out" if here[pair] > elsewhere[pair] else "are scarce"
        name = pair_name(parameters, pair)
        return f"Events {name} {verb}: {share} of all, against {otherwise} at other times."
    return USUAL_PATTERN
