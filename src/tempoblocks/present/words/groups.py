"""The rows of a table of groups."""

from dataclasses import dataclass

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.data.events import plural
from tempoblocks.data.network import SIDES
from tempoblocks.findings.finding import words_of
from tempoblocks.findings.names import named
from tempoblocks.model import Model
from tempoblocks.model.findings import Findings
from tempoblocks.present.words.scales import group_confidence
from tempoblocks.present.words.spells import sizes_at_ends
from tempoblocks.wording.groups import group_name, largest_groups, members_by_weight
from tempoblocks.wording.text import plain, sentence


@dataclass(frozen=True)
class GroupSummary:
    number: int
    label: str  # as the tables have it
    name: str
    side: str  # empty unless bipartite
    size: int  # all who are ever in it
    ends: str  # its sizes at the start and at the end, unless its members mostly stay
    share: float  # of the weight of all nodes
    leaders: list[int]  # the heaviest few nodes
    members: list[str]  # their names
    facts: str  # sentences, which may be empty
    habits: str
    confidence: float | None  # the mean of its members

    @property
    def nodes(self) -> str:
        return plural(self.size, "node") + f": {self.ends}" * bool(self.ends)


def node_weights(model: Model) -> Floats:
    """Return each node's events, or its activity in a model that does not know them."""
    seen = model.findings.sightings if model.findings else None
    weights: Floats = np.add(*model.parameters.weights()) if seen is None else seen.events.astype(float)
    return weights


def describe_groups(model: Model, most: int, *, n_members: int = 8) -> list[GroupSummary]:
    """Describe the largest groups."""
    parameters, found, weights = named(model), model.findings or Findings(), node_weights(model)
    words, confidence = found.groups or words_of(parameters).groups, group_confidence(model)
    members, ends = members_by_weight(parameters, weights), sizes_at_ends(model)
    total = weights.sum()

    def describe(group: int) -> GroupSummary:
        nodes, own = members[group]
        return GroupSummary(
            group,
            group_name(model.parameters, group),
            group_name(parameters, group),
            SIDES[parameters.sides[nodes[0]]] if parameters.sides is not None and len(nodes) else "",
            len(nodes),
            ends[group],
            own.sum() / total,
            nodes[:n_members].tolist(),
            [plain(name, 40) for name in parameters.nodes.gather(nodes[:n_members])],
            sentence(plain(words[group].facts)),
            plain(words[group].habits),
            None if confidence is None else float(confidence[group]),
        )

    return [describe(group) for group in largest_groups(parameters, most).tolist()]
