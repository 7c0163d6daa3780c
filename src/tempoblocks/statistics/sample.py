"""A part of a large log that still shows its groups and levels: some nodes, and some events among them."""

from dataclasses import replace
from math import sqrt
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.data.resolution import distinct
from tempoblocks.likelihood.echoes import learn_echoes
from tempoblocks.search.tuning import HUB, LEAST_ROWS_PER_NODE, MOST_SAMPLED, ROWS_PER_NODE, SAMPLED

SLACK = 1.1  # a sample that is only this much too large is not thinned
FRESH = 0.8  # of the events: if more are the first of their pair, ties cannot matter much
SCREENED = 100_000  # rows


class SampledLog(NamedTuple):
    nodes: Ints  # their numbers in the whole
    network: Network
    weighted: Network  # the same rows, with echoes discounted

    @property
    def is_thin(self) -> bool:
        """Whether its nodes have few events, and its pairs hardly any that could be a tie or an echo."""
        network = self.network
        is_sparse = network.n_events < ROWS_PER_NODE * network.n_nodes / SLACK
        return is_sparse and len(distinct(np.sort(network.pair_keys()))) > FRESH * network.n_events


def draw_sample(network: Network, weighted: Network, seed: int, effort: float) -> SampledLog:
    """Leaving out nodes saves the most, as half of them have a quarter of the events, but thins each node."""
    effort, n_occasions = max(effort, 1), weighted.total_count
    per_node, usual, most = n_occasions / network.n_nodes, SAMPLED * effort, MOST_SAMPLED * effort
    share = max(
        sqrt(usual / n_occasions),
        usual / ROWS_PER_NODE / network.n_nodes,  # in a dense log: more nodes, and some of their events
        min(LEAST_ROWS_PER_NODE / per_node, sqrt(most / n_occasions)),  # in a sparse one: a larger sample
    )
    wanted = max(usual, min(LEAST_ROWS_PER_NODE, per_node) * min(share, 1) * network.n_nodes)
    degree = np.add(*network.degrees())
    nodes = _some_nodes(network, share, seed) | (degree > HUB * degree.mean())
    return _among(network, weighted, nodes, min(wanted * network.total_count / n_occasions, most), seed)


def may_have_echoes(network: Network) -> bool:
    """Look for quick echoes in one run of rows, and for slow ones among a few nodes."""
    middle = len(network.time) // 2
    nodes = _some_nodes(network, sqrt(SCREENED / len(network.time)), 0)
    among: list[Chunk] = []
    for rows in network.chunks.map(_between, nodes):
        among.append(rows)
        if sum(rows.n_rows for rows in among) > 2 * SCREENED:
            break
    parts = network.select(slice(middle, middle + SCREENED)), _of_nodes(network, nodes, Chunk.joined(among))
    spans = (part.time[[0, -1]] for part in parts)
    return any(
        span[0] == span[1] or learn_echoes(replace(part, observed=span[None]))
        for part, span in zip(parts, spans, strict=True)
    )


def _some_nodes(network: Network, share: float, seed: int) -> Flags:
    nodes: Flags = np.random.default_rng([seed, 0]).random(network.n_nodes) < share
    nodes[[network.source[0], network.target[0]]] = True  # a pair that has met, and so one of each side
    return nodes


def _among(network: Network, weighted: Network, nodes: Flags, wanted: float, seed: int) -> SampledLog:
    share = min(SLACK * wanted / sum(network.chunks.map(_total_between, nodes)), 1)
    drawn = list(network.chunks.map(_thinned, nodes, share, seed))
    part = _of_nodes(network, nodes, Chunk.joined(rows for rows, _, _ in drawn))
    if weighted is network or weighted.count is None:
        return SampledLog(np.flatnonzero(nodes), part, part)
    numbers, kept = (np.concatenate([piece[i] for piece in drawn]) for i in (1, 2))
    return SampledLog(np.flatnonzero(nodes), part, replace(part, count=weighted.count[numbers] * kept))


def _of_nodes(network: Network, nodes: Flags, rows: Chunk) -> Network:
    number = np.cumsum(nodes, dtype=np.int32) - 1
    rows = rows._replace(source=number[rows.source], target=number[rows.target])
    sides = None if network.sides is None else network.sides[nodes]
    return replace(network.with_rows(rows), names=network.names.filter(nodes), sides=sides, unmerged=None)


def _rows_between(chunk: Chunk, nodes: Flags) -> Ints:
    return np.flatnonzero(nodes.take(chunk.source) & nodes.take(chunk.target))


def _between(chunk: Chunk, nodes: Flags) -> Chunk:
    return chunk.select(_rows_between(chunk, nodes))


def _total_between(chunk: Chunk, nodes: Flags) -> float:
    return _between(chunk, nodes).total


def _thinned(chunk: Chunk, nodes: Flags, share: float, seed: int) -> tuple[Chunk, Ints, Floats]:
    """Keep each event by chance. Also return the number of each row, and how much of it is kept."""
    rows, rng = _rows_between(chunk, nodes), np.random.default_rng([seed, 1, chunk.first])
    if chunk.count is None:
        rows = rows[rng.random(len(rows)) < share]
        return chunk.select(rows), rows + chunk.first, np.ones(len(rows))
    count = rng.binomial(chunk.count[rows].astype(np.int64), share).astype(float)
    rows, count = rows[count > 0], count[count > 0]
    return chunk.select(rows)._replace(count=count), rows + chunk.first, count / chunk.count[rows]
