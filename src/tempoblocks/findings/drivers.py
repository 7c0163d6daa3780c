"""Who is behind a difference: pairs of groups, nodes or pairs of nodes."""

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints
from tempoblocks.findings.contrasts import Comparison, Contrast
from tempoblocks.findings.evidence import deviance
from tempoblocks.findings.history import History
from tempoblocks.findings.slots import Channels
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.wording.groups import node_name, node_pair_name, pair_name
from tempoblocks.wording.text import contrast, percent

# These choose what is worth naming, and find nothing.
MARKED_RATIO, MARKED_SHIFT = 1.25, 0.03  # in a share of the events
LEADING_SHARE, LEADING_RATIO = 0.3, 3  # a node's share of a surprise, and that over its share at other times
DOMINANT_SHARE, MOST_DOMINANT = 0.1, 6  # of all events
SAMPLE = 20_000  # rows, evenly spaced, from which a node's share is told


def dominant_nodes(parameters: Parameters, events: Ints, total: float) -> Ints:
    """Return the nodes that are in much of the log, and in far more than others of their side."""
    sides = np.zeros(len(events), int) if parameters.sides is None else parameters.sides
    mean = (np.bincount(sides, events) / np.bincount(sides))[sides]
    nodes = np.flatnonzero((events >= DOMINANT_SHARE * total) & (events >= LEADING_RATIO * mean))
    return nodes[np.argsort(-events[nodes], kind="stable")[:MOST_DOMINANT]]


def _is_marked(old: Floats, new: Floats) -> Flags:
    shift = np.abs(new - old)
    least = np.clip((MARKED_RATIO - 1) * np.minimum(old, new), MARKED_SHIFT, 3 * MARKED_SHIFT)
    marked: Flags = shift >= least
    return marked


def marked_channels(channels: Channels, usual: Floats, counts: Floats) -> list[tuple[int, float, float]]:
    """Return the channel whose share has risen most and the one that has fallen most, with both shares."""
    if not usual.sum() or not counts.sum():
        return []
    old, new = (values[: len(channels.pairs)] / values.sum() for values in (usual, counts))
    middle = (old + new) / 2
    sizes = (deviance(old, middle) + deviance(new, middle)) * _is_marked(old, new)
    found = {int((sizes * side).argmax()) for side in (new > old, new < old) if (sizes * side).any()}
    return [(c, float(old[c]), float(new[c])) for c in sorted(found, key=lambda c: (-sizes[c], c))]


def driving_groups(history: History, before: Floats, after: Floats) -> tuple[list[str], float]:
    """Say which pairs of groups have gained and lost the most, and give the greatest shift in a share."""
    parameters, channels = history.parameters, history.channels
    if not (marked := marked_channels(channels, before, after)):
        return [], 0
    shift = max(abs(new - old) for _, old, new in marked)
    within = [channel for channel, (source, target) in enumerate(channels.pairs) if source == target]
    if len(within) == parameters.n_groups:
        old, new = (float(counts[within].sum() / counts.sum()) for counts in (before, after))
        if abs(new - old) >= 1.5 * shift:
            return [f"events within groups go from {' to '.join(contrast(old, new))} of all"], abs(new - old)
    parts: list[str] = []
    for channel, old, new in marked:
        shares, name = " to ".join(contrast(old, new)), pair_name(parameters, channels.pairs[channel])
        parts.append(f"those {name} from {shares}" if parts else f"events {name} go from {shares} of all")
    return parts, shift


def scattered_shift(history: History, before: Floats, after: Floats) -> str:
    """Tell a change that is spread over so many pairs of groups that none is marked."""
    pairs = history.channels.pairs
    if len(pairs) < 2 or not before.sum() or not after.sum():
        return "who meets whom changes"
    old, new = before / before.sum(), after / after.sum()
    most = int(np.abs(new - old)[: len(pairs)].argmax())
    shares, name = " to ".join(contrast(old[most], new[most])), pair_name(history.parameters, pairs[most])
    return f"who meets whom changes a little in many places, most {name} ({shares} of the events)"


def driving_nodes(history: History, rows: Ints) -> tuple[str, float]:
    """Likewise for nodes and their pairs, from the first row of two eras and the end of the second."""
    network, sides = history.network, history.parameters.sides
    comparison = Comparison(network, *rows.tolist())
    wanted = history.sightings.events >= MARKED_SHIFT * comparison.totals.min()
    if not (comparison.totals.all() and wanted.any()):
        return "", 0

    def marked(found: Contrast) -> tuple[Ints, Floats, Floats]:
        found = found.select(found.is_real & _is_marked(*comparison.shares(found).T))
        return found.keys, comparison.shares(found), np.diff(comparison.shares(found))[:, 0]

    def change(shares: Floats) -> str:
        return " to ".join(contrast(*shares))

    nodes, shares, shifts = marked(comparison.nodes(wanted))
    if not len(nodes):
        return "", 0
    pairs, pair_shares, pair_shifts = marked(comparison.pairs(np.isin(np.arange(len(wanted)), nodes)))
    if len(pairs) and abs(pair_shifts[0]) > abs(shifts[0]) / 2:
        name = node_pair_name(network, *divmod(int(pairs[0]), network.n_nodes))
        return f"events {name} go from {change(pair_shares[0])} of all", abs(pair_shifts[0])
    opposite = (shifts * shifts[0] < 0) & (sides is None or sides[nodes] == sides[nodes[0]])
    if not opposite.any():
        return f"{node_name(network, nodes[0])} goes from {change(shares[0])} of the events", abs(shifts[0])
    loser, winner = (
        f"{node_name(network, nodes[k])} ({change(shares[k])})"
        for k in sorted([0, int(opposite.argmax())], key=lambda k: shifts[k])
    )
    return f"the share of events moves from {loser} to {winner}", abs(shifts[0])


def leading_node(history: History, slots: slice) -> str:
    """Name, after a semicolon, a node that has far more of these slots' events than of the others."""
    network, (first, stop) = history.network, history.rows[[slots.start, slots.stop]].tolist()
    inside = np.arange(first, stop, 1 + (stop - first) // SAMPLE)
    if not len(inside):
        return ""
    count = np.ones(len(inside)) if network.count is None else network.count[inside]
    source, target = network.source[inside], network.target[inside]
    nodes, index = np.unique(np.r_[source, target], return_inverse=True)
    shares = np.bincount(index, np.r_[count, count * (source != target)]) / count.sum()
    node, share, total = nodes[shares.argmax()], shares.max(), history.events[slots].sum()
    elsewhere = (history.sightings.events[node] - share * total) / max(network.total_count - total, 1)
    if share < max(LEADING_SHARE, LEADING_RATIO * elsewhere):
        return ""
    return f"; {node_name(network, node)} is in {percent(share)} of them"
