"""What was found in a model's events, as the model keeps it. `tempoblocks.findings` computes it."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, get_type_hints

import numpy as np
import polars as pl

from tempoblocks.arrays import Floats, Ints, Times
from tempoblocks.likelihood.parameters import Parameters
from tempoblocks.model.validation import ANY, Document, read_array, read_number, read_texts, require


@dataclass(frozen=True)
class Change:
    time: float
    kind: str  # "volume" or "structure"
    volume_ratio: float  # after over before, each up to the next change
    description: str


@dataclass(frozen=True)
class Surprise:
    start: float
    end: float
    events: int
    expected: float
    description: str


@dataclass(frozen=True)
class NodeFinding:
    node: int
    kind: str  # "more", "fewer" or "partners"
    start: float
    end: float
    events: int
    expected: float
    description: str


@dataclass(frozen=True)
class LevelWords:
    when: str
    description: str


@dataclass(frozen=True)
class GroupWords:
    facts: str  # the attributes that mark its members, or empty
    habits: str  # whom they meet, and when


@dataclass(frozen=True)
class RoleFlow:
    when: str
    source_role: int
    target_role: int
    share: float  # of the events at that time of the cycle, from `start` to `end`
    usual_share: float  # of those at other times of the cycle
    start: float
    end: float
    description: str


@dataclass(frozen=True, eq=False)
class Roles:
    role: Ints  # [node]
    directed: bool  # if not, a pair of roles has all of its events in the cell with the lower role first
    names: list[str]  # [role]: its busiest members
    days: list[str]  # the kinds of day, or one empty name if all days are alike
    times: list[str]  # at which the parts of such a day begin; or the days of the week, if there are no hours
    events: Floats  # [kind of day, time, source role, target role], on average
    flows: list[RoleFlow]  # the greatest first


@dataclass(frozen=True, eq=False)
class Scales:
    """Coarser and finer groups, each of which lies within one group of the scale above."""

    nesting: Ints  # [scale, node], from the coarsest
    gains: Floats  # [scale]: in nats for each unit of the weight of unseen pairs, over no groups
    chosen: int  # the scale that has the model's groups, under their own numbers


@dataclass(frozen=True, eq=False)
class Sightings:
    """What the rows say of each node. One with no events is first and last seen at the log's first event."""

    events: Ints
    first: Times
    last: Times


@dataclass(frozen=True, eq=False)
class NodePairs:
    """The pairs of nodes with the most events, the busiest first."""

    source: Ints
    target: Ints
    events: Ints
    expected: Floats  # by the model, which knows no pair effects
    first: Times
    last: Times


@dataclass(frozen=True, eq=False)
class Findings:
    rhythm: str = ""  # the daily and weekly cycle, or empty if there is none
    changes: list[Change] = field(default_factory=list)  # the greatest first
    surprises: list[Surprise] = field(default_factory=list)
    levels: list[LevelWords] = field(default_factory=list)
    groups: list[GroupWords] = field(default_factory=list)
    intervals: Times | None = None  # [inner boundary, (low, high)]
    confidence: Floats | None = None  # [membership]
    within_groups: float | None = None  # the share of the events
    departures: list[str] = field(default_factory=list)  # from a model that was applied
    roles: Roles | None = None
    scales: Scales | None = None
    sightings: Sightings | None = None
    names: list[str] = field(default_factory=list)  # of the groups
    pairs: NodePairs | None = None
    node_findings: list[NodeFinding] = field(default_factory=list)  # the greatest first
    volume: Floats | None = None  # the events in each of some equal parts of the timeline
    attributes: dict[str, pl.Series] = field(default_factory=dict)  # by column: text or null for each node


Record = TypeVar("Record", Change, Surprise, NodeFinding, LevelWords, GroupWords, RoleFlow)


def read_findings(document: Document, parameters: Parameters) -> Findings | None:
    if (found := document.get("findings")) is None:
        return None
    require(isinstance(found, dict), "findings", "must be an object")
    findings = Findings(
        _read_value(found, "rhythm", str) if "rhythm" in found else "",
        _read_records(found, "changes", Change),
        _read_records(found, "surprises", Surprise),
        _read_records(found, "levels", LevelWords),
        _read_records(found, "groups", GroupWords),
        _read_numbers(found, "intervals", (len(parameters.levels) - 1, 2)),
        _read_numbers(found, "confidence", (len(parameters.memberships.node),)),
        read_number(found, "within_groups", at_least=0),
        read_texts(found, "departures", ANY) if found.get("departures") else [],
        None if found.get("roles") is None else _read_roles(found["roles"], len(parameters.nodes)),
        None if found.get("scales") is None else _read_scales(found["scales"], parameters),
        None if found.get("sightings") is None else _read_sightings(found["sightings"], parameters),
        read_texts(found, "names", parameters.n_groups) if found.get("names") else [],
        None if found.get("pairs") is None else _read_pairs(found["pairs"], parameters),
        _read_records(found, "node_findings", NodeFinding),
        read_array(found, "volume", (ANY,), 0).astype(float) if found.get("volume") else None,
        _read_attributes(found.get("attributes") or {}, len(parameters.nodes)),
    )
    whole = len(findings.levels) in (0, parameters.n_levels) and len(findings.groups) in (
        0,
        parameters.n_groups,
    )
    whole = whole and len(findings.names) <= len(findings.groups)
    require(whole, "findings", "must describe every level and group, or none")
    known = all(finding.node < len(parameters.nodes) for finding in findings.node_findings)
    require(known, "node_findings", "must be about the model's nodes")
    times = [change.time for change in findings.changes]
    stretches: list[Surprise | NodeFinding | RoleFlow] = [
        *findings.node_findings,
        *findings.surprises,
        *(findings.roles.flows if findings.roles else []),
    ]
    times += [time for stretch in stretches for time in (stretch.start, stretch.end)]
    times += [] if findings.intervals is None else findings.intervals.ravel().tolist()
    start, end = parameters.boundaries[[0, -1]].tolist()
    require(all(start <= time <= end for time in times), "findings", "must lie in the model's time")
    if findings.confidence is not None:
        chances = ((findings.confidence >= 0) & (findings.confidence <= 1)).all()
        require(chances, "confidence", "must lie between 0 and 1")
    return findings


