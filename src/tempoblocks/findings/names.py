"""A name for each group: its user's label, else the attributes that tell it, else its busiest members."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from tempoblocks.arrays import Ints
from tempoblocks.findings.attributes import GroupFacts
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model import Model
from tempoblocks.wording.groups import members_by_weight
from tempoblocks.wording.text import plain

LONGEST_MEMBER, LONGEST_PAIR = 28, 14  # characters: two members are named if they are so short together


def name_groups(parameters: Parameters, events: Ints, facts: Sequence[GroupFacts]) -> list[str]:
    """Return names that all differ. `events` are those of each node."""
    if parameters.group_labels:
        return list(parameters.group_labels)
    by_members = [
        _by_members(parameters, nodes[:3]) for nodes, _ in members_by_weight(parameters, events.astype(float))
    ]
    names = _told_apart([own.name or other for own, other in zip(facts, by_members, strict=True)], by_members)
    return _told_apart(names, [str(group) for group in range(len(names))])


def named(model: Model) -> Parameters:
    """Return the parameters with the groups' names as their labels, to write sentences and legends from."""
    names = model.findings.names if model.findings else None
    return replace(model.parameters, group_labels=tuple(names)) if names else model.parameters


def _by_members(parameters: Parameters, nodes: Ints) -> str:
    names = [plain(name, LONGEST_MEMBER) for name in parameters.nodes.gather(nodes)]
    if len(names) <= 2:
        return " & ".join(names) or "nobody"
    return f"{', '.join(names[: 1 + (len(names[0] + names[1]) <= LONGEST_PAIR)])} & co"


def _told_apart(names: list[str], marks: list[str]) -> list[str]:
    counts = Counter(names)
    return [
        f"{name} ({mark})" if counts[name] > 1 and mark != name else name
        for name, mark in zip(names, marks, strict=True)
    ]
