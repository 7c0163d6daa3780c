"""What the busiest nodes did in each step of time, from one pass over the rows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints, Times
from tempoblocks.data.chunks import Chunk
from tempoblocks.findings.cycles import RESTING
from tempoblocks.findings.evidence import ratio, running_total, sums_by
from tempoblocks.findings.history import History
from tempoblocks.findings.totals import message_sizes, summed
from tempoblocks.likelihood.tallies import stretches_in
from tempoblocks.model.findings import Sightings
from tempoblocks.wording.groups import heaviest_first

PAST = 42  # the steps that a node is compared with: more are steadier, and slower to follow a real change
LAG = 21  # steps before a partner is familiar: as long as the longest stretch, so that all of it counts
FAMILIAR = 3  # the weight of a wholly familiar contact, as shares scatter that much less than counts
MANY_STEPS, FULL_STEP = 400, 50  # days become weeks while they are more, and have fewer events
PLAIN_STEPS, LEAST_STEPS = 100, 14  # of a log that has too few days
# More judge more nodes, and take longer.
MOST_CELLS, MOST_MEETINGS = 2**17, 2**20  # nodes times steps, and rows


class Meetings(NamedTuple):
    """A cell for each series, partner and step that has events. The keys are sorted."""

    keys: Ints
    events: Floats
    shape: tuple[int, int, int, int]  # (source or target, node, partner, step)


@dataclass(frozen=True, eq=False)
class Diaries:
    """The tables are `[step, role, node]`, where the roles are either end, source and target."""

    nodes: Ints
    starts: Times  # of the steps, of which those without events are left out
    ends: Times
    usual: Floats  # [step]: the events of the whole log in an average week
    events: Floats
    messages: Floats  # the events, with a message to many counted once
    exposure: Floats  # the messages of all other nodes, times the node's liking for that kind of day
    contacts: Floats  # the partners that it met
    familiar: Floats  # the same, each weighted by how familiar it is
    met: Meetings
    stride: int  # the meetings are those of one row in so many

    @property
    def n_steps(self) -> int:
        return len(self.starts)

    @property
    def runs_both_ways(self) -> bool:
        """Whether any node is both source and target to a partner. If not, its role says nothing of it."""
        keys, _, (_, n_nodes, n_partners, n_steps) = self.met
        pairs = keys // n_steps
        ends = np.sort(pairs[np.diff(pairs, prepend=-1) > 0] % (n_nodes * n_partners))
        is_loop = self.nodes[ends // n_partners] == ends % n_partners
        return bool((np.diff(ends[~is_loop]) == 0).any())

    def meetings(self, role: int, node: int) -> tuple[Ints, Ints, Floats]:
        """Return the partner, the step and the events of each of a node's cells."""
        keys, events, (_, n_nodes, n_partners, n_steps) = self.met
        series = np.array([node, n_nodes + node] if role == 0 else [(role - 1) * n_nodes + node])
        edges = np.searchsorted(keys, np.c_[series, series + 1] * n_partners * n_steps)
        cells = np.concatenate([np.arange(*own) for own in edges])
        return keys[cells] // n_steps % n_partners, keys[cells] % n_steps, events[cells]