def _read_roles(found: Any, n_nodes: int) -> Roles:
    require(isinstance(found, dict), "roles", "of the findings must be an object")
    names, days, times = (
        read_texts({name: found.get(name)}, name, ANY) for name in ("names", "days", "times")
    )
    flows, shape = _read_records(found, "flows", RoleFlow), (len(days), len(times), len(names), len(names))
    known = all(max(flow.source_role, flow.target_role) < len(names) for flow in flows)
    require(known, "flows", "must run between the roles")
    require(isinstance(found.get("directed"), bool), "directed", "of the roles must be true or false")
    role, events = (
        read_array(found, "role", (n_nodes,), below=len(names)),
        read_array(found, "events", shape, 0),
    )
    return Roles(role, found["directed"], names, days, times, events.astype(float), flows)


def _read_scales(found: Any, parameters: Parameters) -> Scales:
    require(isinstance(found, dict), "scales", "of the findings must be an object")
    gains, chosen = read_array(found, "gains", (ANY,)), _read_value(found, "chosen", int)
    most = len(parameters.nodes) + parameters.n_groups
    nesting = read_array(found, "nesting", (len(gains), len(parameters.nodes)), below=most)
    is_own = chosen < len(gains) and np.array_equal(nesting[chosen], parameters.groups)
    require(is_own, "chosen", "must be the scale that has the model's groups")
    return Scales(nesting, gains.astype(float), chosen)


def _read_sightings(found: Any, parameters: Parameters) -> Sightings:
    require(isinstance(found, dict), "sightings", "of the findings must be an object")
    events = read_array(found, "events", (len(parameters.nodes),), below=2**63)
    return Sightings(events, *_read_spans(found, len(events), parameters))


def _read_pairs(found: Any, parameters: Parameters) -> NodePairs:
    require(isinstance(found, dict), "pairs", "of the findings must be an object")
    events = read_array(found, "events", (ANY,), below=2**63)
    source, target = (
        read_array(found, end, events.shape, below=len(parameters.nodes)) for end in ("source", "target")
    )
    expected = read_array(found, "expected", events.shape, 0).astype(float)
    return NodePairs(source, target, events, expected, *_read_spans(found, len(events), parameters))


def _read_attributes(found: Any, n_nodes: int) -> dict[str, pl.Series]:
    require(isinstance(found, dict), "attributes", "of the findings must be an object")
    for name, values in found.items():
        whole = isinstance(values, list) and len(values) == n_nodes
        require(whole, "attributes", "must have a value or null for each node")
        known = [value for value in values if value is not None]
        read_texts({"attributes": [name, *known]}, "attributes", ANY)
    return {name: pl.Series(name, values, pl.String) for name, values in found.items()}


def _read_spans(found: Document, length: int, parameters: Parameters) -> tuple[Times, Times]:
    first, last = (read_array(found, name, (length,), parameters.boundaries[0]) for name in ("first", "last"))
    require(max(first.max(), last.max()) <= parameters.boundaries[-1], "last", "must lie in the model's time")
    return first, last


def _read_numbers(found: Document, name: str, shape: tuple[int, ...]) -> Floats | None:
    return np.asarray(read_array(found, name, shape)) if found.get(name) else None


def _read_records(found: Document, name: str, kind: type[Record]) -> list[Record]:
    entries, types = found.get(name, []), get_type_hints(kind)
    listed = isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)
    require(listed, name, "of the findings must be a list of objects")
    return [kind(*(_read_value(entry, f.name, types[f.name]) for f in fields(kind))) for entry in entries]


def _read_value(entry: Document, name: str, kind: type) -> Any:
    require(entry.get(name) is not None, name, "is missing from the findings")
    if kind is str:
        return read_texts({name: [entry[name]]}, name, 1)[0]
    value = read_number(entry, name)
    require(kind is float or (type(value) is int and 0 <= value < 2**63), name, "must be a whole number")
    return value
