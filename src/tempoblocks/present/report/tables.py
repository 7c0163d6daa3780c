"""The page's large tables: the rates of each level, and the nodes that its search looks through."""

import json
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model import Model
from tempoblocks.model.findings import Sightings
from tempoblocks.present.shapes.palette import rate_colour
from tempoblocks.present.shapes.rates import RateGrid, RateScale
from tempoblocks.present.words.spells import histories
from tempoblocks.wording.groups import group_name, heaviest_first
from tempoblocks.wording.text import number, plain
from tempoblocks.wording.timescale import when

SHADES = [rate_colour(position) for position in np.linspace(0, 1, 48).tolist()]
MOST_GROUPS = 40
MOST_WITH_TIPS = 16
MOST_NODES = 60_000
MOST_BYTES = 1_200_000
LONGEST_NAME = 200


class RateCell(NamedTuple):
    shade: int | None  # None if there is no such pair of nodes
    rate: str


class RateMatrices(NamedTuple):
    grid: RateGrid
    cells: dict[int, list[list[RateCell]]]  # by level, row and column


def matrices(parameters: Parameters, levels: Iterable[int]) -> RateMatrices:
    grid, scale = RateGrid.of(parameters, MOST_GROUPS), RateScale.of(parameters)
    spelled = grid.size <= MOST_WITH_TIPS

    def cell(value: float, position: float) -> RateCell:
        if np.isnan(value):
            return RateCell(None, "")
        return RateCell(round(position * (len(SHADES) - 1)), scale.show(value) if spelled else "")

    def table(level: int) -> list[list[RateCell]]:
        values = grid.rates(level) * scale.factor
        rows = zip(values.tolist(), scale.position(values).tolist(), strict=True)
        return [list(map(cell, *row)) for row in rows]

    return RateMatrices(grid, {level: table(level) for level in levels})


def node_pairs(model: Model, most: int) -> list[tuple[str, ...]]:
    """Return the first rows of the table of pairs, as text."""
    if model.findings is None or (pairs := model.findings.pairs) is None:
        return []
    parameters = model.parameters
    return [
        (
            *(plain(parameters.nodes[int(end[k])], 60) for end in (pairs.source, pairs.target)),
            f"{pairs.events[k]:,}",
            number(pairs.expected[k], 2),
            *(when(parameters, times[k].item()) for times in (pairs.first, pairs.last)),
        )
        for k in range(min(most, len(pairs.events)))
    ]


class NodeDirectory(NamedTuple):
    n_nodes: int
    json: str  # safe inside a script element


def directory(parameters: Parameters, seen: Sightings) -> NodeDirectory:
    """List as many nodes as fit, the most active first."""
    nodes = heaviest_first(seen.events.astype(float), MOST_NODES)
    names = [plain(name, LONGEST_NAME) for name in parameters.nodes.gather(nodes).to_list()]
    told = histories(parameters, nodes)
    sighted = np.array(
        [[when(parameters, t) for t in ends[nodes].tolist()] for ends in (seen.first, seen.last)]
    )
    while True:
        moments, place = np.unique(sighted[:, : len(nodes)], return_inverse=True)
        used, groups = np.unique(parameters.groups[nodes], return_inverse=True)
        columns = {
            "names": names[: len(nodes)],
            "groups": groups.tolist(),
            "events": seen.events[nodes].tolist(),
            "moments": moments.tolist(),
            "seen": place.reshape(2, -1).tolist(),
            "labels": [group_name(parameters, group) for group in used.tolist()],
            "histories": {place: spells for place, spells in told.items() if place < len(nodes)},
        }
        text = json.dumps(columns, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c")
        if (size := len(text.encode())) <= MOST_BYTES:
            return NodeDirectory(len(nodes), text)
        nodes = nodes[: int(0.95 * len(nodes) * MOST_BYTES / size)]
