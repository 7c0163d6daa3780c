"""Drawing events from a model without visiting its pairs of nodes.

The Poisson processes of all pairs add up to one. So draw how many events fall on each segment and pair of
groups, then give each event a uniform time, and a pair of nodes in proportion to that pair's weight.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.random import Generator

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.events import Events, Origin
from tempoblocks.data.indexing import pack_names
from tempoblocks.data.network import LeftOut, Network
from tempoblocks.data.observed import elapsed
from tempoblocks.data.resolution import round_down, step_length
from tempoblocks.errors import InputError
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.spells import Spells
from tempoblocks.memory import require_memory

BYTES_PER_EVENT = 100
EVENTS_AT_ONCE = 2**21
MOST_STRETCHES = 256  # more take longer to set up, and waste fewer draws on nodes that are away
MOST_TRIES = 2**18  # in one round of drawing again
COARSE_FLOATS = 2**40  # from here on a float holds few fractions, and soon not every integer


def expected_counts(parameters: Parameters, edges: Times | None = None) -> Floats:
    """Return the events expected in each segment, or each part of one, by source group and target group."""
    expected = parameters.expected_between(parameters.boundaries if edges is None else edges)
    if not expected.any():
        raise InputError("The model expects no events: all of its rates are 0. Give another model.")
    return expected


def rescale(parameters: Parameters, n_events: int) -> Parameters:
    """Scale the rates so that `n_events` are expected."""
    return replace(parameters, rates=parameters.rates * (n_events / expected_counts(parameters).sum()))


def draw_network(parameters: Parameters, n_events: int | None, rng: Generator) -> Network:
    """Draw `n_events` events, or if that is None as many as the Poisson processes give."""
    total = float(expected_counts(parameters).sum())
    require_memory(
        BYTES_PER_EVENT * total, f"Drawing {total:,.0f} events", "Give fewer --events, or --parquet."
    )
    return network_of(parameters, Chunk.joined(draw_pieces(parameters, n_events, rng)[1]))


def draw_pieces(parameters: Parameters, n_events: int | None, rng: Generator) -> tuple[int, Iterator[Chunk]]:
    """Return how many events there will be, and draw them a piece at a time. Each piece is in time order."""
    edges = _stretches(parameters)
    counts = _draw_counts(expected_counts(parameters, edges), n_events, rng)
    times, pairs = _TimeSampler(parameters), _PairSampler(parameters, parameters.memberships)

    def pieces() -> Iterator[Chunk]:
        for stretch in np.flatnonzero(counts.any(axis=1)).tolist():
            left, n_pieces = counts[stretch], -(-int(counts[stretch].sum()) // EVENTS_AT_ONCE)
            for piece in range(n_pieces):
                own = left if piece == n_pieces - 1 else rng.binomial(left, 1 / (n_pieces - piece))
                left, cells = left - own, rng.permutation(np.repeat(np.arange(len(own)), own))
                if parameters.spells is not None:
                    yield Chunk(
                        *_draw_among_spells(parameters, edges[stretch], edges[stretch + 1], cells, rng), None
                    )
                else:
                    ends = pairs.draw(cells, rng)
                    yield Chunk(*ends, times.draw(stretch, len(cells), rng, piece, n_pieces), None)

    return int(counts.sum()), pieces()


def network_of(parameters: Parameters, rows: Chunk) -> Network:
    if (rows.time[1:] < rows.time[:-1]).any():
        rows = rows.select(np.argsort(rows.time, kind="stable"))
    return Network(
        parameters.nodes, parameters.sides, rows.source, rows.target, rows.time, None, parameters.directed,
        parameters.self_loops, parameters.observed, None, parameters.time, Origin("simulated"),
        LeftOut(0, 0, 0), parameters.resolution,
    )  # fmt: skip


def as_events(network: Network) -> Events:
    """Return the events as if they had been read from a file."""
    names = pack_names(network.names)
    rows = {"source": names.gather(network.source), "target": names.gather(network.target)}
    return Events._from_rows(pl.DataFrame(rows | {"time": network.time}), network.axis, network.origin)


def time_after(observed: Times, passed: Times) -> Times:
    """Return the first time at which so much observed time has passed: the inverse of `elapsed`."""
    starts, ends = observed.T
    before = elapsed(observed, starts)
    interval = np.maximum(np.searchsorted(before, passed) - 1, 0)
    times: Times = np.minimum(starts[interval] + (passed - before[interval]), ends[interval])
    return times


def _stretches(parameters: Parameters) -> Times:
    """Cut the segments where nodes come and go, or with many such times at some of them."""
    if parameters.spells is None:
        return parameters.boundaries
    changes = np.union1d(parameters.spells.start, parameters.spells.end)
    return np.union1d(parameters.boundaries, changes[:: 1 + len(changes) // MOST_STRETCHES])


def _draw_among_spells(
    parameters: Parameters, start: float, end: float, cells: Ints, rng: Generator
) -> tuple[Ints, Ints, Times]:
    """Draw a pair of spells and a time for each event, and again until both spells hold that time."""
    spells = parameters.memberships
    spells = spells.select((spells.start < end) & (spells.end > start))
    pairs, clock = _PairSampler(parameters, spells), elapsed(parameters.observed, np.array([start, end]))
    drawn, n_tries = [], 1
    while len(cells):
        u, v = pairs.draw(np.repeat(cells, n_tries), rng)
        time = time_after(parameters.observed, rng.uniform(clock[0], clock[1], len(u)))
        since, until = np.maximum(spells.start[u], spells.start[v]), np.minimum(spells.end[u], spells.end[v])
        held = ((since <= time) & (time <= until) & (since < until)).reshape(-1, n_tries)
        first = (np.arange(len(cells)) * n_tries + held.argmax(axis=1))[held.any(axis=1)]
        drawn.append([column[first] for column in (u, v, time, since, until)])
        cells = cells[~held.any(axis=1)]
        n_tries = min(2 * n_tries, 1 + MOST_TRIES // max(len(cells), 1))
    u, v, time, since, until = map(np.concatenate, zip(*drawn, strict=True))
    time = _stamp(parameters, time, np.maximum(since, start), np.minimum(until, end))
    order = np.argsort(time, kind="stable")
    return spells.node[u][order], spells.node[v][order], time[order]


def _stamp(parameters: Parameters, time: Times, since: Times, until: Times) -> Times:
    """Round times as the model's are, but not out of `[since, until)`, their segment or the observed time."""
    if not parameters.resolution and _TimeSampler(parameters).whole:
        stamps: Times = np.minimum(np.maximum(np.floor(time).astype(np.int64), since + 1), until - 1)
        return stamps
    if not parameters.resolution:
        return time.clip(np.nextafter(since, np.inf), np.nextafter(until, -np.inf))
    time = time.clip(since, np.nextafter(until, -np.inf))
    edges = np.union1d(parameters.boundaries, parameters.observed)
    piece = np.searchsorted(edges[1:-1], time, "right")
    rounded = np.empty(len(time), np.result_type(since, step_length(parameters.resolution, parameters.time)))
    for p in np.unique(piece).tolist():
        rows = np.flatnonzero(piece == p)
        rounded[rows] = round_down(
            time[rows], edges[p].item(), edges[p + 1].item(), parameters.resolution, parameters.time
        )
    return np.maximum(rounded, since)


