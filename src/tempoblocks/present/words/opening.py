"""The first screen: a few plain sentences, each list in the order of size. Every view shows the same ones."""

from textwrap import wrap
from typing import NamedTuple

from tempoblocks.data.events import plural
from tempoblocks.findings.drivers import LEADING_RATIO, dominant_nodes
from tempoblocks.findings.names import named
from tempoblocks.findings.roles.words import REVERSES
from tempoblocks.findings.surprises import FAR_RATIO
from tempoblocks.model import Model
from tempoblocks.model.findings import Findings, Surprise
from tempoblocks.present.words import method, sentences
from tempoblocks.present.words.groups import describe_groups, node_weights
from tempoblocks.present.words.levels import describe_levels, level_lines
from tempoblocks.present.words.lineage import lineage
from tempoblocks.present.words.method import provenance_of
from tempoblocks.present.words.scales import distrust, groups_in_words
from tempoblocks.present.words.spells import comings_and_goings, examples_of_changes
from tempoblocks.wording.groups import node_name, node_pair_name, only_sides
from tempoblocks.wording.text import distinct, listing, number, percent, plain
from tempoblocks.wording.timescale import TimeScale, when

COLUMNS, LINES = 100, 21  # for the headlines, which leaves a screen of some 30 room for the rest
MOST_ITEMS, MOST_GROUPS, MOST_DATES = 4, 3, 4
FEW_SEGMENTS = 33  # so many show in a strip, and their levels are then told
DOMINANT_PAIR = 0.05  # of the events
UNLIKE_THE_MODEL = 1.5  # the events over those that an applied model expects, or the reverse
CONTRADICTED = (
    "Groups fitted on short parts of the log contradict this model: who belongs together changes more than "
    "it says. Fit one period at a time, with --start and --end."
)


class Headline(NamedTuple):
    text: str
    items: tuple[str, ...] = ()
    warns: bool = False
    least: int = 1  # the items that it keeps, however little room there is
    brief: str | None = None  # what it says, if anything, on a screen that is too full


def headlines(model: Model, lines: int = LINES) -> list[Headline]:
    """Return the headlines, with as many of their items as fit in so many lines."""
    found = model.findings or Findings()
    every = [
        Headline(distrust(model), warns=True),
        Headline(CONTRADICTED * bool(provenance_of(model).contradicted), warns=True),
        Headline(_applied(model)),
        _listed("These events differ from that model:", found.departures, least=MOST_ITEMS),
        _groups(model),
        Headline(_dominance(model, found)),
        Headline(plain(found.rhythm)),
        _flows(found),
        _levels(model, found),
        *(_history(model, found) if model.findings else []),
        _listed("Groups begin or end:", lineage(named(model))),
        Headline(comings_and_goings(model), brief=comings_and_goings(model, briefly=True)),
    ]
    return _within([line for line in every if line.text], lines)


def afterwords(model: Model) -> list[str]:
    """Return the sentences that follow the picture and its levels."""
    who = examples_of_changes(named(model), node_weights(model))
    return [text for text in (*who, sentences.echoes(model)) if text]


def next_step(model: Model) -> str:
    """Return the one thing most worth doing: mend the reading, else look into the greatest change."""
    provenance, found = provenance_of(model), model.findings or Findings()
    if hints := distinct(provenance.hints):
        return hints[0]
    if found.rhythm and (advice := sentences.unit_advice(model)):
        return advice
    if found.changes and (command := method.comparing_command(model, found.changes[0].time)):
        return f"See who changed, from {when(model.parameters, found.changes[0].time)}: {command}"
    if model.findings and _has_groups(model) and not any(group.facts for group in found.groups):
        return (
            "Pass a table of facts about the nodes as --attributes, to learn what each group has in common."
        )
    return ""


def _within(every: list[Headline], lines: int) -> list[Headline]:
    """Give each list its least items, and then further ones by turns until the lines are used up.

    If even the least do not fit, headlines are first cut to their brief forms, from the last one up.
    """

    def height(text: str) -> int:
        return len(wrap(text, COLUMNS))

    shown = [min(len(line.items), line.least) for line in every]
    lines -= sum(
        height(line.text) + sum(height(f" - {i}") for i in line.items[: line.least]) for line in every
    )
    for k, line in reversed(list(enumerate(every))):
        if lines < 0 and line.brief is not None and (saved := height(line.text) - height(line.brief)):
            every[k], lines = line._replace(text=line.brief), lines + saved
    turns = sorted((rank, k) for k, line in enumerate(every) for rank in range(len(line.items)))
    for rank, k in turns:
        if every[k].text and shown[k] == rank and (needed := height(f" - {every[k].items[rank]}")) <= lines:
            shown[k], lines = rank + 1, lines - needed
    return [line._replace(items=line.items[:n]) for line, n in zip(every, shown, strict=True) if line.text]


