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
from tempoblocks.passes.nodes import NodeTable, count_nodes


def sampled_in_passes(table: NodeTable, temperature: float, seed: int) -> Floats:
    """Return each node's chance of belonging to the group that it has."""
    log, draft, rng = table.digest.log, table.draft, np.random.default_rng([seed, 3])
    if _chances(table, draft.group, WARMTH * temperature).mean() >= FIRM:
        return _chances(table, draft.group, temperature)
    total, kept = np.zeros(len(draft.group)), draft.group
    for sweep in range(-WARM_SWEEPS - SETTLING_SWEEPS, COUNTED_SWEEPS):
        group = _drawn(table, temperature * (WARMTH if sweep < -SETTLING_SWEEPS else 1), rng)
        del table
        table = count_nodes(log, draft._replace(group=group))
        if sweep == 0:  # groups that melted and formed again may have swapped their numbers
            kept = renamed(draft.group, group, draft.sizes.groups)
        if sweep >= 0:
            total += _chances(table, kept, temperature)
    return total / COUNTED_SWEEPS


def _odds(scores: Floats, temperature: float) -> Floats:
    odds: Floats = np.exp((scores - scores.max(axis=1, keepdims=True)) / temperature)
    return odds


def _chances(table: NodeTable, group: Ints, temperature: float) -> Floats:
    chances = np.empty(len(group))
    for nodes, scores in table.scores():
        odds = _odds(scores, temperature)
        chances[nodes] = odds[np.arange(len(odds)), group[nodes]] / odds.sum(axis=1)
    return chances


def _drawn(table: NodeTable, temperature: float, rng: np.random.Generator) -> Ints:
    group = np.empty_like(table.draft.group)
    for nodes, scores in table.scores():
        totals = _odds(scores, temperature).cumsum(axis=1)
        group[nodes] = (totals > rng.random((len(totals), 1)) * totals[:, -1:]).argmax(axis=1)
    return group
