"""Who joined, left and moved, and when."""

from typing import NamedTuple

import numpy as np

from tempoblocks.arrays import Flags, Floats, Ints, Times
from tempoblocks.data.events import plural
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model import Model
from tempoblocks.wording.groups import group_name, heaviest_first
from tempoblocks.wording.text import listing, plain
from tempoblocks.wording.timescale import TimeScale, when

MOST_NAMED = 5
MARGIN = 0.1  # of the timeline: who is seen within it is there at the start, or at the end
STEADY = 0.9  # of a group's spells: with so many there at both ends, one size will do
MANY = 0.25  # of the nodes: without spells, fewer latecomers are not worth a sentence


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
        "came back": (later & ~moved, spells.start),
        "moved": (moved, spells.start),
    }
    return [
        NodeChanges(verb, np.flatnonzero(of), times[of]) for verb, (of, times) in kinds.items() if of.any()
    ]


def comings_and_goings(model: Model, briefly: bool = False) -> str:
    """Count the nodes that are first seen late or last seen early, and those whose spells say more.

    Briefly, only the latter are counted.
    """
    parameters, sentences = model.parameters, ["" if briefly else _seen(model)]
    spells = parameters.memberships
    counts = {kind.verb: len(np.unique(spells.node[kind.spells])) for kind in node_changes(parameters)}
    n_moved = counts.pop("moved", 0)
    if n_absent := np.count_nonzero(spells.start == spells.end):
        counts["never came"] = int(n_absent)
    if counts:
        sentences.append(
            f"An absence is evident for {listing([f'{n:,} that {verb}' for verb, n in counts.items()])}."
        )
    if n_moved:
        sentences.append(f"{plural(n_moved, 'node')} moved to another group.")
    return " ".join(filter(None, sentences))


def _seen(model: Model) -> str:
    if model.findings is None or (seen := model.findings.sightings) is None:
        return ""
    parameters, timescale, there = model.parameters, TimeScale.of(model.parameters), seen.events > 0
    early, late = timescale.at(MARGIN), timescale.at(1 - MARGIN)
    counts = {
        f"first seen after {when(parameters, early)}": np.count_nonzero(seen.first[there] > early),
        f"last seen before {when(parameters, late)}": np.count_nonzero(seen.last[there] < late),
    }
    if max(counts.values()) < (MANY * len(there) if parameters.spells is None else 1):
        return ""
    parts = [f"{n:,} {'is' if n == 1 else 'are'} {words}" for words, n in counts.items() if n]
    return f"Of the {plural(len(there), 'node')}, {listing(parts)}."


def sizes_at_ends(model: Model) -> list[str]:
    """Give each group's size at the start and at the end, or nothing if its members mostly stay.

    Spells show only the absences that are evident. So beside them, a node must also be seen near that end.
    """
    parameters, timescale = model.parameters, TimeScale.of(model.parameters)
    spells, seen = parameters.memberships, model.findings and model.findings.sightings

    def sizes(counted: Flags) -> Ints:
        return np.array([np.bincount(spells.group[own], minlength=model.n_groups) for own in counted])

    there = np.array([spells.start == timescale.start, spells.end == timescale.end]) & (
        spells.start < spells.end
    )
    changes = sizes(there).min(0) < STEADY * np.bincount(spells.group, minlength=model.n_groups)
    if seen and parameters.spells:
        near = np.array([seen.first <= timescale.at(MARGIN), seen.last >= timescale.at(1 - MARGIN)])
        there &= (near & (seen.events > 0))[:, spells.node]
    first, last = sizes(there)
    changes |= np.abs(first - last) > 2 * np.sqrt(first + last)
    return [
        f"{a:,} at the start, {b:,} at the end" * bool(told)
        for a, b, told in zip(first, last, changes, strict=True)
    ]


def examples_of_changes(parameters: Parameters, weights: Floats) -> list[str]:
    """Name the heaviest nodes of each kind of change, in the order of time."""
    sentences = []
    for kind in node_changes(parameters):
        nodes = parameters.memberships.node[kind.spells]
        named, examples = heaviest_first(weights[nodes], MOST_NAMED), []
        for index in named[np.argsort(kind.times[named], kind="stable")].tolist():
            spell, name = kind.spells[index], plain(parameters.nodes[int(nodes[index])], 40)
            way = f"{_way(parameters, spell)}, " * (kind.verb == "moved")
            absence = _absence(parameters, spell, kind.verb)
            examples.append(f"{name} ({way}{when(parameters, kind.times[index])}{absence})")
        if len(rest := np.delete(kind.times, named)):
            first, last = when(parameters, rest.min()), when(parameters, rest.max())
            examples.append(f"{len(rest):,} more ({first}{'' if first == last else f' to {last}'})")
        sentences.append(f"{kind.verb.capitalize()}: {listing(examples)}.")
    return sentences


def _way(parameters: Parameters, spell: int) -> str:
    before, after = (group_name(parameters, g) for g in parameters.memberships.group[[spell - 1, spell]])
    return f"from group {before} to {after}"


def _absence(parameters: Parameters, spell: int, verb: str) -> str:
    """Tell of the absence that a spell follows, so that no return is given without its departure."""
    spells = parameters.memberships
    if (
        not spell
        or spells.node[spell - 1] != spells.node[spell]
        or spells.end[spell - 1] == spells.start[spell]
    ):
        return ""
    left, back = when(parameters, spells.end[spell - 1]), when(parameters, spells.start[spell])
    return f", having been away from {left}" + f" to {back}" * (verb == "left")
