"""The first screen: a few plain sentences, the most important first. Every view shows the same ones."""

from typing import NamedTuple

import numpy as np

from tempoblocks.data.events import plural
from tempoblocks.findings.roles.words import REVERSES
from tempoblocks.findings.surprises import FAR_RATIO
from tempoblocks.model import Model
from tempoblocks.model.findings import Findings, Surprise
from tempoblocks.present.words import sentences
from tempoblocks.present.words.groups import node_weights
from tempoblocks.present.words.lineage import lineage
from tempoblocks.present.words.method import provenance_of
from tempoblocks.present.words.scales import distrust, groups_in_words
from tempoblocks.present.words.spells import comings_and_goings, examples_of_changes
from tempoblocks.wording.groups import group_name, largest_groups
from tempoblocks.wording.text import number, plain
from tempoblocks.wording.timescale import TimeScale

MOST_CHANGES, MOST_SURPRISES, MOST_DATES, MOST_GROUPS, MOST_FLOWS = 4, 3, 4, 3, 3
UNLIKE_THE_MODEL = 1.5  # the events over those that an applied model expects, or the reverse
CONTRADICTED = (
    "Groups fitted on short parts of the log contradict this model: who belongs together changes more than "
    "it says. Fit one period at a time, with --start and --end."
)


class Headline(NamedTuple):
    text: str
    items: tuple[str, ...] = ()
    warns: bool = False


def headlines(model: Model) -> list[Headline]:
    found = model.findings or Findings()
    lines = [
        Headline(distrust(model), warns=True),
        Headline(CONTRADICTED * bool(provenance_of(model).contradicted), warns=True),
        Headline(_applied(model)),
        Headline(
            "These events differ from that model:" * bool(found.departures),
            tuple(map(plain, found.departures)),
        ),
        Headline(plain(found.rhythm)),
        _groups(model, found),
        _flows(found),
        *(_history(model, found) if model.findings else []),
        Headline("" if found.rhythm and (found.changes or found.surprises) else sentences.returns(model)),
        _lineage(model),
        Headline(comings_and_goings(model)),
    ]
    return [line for line in lines if line.text]


def afterwords(model: Model) -> list[str]:
    """Return the sentences that follow the picture and its levels."""
    who = examples_of_changes(model.parameters, node_weights(model))
    return [text for text in (*who, sentences.echoes(model)) if text]


def _applied(model: Model) -> str:
    if provenance_of(model).call != "apply":
        return ""
    words = "The groups and rates are those of an earlier model."
    if (fit := model.scores.segment_fit) is not None and fit.expected.sum() > 0:
        events, expected = fit.events.sum(), fit.expected.sum()
        if not 1 / UNLIKE_THE_MODEL < events / expected < UNLIKE_THE_MODEL:
            words += (
                f" Its levels fit badly: they expect {number(expected, 2)} events, and there are {events:,}."
            )
    return f"{words} {sentences.unseen_nodes(model)}".strip()


def _groups(model: Model, found: Findings) -> Headline:
    parameters, words = model.parameters, groups_in_words(model)
    marked = np.flatnonzero([bool(group.facts) for group in found.groups])
    facts = [
        f"Group {group_name(parameters, group)}: {plain(found.groups[group].facts)}."
        for group in largest_groups(parameters, MOST_GROUPS, marked).tolist()
    ]
    if len(marked) > MOST_GROUPS:
        words += (
            f" Attributes mark {'all' if len(marked) >= model.n_groups else len(marked)} of them, such as:"
        )
    return Headline(words, tuple(facts))


def _lineage(model: Model) -> Headline:
    told = lineage(model.parameters)
    return Headline("Groups begin or end:" * bool(told), tuple(told[:MOST_GROUPS]))


def _flows(found: Findings) -> Headline:
    if (roles := found.roles) is None:
        return Headline("")
    shown: dict[tuple[int, int], str] = {}
    for flow in roles.flows[:MOST_FLOWS]:
        if REVERSES not in shown.get((flow.target_role, flow.source_role), ""):
            shown[flow.source_role, flow.target_role] = plain(flow.description)
    habit = "send and receive" if roles.directed else "are active"
    return Headline(f"By when they {habit}, the nodes take {len(roles.names)} roles:", tuple(shown.values()))


def _history(model: Model, found: Findings) -> list[Headline]:
    if not found.changes and not found.surprises:
        return [
            Headline(
                f"No lasting change and no surprise stands out{' within them' * bool(found.departures)}."
            )
        ]
    changes = sorted(found.changes[:MOST_CHANGES], key=lambda change: change.time)
    surprises = [plain(surprise.description) for surprise in found.surprises[:MOST_SURPRISES]]
    if further := found.surprises[MOST_SURPRISES : MOST_SURPRISES + MOST_DATES]:
        surprises.append(f"Also {'; '.join(_briefly(model, surprise) for surprise in further)}.")
    return [
        Headline(
            _counted(len(found.changes), len(changes), "lasting change"),
            tuple(_first_clause(plain(change.description)) for change in changes),
        ),
        Headline(_counted(len(found.surprises), MOST_SURPRISES, "surprise"), tuple(surprises)),
    ]


def _counted(total: int, shown: int, noun: str) -> str:
    if not total:
        return f"No {noun} stands out."
    return (
        f"{plural(total, noun)}, of which the greatest are:" if total > shown else f"{plural(total, noun)}:"
    )


def _first_clause(description: str) -> str:
    first, more, _ = description.partition("; who meets whom changes")
    return f"{first}, and who meets whom changes." if more else description


def _briefly(model: Model, surprise: Surprise) -> str:
    when = TimeScale.of(model.parameters).stretch(surprise.start, surprise.end).replace("Time", "time")
    ratio = surprise.events / (surprise.expected or 1e-9)
    return (
        f"{when} ({'more' if ratio >= FAR_RATIO else 'fewer' if ratio <= 1 / FAR_RATIO else 'other'} events)"
    )
