"""The groups at every scale, each scale with its names and with what its groups do."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from tempoblocks.arrays import Floats, Ints
from tempoblocks.findings.attributes import GroupFacts, group_facts
from tempoblocks.findings.names import name_groups, named
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model import Model
from tempoblocks.present.report.encoding import runs
from tempoblocks.present.shapes.palette import group_colour
from tempoblocks.present.words.groups import node_weights
from tempoblocks.wording.groups import group_name, heaviest_first, largest_groups

MOST_COUNTED = 500  # groups of one scale
MOST_MET = 12


@dataclass(frozen=True, eq=False)
class ScaleOfGroups:
    number: int
    chosen: bool
    parameters: Parameters  # with this scale's groups and their names; its rates mean nothing unless chosen
    kin: Ints  # [group]: the first of the chosen groups that it overlaps, whose colour it takes

    @cached_property
    def counted(self) -> Ints:
        return largest_groups(self.parameters, MOST_COUNTED)

    @cached_property
    def sizes(self) -> Ints:
        """How many nodes are ever in each group."""
        if self.parameters.spells is None:
            return np.bincount(self.parameters.groups, minlength=len(self.kin))
        spells = self.parameters.memberships
        return np.bincount(
            np.unique(spells.node * len(self.kin) + spells.group) % len(self.kin), None, len(self.kin)
        )

    def key(self, group: int) -> str:
        """Name a group in the page's address."""
        return str(group) if self.chosen else f"{self.number}.{group}"

    def colour(self, group: int) -> str:
        return group_colour(self.kin[group])


class GroupCounts(NamedTuple):
    """Of a scale's `counted` groups, and last of all the others."""

    traffic: Floats  # [level, source group, target group], with the levels that are not shown last
    volume: Floats  # [group, bar]


def scales_of(model: Model) -> list[ScaleOfGroups]:
    """Return the scales from the coarsest. A model that has none has one, which is its groups."""
    own = ScaleOfGroups(0, True, named(model), np.arange(model.n_groups))
    if model.findings is None or (scales := model.findings.scales) is None:
        return [own]
    return [
        replace(own, number=number) if number == scales.chosen else _other_scale(model, number, groups)
        for number, groups in enumerate(scales.nesting)
    ]


def _other_scale(model: Model, number: int, groups: Ints) -> ScaleOfGroups:
    assert model.findings is not None
    n_groups = int(groups.max()) + 1
    no_rates = np.broadcast_to(0.0, (1, n_groups, n_groups))
    parameters = replace(model.parameters, groups=groups, rates=no_rates, spells=None, group_labels=None)
    attributes = pl.DataFrame(model.findings.attributes)
    facts = group_facts(parameters, attributes) if attributes.width else [GroupFacts()] * n_groups
    names = name_groups(parameters, node_weights(model), facts)
    kin = np.full(n_groups, model.n_groups)
    np.minimum.at(kin, groups, model.parameters.groups)
    return ScaleOfGroups(number, False, replace(parameters, group_labels=tuple(names)), kin)


def scale_data(
    scale: ScaleOfGroups, coarser: ScaleOfGroups | None, counts: GroupCounts, listed: Ints
) -> dict[str, Any]:
    """Return what the views of a scale's groups show. `listed` are the nodes that the page knows."""
    parents = np.full(len(scale.kin), -1)
    if coarser:
        parents[scale.parameters.groups] = coarser.parameters.groups
    groups = [
        {
            "key": scale.key(group),
            "name": group_name(scale.parameters, group),
            "size": size,
            "parent": int(parents[group]),
            "colour": scale.colour(group),
        }
        for group, size in enumerate(scale.sizes.tolist())
    ]
    traffic = counts.traffic.sum(0)
    either_way = traffic + traffic.T - np.diag(traffic.diagonal())
    for place, group in enumerate(scale.counted.tolist()):
        met = heaviest_first(either_way[place, :-1], MOST_MET)
        met = met[either_way[place, met] > 0]
        groups[group] |= {
            "events": round(either_way[place].sum()),
            "volume": runs(counts.volume[place]),
            "met": np.c_[scale.counted[met], either_way[place, met], traffic[place, met]],
            "nMet": int(np.count_nonzero(either_way[place, :-1])),
        }
    return {"chosen": scale.chosen, "groups": groups, "homes": scale.parameters.groups[listed]}
