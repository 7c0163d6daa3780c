"""Echoes: rows that follow from earlier ones, such as repeats, replies and copies to further recipients.

Each event's pair is predicted from the events before it, by a mixture of *predictors*: the pair's share of
the recent events, or either node's share and that node's usual partners, with "recent" on a ladder of time
scales. What the fast scales explain is an echo. The slow ones hold lasting ties and regimes. An event's
weight is its chance of being no echo. Only shares are predicted, so a rise in volume is never an echo.
"""

from dataclasses import dataclass, replace
from math import exp, log
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints, Times, sort_stably
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.memory import require_memory

N_FAST, N_SCALES = 9, 13
LADDER = 4.0 ** np.arange(1 - N_FAST, 1 + N_SCALES - N_FAST)  # the time scales, in reaches
N_PREDICTORS = 2 * N_SCALES + 1  # the pair's at each scale, the nodes', and one that knows only the totals
FAST = np.append(np.tile(np.arange(N_SCALES) < N_FAST, 2), False)  # [predictor]
REACH = 1 / 300  # of the timeline: anything slower is a regime
FADED = 0.1  # of an event: with less than this to go on, a predictor falls back on the totals
MADE_UP_PAST = 16  # in reaches; without it, what was under way when the log began would look like a burst

N_SAMPLED = 20_000  # events that the mixture is fitted to
EM_STEPS = 150
WEIGHT_UNIT = 2.0**-16  # a weight is a multiple of this, so that sums are exact in any order
BYTES_PER_TRACE = 3 * 8 * (N_SCALES + 1)  # with its key, and room to grow
WORTH_WEIGHING = 1.1  # rows for each occasion


@dataclass(frozen=True)
class Echoes:
    reach: float  # the slowest scale of an echo, in the log's unit of time
    mixture: tuple[float, ...]  # [predictor]
    rows_per_occasion: float
    pace: float  # events in a reach
    n_nodes: int
    gap: float = 0  # the least between two ticks
    shared: tuple[int, ...] = ()  # fast predictors that follow what many nodes share, and so no echo

    @property
    def echo_mixture(self) -> Floats:
        """The mixture, less the predictors that stand for no echo."""
        weights: Floats = np.array(self.mixture) * FAST
        weights[list(self.shared)] = 0
        return weights


class _Traces(NamedTuple):
    """Decayed counts at each scale, and in the last column the time at which they held."""

    pair: Floats
    node: Floats  # the event is shared between its two ends
    whole: Floats  # all events, then a made-up past that stands in for those before the log began
    partners: Floats  # [node]: how many it has had
    n_nodes: float


