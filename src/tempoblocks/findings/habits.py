"""Whom each group meets, and when."""

import numpy as np

from tempoblocks.arrays import Floats
from tempoblocks.findings.evidence import ratio
from tempoblocks.findings.levels import LEAST_EVENTS
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.wording.groups import group_name
from tempoblocks.wording.text import listing, number, percent, sentence

LEAST_SHARE = 0.15  # of a group's events, for a partner or a level to be named
MARKED_RATIO = 1.5
MOST_PARTNERS = 3
LONGEST_WHEN = 45  # characters; a longer one is left to the table of levels


def group_habits(parameters: Parameters, events: Floats, whens: list[str]) -> list[str]:
    """`events` are those of `level_events`."""
    between = events.sum(0)
    met = between + between.T - np.diag(between.diagonal())
    by_level = events.sum(1) + events.sum(2) - events.diagonal(axis1=1, axis2=2)
    overall = ratio(events.sum((1, 2)), events.sum())

    def describe(group: int) -> str:
        if (total := met[group].sum()) < LEAST_EVENTS or parameters.n_groups == 1:
            return ""
        parts = [_partners(parameters, group, met[group] / total)]
        sent, received = between[group].sum(), between[:, group].sum()
        if parameters.directed and max(sent, received) > MARKED_RATIO * min(sent, received):
            more, less = ("sends", "receives") if sent > received else ("receives", "sends")
            low, high = sorted([sent, received])
            parts.append(
                f"it {more} {number(high / low, 2)} times what it {less}" if low >= 1 else f"it only {more}"
            )
        own = by_level[:, group] / total
        lift = ratio(own, overall) * (own >= LEAST_SHARE)
        if lift[level := int(lift.argmax())] >= MARKED_RATIO:
            when = (
                f" ({whens[level]})"
                if len(whens[level]) <= LONGEST_WHEN and "typically" not in whens[level]
                else ""
            )
            parts.append(
                f"{percent(own[level])} fall in level {level}{when}, against {percent(overall[level])} of all"
            )
        return sentence("; ".join(parts))

    return [describe(group) for group in range(parameters.n_groups)]


def _partners(parameters: Parameters, group: int, shares: Floats) -> str:
    order = np.argsort(-shares, kind="stable")[:MOST_PARTNERS].tolist()
    parts: list[str] = []
    for other in order:
        whom = "within it" if other == group else f"with group {group_name(parameters, other)}"
        if not parts:
            parts.append(f"{percent(shares[other])} of its events are {whom}")
        elif shares[other] >= LEAST_SHARE:
            parts.append(f"{percent(shares[other])} {whom}")
    return listing(parts)
