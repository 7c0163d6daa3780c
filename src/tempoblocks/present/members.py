"""The groups, and who is in them."""

from dataclasses import dataclass

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.network import SIDES
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.present.pairs import group_name
from tempoblocks.present.wording import plain


@dataclass(frozen=True)
class Group:
    number: int
    name: str
    side: str  # empty unless bipartite
    size: int
    share: float  # of the weight of all nodes
    members: list[str]  # the heaviest few


def largest_groups(parameters: Parameters, most: int, among: Ints | None = None) -> Ints:
    """Return the groups in order, or if they are too many, the largest."""
    sizes = np.bincount(parameters.groups, minlength=parameters.n_groups)
    among = np.arange(parameters.n_groups) if among is None else among
    return np.sort(among[np.argsort(-sizes[among], kind="stable")[:most]])


def describe_groups(
    parameters: Parameters, most: int, *, weights: Floats | None = None, n_members: int = 8
) -> list[Group]:
    """Describe the largest groups. Members are ranked by `weights`, or else by activity."""
    if weights is None:
        weights = np.add(*parameters.weights())
    total = weights.sum()

    def describe(group: int) -> Group:
        nodes = np.flatnonzero(parameters.groups == group)
        heaviest = nodes[heaviest_first(weights[nodes], n_members)]
        side = SIDES[parameters.sides[nodes[0]]] if parameters.sides is not None and len(nodes) else ""
        members = [plain(name, 40) for name in parameters.nodes.gather(heaviest)]
        return Group(
            group, group_name(parameters, group), side, len(nodes), weights[nodes].sum() / total, members
        )

    return [describe(group) for group in largest_groups(parameters, most).tolist()]


def heaviest_first(weights: Floats, most: int) -> Ints:
    """Return the indices of the largest weights, with ties in order, without sorting them all."""
    least = np.partition(weights, -most)[-most] if len(weights) > most else -np.inf
    heavy = np.flatnonzero(weights >= least)
    return heavy[np.argsort(-weights[heavy], kind="stable")[:most]]
