"""The sampler of `findings.confidence`, with a pass for each sweep. Firm groups need none."""

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.findings.confidence import (
    COUNTED_SWEEPS,
    FIRM,
    SETTLING_SWEEPS,
    WARM_SWEEPS,
    WARMTH,
    renamed,
)
from tempoblocks.statistics.nodes import NodeTable, count_nodes


def sampled_in_passes(table: NodeTable, temperature: float, seed: int) -> Floats:
    """Return each node's chance of belonging to the group that it has."""
    log, draft, rng = table.digest.log, table.draft, np.random.default_rng([seed, 3])
    if chances_of(table, draft.group, WARMTH * temperature).mean() >= FIRM:
        return chances_of(table, draft.group, temperature)
    total, kept = np.zeros(len(draft.group)), draft.group
    for sweep in range(-WARM_SWEEPS - SETTLING_SWEEPS, COUNTED_SWEEPS):
        group = drawn_groups(table, temperature * (WARMTH if sweep < -SETTLING_SWEEPS else 1), rng)
        del table
        table = count_nodes(log, draft._replace(group=group))
        if sweep == 0:  # groups that melted and formed again may have swapped their numbers
            kept = renamed(draft.group, group, draft.sizes.groups)
        if sweep >= 0:
            total += chances_of(table, kept, temperature)
    return total / COUNTED_SWEEPS


def firmness(table: NodeTable) -> float:
    """Return the mean chance that a node keeps its group, with the nodes weighted by their events."""
    degree = np.add(*table.digest.log.network.degrees())
    return float((chances_of(table, table.draft.group, 1) * degree).sum() / degree.sum())


def _odds(scores: Floats, temperature: float) -> Floats:
    odds: Floats = np.exp((scores - scores.max(axis=1, keepdims=True)) / temperature)
    return odds


def chances_of(table: NodeTable, group: Ints, temperature: float) -> Floats:
    chances = np.empty(len(group))
    for nodes, scores in table.scores():
        odds = _odds(scores, temperature)
        chances[nodes] = odds[np.arange(len(odds)), group[nodes]] / odds.sum(axis=1)
    return chances


def drawn_groups(table: NodeTable, temperature: float, rng: np.random.Generator) -> Ints:
    group = np.empty_like(table.draft.group)
    for nodes, scores in table.scores():
        totals = _odds(scores, temperature).cumsum(axis=1)
        group[nodes] = (totals > rng.random((len(totals), 1)) * totals[:, -1:]).argmax(axis=1)
    return group
