"""The list of nodes that the page's search looks through."""

import json
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.present.members import heaviest_first
from tempoblocks.present.pairs import group_name
from tempoblocks.present.wording import plain

MOST_NODES = 60_000
MOST_BYTES = 1_200_000
LONGEST_NAME = 200


class Directory(NamedTuple):
    n_nodes: int
    json: str  # safe inside a script element


def directory(parameters: Parameters, events: Ints) -> Directory:
    """List as many nodes as fit, the most active first."""
    nodes = heaviest_first(events.astype(float), MOST_NODES)
    names = [plain(name, LONGEST_NAME) for name in parameters.nodes.gather(nodes).to_list()]
    while True:
        used, groups = np.unique(parameters.groups[nodes], return_inverse=True)
        columns = {
            "names": names[: len(nodes)],
            "groups": groups.tolist(),
            "events": events[nodes].tolist(),
            "labels": [group_name(parameters, group) for group in used.tolist()],
        }
        text = json.dumps(columns, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
        if (size := len(text.encode())) <= MOST_BYTES:
            return Directory(len(nodes), text)
        nodes = nodes[: int(0.95 * len(nodes) * MOST_BYTES / size)]
