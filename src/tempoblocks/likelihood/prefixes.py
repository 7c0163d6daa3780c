"""The paper's f[e, h]: the score of all time up to each cut in each level. The levels are padded."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.kernels.lanes import LANES, add, load, multiply, spread, store
from tempoblocks.likelihood.counts import count_of
from tempoblocks.likelihood.spells import Presence
from tempoblocks.likelihood.structures import Graph, Tables, TimeGrid

CUTS_AT_ONCE = 4096  # so that their scores stay in the processor's cache


@inner
def score_bins(grid: TimeGrid, tables: Tables, prefix: Floats) -> None:
    """Fill `prefix[cut, level]` from the counts of each bin."""
    for level in range(0, len(tables.duration), LANES):
        logs, volume = spread(0.0), load(tables.volume, 0, level)
        store(prefix, 0, level, logs)
        for b in range(len(tables.level)):
            gain = spread(0.0)
            for block in range(len(tables.mass)):
                count = spread(tables.by_bin[b, block])
                gain = add(gain, multiply(count, load(tables.log_rates, block, level)))
            for block in range(len(tables.mass) if len(tables.bin_exposure) else 0):
                exposure = spread(-tables.bin_exposure[b, block])
                gain = add(gain, multiply(exposure, load(tables.block_rates, block, level)))
            logs = add(logs, gain)
            store(prefix, b + 1, level, add(logs, multiply(spread(-grid.position[b + 1]), volume)))


@kernel
def score_ticks(
    graph: Graph, grid: TimeGrid, tables: Tables, logs: Floats, prefix: Floats, first: int
) -> None:
    """Fill `prefix[cut - first, level]` from the events. `logs` carries their sum from call to call."""
    for level in range(0, len(tables.duration), LANES):
        total, volume = load(logs, 0, level), load(tables.volume, 0, level)
        event = grid.offset[first - 1] if first else 0
        for cut in range(first, first + len(prefix)):
            while event < grid.offset[cut]:
                block = tables.block[tables.group[graph.source[event]], tables.group[graph.target[event]]]
                total = add(
                    total, multiply(spread(count_of(graph, event)), load(tables.log_rates, block, level))
                )
                event += 1
            store(prefix, cut - first, level, add(total, multiply(spread(-grid.position[cut]), volume)))
        store(logs, 0, level, total)


def prefix_scores(
    graph: Graph, ticks: TimeGrid, tables: Tables, presence: Presence | None = None
) -> Iterator[Floats]:
    """Yield `prefix[cut, level]` for the grid of all ticks, a piece at a time."""
    logs = np.zeros((1, tables.log_rates.shape[1]))
    expected = expected_before(tables, presence)
    for first in range(0, len(ticks.offset), CUTS_AT_ONCE):
        prefix = np.empty((min(CUTS_AT_ONCE, len(ticks.offset) - first), logs.shape[1]))
        score_ticks(graph, ticks, tables, logs, prefix, first)
        for level, totals in enumerate(expected):
            prefix[:, level] -= totals(ticks.position[first : first + len(prefix)])
        yield prefix


def expected_before(tables: Tables, presence: Presence | None) -> list[Callable[[Floats], Floats]]:
    """Return for each level the events that it expects up to given positions, where `volume` cannot say."""
    if presence is None:
        return []
    by_piece = (presence.volume(rates[tables.block]) * np.diff(presence.knots) for rates in tables.rates)
    return [partial(_between, presence.knots, np.r_[0, events.cumsum()]) for events in by_piece]


def _between(knots: Floats, totals: Floats, positions: Floats) -> Floats:
    return np.asarray(np.interp(positions, knots, totals))


def score_totals(seen: Floats, position: Floats, log_rates: Floats, volume: Floats) -> Floats:
    """Return `prefix[cut, level]` from `seen[cut, block]`, the events before each cut."""
    prefix: Floats = np.einsum("ib,bl->il", seen, log_rates) - np.outer(position, volume)
    return prefix
