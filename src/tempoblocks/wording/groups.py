"""Groups and pairs of groups: their names, and which of them to show."""

from itertools import pairwise, zip_longest

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.network import Network
from tempoblocks.errors import InputError
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.wording.text import plain

Pair = tuple[int, int]


def largest_groups(parameters: Parameters, most: int, among: Ints | None = None) -> Ints:
    """Return the groups in order, or if they are too many, the largest."""
    sizes = np.bincount(parameters.memberships.group, minlength=parameters.n_groups)
    among = np.arange(parameters.n_groups) if among is None else among
    return np.sort(among[np.argsort(-sizes[among], kind="stable")[:most]])


def members_by_weight(parameters: Parameters, weights: Floats) -> list[tuple[Ints, Floats]]:
    """Return all who are ever in each group, the heaviest first, with their weights in it.

    A node that moves shares its weight among its groups by the time that it spends in each.
    """
    spells, n_nodes = parameters.memberships, len(weights)
    lengths = np.maximum((spells.end - spells.start).astype(float), 1e-300)
    shares = lengths / np.bincount(spells.node, lengths)[spells.node]
    keys, member = np.unique(spells.group.astype(np.int64) * n_nodes + spells.node, return_inverse=True)
    (group, node), own = (
        np.divmod(keys, n_nodes),
        np.bincount(member, weights[spells.node] * shares).astype(float),
    )
    order, edges = np.lexsort((-own, group)), np.searchsorted(group, np.arange(parameters.n_groups + 1))
    return [(node[order[a:b]], own[order[a:b]]) for a, b in pairwise(edges)]


def heaviest_first(weights: Floats, most: int) -> Ints:
    """Return the indices of the largest weights. Those that are equal stay in their order."""
    # Sorting is far quicker than partitioning where most weights are equal.
    least = np.sort(weights)[-most] if len(weights) > most > 0 else -np.inf
    heavy = np.r_[np.flatnonzero(weights > least), np.flatnonzero(weights == least)[:most]]
    indices: Ints = heavy[np.argsort(-weights[heavy], kind="stable")[:most]]
    return indices


def only_sides(parameters: Parameters) -> bool:
    """Whether a bipartite model has no groups but its two sides."""
    return parameters.sides is not None and parameters.n_groups == 2 and not parameters.group_labels


def group_name(parameters: Parameters, group: int, limit: int = 60) -> str:
    return plain(parameters.group_labels[group], limit) if parameters.group_labels else str(group)


def node_name(network: Parameters | Network, node: int) -> str:
    """Name a node so that it can stand in a sentence, where a bare number could not."""
    name = plain((network.names if isinstance(network, Network) else network.nodes)[int(node)], 40)
    return name if any(map(str.isalpha, name)) else f"node {name}"


def node_pair_name(network: Parameters | Network, source: int, target: int) -> str:
    """Name a pair of nodes so that it can follow the word "events"."""
    first, second = node_name(network, source), node_name(network, target)
    if source == target:
        return f"from {first} to itself"
    return f"from {first} to {second}" if network.directed else f"between {first} and {second}"


def pair_name(parameters: Parameters, pair: Pair) -> str:
    """Name a pair so that it can follow the word "events"."""
    source, target = (group_name(parameters, group) for group in pair)
    if pair[0] == pair[1]:
        return f"within group {source}"
    if parameters.symmetric:
        return f"between groups {source} and {target}"
    return f"from group {source} to group {target}"


def find_pair(parameters: Parameters, names: tuple[int | str, int | str]) -> Pair:
    """Return the numbers of two groups, given as the model's tables name them."""
    known = [str(name) for name in parameters.group_names]
    if unknown := [name for name in names if str(name) not in known]:
        raise InputError(f'pairs: there is no group "{plain(unknown[0], 40)}". Give those of model.rates.')
    source, target = (known.index(str(name)) for name in names)
    pair = (min(source, target), max(source, target)) if parameters.symmetric else (source, target)
    if not pair_weights(parameters)[pair]:
        raise InputError(f"pairs: there can be no events {pair_name(parameters, pair)}. Give another pair.")
    return pair


def pair_weights(parameters: Parameters) -> Floats:
    """Return the mass of each pair of groups, with all of an undirected pair above the diagonal."""
    mass = parameters.pair_mass()
    return np.triu(mass) + np.triu(mass, 1) if parameters.symmetric else mass


def level_durations(parameters: Parameters) -> Floats:
    return np.bincount(parameters.levels, parameters.durations, parameters.n_levels).astype(float)


def busiest_pairs(parameters: Parameters, most: int) -> list[Pair]:
    """Take pairs within a group and across groups by turns, as those within are often all busier."""
    weights = pair_weights(parameters)
    events = np.einsum("h,hij->ij", level_durations(parameters), parameters.rates) * weights
    order = np.argsort(-events, axis=None, kind="stable")
    pairs = np.column_stack(np.unravel_index(order[weights.flat[order] > 0], events.shape))
    within = pairs[:, 0] == pairs[:, 1]
    turns = zip_longest(pairs[within][:most].tolist(), pairs[~within][:most].tolist())
    return [(pair[0], pair[1]) for turn in turns for pair in turn if pair][:most]
