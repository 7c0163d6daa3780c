"""A node's *path*: its group, or its absence, in each step of its own events and silences.

Paths are scored on the clock of the events themselves, by the chance that each event is of its pair and no
other (Cox's partial likelihood). The whole network's volume is then free, so a night or a holiday takes no
time, and says nothing about any node. A state is a group g, or `~g` for a node of g that is away.
"""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.likelihood.counts import count_of
from tempoblocks.likelihood.spells import Presence, Spells
from tempoblocks.likelihood.structures import Graph

MOST_BUSY_STEPS = 256  # for a node: more place a move more finely, and take more memory
LEAST_SILENCE = 2.0  # in the node's mean waits: no absence could pay for itself in a shorter one
PRIOR_EVENTS = 0.5  # draw each rate towards its mean over the levels
CLOCK_ROUNDS = 4  # of fitting the rates and the volume in turn


class NodeSteps(NamedTuple):
    """Each node's time in runs of rows: busy ones that hold its events, and the longer silences between."""

    starts: Ints  # steps starts[u]:starts[u + 1] are those of node u
    first: Ints  # [step]: its first row
    stop: Ints
    busy: Flags  # the node cannot be away
    of_row: Ints  # [row, (source, target)]

    @property
    def node(self) -> Ints:
        return np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))

    def spells(self, path: Ints) -> Spells:
        """Return the spells of the paths, on the clock of rows."""
        opening = np.r_[True, path[1:] != path[:-1]]
        opening[self.starts[:-1]] = True
        first, last = (np.flatnonzero(edge & (path >= 0)) for edge in (opening, np.roll(opening, -1)))
        node = np.searchsorted(self.starts, first, "right") - 1
        return Spells(node, self.first[first], self.stop[last], path[first].astype(np.int64))


class Expectation(NamedTuple):
    """What a node of each group can expect, with the other nodes and the rates held."""

    seen: Floats  # [row]: the events before it, which is the clock
    level: Ints  # [row]
    knots: Ints  # the rows at which a level or a spell changes
    totals: Floats  # [knot, column]: by group what it would have sent, then received; by level the duration
    rates: Floats  # [level, source group, target group]
    log_rates: Floats


def cut_steps(graph: Graph, cuts: Ints, seen: Floats, windows: Ints) -> NodeSteps:
    """A spell may begin at the rows `cuts`, and within the rows `windows[node, (first, stop)]`."""
    n_nodes, n_rows = len(windows), len(graph.source)
    room = 4 * n_rows + n_nodes  # a silence and a busy step for each end of an event, and a last silence
    first, stop = np.empty((2, room), np.int32)
    steps = NodeSteps(
        np.zeros(n_nodes + 1, np.int64), first, stop, np.empty(room, bool), np.empty((n_rows, 2), np.int32)
    )
    _cut_steps(
        graph, cuts, np.repeat(np.arange(len(cuts) - 1, dtype=np.int32), np.diff(cuts)), seen, windows, steps
    )
    used = slice(steps.starts[-1])
    return steps._replace(first=first[used].copy(), stop=stop[used].copy(), busy=steps.busy[used].copy())


@kernel
def _cut_steps(graph: Graph, cuts: Ints, tick: Ints, seen: Floats, windows: Ints, steps: NodeSteps) -> None:
    step = -1
    for u in range(len(windows)):
        sent, middle, last = graph.starts[2 * u], graph.starts[2 * u + 1], graph.starts[2 * u + 2]
        received, (reached, end), degree, held = middle, windows[u], 0.0, 0.0
        for link in range(sent, last):
            degree += count_of(graph, graph.links[link, 1])
        silence = LEAST_SILENCE * (seen[end] - seen[reached]) / max(degree, 1e-9)
        while sent < middle or received < last:
            role = sent == middle or (received < last and graph.links[received, 1] < graph.links[sent, 1])
            row = graph.links[received if role else sent, 1]
            sent, received = sent + (not role), received + role
            if row >= reached:
                opens, is_first = max(cuts[tick[row]], reached), step < steps.starts[u]
                silent = opens > reached and (is_first or seen[opens] - seen[reached] > silence)
                if silent:
                    step = _open_step(steps, step, reached, opens, False)
                if silent or is_first or held >= max(degree / MOST_BUSY_STEPS, 0.5):
                    step, held = _open_step(steps, step, opens if silent else reached, opens, True), 0.0
                reached = steps.stop[step] = min(cuts[tick[row] + 1], end)
            steps.of_row[row, int(role)] = step
            held += count_of(graph, row)
        if reached < end or step < steps.starts[u]:
            step = _open_step(steps, step, reached, end, step < steps.starts[u])
        steps.starts[u + 1] = step + 1


