"""How well a model of the training pairs predicts the events of the held-out pairs."""

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.likelihood.structures import Graph
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.selection.folds import SHARE, HeldOutFold

# This much of each rate is its level's mean, or one talkative pair in an empty block would decide the score.
HEDGE = 0.03


def held_out_gains(fold: HeldOutFold, optimizer: Optimizer) -> Floats:
    """Return the log-likelihood gained over one constant rate, shared out among the nodes.

    Each pair gives half to either end.
    """
    graph, tables, state = optimizer.problem.graph, optimizer.tables, optimizer.state
    rates = _rates(fold, optimizer)[:, tables.block]
    constant = fold.training.overall_rate
    u, v = fold.source, fold.target
    level = np.repeat(state.levels, np.diff(fold.offset[state.cuts]))
    rate = graph.out[u] * graph.into[v] * rates[level, state.group[u], state.group[v]]
    logs = fold.count * np.log(rate / constant)
    seen = (np.bincount(u, logs, len(graph.out)) + np.bincount(v, logs, len(graph.out))) / 2

    if fold.training.presence:
        # Spells overlap unevenly, so each block is taken to have held out just its share of the exposure.
        surplus = float((_rates(fold, optimizer) * tables.exposure).sum()) - fold.training.n_events
        return seen - surplus * SHARE / (1 - SHARE) / len(seen)
    one_group = np.zeros_like(state.group)
    expected = _expected(fold, graph, state.group, np.einsum("l,lij->ij", tables.duration, rates))
    gains: Floats = seen - expected + _expected(fold, fold.training.graph, one_group, np.array([[constant]]))
    return gains


def _rates(fold: HeldOutFold, optimizer: Optimizer) -> Floats:
    """Take the rate step with the exposure that each block really has left: in a small one it is chancy."""
    graph, tables, prior = optimizer.problem.graph, optimizer.tables, optimizer.prior
    member = np.eye(len(tables.block))[tables.group]
    partners = fold.over_partners(member * graph.into[:, None])
    held = np.einsum("ui,uj->ij", member * graph.out[:, None], partners) * graph.pair_share
    loops = np.bincount(tables.group, graph.out * graph.into * fold.loops, len(held))
    held += np.diag(loops) * graph.loop_share
    left = np.maximum(tables.mass - np.bincount(tables.block.ravel(), held.ravel()), 0) / (1 - SHARE)
    exposure = tables.exposure if fold.training.presence else np.outer(tables.duration, left)
    own = (tables.by_level + prior.theta) / (exposure + prior.eta)
    mean = (tables.by_level.sum(axis=1) + 0.5) / (exposure.sum(axis=1) + 0.5 / optimizer.problem.overall_rate)
    rates: Floats = (1 - HEDGE) * own + HEDGE * mean[:, None]
    return rates


def _expected(fold: HeldOutFold, graph: Graph, group: Ints, totals: Floats) -> Floats:
    """Return each node's half of the held-out events that are expected, given those of one pair by block."""
    member = np.eye(len(totals))[group]
    sent = graph.out * (fold.over_partners(member * graph.into[:, None]) * totals[group]).sum(axis=1)
    received = graph.into * (fold.over_partners(member * graph.out[:, None]) * totals.T[group]).sum(axis=1)
    looped = graph.out * graph.into * fold.loops * totals[group, group]
    # The training graph's shares are those of the whole, scaled down.
    expected: Floats = ((sent + received) / 2 * graph.pair_share + looped * graph.loop_share) / (1 - SHARE)
    return expected
