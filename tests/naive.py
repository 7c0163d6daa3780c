"""Slow, obvious versions of the definitions: plain loops over events and pairs."""

from collections import Counter
from itertools import pairwise, product
from math import log
from typing import NamedTuple


class Event(NamedTuple):
    source: object
    target: object
    time: float
    count: int


def rows(events):
    """List the rows of an `Events` or a `Network`, with nodes as numbers."""
    count = [1] * len(events.time) if events.count is None else events.count.tolist()
    columns = (events.source.tolist(), events.target.tolist(), events.time.tolist(), count)
    return [Event(*row) for row in zip(*columns, strict=True)]


def named_rows(events):
    names = events.names.to_list()
    return [row._replace(source=names[row.source], target=names[row.target]) for row in rows(events)]


def paired_events(events, *, bipartite=False, self_loops=False, **_):
    return [row for row in named_rows(events) if bipartite or self_loops or row.source != row.target]


def observed_intervals(events, *, start=None, end=None, exclude=(), **options):
    """Split time at every edge, and keep the pieces that no excluded stretch covers."""
    times = [row.time for row in paired_events(events, **options)]
    start, end = min(times) if start is None else start, max(times) if end is None else end
    edges = sorted({start, end} | {edge for gap in exclude for edge in gap if start < edge < end})
    return [[a, b] for a, b in pairwise(edges) if not any(low <= a and b <= high for low, high in exclude)]


def observed_events(events, **options):
    observed = observed_intervals(events, **options)
    return [row for row in paired_events(events, **options) if any(a <= row.time <= b for a, b in observed)]


def kept_events(events, *, merge_repeats=None, **options):
    """Return, by name, the events that a network with these options keeps."""
    seen = observed_events(events, **options)
    if merge_repeats is None:
        return seen
    pair = tuple if options.get("directed") or options.get("bipartite") else set
    return [
        row._replace(count=1)
        for i, row in enumerate(seen)
        if not any(
            pair(old[:2]) == pair(row[:2]) and row.time - old.time <= merge_repeats for old in seen[:i]
        )
    ]


def nodes(events, *, roster=None, **options):
    """List (side, name) in order. The side is 0 unless the node is a target in a bipartite network."""
    other_side = int(options.get("bipartite", False))
    used = {
        end for row in kept_events(events, **options) for end in [(0, row.source), (other_side, row.target)]
    }
    listed = [] if roster is None else roster.iter_rows(named=True)
    return sorted(used | {(other_side * (row["side"] == "target"), row["node"]) for row in listed})


def pairs(network):
    """List the pairs of nodes that may interact."""
    every = product(range(network.n_nodes), repeat=2)
    if network.sides is not None:
        return [(u, v) for u, v in every if (network.sides[u], network.sides[v]) == (0, 1)]
    return [(u, v) for u, v in every if (network.self_loops if u == v else network.directed or u < v)]


def activities(network, pseudo_count):
    """Return each node's activity as a source and as a target."""
    sent, received = Counter(), Counter()
    for row in rows(network):
        sent[row.source] += row.count
        received[row.target] += row.count
    sides = [0] * network.n_nodes if network.sides is None else network.sides.tolist()

    def over_mean(degree):
        weights = [degree[u] + pseudo_count for u in range(network.n_nodes)]
        peers = {side: [w for w, s in zip(weights, sides, strict=True) if s == side] for side in sides}
        return [w * len(peers[side]) / sum(peers[side]) for w, side in zip(weights, sides, strict=True)]

    return (over_mean(sent), over_mean(received)) if network.directed else (over_mean(sent + received),) * 2


def duration(observed, start, end):
    """Return the observed time from start to end."""
    return sum(max(min(end, b) - max(start, a), 0) for a, b in observed.tolist())


def group_at(parameters, node, time):
    """Return a node's group, or None if it is away."""
    spells = [row for row in (parameters.spells.rows() if parameters.spells else []) if row[0] == node]
    if not spells:
        return parameters.groups[node]
    last = parameters.boundaries[-1]
    return next(
        (g for _, start, end, g in spells if start <= time < end or start < time == end == last), None
    )


def rate(parameters, segment, u, v, time=None):
    out = [1] * len(parameters.groups) if parameters.activity is None else parameters.activity
    into = out if parameters.in_activity is None else parameters.in_activity
    level = parameters.levels[segment]
    i, j = group_at(parameters, u, time), group_at(parameters, v, time)
    return 0 if None in (i, j) else out[u] * into[v] * parameters.rates[level][i][j]


def events_by_segment(parameters, network):
    """The segments are [b0, b1], (b1, b2], and so on, or under a resolution [b0, b1), [b1, b2)."""
    if parameters.resolution:
        return [
            [row for row in rows(network) if start <= row.time < end]
            for start, end in pairwise(parameters.boundaries.tolist())
        ]
    return [
        [row for row in rows(network) if (start < row.time or segment == 0) and row.time <= end]
        for segment, (start, end) in enumerate(pairwise(parameters.boundaries.tolist()))
    ]


def expected_by_segment(parameters, network):
    changes = {time for row in (parameters.spells.rows() if parameters.spells else []) for time in row[1:3]}
    return [
        sum(
            sum(rate(parameters, segment, u, v, a) for u, v in pairs(network))
            * duration(network.observed, a, b)
            for a, b in pairwise(sorted({start, end, *(time for time in changes if start < time < end)}))
        )
        for segment, (start, end) in enumerate(pairwise(parameters.boundaries.tolist()))
    ]


def log_likelihood(parameters, network):
    """Every pair is a Poisson process: add the log of its rate at each event, less what is expected."""
    fired = sum(
        row.count * log(rate(parameters, segment, row.source, row.target, row.time))
        for segment, inside in enumerate(events_by_segment(parameters, network))
        for row in inside
    )
    return fired - sum(expected_by_segment(parameters, network))


def baseline(network):
    """Return the log-likelihood of the best constant rate for all pairs."""
    n_events = sum(row.count for row in rows(network))
    exposure = len(pairs(network)) * sum(end - start for start, end in network.observed.tolist())
    return n_events * log(n_events / exposure) - n_events