@inner
def _open_step(steps: NodeSteps, last: int, first: int, stop: int, busy: bool) -> int:
    steps.first[last + 1], steps.stop[last + 1], steps.busy[last + 1] = first, stop, busy
    return last + 1


def count_cells(
    graph: Graph, level: Ints, ends: Ints, shape: tuple[int, int, int], symmetric: bool
) -> Floats:
    """Count the events by level, source group and target group. `ends[row]` holds the two groups."""
    cells = (level.astype(np.int64) * shape[1] + ends[:, 0]) * shape[2] + ends[:, 1]
    counts = np.bincount(cells, graph.count if len(graph.count) else None, np.prod(shape)).reshape(shape)
    return (counts + counts.transpose(0, 2, 1)) / 2 if symmetric else counts.astype(float)


def fit_rates(counts: Floats, presence: Presence, level: Ints, events: Floats) -> tuple[Floats, Floats]:
    """Return rates with a mean of 1 in each level, and their exposure. `level` and `events` are by piece."""
    rates = np.ones(counts.shape)
    for _ in range(CLOCK_ROUNDS):
        durations = events / volumes(rates, presence, level)
        exposure = np.array([presence.total(durations, level == h) for h in range(len(counts))])
        exposure *= (counts.sum(axis=(1, 2)) / exposure.sum(axis=(1, 2)).clip(1e-300))[:, None, None]
        pooled = (counts.sum(axis=0) + PRIOR_EVENTS) / (exposure.sum(axis=0) + PRIOR_EVENTS)
        rates = (counts + PRIOR_EVENTS) / (exposure + PRIOR_EVENTS / pooled)
    return rates, exposure


def volumes(rates: Floats, presence: Presence, level: Ints) -> Floats:
    """Return the rate of all pairs together in each piece."""
    volume = np.empty(len(level))
    for h, matrix in enumerate(rates):
        volume[level == h] = presence.volume(matrix, level == h)
    return volume.clip(1e-100)


def expect(rates: Floats, presence: Presence, seen: Floats, level: Ints) -> Expectation:
    """`presence` is on the clock of rows, with a knot wherever the `level` of the rows changes."""
    knots, (n_levels, n_groups, _) = presence.knots.astype(np.int64), rates.shape
    of_piece, (out, into, _) = level[knots[:-1]], presence.weight
    slopes = np.zeros((len(knots), 2 * n_groups + n_levels))
    for h, matrix in enumerate(rates * presence.shares[0]):
        pieces = np.flatnonzero(of_piece == h)
        slopes[pieces + 1, :n_groups] = np.einsum("gj,pj->pg", matrix, into[pieces])
        slopes[pieces + 1, n_groups : 2 * n_groups] = np.einsum("jg,pj->pg", matrix, out[pieces])
        slopes[pieces + 1, 2 * n_groups + h] = 1
    slopes[1:] *= (np.diff(seen[knots]) / volumes(rates, presence, of_piece))[:, None]
    return Expectation(seen, level, knots, slopes.cumsum(axis=0), rates, np.log(rates))


