"""Groups found in a few short windows of the log, which can contradict a model, and be carried through it.

Where all members of a group change over time, everyone has been everywhere, and the whole log is a bad start.
"""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.network import Network
from tempoblocks.grouping.blockmodel import Grouping
from tempoblocks.grouping.graph import PairGraph
from tempoblocks.grouping.scales import supported_groups
from tempoblocks.grouping.searches import SearchPlan, candidates_of, search_fold
from tempoblocks.grouping.table import Members, with_pair_effects
from tempoblocks.kernels.compilation import kernel
from tempoblocks.likelihood.spells import Spells
from tempoblocks.parallel.threads import in_threads
from tempoblocks.policy import POLICY
from tempoblocks.spells.model import SpellModel

EVENTS_PER_BIN = 8  # for each node that is there
BINS_PER_WINDOW = 4
MOST_WINDOWS, MOST_BINS = 5, 1000
RESOLUTIONS = (4.0, 2.0, 1.0)
STAYING = 1.0  # nats for a node that keeps its group from one bin to the next
SWEEPS = 3  # in each bin


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The communities of one stretch of rows, and the next stretch, on whose hidden pairs they are tested."""

    first: int  # bin
    nodes: Ints
    own: Grouping
    later: Grouping  # with no groups
    unseen: PairGraph
    middle: int  # the row in the middle of the later stretch

    def gain(self, group: Ints) -> float:
        """Return the nats that some groups of the window's nodes gain on the hidden pairs."""
        likelihoods = (
            model.on_unseen(self.unseen).max() for model in (self.later.with_groups(group), self.later)
        )
        return float(np.subtract(*likelihoods) / self.unseen.dispersion)


