"""The rows of a table of groups."""

from dataclasses import dataclass

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.data.network import SIDES
from tempoblocks.findings.finding import words_of
from tempoblocks.model import Model
from tempoblocks.model.findings import Findings
from tempoblocks.present.words.scales import group_confidence
from tempoblocks.wording.groups import group_name, group_sizes, largest_groups, members_by_weight
from tempoblocks.wording.text import plain, sentence


@dataclass(frozen=True)
class GroupSummary:
    number: int
    name: str
    side: str  # empty unless bipartite
    size: str  # at the start and at the end, if those differ
    n_members: int  # at any time
    share: float  # of the weight of all nodes
    members: list[str]  # the heaviest few
    facts: str  # sentences, which may be empty
    habits: str
    confidence: float | None  # the mean of its members


def node_weights(model: Model) -> Floats:
    """Return each node's events, or its activity in a model that does not know them."""
    seen = model.findings.sightings if model.findings else None
    weights: Floats = np.add(*model.parameters.weights()) if seen is None else seen.events.astype(float)
    return weights


def describe_groups(model: Model, most: int, *, n_members: int = 8) -> list[GroupSummary]:
    """Describe the largest groups."""
    parameters, found, weights = model.parameters, model.findings or Findings(), node_weights(model)
    words, confidence = found.groups or words_of(model).groups, group_confidence(model)
    members, sizes = members_by_weight(parameters, weights), group_sizes(parameters)

    def describe(group: int) -> GroupSummary:
        (nodes, own), (first, last) = members[group], sizes[group]
        return GroupSummary(
            group,
            group_name(parameters, group),
            SIDES[parameters.sides[nodes[0]]] if parameters.sides is not None and len(nodes) else "",
            f"{first:,}" if first == last == len(nodes) else f"{first:,} to {last:,}",
            len(nodes),
            own.sum() / weights.sum(),
            [plain(name, 40) for name in parameters.nodes.gather(nodes[:n_members])],
            sentence(plain(words[group].facts)),
            plain(words[group].habits),
            None if confidence is None else float(confidence[group]),
        )

    return [describe(group) for group in largest_groups(parameters, most).tolist()]
