"""Groups that are born, end, split off and merge, as the spells of their members show it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Ints
from tempoblocks.data.events import plural
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.likelihood.spells import AWAY, Spells
from tempoblocks.wording.groups import group_name
from tempoblocks.wording.text import listing
from tempoblocks.wording.timescale import when

# These choose words, and change no result.
AT_ONE_TIME = 0.05  # of the timeline
STRAGGLERS = 0.1  # of a group's greatest size: so few members do not make it exist
LEAST_MEMBERS = 3


class Turn(NamedTuple):
    """The beginning of a group, or with time reversed its end."""

    group: int
    time: float
    others: Ints  # for each of the members then, the group that it comes from, or `AWAY`
    size: int  # the greatest that the group has


def lineage(parameters: Parameters) -> list[str]:
    """Tell each beginning and end of a group, the largest groups first."""
    if parameters.spells is None:
        return []
    spells, (start, end) = parameters.memberships, parameters.boundaries[[0, -1]].tolist()
    spells = spells.select(spells.start < spells.end)
    reverse = Spells(
        -spells.node[::-1] + len(parameters.nodes), -spells.end[::-1], -spells.start[::-1], spells.group[::-1]
    )
    told = [(turn.size, _tell(parameters, turn, True)) for turn in _beginnings(spells, start, end)]
    told += [(turn.size, _tell(parameters, turn, False)) for turn in _beginnings(reverse, -end, -start)]
    return [words for _, words in sorted(told, key=lambda entry: -entry[0])]


def _beginnings(spells: Spells, start: float, end: float) -> Iterator[Turn]:
    """Yield the groups that have next to no members until some way into the timeline."""
    before, reach = np.where(spells.firsts, AWAY, np.roll(spells.group, 1)), AT_ONE_TIME * (end - start)
    for group in np.unique(spells.group[spells.start > start + reach]).tolist():
        own = np.flatnonzero(spells.group == group)
        comings, goings = np.sort(spells.start[own]), np.sort(spells.end[own])
        sizes = np.searchsorted(comings, comings, "right") - np.searchsorted(goings, comings, "right")
        born = comings[(sizes > STRAGGLERS * sizes.max()).argmax()]
        founders = own[(spells.start[own] <= born + reach) & (spells.end[own] > born)]
        if born > start + reach and sizes.max() >= LEAST_MEMBERS:
            time = np.sort(spells.start[founders])[(len(founders) - 1) // 2]
            yield Turn(group, max(time, born).item(), before[founders], int(sizes.max()))


def _tell(parameters: Parameters, turn: Turn, begins: bool) -> str:
    """It is a split or a merge if most of the members come from one other group, or go to one."""
    movers = np.bincount(turn.others[(turn.others != AWAY) & (turn.others != turn.group)], minlength=1)
    kin = [group for group in np.argsort(-movers, kind="stable")[:3].tolist() if movers[group]]
    names = [group_name(parameters, group) for group in (turn.group, *kin)]
    date = when(parameters, turn.time if begins else -turn.time)
    if movers.max() >= LEAST_MEMBERS and movers.max() > len(turn.others) / 2:
        verb = "splits off from" if begins else "merges into"
        return f"About {date}, group {names[0]} {verb} group {names[1]}, with {plural(movers.max(), 'node')}."
    verb = "is born" if begins else "ends"
    words = f"About {date}, group {names[0]} {verb}, with {plural(len(turn.others), 'node')}"
    if not kin:
        return f"{words}."
    counts = listing(
        [
            f"{movers[group]:,} {'from' if begins else 'to'} group {name}"
            for group, name in zip(kin, names[1:], strict=True)
        ]
    )
    return f"{words}: {counts}."