@dataclass(frozen=True, eq=False)
class WindowGroups:
    cuts: Ints  # of the bins, as rows
    windows: list[Snapshot]

    @classmethod
    def of(cls, model: SpellModel, seed: int) -> "WindowGroups":
        network, spells = model.setting.log.network, model.spells
        n_there = (spells.end - spells.start)[model.setting.degree[spells.node] > 0].sum() / len(network.time)
        n_bins = int(min(2 * network.total_count / max(n_there, 1) / EVENTS_PER_BIN, MOST_BINS))
        cuts, span = np.linspace(0, len(network.time), n_bins + 1).astype(int), 2 * BINS_PER_WINDOW
        firsts = np.linspace(0, n_bins - span, min(n_bins // span, MOST_WINDOWS) + 2, dtype=int)[1:-1]
        search = partial(_window, network, cuts, seed=seed)
        return cls(cuts, list(in_threads(search, firsts.tolist(), model.setting.log.jobs)))

    def contradict(self, spells: Spells) -> bool:
        """Whether the windows' own groups predict the stretches that follow far better than these spells."""
        own = sum(window.gain(window.own.group) for window in self.windows)
        rows = ((window, np.full(len(window.nodes), window.middle)) for window in self.windows)
        theirs = sum(
            window.gain(spells.group[spells.latest_begun(window.nodes, row)]) for window, row in rows
        )
        return own > POLICY.contradiction * max(theirs, 0) + POLICY.significant * len(self.windows)

    def carried(self, model: SpellModel) -> Spells:
        """Carry each window's groups forwards and backwards, bin by bin, and return the likeliest result."""
        log, network = model.setting.log, model.setting.log.network
        log.report("Carrying groups through time")
        found = in_threads(partial(_carried, network, self.cuts), self.windows, log.jobs)
        node, row, group = max(found, key=lambda result: round(result[0], 3))[1].T
        # A node keeps its group until the next bin that gives it another, and has its first from the start.
        side = log.side
        largest = [np.bincount(group[side[node] == own], minlength=1).argmax() for own in (0, 1)]
        first = np.take(largest, side)
        first[node[::-1]] = group[::-1]
        paths = np.r_[
            np.column_stack([np.arange(len(side)), np.zeros_like(first), first]),
            np.column_stack([node, row, group]),
        ]
        node, row, group = paths[np.argsort(paths[:, 0], kind="stable")].T
        paths = Spells(
            node, row, np.where(np.diff(node, append=-1), len(network.time), np.roll(row, -1)), group
        )
        spells = model.spells
        start, end = (edge[node] for edge in (spells.start[spells.firsts], spells.end[spells.lasts]))
        return Spells.gathered(
            paths._replace(start=paths.start.clip(start, end), end=paths.end.clip(start, end))
        )


def _window(network: Network, cuts: Ints, first: int, seed: int) -> Snapshot:
    edges = cuts[first : first + 2 * BINS_PER_WINDOW + 1 : BINS_PER_WINDOW]
    parts = [network.select(slice(*rows)) for rows in pairwise(edges.tolist())]
    nodes = np.flatnonzero(np.add(*parts[0].degrees()))
    is_met, each = np.isin(np.arange(network.n_nodes), nodes), np.arange(network.n_nodes)
    own, later = (
        with_pair_effects(Members(Spells.throughout(each, 0, len(part.time)), each, is_met).graph(part))
        for part in parts
    )
    result = search_fold(own, SearchPlan(True, 0, resolutions=RESOLUTIONS), 0, seed)
    group = supported_groups(candidates_of([result], own.dispersion), is_exact=False)[-1].groups[0]
    seen, unseen = later.split(0)
    found = Grouping.whole(replace(own, dispersion=1), corrected=True).with_groups(group)
    return Snapshot(first, nodes, found, Grouping.whole(seen, corrected=True), unseen, int(edges[1:].mean()))


def _carried(network: Network, cuts: Ints, window: Snapshot) -> tuple[float, Ints]:
    """Return the nats gained over no groups, less those of the changes, and `(node, row, group)` for each."""
    total, changes, middle = 0.0, [], window.first + BINS_PER_WINDOW // 2
    for bins in (range(middle, len(cuts) - 1), range(middle - 1, -1, -1)):
        group = np.full(network.n_nodes, -1)
        group[window.nodes] = window.own.group
        for b in bins:
            nodes, gain = _regroup(network.select(slice(cuts[b], cuts[b + 1])), group, window.own)
            changes.append(np.column_stack([nodes, np.full(len(nodes), cuts[b]), group[nodes]]))
            total += gain
    taken = np.concatenate(changes)
    taken = taken[np.lexsort((taken[:, 1], taken[:, 0]))]
    taken = taken[np.r_[True, (np.diff(taken[:, [0, 2]], axis=0) != 0).any(axis=1)]]
    return total - POLICY.significant * len(taken), taken


def _regroup(part: Network, group: Ints, own: Grouping) -> tuple[Ints, float]:
    """Move the nodes of one bin to their best groups, in place. Return those that have one, and the gain."""
    nodes, ends = np.unique([part.source, part.target], return_inverse=True)
    ends, rates = ends.reshape(2, -1), own.rates[:, 0] / own.mean_rates[0]
    weight = np.ones(len(part.time)) if part.count is None else part.count.astype(float)
    side, each = np.bincount(own.group, own.graph.side) > 0, np.arange(own.n_groups)
    is_open = side == (np.zeros(len(nodes)) if part.sides is None else part.sides[nodes])[:, None]
    now = group[nodes]
    for _ in range(SWEEPS):
        scores = np.zeros(is_open.shape)
        for end, (u, v) in enumerate((ends, ends[::-1])):
            shares = np.bincount(now[v] + 1, weight, len(each) + 1)[1:] + 0.5
            matrix = rates[end % len(rates)]
            logs = np.log(matrix * shares.sum() / (matrix * shares).sum(axis=1, keepdims=True))
            _add_partners(u, now[v], weight, np.ascontiguousarray(logs.T), scores)
        is_told = scores.any(axis=1) | (now >= 0)
        scores += STAYING * (each == group[nodes, None]) + 1e-6 * (each == now[:, None])
        now = np.where(is_told, np.where(is_open, scores, -np.inf).argmax(axis=1), -1)
    group[nodes] = now
    return nodes[now >= 0], float(scores[now >= 0, now[now >= 0]].sum())


@kernel
def _add_partners(node: Ints, partner_group: Ints, weight: Floats, logs: Floats, scores: Floats) -> None:
    """Add `logs[the partner's group, group]` to each row's node, unless the partner has no group yet."""
    for row in range(len(node)):
        own, theirs = scores[node[row]], logs[partner_group[row]]
        for g in range(len(own) if partner_group[row] >= 0 else 0):
            own[g] += weight[row] * theirs[g]