def _draw_counts(expected: Floats, n_events: int | None, rng: Generator) -> Ints:
    """Return a row for each segment and a column for each pair of groups."""
    total = float(expected.sum())
    n_events = n_events or int(rng.poisson(total))
    if not n_events:
        raise InputError(f"The model expects {total:.3g} events, and none was drawn. Give --events.")
    # NumPy gives what rounding leaves over to the last cell, which must therefore be a possible one.
    possible = expected > 0
    counts = np.zeros(expected.shape, int)
    counts[possible] = rng.multinomial(n_events, expected[possible] / total)
    return counts.reshape(len(counts), -1)


class _TimeSampler:
    """Draws times, uniformly over the observed part of a segment."""

    def __init__(self, parameters: Parameters) -> None:
        self.observed, self.boundaries = parameters.observed, parameters.boundaries
        self.resolution, self.axis = parameters.resolution, parameters.time
        self.passed = elapsed(self.observed, self.boundaries)
        self.whole = self.passed.dtype.kind == "i" and (
            parameters.time.dates or np.abs(self.boundaries).max() > COARSE_FLOATS
        )

    def draw(self, segment: int, size: int, rng: Generator, piece: int = 0, n_pieces: int = 1) -> Times:
        """Exact times take the segment's pieces in turn. Rounded ones are spread over all of it each time."""
        start, end = self.passed[segment : segment + 2]
        if self.resolution:
            return self._draw_stamps(segment, size, rng)
        if self.whole:
            return time_after(self.observed, np.sort(rng.integers(start + 1, end + 1, size)))
        if n_pieces > 1:
            start, end = np.linspace(start, end, n_pieces + 1)[piece : piece + 2]
        times = time_after(self.observed, np.sort(rng.uniform(start, end, size)))
        # Rounding must not carry an event into the next segment, or the one before.
        after, until = self.boundaries[segment : segment + 2].astype(float)
        return times.clip(np.nextafter(after, until), until)

    def _draw_stamps(self, segment: int, size: int, rng: Generator) -> Times:
        """Round down within each observed piece of the segment, so that no event leaves it."""
        pieces = self.observed.clip(*self.boundaries[segment : segment + 2])
        pieces = pieces[pieces[:, 0] < pieces[:, 1]]
        lengths = np.diff(pieces).ravel()
        stamps = []
        for (start, end), n in zip(
            pieces.tolist(), rng.multinomial(size, lengths / lengths.sum()), strict=True
        ):
            exact = isinstance(start, int) and not isinstance(self.resolution, float)
            times = np.sort((rng.integers if exact else rng.uniform)(start, end, n))
            stamps += [round_down(times, start, end, self.resolution, self.axis)] if n else []
        return np.concatenate(stamps)