def pair_means(graph: Graph, spells: Spells, expectation: Expectation, source: Ints, target: Ints) -> Floats:
    """Return the events that these pairs of nodes expect while both are there."""
    firsts, n_spells = np.flatnonzero(spells.firsts), np.bincount(spells.node)
    n_meetings = n_spells[source] * n_spells[target]  # each spell of the one with each of the other
    pair = np.repeat(np.arange(len(source)), n_meetings)
    i, j = np.divmod(np.arange(len(pair)) - (n_meetings.cumsum() - n_meetings)[pair], n_spells[target][pair])
    i, j = firsts[source][pair] + i, firsts[target][pair] + j
    start, end = (np.searchsorted(expectation.knots, edge) for edge in (spells.start, spells.end))
    since, until = np.maximum(start[i], start[j]), np.minimum(end[i], end[j])
    means = np.zeros(len(pair))
    for rates, clock in zip(expectation.rates, expectation.totals.T[-len(expectation.rates) :], strict=True):
        means += rates[spells.group[i], spells.group[j]] * (clock[until] - clock[since]).clip(0)
    totals: Floats = graph.out[source] * graph.into[target] * np.bincount(pair, means)
    return totals


@inner
def score_steps(
    graph: Graph,
    steps: NodeSteps,
    expectation: Expectation,
    path: Ints,
    u: int,
    scores: Floats,
    marks: Floats,
) -> None:
    """Fill `scores[(logs, expected), step, group]` for a node that is there. `marks` is scratch."""
    n_levels, n_groups, _ = expectation.rates.shape
    first, out, into = steps.starts[u], graph.out[u], graph.into[u]
    _read_totals(expectation, steps.first[first], marks, 1)
    for i in range(steps.starts[u + 1] - first):
        now, before, old = i & 1, 1 - (i & 1), path[first + i]
        _read_totals(expectation, steps.stop[first + i], marks, now)
        for g in range(n_groups):
            sent, received = (
                marks[now, g] - marks[before, g],
                marks[now, n_groups + g] - marks[before, n_groups + g],
            )
            scores[0, i, g], scores[1, i, g] = 0.0, out * sent + into * received
        for h in range(n_levels):
            # The node is no partner of itself, so its own weight is given back.
            own = out * into * (marks[now, 2 * n_groups + h] - marks[before, 2 * n_groups + h])
            for g in range(n_groups if own > 0 else 0):
                itself = expectation.rates[h, g, old] + expectation.rates[h, old, g] if old >= 0 else 0.0
                scores[1, i, g] += own * (
                    expectation.rates[h, g, g] * graph.loop_share - itself * graph.pair_share
                )

    for link in range(graph.starts[2 * u], graph.starts[2 * u + 2]):
        row, role = graph.links[link, 1], int(link >= graph.starts[2 * u + 1])
        i, count = steps.of_row[row, role] - first, share_of(graph, u, link)
        h, other = expectation.level[row], path[steps.of_row[row, 1 - role]]
        if graph.links[link, 0] == u:
            for g in range(n_groups):
                scores[0, i, g] += count * expectation.log_rates[h, g, g]
        elif role:
            for g in range(n_groups):
                scores[0, i, g] += count * expectation.log_rates[h, other, g]
        else:
            for g in range(n_groups):
                scores[0, i, g] += count * expectation.log_rates[h, g, other]


@inner
def share_of(graph: Graph, u: int, link: int) -> float:
    """Return what one of a node's links counts for. A self-loop is listed twice."""
    return count_of(graph, graph.links[link, 1]) * (0.5 if graph.links[link, 0] == u else 1.0)


@inner
def _read_totals(expectation: Expectation, row: int, marks: Floats, mark: int) -> None:
    knots, seen, totals = expectation.knots, expectation.seen, expectation.totals
    low, high = 0, len(knots) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if knots[middle] <= row else (low, middle)
    part = (seen[row] - seen[knots[low]]) / max(seen[knots[high]] - seen[knots[low]], 1e-300)
    for column in range(totals.shape[1]):
        marks[mark, column] = totals[low, column] + part * (totals[high, column] - totals[low, column])
