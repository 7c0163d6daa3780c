"""Who is behind a difference: the pairs of groups, or a single node."""

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.findings.evidence import deviance
from tempoblocks.findings.history import History
from tempoblocks.findings.slots import Channels
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.wording.groups import pair_name
from tempoblocks.wording.text import contrast, listing, percent, plain

MARKED_RATIO, MARKED_SHIFT = 1.25, 0.03  # in one pair's share of the events
LEADING_SHARE, LEADING_RATIO = 0.3, 3  # a node's share of the events, and that over its share at other times
SAMPLE = 20_000  # rows, evenly spaced, from which a node's share is told


def marked_channels(channels: Channels, usual: Floats, counts: Floats) -> list[tuple[int, float, float]]:
    """Return the channel whose share has risen most and the one that has fallen most, with both shares."""
    if not usual.sum() or not counts.sum():
        return []
    old, new = (values[: len(channels.pairs)] / values.sum() for values in (usual, counts))
    middle = (old + new) / 2
    marked = (np.abs(new - old) >= MARKED_SHIFT) & (
        np.abs(new - old) >= (MARKED_RATIO - 1) * np.minimum(old, new)
    )
    sizes = (deviance(old, middle) + deviance(new, middle)) * (
        marked | (np.abs(new - old) > 3 * MARKED_SHIFT)
    )
    found = {int((sizes * side).argmax()) for side in (new > old, new < old) if (sizes * side).any()}
    return [(c, float(old[c]), float(new[c])) for c in sorted(found, key=lambda c: (-sizes[c], c))]


def contrast_channels(parameters: Parameters, channels: Channels, before: Floats, after: Floats) -> str:
    """Say, after a colon, which pairs of groups have gained and lost the most."""
    marked = marked_channels(channels, before, after)
    within = [channel for channel, (source, target) in enumerate(channels.pairs) if source == target]
    if marked and len(within) == parameters.n_groups:
        old, new = (float(counts[within].sum() / counts.sum()) for counts in (before, after))
        if abs(new - old) >= 1.5 * max(abs(share - other) for _, share, other in marked):
            return f": events within groups go from {' to '.join(contrast(old, new))} of all"
    parts: list[str] = []
    for channel, old, new in marked:
        shares = " to ".join(contrast(old, new))
        name = pair_name(parameters, channels.pairs[channel])
        parts.append(f"those {name} from {shares}" if parts else f"events {name} go from {shares} of all")
    return f": {listing(parts)}" if parts else ""


def leading_node(history: History, slots: slice, when: str = "") -> str:
    """Name, after a semicolon, a node that has far more of these slots' events than of the others."""
    network, (first, stop) = history.network, history.rows[[slots.start, slots.stop]].tolist()
    inside = np.arange(first, stop, 1 + (stop - first) // SAMPLE)
    if not len(inside):
        return ""
    count = np.ones(len(inside)) if network.count is None else network.count[inside]
    source, target = network.source[inside], network.target[inside]
    nodes, index = np.unique(np.r_[source, target], return_inverse=True)
    shares = np.bincount(index, np.r_[count, count * (source != target)]) / count.sum()
    if shares.max() < LEADING_SHARE:
        return ""
    node, stride = nodes[shares.argmax()], 1 + len(network.time) // SAMPLE
    others = (network.source[::stride] == node) | (network.target[::stride] == node)
    others = np.delete(others, slice(-(-first // stride), -(-stop // stride)))
    if shares.max() < LEADING_RATIO * (others.mean() if len(others) else 1):
        return ""
    name = plain(network.names[int(node)], 40)
    return f'; node "{name}" is in {percent(shares.max())} of them {when}'.rstrip()
