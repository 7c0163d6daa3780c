"""The paper's f[e, h]: the score of all time up to each cut in each level. The levels are padded."""

from tempoblocks.arrays import Floats
from tempoblocks.kernels.compilation import inner, kernel
from tempoblocks.kernels.lanes import LANES, add, load, multiply, spread, store
from tempoblocks.likelihood.counts import count_of
from tempoblocks.likelihood.structures import Clock, Graph, Tables


@inner
def score_bins(clock: Clock, tables: Tables, prefix: Floats) -> None:
    """Fill `prefix[cut, level]` from the counts of each bin."""
    for level in range(0, len(tables.duration), LANES):
        logs, volume = spread(0.0), load(tables.volume, 0, level)
        store(prefix, 0, level, logs)
        for b in range(len(tables.level)):
            gain = spread(0.0)
            for block in range(len(tables.mass)):
                count = spread(tables.by_bin[b, block])
                gain = add(gain, multiply(count, load(tables.log_rates, block, level)))
            logs = add(logs, gain)
            store(prefix, b + 1, level, add(logs, multiply(spread(-clock.position[b + 1]), volume)))


@kernel
def score_ticks(graph: Graph, clock: Clock, tables: Tables, logs: Floats, prefix: Floats, first: int) -> None:
    """Fill `prefix[cut - first, level]` from the events. `logs` carries their sum from call to call."""
    for level in range(0, len(tables.duration), LANES):
        total, volume = load(logs, 0, level), load(tables.volume, 0, level)
        event = clock.offset[first - 1] if first else 0
        for cut in range(first, first + len(prefix)):
            while event < clock.offset[cut]:
                block = tables.block[tables.group[graph.source[event]], tables.group[graph.target[event]]]
                total = add(
                    total, multiply(spread(count_of(graph, event)), load(tables.log_rates, block, level))
                )
                event += 1
            store(prefix, cut - first, level, add(total, multiply(spread(-clock.position[cut]), volume)))
        store(logs, 0, level, total)
