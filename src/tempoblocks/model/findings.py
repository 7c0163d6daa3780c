"""What was found in a model's events, as the model keeps it. `tempoblocks.findings` computes it."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, get_type_hints

import numpy as np

from tempoblocks.arrays import Floats, Times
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
class LevelWords:
    when: str
    description: str


@dataclass(frozen=True)
class GroupWords:
    facts: str  # the attributes that mark its members, or empty
    habits: str  # whom they meet, and when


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


Record = TypeVar("Record", Change, Surprise, LevelWords, GroupWords)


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
    )
    whole = len(findings.levels) in (0, parameters.n_levels) and len(findings.groups) in (
        0,
        parameters.n_groups,
    )
    require(whole, "findings", "must describe every level and group, or none")
    times = [change.time for change in findings.changes]
    times += [time for surprise in findings.surprises for time in (surprise.start, surprise.end)]
    times += [] if findings.intervals is None else findings.intervals.ravel().tolist()
    start, end = parameters.boundaries[[0, -1]].tolist()
    require(all(start <= time <= end for time in times), "findings", "must lie in the model's time")
    if findings.confidence is not None:
        chances = ((findings.confidence >= 0) & (findings.confidence <= 1)).all()
        require(chances, "confidence", "must lie between 0 and 1")
    return findings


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
