"""A node's gain: its log-likelihood in each group, with the other nodes and the rates held."""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.kernels.compilation import inner
from tempoblocks.kernels.lanes import LANES, add, load, multiply, padded, spread, store
from tempoblocks.likelihood.counts import layout
from tempoblocks.likelihood.structures import Graph, Tables


class Gains(NamedTuple):
    """The memory of the group step. The last axis of each matrix is the group to move to, padded."""

    per_event: Floats  # [column of by_node, group]: the log rate of such an event
    sending: Floats  # [j, group]: the events expected from a node of the group to a node of j
    receiving: Floats
    expected: Floats  # [(sent, received, self-loops), group]: the events expected with all other nodes
    score: Floats  # [1, group]: the log-likelihood of the node at hand
    members: Ints  # [group, side]


def new_gains(tables: Tables) -> Gains:
    n_groups = len(tables.block)
    rows = (tables.by_node.shape[1], n_groups, n_groups, 3, 1)
    per_event, sending, receiving, expected, score = (np.zeros((n, padded(n_groups))) for n in rows)
    return Gains(per_event, sending, receiving, expected, score, members=np.zeros((n_groups, 2), np.int64))


@inner
def prepare_gains(graph: Graph, tables: Tables, gains: Gains) -> None:
    width, received = layout(graph, tables)
    for a in range(len(tables.block)):
        sent = got = looped = 0.0
        for j in range(len(tables.block)):
            sending = receiving = 0.0
            for level in range(len(tables.duration)):
                gains.per_event[level * width + j, a] = tables.log_rates[tables.block[a, j], level]
                gains.per_event[level * width + received + j, a] = tables.log_rates[tables.block[j, a], level]
                gains.per_event[level * width + width - 1, a] = tables.log_rates[tables.block[a, a], level]
                sending += tables.block_rates[tables.block[a, j], level] * tables.duration[level]
                receiving += tables.block_rates[tables.block[j, a], level] * tables.duration[level]
            gains.sending[j, a] = sending * graph.pair_share
            gains.receiving[j, a] = receiving * graph.pair_share
            sent += gains.sending[j, a] * tables.weight[j, 1]
            got += gains.receiving[j, a] * tables.weight[j, 0]
            if j == a:
                looped = sending * graph.loop_share
        gains.expected[0, a], gains.expected[1, a], gains.expected[2, a] = sent, got, looped
        gains.members[a, 0] = gains.members[a, 1] = 0
    for u in range(len(tables.group)):
        gains.members[tables.group[u], graph.side[u]] += 1


@inner
def score_node(graph: Graph, tables: Tables, gains: Gains, u: int) -> None:
    """Score a node in every group. The node is no partner of itself, so its own weight is given back."""
    out, into, old = graph.out[u], graph.into[u], tables.group[u]
    for a in range(0, len(tables.block), LANES):
        itself = add(load(gains.sending, old, a), load(gains.receiving, old, a))
        itself = add(itself, multiply(spread(-1.0), load(gains.expected, 2, a)))
        score = multiply(spread(out * into), itself)
        score = add(score, multiply(spread(-out), load(gains.expected, 0, a)))
        score = add(score, multiply(spread(-into), load(gains.expected, 1, a)))
        for column in range(len(gains.per_event)):
            score = add(score, multiply(spread(tables.by_node[u, column]), load(gains.per_event, column, a)))
        store(gains.score, 0, a, score)


@inner
def expect_node(graph: Graph, gains: Gains, u: int, group: int, sign: int) -> None:
    """Let the other nodes expect events with a node that joins a group, or no longer if it leaves."""
    gains.members[group, graph.side[u]] += sign
    for a in range(len(gains.members)):
        gains.expected[0, a] += sign * graph.into[u] * gains.sending[group, a]
        gains.expected[1, a] += sign * graph.out[u] * gains.receiving[group, a]
