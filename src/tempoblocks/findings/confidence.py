"""Each membership's chance of being right: how often a Gibbs sampler, started at the fit, keeps it.

A node's odds at the fit itself are far too sure, as its partners were placed to agree with it. The sampler
draws every node's group in turn and re-estimates the rates. Groups that are real hold, and groups that only
fit noise melt away.
"""

from collections.abc import Sequence
from math import exp, inf

import numpy as np
import scipy  # its parts are imported as they are used, and `optimize` is slow to import

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.kernels.compilation import kernel
from tempoblocks.likelihood.counts import recount_levels
from tempoblocks.likelihood.gains import Gains, new_gains, prepare_gains, score_node
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.structures import Graph, Tables, TimeGrid
from tempoblocks.search.optimizer import Optimizer
from tempoblocks.wording.groups import level_durations

# Sooner done, or better calibrated. Set by `benchmarks.findings confidence`.
WARMTH, WARM_SWEEPS = (
    1.5,
    10,
)  # at the true temperature, groups that fit noise take hundreds of sweeps to melt
SETTLING_SWEEPS, COUNTED_SWEEPS = 25, 15
FIRM = 0.99  # groups that keep this share of their nodes when warm need few sweeps
FEW_SWEEPS = 3
MELTED, FURTHER_CHAINS = 0.7, 3
SAMPLED_ROWS = 50_000
FEW_PAIRS = 2**18


def sampled_confidence(optimizer: Optimizer, temperature: float, seed: int) -> Floats:
    """Return each node's chance of belonging to the group that it has in the optimizer."""
    rng = np.random.default_rng([seed, 3])
    chains = [_chain(optimizer.copy(), temperature, rng)]
    # Once the groups have melted, what forms in their place differs from chain to chain.
    if chains[0].mean() < MELTED:
        chains += [_chain(optimizer.copy(), temperature, rng) for _ in range(FURTHER_CHAINS)]
    confidence: Floats = np.mean(chains, axis=0)
    return confidence


def _chain(optimizer: Optimizer, temperature: float, rng: np.random.Generator) -> Floats:
    fitted, sweeps = optimizer.tables.group.copy(), (SETTLING_SWEEPS, COUNTED_SWEEPS)
    for sweep in range(WARM_SWEEPS):
        optimizer.heat(WARMTH * temperature, rng, with_segments=False)
        if sweep >= FEW_SWEEPS - 1 and (optimizer.tables.group == fitted).mean() >= FIRM:
            sweeps = 1, FEW_SWEEPS
            break
    for _ in range(sweeps[0]):
        optimizer.heat(temperature, rng, with_segments=False)
    # Groups that melted and formed again may have swapped their numbers.
    kept = renamed(fitted, optimizer.tables.group, optimizer.sizes.groups)
    total = np.zeros(len(fitted))
    for _ in range(sweeps[1]):
        optimizer.heat(temperature, rng, with_segments=False)
        total += chances_at(optimizer, kept, temperature)
    return total / sweeps[1]


def chances_at(optimizer: Optimizer, group: Ints, temperature: float) -> Floats:
    """Return each node's chance of being in this group of its own, with all others and the rates held."""
    chances, tables = np.empty(len(group)), optimizer.tables
    graph, group = optimizer.problem.graph, group.astype(np.int32)
    _chances(graph, optimizer.grid, tables, new_gains(tables), group, float(temperature), chances)
    return chances


@kernel
def _chances(
    graph: Graph,
    grid: TimeGrid,
    tables: Tables,
    gains: Gains,
    group: Ints,
    temperature: float,
    chances: Floats,
) -> None:
    recount_levels(graph, grid, tables)
    prepare_gains(graph, tables, gains)
    for u in range(len(group)):
        score_node(graph, tables, gains, u)
        top, total = -inf, 0.0
        for other in range(len(tables.block)):
            if gains.members[other, 1 - graph.side[u]]:
                gains.score[0, other] = -inf
            top = max(top, gains.score[0, other])
        for other in range(len(tables.block)):
            total += exp((gains.score[0, other] - top) / temperature)
        chances[u] = exp((gains.score[0, group[u]] - top) / temperature) / total


def agreement(group: Ints, rivals: Sequence[Ints]) -> Floats:
    """Return the share of the fits, this one among them, that put each node where this one does."""
    size = 1 + max(int(fit.max()) for fit in [group, *rivals])
    votes: Floats = np.mean([renamed(group, fit, size) == fit for fit in [group, *rivals]], axis=0)
    return votes


def renamed(group: Ints, other: Ints, size: int) -> Ints:
    """Return the groups under the numbers that they best match in `other`."""
    shared = np.bincount(group.astype(np.int64) * size + other, minlength=size**2).reshape(size, size)
    numbers: Ints = scipy.optimize.linear_sum_assignment(shared + 0.5 * np.eye(size), maximize=True)[1]
    return numbers[group]


def pair_dispersion(parameters: Parameters, weighted: Network) -> float:
    """Return the variance of a pair's total over its mean: repeats tell less than new partners do."""
    source, target, totals = _pair_totals(weighted)
    if not len(totals):
        return 1.0
    (out, into), groups = parameters.weights(), parameters.groups
    rates = np.einsum("h,hij->ij", level_durations(parameters), parameters.rates)
    rates *= weighted.total_count / ((rates * parameters.pair_mass()).sum() or 1)
    means = rates[groups[source], groups[target]] * out[source] * into[target]
    # Totals times means stand in for squared means, so that pairs that never met add nothing.
    return max(float((totals * (totals - means)).sum() / totals.sum()), 1.0)


def _pair_totals(network: Network) -> tuple[Ints, Ints, Floats]:
    """Return the ends and the total of each pair that met, or of a sample of them if they may be many."""
    n_nodes = network.n_nodes
    # A pair is in the sample, with all of its rows, if its ends add up to a multiple of the stride.
    stride = 1 if n_nodes**2 <= FEW_PAIRS else min(1 + len(network.time) // SAMPLED_ROWS, n_nodes // 2)
    keys, totals = np.empty(0, np.int64), np.empty(0)
    for more, counts in network.chunks.map(_sampled_pairs, stride, n_nodes, network.directed):
        keys, pair = np.unique(np.r_[keys, more], return_inverse=True)
        totals = np.bincount(pair, np.r_[totals, counts]).astype(float)
    return keys // n_nodes, keys % n_nodes, totals


def _sampled_pairs(chunk: Chunk, stride: int, n_nodes: int, directed: bool) -> tuple[Ints, Ints]:
    sums = chunk.source + chunk.target
    rows = chunk.select(sums // stride * stride == sums)
    keys, pair = np.unique(rows.pair_keys(n_nodes, directed), return_inverse=True)
    return keys, np.bincount(pair, rows.count)
