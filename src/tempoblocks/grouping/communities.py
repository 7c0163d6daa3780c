"""Communities: groups that keep to themselves, by the Louvain method (Blondel et al. 2008).

Modularity at a given resolution is the likelihood of a block model with one rate within groups and one
between them (Newman 2016). With only two rates to learn, it finds small groups in far sparser logs.
"""

from math import inf
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from tempoblocks.arrays import Flags, Floats, Ints, numbered
from tempoblocks.grouping.graph import PairGraph, sum_rows
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.kernels.lanes import LANES, add, load, multiply, padded, spread, store
from tempoblocks.likelihood.structures import TOLERANCE


class Modularity(NamedTuple):
    """A graph of nodes, or of sets of them. By chance u and v have the weight `own[u] . other[v]`."""

    starts: Ints  # of each item's links
    partner: Ints
    weight: Floats
    own: Floats  # [item, end and period], padded
    other: Floats

    @classmethod
    def of(cls, graph: PairGraph) -> Self:
        starts, partner, _, weight = graph.adjacency
        ends = [degree[:, None] * graph.presence / graph.contact[:, None] for degree in graph.degrees]
        own, other = (_padded(np.hstack(tables)) for tables in (ends, ends[::-1]))
        scale = weight.sum() / max((own.sum(axis=0) * other.sum(axis=0)).sum(), 1e-300)
        return cls(starts[::2].copy(), partner, weight, own, scale * other)

    def improved(self, label: Ints, resolution: float, rng: Generator) -> Ints:
        """Move the items, then whole communities as items of their own, and then the items again."""
        label = self._moved(label, resolution, rng)
        n_labels = int(label.max()) + 1
        if n_labels == len(label):
            return label
        merged = self.contracted(label).improved(np.arange(n_labels), resolution, rng)
        return label if merged.max() + 1 == n_labels else self._moved(merged[label], resolution, rng)

    def contracted(self, label: Ints) -> Self:
        """Return the graph whose items are the labels, which have no gaps."""
        n, size = int(label.max()) + 1, len(self.partner)
        sums = sum_rows(label, self.own, n), sum_rows(label, self.other, n)
        made = type(self)(np.zeros(n + 1, np.int64), np.empty(size, np.int32), np.empty(size), *sums)
        _contract(self, label, np.argsort(label, kind="stable"), np.full(n, -1), made)
        return made._replace(partner=made.partner[: made.starts[-1]], weight=made.weight[: made.starts[-1]])

    def _moved(self, label: Ints, resolution: float, rng: Generator) -> Ints:
        n, label = len(label), label.astype(np.int64)
        scratch = np.zeros(n), np.empty(n, np.int64), np.empty((1, LANES))
        queue = _Queue(rng.permutation(n), np.ones(n, bool), *scratch)
        _move(self, float(resolution), label, sum_rows(label, self.other, n), queue)
        return numbered(label)


class _Queue(NamedTuple):
    """The items to visit, in a ring, and scratch for one of them."""

    items: Ints
    is_waiting: Flags
    links: Floats  # [label]
    near: Ints  # the labels that it has links to
    lanes: Floats


def _padded(table: Floats) -> Floats:
    return np.pad(table, ((0, 0), (0, padded(table.shape[1]) - table.shape[1])))


@kernel
def _move(graph: Modularity, resolution: float, label: Ints, totals: Floats, queue: _Queue) -> None:
    """Give each item the best label among its partners', and visit those again if it changed."""
    n, head, n_waiting, links, near = len(label), 0, len(label), queue.links, queue.near
    while n_waiting:
        u = queue.items[head]
        head, n_waiting, queue.is_waiting[u] = (head + 1) % n, n_waiting - 1, False
        old = new = near[0] = label[u]
        links[old], n_near, top = 1e-300, 1, -inf
        for i in range(graph.starts[u], graph.starts[u + 1]):
            c = label[graph.partner[i]]
            if links[c] == 0:
                near[n_near], n_near = c, n_near + 1
            links[c] += graph.weight[i] + 1e-300
        for t in range(totals.shape[1]):
            totals[old, t] -= graph.other[u, t]
        for i in range(n_near):
            gain, links[near[i]] = links[near[i]], 0.0
            if gain > top:  # or else it loses even if nothing is expected
                gain -= resolution * _expected(graph, u, totals, near[i], queue.lanes)
            if gain > top + TOLERANCE:
                new, top = near[i], gain
        for t in range(totals.shape[1]):
            totals[new, t] += graph.other[u, t]
        label[u] = new
        for i in range(graph.starts[u], graph.starts[u + 1] if new != old else 0):
            v = graph.partner[i]
            if label[v] != new and not queue.is_waiting[v]:
                queue.items[(head + n_waiting) % n], queue.is_waiting[v] = v, True
                n_waiting += 1


@inner
def _expected(graph: Modularity, u: int, totals: Floats, label: int, lanes: Floats) -> float:
    """Return the weight that an item would have with a label by chance."""
    products, total = spread(0.0), 0.0
    for t in range(0, totals.shape[1], LANES):
        products = add(products, multiply(load(graph.own, u, t), load(totals, label, t)))
    store(lanes, 0, 0, products)
    for lane in range(LANES):
        total += lanes[0, lane]
    return total


@kernel
def _contract(graph: Modularity, label: Ints, by_label: Ints, place: Ints, made: Modularity) -> None:
    """Add up the links between labels, and drop those within one. `place` has each label's latest link."""
    n_links = 0
    for u in by_label:
        for i in range(graph.starts[u], graph.starts[u + 1]):
            c = label[graph.partner[i]]
            if c != label[u]:
                if place[c] < made.starts[label[u]]:
                    place[c], made.partner[n_links], made.weight[n_links] = n_links, c, 0.0
                    n_links += 1
                made.weight[place[c]] += graph.weight[i]
        made.starts[label[u] + 1] = n_links
