"""The pass that gives every node of the log its likeliest role, given those of the sample."""

from collections.abc import Iterator

import numpy as np

from tempoblocks.arrays import Floats, Ints, read_only
from tempoblocks.data.chunks import Chunk
from tempoblocks.data.network import Network
from tempoblocks.findings.roles.sample import LEAST_EVENTS, RoleSample
from tempoblocks.findings.roles.search import REST, RoleFit
from tempoblocks.kernels.compilation import kernel
from tempoblocks.likelihood.tallies import stretches_in
from tempoblocks.memory import spare_memory

QUIET_ODDS = 20  # less places more of the quiet nodes, and lets their noise inflate the flows' shares
LOG_UNIT = 2.0**-10  # logs are multiples of this, so that their sums are exact in any order


def place_nodes(network: Network, cuts: Ints, phase: Ints, sample: RoleSample, fit: RoleFit) -> Ints:
    """Return each node's role of greatest posterior, from 0. The slots with a `phase` of -1 are left out.

    The prior is the roles' sizes on the node's side. A node with few events takes the commonest role
    unless the odds against that are clear.
    """
    n_roles, known = len(fit.chance[0]), np.full(network.n_nodes, REST, np.int32)
    known[sample.nodes] = fit.role[:-2]
    logs = np.round(np.log(fit.chance) / LOG_UNIT) * LOG_UNIT
    at_once = max(spare_memory() // (32 * n_roles * network.n_nodes), 1)
    (scores,) = network.chunks.sum(_scores, cuts, phase, known, logs, most=min(at_once, 64))
    sizes, side = (
        np.zeros((2, n_roles)),
        np.zeros(network.n_nodes, int) if network.sides is None else network.sides,
    )
    np.add.at(sizes, (sample.side[:-2], fit.role[:-2]), 1)
    with np.errstate(divide="ignore"):
        scores += np.log(sizes)[side]
    quiet = np.flatnonzero(np.add(*network.degrees()) < LEAST_EVENTS)
    scores[quiet, sizes.argmax(1)[side[quiet]]] += np.log(QUIET_ODDS)
    role: Ints = scores[:, 1:].argmax(1)
    return role


def _scores(chunks: Iterator[Chunk], cuts: Ints, phase: Ints, role: Ints, logs: Floats) -> tuple[Floats]:
    scores = np.zeros((len(role), logs.shape[1]))
    for chunk in chunks:
        low, edges = stretches_in(chunk, cuts)
        source, target = (read_only(np.asarray(ends, np.int32)) for ends in (chunk.source, chunk.target))
        weight = read_only(np.asarray([] if chunk.count is None else chunk.count, float))
        _add_scores(
            source, target, weight, edges, read_only(phase[low:]), read_only(role), read_only(logs), scores
        )
    return (scores,)


@kernel
def _add_scores(
    source: Ints,
    target: Ints,
    weight: Floats,
    edges: Ints,
    phase: Ints,
    role: Ints,
    logs: Floats,
    scores: Floats,
) -> None:
    """Add to `scores[node, role]` the log chance of each row's phase, were that end of it in that role."""
    for k in range(len(edges) - 1):
        p = phase[k]
        for row in range(edges[k], edges[k + 1] if p >= 0 else edges[k]):
            u, v, count = source[row], target[row], weight[row] if len(weight) else 1.0
            for a in range(1, scores.shape[1]):
                scores[u, a] += count * logs[p, a, a if u == v else role[v]]
                scores[v, a] += 0.0 if u == v else count * logs[p, role[u], a]