def diaries_of(history: History) -> Diaries | None:
    network, seen, edges = history.network, history.sightings, _step_edges(history)
    totals, usual = (np.add.reduceat(v.sum(1), edges[:-1]) for v in (history.events, history.usual_events))
    steps = np.flatnonzero(totals)
    if (n_steps := len(steps)) < LEAST_STEPS:
        return None
    nodes = np.sort(heaviest_first(seen.events.astype(float), max(MOST_CELLS // n_steps, 1)))
    nodes = nodes[seen.events[nodes] >= min(LEAST_STEPS, seen.events.max())]
    number = np.full(network.n_nodes, -1, np.int32)
    number[nodes] = np.arange(len(nodes))
    shape = 2, len(nodes), network.n_nodes, n_steps
    stride = 1 + int(seen.events[nodes].sum() * len(network.time) / network.total_count) // MOST_MEETINGS
    cuts = np.append(history.rows[edges[steps]], len(network.time))

    sums, all_messages, parts = np.zeros((2, n_steps, 3, len(nodes))), np.zeros(n_steps), []
    for low, own, messages, cells in network.chunks.map(
        _count, cuts, number, shape, stride, history.has_instants
    ):
        sums[:, low : low + len(messages)] += own
        all_messages[low : low + len(messages)] += messages
        parts.append(cells)
    keys, weights = summed(*map(np.concatenate, zip(*parts, strict=True)))
    events, messages = sums
    others = (all_messages[:, None] - messages[:, 0]).clip(0)[:, None] * (messages.cumsum(0) > 0)
    exposure = _by_kind_of_day(messages, others, _resting(history, edges[steps], totals[steps]))
    met = Meetings(keys, weights[:, 0], shape)
    contacts, familiar = _contacts(seen, nodes, met, np.minimum(weights[:, 1], 1))
    starts, ends = history.slots.edges[edges[steps]], history.slots.edges[edges[steps + 1]]
    return Diaries(
        nodes, starts, ends, usual[steps], events, messages, exposure, contacts, familiar, met, stride
    )


def _step_edges(history: History) -> Ints:
    """Return the slots at which the steps begin, and their number: days if that will do."""
    slots, n_events = history.slots, history.network.total_count
    step = -(-len(slots) // PLAIN_STEPS)
    if slots.per_day and slots.n_days >= LEAST_STEPS:
        most = max(MANY_STEPS, n_events / FULL_STEP)
        step = slots.per_day * (1 if slots.n_days <= most else 7 * int(np.ceil(slots.n_days / most / 7)))
    return np.append(np.arange(0, len(slots), step), len(slots))


def _count(
    chunk: Chunk, cuts: Ints, number: Ints, shape: tuple[int, ...], stride: int, has_instants: bool
) -> tuple[int, Floats, Floats, tuple[Ints, Floats]]:
    """Return the chunk's first step, `[(events, messages), step, role, node]`, all messages, and meetings."""
    low, edges = stretches_in(chunk, cuts)
    n_steps, n_nodes = len(edges) - 1, shape[1]
    count = np.ones(chunk.n_rows) if chunk.count is None else chunk.count
    share = count / message_sizes(chunk) if has_instants else count
    sums, keys, weights = np.zeros((2, n_steps, 3, n_nodes)), [], []
    for role, (own, other) in enumerate([chunk[:2], chunk[1::-1]]):
        rows = np.flatnonzero((number >= 0).take(own))
        node, partner, values = number[own[rows]], other[rows], np.array([count[rows], share[rows]])
        step = np.searchsorted(edges, rows, "right") - 1
        cells, is_first_end = step * n_nodes + node, (partner != own[rows]) | (role == 0)
        for table, value in zip(sums, values, strict=True):
            table[:, 1 + role] = sums_by(cells, value, n_steps * n_nodes).reshape(n_steps, -1)
            table[:, 0] += sums_by(cells, value * is_first_end, n_steps * n_nodes).reshape(n_steps, -1)
        kept = slice(None) if stride == 1 else (chunk.first + rows) % stride == 0
        keys.append(np.ravel_multi_index((role, node[kept], partner[kept], low + step[kept]), shape))
        weights.append(values.T[kept])
    return (
        low,
        sums,
        np.add.reduceat(share, edges[:-1]),
        summed(np.concatenate(keys), np.concatenate(weights)),
    )


def _resting(history: History, firsts: Ints, totals: Floats) -> Flags:
    """Mark the weekends, and the steps that are as quiet beside those around them, such as holidays."""
    around = np.lib.stride_tricks.sliding_window_view(np.pad(totals, 7, "symmetric"), 15)
    resting: Flags = totals < RESTING * np.median(around, axis=1)
    return resting | history.is_weekend[firsts]


def _by_kind_of_day(counts: Floats, exposure: Floats, resting: Flags) -> Floats:
    """Scale each series' exposure to its own share on working days, and to that on resting days."""
    overall = ratio(counts.sum(0), exposure.sum(0))
    factors = [
        (counts[days].sum(0) + 1) / (exposure[days].sum(0) * overall + 1) for days in (~resting, resting)
    ]
    scaled: Floats = exposure * np.array(factors)[resting.astype(int)]
    return scaled


def _contacts(seen: Sightings, nodes: Ints, met: Meetings, weight: Floats) -> list[Floats]:
    """Return the contacts, in which a pair counts at most once a step, and their familiarity.

    That is p / (p + q), where p is the partner's share of the node's contacts until `LAG` steps before, and q
    its share of all events.
    """
    role, node, partner, step = np.unravel_index(met.keys, met.shape)
    n_steps, lag = met.shape[3], min(LAG, met.shape[3] // 4)
    cells = (step * 2 + role) * len(nodes) + node

    def table(values: Floats) -> Floats:
        return sums_by(cells, values, n_steps * 2 * len(nodes)).reshape(n_steps, 2, -1)

    contacts, earlier, known = table(weight), (step - lag).clip(0), running_total(weight)
    of_pair = (
        known[np.searchsorted(met.keys, met.keys - step + earlier)]
        - known[np.searchsorted(met.keys, met.keys - step)]
    )
    of_node = running_total(contacts)[earlier, role, node]
    own = ratio(of_pair, of_node)
    tables = (
        table(weight * (of_node > 0)),
        table(FAMILIAR * weight * own / (own + seen.events[partner] / seen.events.sum())),
    )
    return [np.concatenate([both.sum(1, keepdims=True), both], axis=1) for both in tables]
