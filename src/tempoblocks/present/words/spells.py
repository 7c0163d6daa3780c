"""Who joined, left and moved, and when."""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.data.events import plural
from tempoblocks.data.resolution import step_length
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.wording.groups import group_name, heaviest_first
from tempoblocks.wording.text import listing, plain
from tempoblocks.wording.timescale import DAY, WEEK, TimeScale

MOST_NAMED = 5
MOST_IN_HISTORY = 12


class NodeChanges(NamedTuple):
    """Changes of one kind. Each is known by the spell that it begins, or for those who leave, ends."""

    verb: str
    spells: Ints
    times: Times


def node_changes(parameters: Parameters) -> list[NodeChanges]:
    spells, (first, last) = parameters.memberships, parameters.boundaries[[0, -1]]
    lasting, later = spells.start < spells.end, ~spells.firsts
    moved = later & (spells.group != np.roll(spells.group, 1))
    kinds = {
        "joined": (lasting & spells.firsts & (spells.start > first), spells.start),
        "left": (lasting & spells.lasts & (spells.end < last), spells.end),
        "moved": (moved, spells.start),
        "came back": (later & ~moved, spells.start),
    }
    return [
        NodeChanges(verb, np.flatnonzero(of), times[of]) for verb, (of, times) in kinds.items() if of.any()
    ]


def comings_and_goings(parameters: Parameters) -> tuple[str, tuple[str, ...]]:
    """Return a sentence that counts the nodes that changed, and examples of each kind of change."""
    if parameters.spells is None:
        return "", ()
    spells, kinds = parameters.memberships, node_changes(parameters)
    counts = {kind.verb: len(np.unique(spells.node[kind.spells])) for kind in kinds}
    if n_absent := np.count_nonzero(spells.start == spells.end):
        counts["was never there" if n_absent == 1 else "were never there"] = int(n_absent)
    words = listing([f"{n:,} {verb}" for verb, n in counts.items()])
    sentence = f"Of the {plural(len(parameters.nodes), 'node')}, {words}" + (":" if kinds else ".")
    return sentence if counts else "", tuple(_examples(parameters, kind) for kind in kinds)


def list_changes(
    parameters: Parameters, weights: Floats, most: int
) -> tuple[list[tuple[str, str, str]], int]:
    """Return (when, who, what) for the heaviest nodes, in order of time, and the number of all changes."""
    kinds, spells = node_changes(parameters), parameters.memberships
    if not kinds:
        return [], 0
    verbs = [kind.verb for kind in kinds for _ in kind.spells]
    changed, times = (np.concatenate(column) for column in list(zip(*kinds, strict=True))[1:])
    shown, rows = heaviest_first(weights[spells.node[changed]], most), []
    for index in shown[np.argsort(times[shown], kind="stable")].tolist():
        spell, verb = changed[index], verbs[index]
        before, now = (group_name(parameters, group) for group in spells.group[[spell - 1, spell]])
        what = {"moved": f"moved from group {before} to {now}", "came back": f"came back to group {now}"}
        name = plain(parameters.nodes[int(spells.node[spell])], 60)
        rows.append((_when(parameters, times[index]), name, what.get(verb, f"{verb} group {now}")))
    return rows, len(changed)


def histories(parameters: Parameters, nodes: Ints) -> dict[int, list[str]]:
    """Tell the spells of those of the nodes that have any, by their place in `nodes`."""
    if parameters.spells is None:
        return {}
    spells, (first, last) = parameters.memberships, parameters.boundaries[[0, -1]]

    def tell(start: float, end: float, group: int) -> str:
        since = f" from {_when(parameters, start)}" if start > first else ""
        until = f" until {_when(parameters, end)}" if end < last else ""
        return f"Group {group_name(parameters, group)}{since}{until}" if start < end else "Always away"

    told = {}
    for place in np.flatnonzero(np.isin(nodes, parameters.spells.node)).tolist():
        own = np.arange(*np.searchsorted(spells.node, [nodes[place], nodes[place] + 1]))
        told[place] = [tell(*row[1:]) for row in spells.select(own[:MOST_IN_HISTORY]).rows()]
        if len(own) > MOST_IN_HISTORY:
            told[place].append(f"and {len(own) - MOST_IN_HISTORY:,} more in memberships.csv")
    return told


def _examples(parameters: Parameters, kind: NodeChanges) -> str:
    """Name the most active of the nodes, in the order of time."""
    spells = parameters.memberships
    named = heaviest_first(np.add(*parameters.weights())[spells.node[kind.spells]], MOST_NAMED)
    examples = []
    for index in named[np.argsort(kind.times[named], kind="stable")].tolist():
        spell = kind.spells[index]
        way = ""
        if kind.verb == "moved":
            before, after = (group_name(parameters, group) for group in spells.group[[spell - 1, spell]])
            way = f"group {before} to {after}, "
        name = plain(parameters.nodes[int(spells.node[spell])], 40)
        examples.append(f"{name} ({way}{_when(parameters, kind.times[index])})")
    if len(rest := np.delete(kind.times, named)):
        first, last = _when(parameters, rest.min()), _when(parameters, rest.max())
        examples.append(f"{len(rest):,} more ({first}{'' if first == last else f' to {last}'})")
    return f"{kind.verb.capitalize()}: {listing(examples)}."


def _when(parameters: Parameters, time: float) -> str:
    timescale = TimeScale.of(parameters)
    daily = step_length(parameters.resolution, parameters.time) >= DAY * timescale.second
    return timescale.moment(time, to_the_day=daily or timescale.seconds > 4 * WEEK)
