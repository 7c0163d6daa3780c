"""What differs between two stretches of a log: its nodes, its pairs, and its pairs of groups.

Each is ranked by the deviance of its share of the events. The noise that this must exceed is measured on the
log itself: each stretch is dealt out in pieces into two halves, which differ only by chance.
"""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.findings.evidence import at_volume_of, deviance, ratio
from tempoblocks.findings.totals import pair_totals, totals_by
from tempoblocks.likelihood.spells import Spells
from tempoblocks.likelihood.tallies import totals_between
from tempoblocks.wording.groups import heaviest_first

PIECES = 8  # of each stretch: more cut bursts in two, and fewer take a trend for noise
CONVINCING = 8.0  # the deviance over the noise, beyond what the greatest of so many reaches by chance
TELLING = 10  # events, from which a thing's halves say how noisy such things are
MOST_ROWS = 1000


class Contrast(NamedTuple):
    """Things of one kind, the greatest difference first."""

    keys: Ints
    events: Floats  # [thing, (before, after)]
    is_real: Flags  # whether its share differs by more than chance

    def select(self, which: Flags | Ints | slice) -> Self:
        return type(self)(self.keys[which], self.events[which], self.is_real[which])


class Comparison:
    def __init__(self, network: Network, first: int, cut: int, stop: int) -> None:
        """Compare the rows from `first` to `cut` with those from there to `stop`."""
        self.network, piece = network, np.arange(2 * PIECES)
        self.cuts = np.interp(np.arange(2 * PIECES + 1), [0, PIECES, 2 * PIECES], [first, cut, stop]).astype(
            int
        )
        self.columns = piece // PIECES * 2 + piece % 2
        self.halves = np.bincount(self.columns, totals_between(network, self.cuts)).astype(float)
        self.totals = self.halves.reshape(2, 2).sum(1)

    def shares(self, contrast: Contrast) -> Floats:
        return ratio(contrast.events, self.totals)

    def nodes(self, wanted: Flags | None = None) -> Contrast:
        return self._ranked([totals_by(self.network, partial(_node_keys, wanted), self.cuts, self.columns)])

    def pairs(self, wanted: Flags | None = None) -> Contrast:
        """The keys are those of `Chunk.pair_keys`."""
        return self._ranked(pair_totals(self.network, self.cuts, self.columns, wanted))

    def groups(self, spells: Spells, number: Ints, n_groups: int, ordered: bool) -> Contrast:
        """Likewise for pairs of groups. `number` gives each node's number among the spells, or -1."""
        keys_of = partial(_group_keys, spells, number, n_groups, ordered)
        return self._ranked([totals_by(self.network, keys_of, self.cuts, self.columns)])

    def self_loops(self) -> Contrast:
        return self._ranked([totals_by(self.network, _loop_keys, self.cuts, self.columns)])

    def _ranked(self, parts: Iterable[tuple[Ints, Floats]]) -> Contrast:
        tops, n_things, noises = [], 0, np.zeros(2)
        for keys, halves in parts:
            events = halves[:, ::2] + halves[:, 1::2]
            top = heaviest_first(self._sizes(events), MOST_ROWS)
            tops.append((keys[top], events[top], self._noise(halves[top])))
            telling = halves[events.sum(1) >= TELLING]
            n_things, noises = (
                n_things + len(keys),
                noises + np.array([self._noise(telling).sum(), len(telling)]),
            )
        keys, events, own = map(np.concatenate, zip(*tops, strict=True))
        sizes, noise = self._sizes(events), np.maximum(own, max(noises[0] / (noises[1] or 1), 1))
        is_real = sizes >= noise * (CONVINCING + 2 * np.log(max(n_things, 1)))
        return Contrast(keys, events, is_real).select(np.lexsort((keys, -sizes))[:MOST_ROWS])

    def _sizes(self, events: Floats) -> Floats:
        return _unevenness(events, self.totals)

    def _noise(self, halves: Floats) -> Floats:
        """Return the deviance between the halves of a stretch, on average over those that have events."""
        by_side = halves.reshape(-1, 2, 2)
        return ratio(_unevenness(by_side, self.halves.reshape(2, 2)).sum(1), by_side.any(2).sum(1))


def _unevenness(events: Floats, totals: Floats) -> Floats:
    """Return the deviance of events from being shared out as the totals are."""
    sizes: Floats = deviance(events, at_volume_of(events, np.broadcast_to(totals, events.shape))).sum(-1)
    return sizes


def _node_keys(wanted: Flags | None, chunk: Chunk) -> tuple[Ints, Ints]:
    ends = np.array(chunk[:2])
    counted = np.ones(ends.shape, bool) if wanted is None else wanted.take(ends)
    counted[1] &= chunk.source != chunk.target
    return np.nonzero(counted)[1], ends[counted]


def _loop_keys(chunk: Chunk) -> tuple[Ints, Ints]:
    rows = np.flatnonzero(chunk.source == chunk.target)
    return rows, np.zeros_like(rows)


def _group_keys(
    spells: Spells, number: Ints, n_groups: int, ordered: bool, chunk: Chunk
) -> tuple[Ints, Ints]:
    ends = number.take(np.array(chunk[:2]))
    rows = np.flatnonzero((ends >= 0).all(0))
    source, target = (spells.group[spells.latest_begun(nodes, chunk.time[rows])] for nodes in ends[:, rows])
    return rows, chunk._replace(source=source, target=target).pair_keys(n_groups, ordered)