class _Urn:
    """Draws members of groups by weight. Each group is laid out on a line, each node as wide as its share."""

    def __init__(self, groups: Ints, weights: Floats, n_groups: int) -> None:
        self.nodes = np.argsort(groups, kind="stable").astype(np.int32)
        self.places = np.argsort(self.nodes)
        self.firsts = np.searchsorted(groups[self.nodes], np.arange(n_groups + 1))
        totals = np.bincount(groups, weights)[groups]
        shares = np.divide(weights, totals, out=np.zeros(len(groups)), where=totals > 0)
        self.edges = np.r_[0, shares[self.nodes].cumsum()]
        self.fineness = 2 ** (len(groups) // n_groups).bit_length()
        marks = np.arange((n_groups + 1) * self.fineness) / self.fineness
        self.place_at_mark = np.searchsorted(self.edges, marks, "right") - 1
        self.ends = np.r_[self.edges[1:], np.inf]

    def draw(self, groups: Ints, rng: Generator) -> Ints:
        first, stop = self.firsts[groups], self.firsts[groups + 1]
        points = self.edges[first] + rng.random(len(groups))
        drawn: Ints = self.nodes[self._place_of(points).clip(first, stop - 1)]
        return drawn

    def draw_other(self, groups: Ints, members: Ints, rng: Generator) -> Ints:
        """Step over each given member. Drawing again instead could take for ever beside a great hub."""
        first, stop, own = self.firsts[groups], self.firsts[groups + 1], self.places[members]
        width = self.edges[own + 1] - self.edges[own]
        points = self.edges[first] + rng.random(len(groups)) * (1 - width)
        others = np.where(
            points < self.edges[own], self._place_of(points), self._place_of(points + width) - 1
        )
        others = others.clip(first, stop - 2)
        drawn: Ints = self.nodes[others + (others >= own)]
        return drawn

    def _place_of(self, points: Floats) -> Ints:
        """Start from the mark before each point, as a search of the whole line takes ten times as long."""
        places: Ints = self.place_at_mark.take((points * self.fineness).astype(int), mode="clip")
        places += points >= self.ends.take(places)
        beyond = np.flatnonzero(points >= self.ends.take(places))
        places[beyond] = np.searchsorted(self.edges, points[beyond], "right") - 1
        return places


class _PairSampler:
    """Draws pairs of spells that may interact, in proportion to the product of their nodes' weights."""

    def __init__(self, parameters: Parameters, spells: Spells) -> None:
        groups, n_groups = spells.group, parameters.n_groups
        out, into = (weight[spells.node] for weight in parameters.weights())
        self.n_groups, (pair_share, loop_share) = n_groups, parameters.shares
        # An undirected pair can be drawn from either of its ends, and a self-loop from only one.
        to_others = (np.bincount(groups, into)[groups] - into) * pair_share
        to_self = into * loop_share
        self.loop_chance = np.divide(to_self, to_self + to_others, out=np.zeros(len(out)), where=to_self > 0)
        self.sources = _Urn(groups, out, n_groups)
        self.sources_within = _Urn(groups, out * (to_self + to_others), n_groups)
        self.targets = _Urn(groups, into, n_groups)

    def draw(self, cells: Ints, rng: Generator) -> tuple[Ints, Ints]:
        source_groups, target_groups = np.divmod(cells, self.n_groups)
        source, target = np.empty((2, len(source_groups)), np.int32)
        across = source_groups != target_groups
        source[across] = self.sources.draw(source_groups[across], rng)
        target[across] = self.targets.draw(target_groups[across], rng)
        source[~across], target[~across] = self._draw_within(source_groups[~across], rng)
        return source, target

    def _draw_within(self, groups: Ints, rng: Generator) -> tuple[Ints, Ints]:
        source = self.sources_within.draw(groups, rng)
        target = source.copy()
        apart = rng.random(len(groups)) >= self.loop_chance[source]
        target[apart] = self.targets.draw_other(groups[apart], source[apart], rng)
        return source, target
