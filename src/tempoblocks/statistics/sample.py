"""A part of a large log that still shows its groups and levels: some nodes, and some events among them."""

from dataclasses import replace
from math import sqrt
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.likelihood.echoes import learn_echoes
from tempoblocks.search.tuning import HUB, LEAST_ROWS_PER_NODE, ROWS_PER_NODE

SLACK = 1.1  # a sample that is only this much too large is not thinned
SCREENED = 100_000  # rows


class SampledLog(NamedTuple):
    nodes: Ints  # their numbers in the whole
    network: Network
    weighted: Network  # the same rows, with echoes discounted
    is_whole: bool = False

    @classmethod
    def whole(cls, network: Network, weighted: Network) -> "SampledLog":
        rows = network.whole()
        return cls(np.arange(network.n_nodes), rows, rows if weighted is network else weighted.whole(), True)


def draw_sample(network: Network, weighted: Network, size: float, seed: int) -> SampledLog:
    """Keep about `size` occasions, and so all of a log that has no more. In a dense log all nodes stay."""
    return _among(network, weighted, *planned_sample(network, weighted, size, seed), seed)


def planned_sample(network: Network, weighted: Network, size: float, seed: int) -> tuple[Flags, float]:
    """Return the nodes of that sample, and how many events are wanted among them."""
    n_occasions = weighted.total_count
    least_share = size / ROWS_PER_NODE / network.n_nodes
    nodes, wanted = sample_nodes(np.add(*network.degrees()), n_occasions, size, seed, least_share)
    nodes[[network.source[0], network.target[0]]] = True  # a pair that has met, and so one of each side
    return nodes, min(wanted * network.total_count / n_occasions, 4 * size)


def sample_nodes(
    degree: Floats, total: float, size: float, seed: int, least: float = 0
) -> tuple[Flags, float]:
    """Draw nodes with about `size` of a `total` of events or pairs among them. Return how many are wanted.

    Half of the nodes have a quarter of the events, but each is left with half of its own. So the sample of a
    sparse log is larger.
    """
    per_node = total / len(degree)
    share = max(sqrt(size / total), least, min(LEAST_ROWS_PER_NODE / per_node, sqrt(4 * size / total)))
    nodes = (np.random.default_rng([seed, 0]).random(len(degree)) < share) | (degree > HUB * degree.mean())
    return nodes, max(size, min(LEAST_ROWS_PER_NODE, per_node) * min(share, 1) * len(degree))


def may_have_echoes(network: Network) -> bool:
    """Look for quick echoes in one run of rows, and for slow ones among a few nodes."""
    middle = len(network.time) // 2
    nodes = np.random.default_rng([0, 0]).random(network.n_nodes) < sqrt(SCREENED / len(network.time))
    nodes[[network.source[0], network.target[0]]] = True
    among: list[Chunk] = []
    for rows in network.chunks.map(_between, nodes):
        among.append(rows)
        if sum(rows.n_rows for rows in among) > 2 * SCREENED:
            break
    run = Chunk.joined(network.select(slice(middle, middle + SCREENED)).chunks)
    in_run = np.zeros(network.n_nodes, bool)  # each node of a part takes memory, even if it has no row there
    in_run[run.source] = in_run[run.target] = True
    parts = _of_nodes(network, in_run, run), _of_nodes(network, nodes, Chunk.joined(among))
    spans = (part.time[[0, -1]] for part in parts)
    return any(
        span[0] == span[1] or learn_echoes(replace(part, observed=span[None]))
        for part, span in zip(parts, spans, strict=True)
    )


def _among(network: Network, weighted: Network, nodes: Flags, wanted: float, seed: int) -> SampledLog:
    share = min(SLACK * wanted / sum(network.chunks.map(_total_between, nodes)), 1)
    if share == 1 and nodes.all():
        return SampledLog.whole(network, weighted)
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
