"""How well a model of the training pairs predicts the events of the held-out pairs."""

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.likelihood.structures import Graph
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.selection.folds import SHARE, HeldOutFold

# This much of each rate is its level's mean, or one talkative pair in an empty block would decide the score.
HEDGE = 0.03


def held_out_gain(fold: HeldOutFold, optimizer: Optimizer) -> float:
    """Return the log-likelihood gained over one constant rate."""
    graph, tables, state = optimizer.problem.graph, optimizer.tables, optimizer.state
    rates = _rates(fold, optimizer)[:, tables.block]
    constant = fold.training.overall_rate
    u, v = fold.source, fold.target
    level = np.repeat(state.levels, np.diff(fold.offset[state.cuts]))
    rate = graph.out[u] * graph.into[v] * rates[level, state.group[u], state.group[v]]
    seen = float((fold.count * np.log(rate / constant)).sum())

    if fold.training.presence:
        # Spells overlap unevenly, so each block is taken to have held out just its share of the exposure.
        surplus = float((_rates(fold, optimizer) * tables.exposure).sum()) - fold.training.n_events
        return seen - surplus * SHARE / (1 - SHARE)
    one_group = np.zeros_like(state.group)
    expected = _expected(fold, graph, state.group, np.einsum("l,lij->ij", tables.duration, rates))
    return seen - expected + _expected(fold, fold.training.graph, one_group, np.array([[constant]]))


def _rates(fold: HeldOutFold, optimizer: Optimizer) -> Floats:
    """Take the rate step with the exposure that each block really has left: in a small one it is chancy."""
    tables, prior = optimizer.tables, optimizer.prior
    held = _held_mass(fold, optimizer.problem.graph, tables.group, len(tables.block))
    left = np.maximum(tables.mass - np.bincount(tables.block.ravel(), held.ravel()), 0) / (1 - SHARE)
    exposure = tables.exposure if fold.training.presence else np.outer(tables.duration, left)
    own = (tables.by_level + prior.theta) / (exposure + prior.eta)
    mean = (tables.by_level.sum(axis=1) + 0.5) / (exposure.sum(axis=1) + 0.5 / optimizer.problem.overall_rate)
    rates: Floats = (1 - HEDGE) * own + HEDGE * mean[:, None]
    return rates


def _expected(fold: HeldOutFold, graph: Graph, group: Ints, totals: Floats) -> float:
    """Return the held-out events that are expected, given those of one pair by block."""
    # The training graph's shares are those of the whole, scaled down.
    return float((_held_mass(fold, graph, group, len(totals)) * totals).sum()) / (1 - SHARE)


def _held_mass(fold: HeldOutFold, graph: Graph, group: Ints, n_groups: int) -> Floats:
    """Return what the held-out pairs weigh, by source group and target group."""
    member = np.eye(n_groups)[group]
    partners = fold.over_partners(member * graph.into[:, None])
    pairs = np.einsum("ui,uj->ij", member * graph.out[:, None], partners)
    loops = np.bincount(group, graph.out * graph.into * fold.loops, n_groups)
    mass: Floats = pairs * graph.pair_share + np.diag(loops) * graph.loop_share
    return mass
