"""The rows of a table of groups."""

from dataclasses import dataclass

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.data.network import SIDES
from tempoblocks.findings.finding import words_of
from tempoblocks.model import Model
from tempoblocks.model.findings import Findings
from tempoblocks.present.words.scales import group_confidence
from tempoblocks.wording.groups import group_name, heaviest_first, largest_groups
from tempoblocks.wording.text import plain, sentence


@dataclass(frozen=True)
class GroupSummary:
    number: int
    name: str
    side: str  # empty unless bipartite
    size: int
    share: float  # of the weight of all nodes
    members: list[str]  # the heaviest few
    facts: str  # sentences, which may be empty
    habits: str
    confidence: float | None  # the mean of its members


def describe_groups(
    model: Model, most: int, *, weights: Floats | None = None, n_members: int = 8
) -> list[GroupSummary]:
    """Describe the largest groups. Members are ranked by `weights`, or else by activity."""
    parameters, found = model.parameters, model.findings or Findings()
    words = found.groups or words_of(model).groups
    if weights is None:
        weights = np.add(*parameters.weights())
    total, confidence = weights.sum(), group_confidence(model)

    def describe(group: int) -> GroupSummary:
        nodes = np.flatnonzero(parameters.groups == group)
        heaviest = nodes[heaviest_first(weights[nodes], n_members)]
        members = [plain(name, 40) for name in parameters.nodes.gather(heaviest)]
        spells = parameters.memberships.group == group
        ever = parameters.memberships.node[spells]
        side = SIDES[parameters.sides[ever[0]]] if parameters.sides is not None and len(ever) else ""
        return GroupSummary(
            group,
            group_name(parameters, group),
            side,
            len(nodes),
            weights[nodes].sum() / total,
            members,
            sentence(plain(words[group].facts)),
            plain(words[group].habits),
            None if confidence is None else float(confidence[group]),
        )

    return [describe(group) for group in largest_groups(parameters, most).tolist()]
