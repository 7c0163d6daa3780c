"""The groups through time, as an alluvial picture: a lane for each group, and ribbons between the lanes."""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints
from tempoblocks.data.events import plural
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.spells import AWAY
from tempoblocks.present.shapes.labels import AxisLabel
from tempoblocks.present.shapes.palette import group_colour
from tempoblocks.wording.groups import group_name, largest_groups
from tempoblocks.wording.text import listing, plain
from tempoblocks.wording.timescale import TimeScale

MOST_LANES = 24
MOST_NAMED = 6
STAYING = 0.4  # the opacity of the nodes that stay
N_STEPS = 12  # between the moments at which the nodes are counted
CURVE = np.linspace(0, 1, 13)
GAP = 0.5  # between lanes, in mean lanes
ABSENT, POOLED = "#9aa1b0", "#6b7280"


class Flow(NamedTuple):
    outline: Floats  # [point, (time, height from the top)], both from 0 to 1
    colour: str
    text: str  # empty for the nodes that stay


class Alluvial(NamedTuple):
    lanes: list[AxisLabel]
    flows: list[Flow]  # those that stay first, so that the others are drawn over them
    groups: list[int]  # of the first lanes; any that follow are "others" and "away"


def alluvial(parameters: Parameters) -> Alluvial:
    timescale, positions = TimeScale.of(parameters), np.linspace(0, 1, N_STEPS + 1)
    shown = largest_groups(parameters, MOST_LANES)
    names, colours, lane = _lanes(parameters, shown, positions)
    sizes = np.array([np.bincount(column, minlength=len(names)) for column in lane])
    widest = sizes.max(axis=0)
    room = np.where(widest > 0, widest + GAP * widest[widest > 0].mean(), 0)
    middles, total = room.cumsum() - room / 2, room.sum()
    tops, ease = middles - sizes / 2, CURVE**2 * (3 - 2 * CURVE)

    flows = []
    for step in range(N_STEPS):
        movers = np.flatnonzero(lane[step] != lane[step + 1])
        moving = np.zeros((len(names), len(names)), int)
        np.add.at(moving, (lane[step], lane[step + 1]), 1)
        # Ribbons leave in the order of where they go, and arrive in that of where they come from.
        leaves = tops[step][:, None] + moving.cumsum(axis=1) - moving
        arrives = tops[step + 1] + moving.cumsum(axis=0) - moving
        start, end = positions[step : step + 2]
        for old, new in np.argwhere(moving).tolist():
            x, y = start + (end - start) * CURVE, leaves[old, new] + (arrives - leaves)[old, new] * ease
            outline = np.c_[np.r_[x, x[::-1]], np.r_[y, y[::-1] + moving[old, new]] / total]
            if old == new:
                flows.append(Flow(outline, colours[old], ""))
                continue
            when = timescale.era(timescale.at(start), timescale.at(end), slack=-1)
            own = movers[(lane[step, movers] == old) & (lane[step + 1, movers] == new)]
            text = f"{plural(len(own), 'node')}, {names[old]} → {names[new]}, {when}: {_who(parameters, own)}"
            flows.append(Flow(outline, colours[new if colours[old] == ABSENT else old], text))
    labels = [
        AxisLabel(y / total, name) for y, name, used in zip(middles, names, widest, strict=True) if used
    ]
    return Alluvial(labels, sorted(flows, key=lambda flow: bool(flow.text)), shown[widest[:-2] > 0].tolist())


def _who(parameters: Parameters, nodes: Ints) -> str:
    names = [plain(parameters.nodes[node], 40) for node in nodes[:MOST_NAMED].tolist()]
    return listing(names + [f"{len(nodes) - len(names):,} more"] * (len(nodes) > len(names)))


def _lanes(parameters: Parameters, shown: Ints, positions: Floats) -> tuple[list[str], list[str], Ints]:
    """Return the name and the colour of each lane, and `lane[position, node]`."""
    nodes = np.arange(len(parameters.nodes))
    lane_of = np.full(parameters.n_groups + 1, len(shown), np.int8)
    lane_of[shown], lane_of[AWAY] = np.arange(len(shown)), len(shown) + 1
    first, last = parameters.boundaries[[0, -1]].tolist()
    times = [first, *map(TimeScale.of(parameters).at, positions[1:-1]), last]
    lane = lane_of[[parameters.groups_at(nodes, np.full(len(nodes), time)) for time in times]]
    names = [
        group_name(parameters, group, 18) if parameters.group_labels else f"group {group}"
        for group in shown.tolist()
    ]
    return [*names, "others", "away"], [*map(group_colour, shown.tolist()), POOLED, ABSENT], lane