def _listed(text: str, items: list[str], least: int = 1) -> Headline:
    return Headline(text * bool(items), tuple(map(plain, items[:MOST_ITEMS])), least=least)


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


def _has_groups(model: Model) -> bool:
    return model.n_groups > 1 and not only_sides(model.parameters)


def _groups(model: Model) -> Headline:
    words = groups_in_words(model)
    if not _has_groups(model) or not (model.findings and model.findings.names):
        return Headline(words)
    groups = describe_groups(model, MOST_GROUPS + (model.n_groups == MOST_GROUPS + 1), n_members=0)
    lead = "The groups are" if len(groups) == model.n_groups else "The largest are"
    full = "; ".join(f"{group.name} ({group.nodes})" for group in groups)
    brief = "; ".join(group.name for group in groups)
    return Headline(f"{words} {lead} {full}.", brief=f"{words} {lead} {brief}.")


def _dominance(model: Model, found: Findings) -> str:
    if found.sightings is None or found.pairs is None or not model.n_events:
        return ""
    parameters, total, events, pairs = model.parameters, model.n_events, found.sightings.events, found.pairs
    said = []
    if pairs.events[0] >= max(DOMINANT_PAIR * total, LEADING_RATIO * pairs.events.mean()):
        name = node_pair_name(parameters, pairs.source[0], pairs.target[0])
        said.append(f"{percent(pairs.events[0] / total)} are {name}")
    if nodes := dominant_nodes(parameters, events, total)[:MOST_GROUPS].tolist():
        shares = [
            f"{node_name(parameters, n)} {'is ' * (n == nodes[0])}in {percent(events[n] / total)}"
            for n in nodes
        ]
        said.append(listing(shares))
    return f"Of all events, {'; '.join(said)}." if said else ""


def _flows(found: Findings) -> Headline:
    if (roles := found.roles) is None:
        return Headline("")
    shown: dict[tuple[int, int], str] = {}
    for flow in roles.flows[:MOST_GROUPS]:
        if REVERSES not in shown.get((flow.target_role, flow.source_role), ""):
            shown[flow.source_role, flow.target_role] = flow.description
    habit = "send and receive" if roles.directed else "are active"
    return _listed(f"By when they {habit}, the nodes take {len(roles.names)} roles:", list(shown.values()))


def _levels(model: Model, found: Findings) -> Headline:
    """Tell the levels if they are few and come back. Otherwise the rhythm and the changes say as much."""
    if model.n_segments > FEW_SEGMENTS or model.n_segments == model.n_levels:
        return Headline("" if found.rhythm or found.changes else sentences.returns(model))
    lines = sorted(level_lines(describe_levels(model, model.n_levels)), key=lambda line: -line.event_share)
    items = [
        f"Level{'s' * (len(line.numbers) > 1)} {listing(list(map(str, line.numbers)))}: {line.words}"
        for line in lines
    ]
    told = _listed(sentences.returns(model), items, least=0)
    return told._replace(brief="") if found.rhythm or found.changes else told


def _history(model: Model, found: Findings) -> list[Headline]:
    surprises = [surprise.description for surprise in found.surprises[:2]]
    if len(found.surprises) > 2:
        surprises[1] = (
            f"Also {'; '.join(_briefly(model, other) for other in found.surprises[1 : 1 + MOST_DATES])}."
        )
    lacking = " and no ".join(
        noun for noun, some in {"lasting change": found.changes, "surprise": surprises}.items() if not some
    )

    def counted(n: int, noun: str, about: str = "") -> str:
        return f"{plural(n, noun)}{about}{', the greatest first' * (n > 1)}:"

    return [
        _listed(
            counted(len(found.changes), "lasting change"), [c.description for c in found.changes], least=3
        ),
        Headline(lacking and f"No {lacking} stands out{' within them' * bool(found.departures)}."),
        _listed(counted(len(found.surprises), "surprise"), surprises),
        _listed(
            counted(len(found.node_findings), "finding", " about single nodes"),
            [f.description for f in found.node_findings],
        ),
    ]


def _briefly(model: Model, surprise: Surprise) -> str:
    when = TimeScale.of(model.parameters).stretch(surprise.start, surprise.end).replace("Time", "time")
    ratio = surprise.events / (surprise.expected or 1e-9)
    return (
        f"{when} ({'more' if ratio >= FAR_RATIO else 'fewer' if ratio <= 1 / FAR_RATIO else 'other events'})"
    )