class EchoTracker:
    """Weighs rows as they come. They must come in time order, and each tick whole."""

    def __init__(self, echoes: Echoes) -> None:
        self.echoes, self._n_ticks = echoes, 0
        self._origin: Times | None = None
        self._keys, self._slots = np.empty((2, 0), np.int64)
        pair, node, whole = (np.zeros((n, N_SCALES + 1)) for n in (0, 0, 2))
        whole[1, :N_SCALES] = echoes.pace * LADDER.clip(max=MADE_UP_PAST)
        whole[1, N_SCALES] = -echoes.gap / (echoes.reach * LADDER[-1])
        self._traces = _Traces(pair, node, whole, np.zeros(0), float(echoes.n_nodes))

    def weigh(self, source: Ints, target: Ints, time: Times, count: Floats | None = None) -> Floats:
        """Return how many occasions each row stands for."""
        return self.predict(source, target, time, count, 0)[0]

    def predict(
        self,
        source: Ints,
        target: Ints,
        time: Times,
        count: Floats | None,
        n_sampled: int,
        group: Ints | None = None,
    ) -> tuple[Floats, Floats, Floats]:
        """Also return, for evenly spaced events, what each predictor gave them and how much of it as echo.

        With `group`, the same events in the same order are taken as ones between those groups.
        """
        weights, sampled = np.zeros(len(time)), np.zeros((2, n_sampled, N_PREDICTORS))
        if len(time):
            ends = (source, target) if group is None else (group[source], group[target])
            u, v = np.minimum(*ends).astype(np.int64), np.maximum(*ends).astype(np.int64)
            if self._origin is None:
                self._origin = time[:1]
            tick = np.cumsum(np.r_[True, time[1:] != time[:-1]]) + self._n_ticks
            self._n_ticks = int(tick[-1])
            row, size = _interleave(source.astype(np.int64) << 32 | target, tick, count)
            when = (time - self._origin) / (self.echoes.reach * LADDER[-1])
            slot = self._make_room(u << 32 | v, int(v.max()) + 1)
            marks = (np.arange(n_sampled) + np.pi / 6) * size.sum() / max(n_sampled, 1)
            mixture = np.array([self.echoes.mixture, self.echoes.echo_mixture])
            chances = np.zeros((2, N_PREDICTORS))
            _follow(u, v, slot, when, row, size, self._traces, mixture, marks, weights, sampled, chances)
        return weights, sampled[0], sampled[1]

    def _make_room(self, keys: Ints, n_nodes: int) -> Ints:
        """Give new pairs and nodes their traces, and return the slot of each row's pair."""
        distinct, inverse = np.unique(keys, return_inverse=True)
        at = np.searchsorted(self._keys, distinct)
        new = at == len(self._keys)
        new[~new] = self._keys[at[~new]] != distinct[~new]
        slots: Ints = len(self._keys) - 1 + np.cumsum(new)
        slots[~new] = self._slots[at[~new]]
        if new.any():
            self._slots = np.insert(self._slots, at[new], slots[new])
            self._keys = np.insert(self._keys, at[new], distinct[new])
        pair, node, _, partners, _ = self._traces
        if len(self._keys) > len(pair):
            require_memory(
                BYTES_PER_TRACE * (len(self._keys) + n_nodes),
                f"Following the echoes of {len(self._keys):,} pairs or more",
                "Pass --no-echoes to do without.",
            )
            pair = np.pad(pair, ((0, max(len(self._keys) - len(pair), len(pair) // 4)), (0, 0)))
        if (more := n_nodes - len(node)) > 0:
            node, partners = np.pad(node, ((0, more), (0, 0))), np.pad(partners, (0, more))
        self._traces = self._traces._replace(pair=pair, node=node, partners=partners)
        return slots.take(inverse)


def occasions(network: Network, echoes: Echoes | None) -> Network:
    """Return the network in which each row counts for the occasions that it stands for."""
    if echoes is None:
        return network
    tracker = EchoTracker(echoes)

    def weigh(chunk: Chunk) -> Floats:
        return (np.ceil(tracker.weigh(*chunk[:4]) / WEIGHT_UNIT) * WEIGHT_UNIT).astype(np.float32)

    if not network.in_chunks:
        return replace(network, count=np.concatenate(list(map(weigh, network.chunks)), dtype=float))
    return network.with_rows(network.chunks.recounted(weigh).columns())


def learn_echoes(network: Network) -> Echoes | None:
    """Fit the mixture. Return None unless the echoes are both beyond chance and enough to matter."""
    blank = blank_echoes(network)
    return fit_echoes(blank, *sample_predictions(network, blank))


def blank_echoes(network: Network) -> Echoes:
    """Set the scales, which are all that the predictors need."""
    gaps, span = np.diff(network.ticks()), float(np.diff(network.observed).sum())
    gap = float(gaps.min()) if len(gaps) else 0
    reach = max(REACH * span, gap / 2)  # however coarse the ticks, the rows of one are within reach
    even = np.full(N_PREDICTORS, 1 / N_PREDICTORS)
    return Echoes(reach, tuple(even), 1, round(network.n_events * reach / span, 6), network.n_nodes, gap)


def fit_echoes(blank: Echoes, chances: Floats, as_echo: Floats) -> Echoes | None:
    """Learn from `sample_predictions`. The rows for each occasion are those of that sample."""
    mixture, likelihood = fit_mixture(chances)
    echoed = np.einsum("ip,p->i", as_echo, mixture) / np.einsum("ip,p->i", chances, mixture)
    if (1 - echoed.mean()) * WORTH_WEIGHING > 1:
        return None
    # In a dense log the fast scales also follow each change of regime, but that predicts little.
    if likelihood - fit_mixture(chances[:, ~FAST])[1] < max(len(chances) * log(WORTH_WEIGHING), 2 * N_FAST):
        return None
    return replace(blank, mixture=tuple(mixture.round(9).tolist()), rows_per_occasion=1 / (1 - echoed.mean()))


def sample_predictions(network: Network, echoes: Echoes, group: Ints | None = None) -> tuple[Floats, Floats]:
    tracker, share = EchoTracker(echoes), min(N_SAMPLED / network.n_events, 1)
    predicted = (tracker.predict(*rows[:4], round(share * rows.total), group)[1:] for rows in network.chunks)
    chances, as_echo = map(np.concatenate, zip(*predicted, strict=True))
    return chances, as_echo


def fit_mixture(chances: Floats) -> tuple[Floats, float]:
    """Run EM from even weights, and return the mixture with its log-likelihood."""
    by_predictor = np.ascontiguousarray(chances.T)
    mixture = np.full(len(by_predictor), 1 / len(by_predictor))
    for _ in range(EM_STEPS):
        mixed = np.einsum("pi,p->i", by_predictor, mixture)
        mixture = mixture * np.einsum("pi,i->p", by_predictor, 1 / mixed) / len(mixed)
    return mixture, float(np.log(mixed).sum())


def _interleave(keys: Ints, tick: Ints, count: Floats | None) -> tuple[Ints, Floats]:
    """Put each tick's events in an order that their pairs do not predict. Return their rows and sizes.

    A counted row is dealt out over its tick in pieces of 1, 1, 2, 4... events, so that its events look
    like echoes only if there are more of them than chance would give.
    """
    row, size, before = np.arange(len(tick)), np.ones(len(tick)), np.zeros(len(tick))
    if count is None and tick[-1] - tick[0] == len(tick) - 1:
        return row, size
    whole = size
    if count is not None:
        n_pieces = 1 + np.ceil(np.log2(np.maximum(count, 1))).astype(int)
        row = np.repeat(row, n_pieces)
        piece = np.arange(len(row)) - (np.cumsum(n_pieces) - n_pieces)[row]
        whole, before = count[row], np.floor(2.0 ** (piece - 1))
        size = np.minimum(2.0**piece, whole) - before
    draw = _scramble(_scramble(keys[row].astype(np.uint64)) + tick[row].astype(np.uint64)) / 2.0**64
    # Each tick has a range of numbers, in which its pieces lie so far apart that they hardly ever tie.
    own = (tick - tick[0])[row]
    room = np.bincount(own) << 16
    place = ((before + draw * size) / whole * room[own]).astype(np.int64)
    order = sort_stably((room.cumsum() - room)[own] + place)[0]
    return row[order], size[order]


def _scramble(numbers: Ints) -> Ints:
    for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # those of SplitMix64
        numbers = (numbers ^ numbers >> 31) * np.uint64(factor)
    return numbers


@kernel
def _follow(
    first: Ints,
    second: Ints,
    slot: Ints,
    when: Floats,
    rows: Ints,
    sizes: Floats,
    traces: _Traces,
    mixture: Floats,
    marks: Floats,
    weights: Floats,
    sampled: Floats,
    chances: Floats,
) -> None:
    """Predict each piece of a row, add its occasions to `weights`, then add it to the traces."""
    n_seen, mark = 0.0, 0
    for piece in range(len(rows)):
        row, size = rows[piece], sizes[piece]
        u, v, pair = first[row], second[row], slot[row]
        _decay(traces.pair, pair, when[row])
        _decay(traces.node, u, when[row])
        _decay(traces.node, v, when[row])
        _decay(traces.whole, 0, when[row])
        _decay(traces.whole, 1, when[row])
        _predict(traces, u, v, pair, chances)
        mixed = echoed = 0.0
        for predictor in range(N_PREDICTORS):
            mixed += mixture[0, predictor] * chances[0, predictor]
            echoed += mixture[1, predictor] * chances[1, predictor]
        weights[row] += size * (1 - echoed / mixed)
        n_seen += size
        while mark < len(marks) and marks[mark] < n_seen:
            for predictor in range(N_PREDICTORS):
                sampled[0, mark, predictor] = chances[0, predictor]
                sampled[1, mark, predictor] = chances[1, predictor]
            mark += 1
        _record(traces, u, v, pair, size)


@inner
def _decay(traces: Floats, item: int, now: float) -> None:
    if now > traces[item, N_SCALES]:
        factor = exp(traces[item, N_SCALES] - now)
        traces[item, N_SCALES] = now
        for scale in range(N_SCALES - 1, -1, -1):
            left = traces[item, scale] * factor
            traces[item, scale] = left if left > 1e-30 else 0.0  # subnormal numbers are slow
            factor = (factor * factor) * (factor * factor) if factor > 1e-30 else 0.0


@inner
def _predict(traces: _Traces, u: int, v: int, pair: int, chances: Floats) -> None:
    """Fill in each predictor's chance of this pair, and the part of it that is an echo."""
    slowest, partners = N_SCALES - 1, traces.partners
    of_u, of_v = traces.node[u, slowest], traces.node[v, slowest]
    met, prior = traces.pair[pair, slowest], 0.5 + traces.whole[1, N_FAST + 1] / traces.n_nodes
    everyone = traces.whole[0, slowest] + prior * traces.n_nodes
    share_u, share_v = (of_u + prior) / everyone, (of_v + prior) / everyone
    # Witten and Bell's rule: the more partners a node has had, the likelier is a new one.
    new_u, new_v = partners[u] + 2 * prior, partners[v] + 2 * prior
    v_for_u = (met + new_u * share_v) / (2 * of_u + new_u)
    u_for_v = (met + new_v * share_u) / (2 * of_v + new_v)
    overall = share_u * v_for_u + share_v * u_for_v
    for scale in range(N_SCALES):
        unknown = FADED + traces.whole[1, scale]
        each = 1 / (traces.whole[0, scale] + unknown)
        by_node = traces.node[u, scale] * v_for_u + traces.node[v, scale] * u_for_v
        for predictor, trace in ((scale, traces.pair[pair, scale]), (N_SCALES + scale, by_node)):
            chances[0, predictor] = (trace + unknown * overall) * each
            chances[1, predictor] = (
                (trace + traces.whole[1, scale] * overall) * each if scale < N_FAST else 0.0
            )
    chances[0, -1] = overall


@inner
def _record(traces: _Traces, u: int, v: int, pair: int, size: float) -> None:
    if traces.pair[pair, N_SCALES - 1] == 0:
        traces.partners[u] += 1
        traces.partners[v] += 1
    for scale in range(N_SCALES):
        of_u, of_v = traces.node[u, scale], traces.node[v, scale]
        # The end that is already busy is the likelier cause of what follows.
        to_u = (of_u + FADED / 2) / (of_u + of_v + FADED) if scale < N_FAST else 0.5
        traces.node[u, scale] += size * to_u
        traces.node[v, scale] += size * (1 - to_u)
        traces.pair[pair, scale] += size
        traces.whole[0, scale] += size
