"""How a model was made: the choices behind its sizes, and the command that repeats it."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from tempoblocks.model import Model
from tempoblocks.model.findings import Findings
from tempoblocks.model.provenance import ChoiceRecord, InputRecord, Provenance
from tempoblocks.shell import command_line
from tempoblocks.wording.groups import only_sides
from tempoblocks.wording.text import plain, sentence

CHOICES = {
    "groups": "Groups",
    "segments": "Segments",
    "levels": "Levels",
    "degree_corrected": "Degree correction",
}
MEASURES = {
    "unseen_gain": "gain on unseen pairs, in nats",
    "held_out": "held-out gain per event",
    "evidence": "evidence, in nats",
}
SHORT_FLAGS = {"groups": "-R", "segments": "-K", "levels": "-H"}
NEGATIONS = {
    "degree_corrected": "--no-degree-corrected",
    "echoes": "--no-echoes",
    "pair_effects": "--no-pair-effects",
    "turnover": "--no-turnover",
    "switching": "--no-switching",
    "day_first": "--month-first",
}
COMPARED = ("start", "end", "exclude", "self_loops")  # the options of a fit that `compare` has too
IN_MEMORY = "<in memory>"


class ScoredSize(NamedTuple):
    label: str
    score: float
    error: float
    chosen: bool


class ChoiceSummary(NamedTuple):
    """A size that was chosen from the data."""

    title: str
    chosen: str
    reason: str
    measure: str  # what the scores are
    candidates: list[ScoredSize]

    def labelled(self, most: int) -> range:
        """Return the indices of evenly spaced candidates to name on an axis, the chosen one among them."""
        step = max(1, -(-len(self.candidates) // most))
        chosen = next((index for index, candidate in enumerate(self.candidates) if candidate.chosen), 0)
        return range(chosen % step, len(self.candidates), step)


def provenance_of(model: Model) -> Provenance:
    return Provenance.read(model.provenance)


def choices(model: Model) -> list[ChoiceSummary]:
    records = provenance_of(model).selection or {}
    found = {key: _choice(key, records[key]) for key in dict(CHOICES, **records) if key in records}
    if "groups" in found and only_sides(model.parameters):
        found["groups"] = found["groups"]._replace(chosen="none within the sides")
    return list(found.values())


def repeating_flags(model: Model) -> str:
    """Return the flags that ask for this model's sizes outright, and lead the search the same way."""
    parameters, provenance, found = model.parameters, provenance_of(model), model.findings or Findings()
    groups = {} if parameters.group_labels else {"groups": model.n_groups}
    if (scale := provenance.options.get("scale")) is not None:
        groups = {"scale": scale}
    timeline = {"segments": model.n_segments, "levels": model.n_levels}
    ingredients = {
        "echoes": parameters.echoes,
        "pair_effects": provenance.ties or found.scales,
        "roles": found.roles,
        **(provenance.looked_for or {}),
    }
    # With --scale a size is left out, so what was switched off would be on again.
    switches = {
        name: False for name in NEGATIONS if "scale" in groups and provenance.options.get(name) is False
    }
    switches |= {name: True for name, used in ingredients.items() if used}
    return " ".join(
        _flags(groups | timeline | {"degree_corrected": parameters.activity is not None} | switches)
    )


def command(model: Model) -> str | None:
    """Return the command that makes this model again, or the Python call if no command can."""
    provenance = provenance_of(model)
    is_known = provenance.call in ("fit", "segment", "apply")
    return _call(provenance.call, provenance.options, provenance.input) if is_known else None


def comparing_command(model: Model, time: float) -> str:
    """Return the command that compares the events around a change, as far as the changes before and after."""
    parameters, provenance = model.parameters, provenance_of(model)
    others = [change.time for change in model.findings.changes] if model.findings else []
    times = {
        "at": time,
        "start": max((other for other in others if other < time), default=None),
        "end": min((other for other in others if other > time), default=None),
    }
    options = {name: provenance.options[name] for name in COMPARED if name in provenance.options}
    options |= {"directed": parameters.directed, "bipartite": parameters.sides is not None}
    for name, edge in times.items():
        if edge is not None:
            options[name] = (
                parameters.time.show(edge).replace(" ", "T").removesuffix("T00:00:00")
                if parameters.time.dates
                else edge
            )
    return _call(
        "compare", {name: value for name, value in options.items() if value is not False}, provenance.input
    )


def _call(call: str, options: Mapping[str, Any], read: InputRecord | None) -> str:
    if not (read and read.files) or call == "segment" or IN_MEMORY in options.values():
        arguments = ["model", "events"] if call == "apply" else ["events"]
        arguments += [
            f"{key}={'...' if value == IN_MEMORY else repr(value)}" for key, value in options.items()
        ]
        return plain(f"tempoblocks.{call}({', '.join(arguments)})", 20_000)
    paths = [f"./{file}" if file.startswith("-") and file != "-" else file for file in read.files]
    flags = _flags({**read.options, **options})
    return command_line(["tempoblocks", call, *(["MODEL"] if call == "apply" else []), *paths, *flags])


def _flags(options: Mapping[str, Any]) -> Iterator[str]:
    for keyword, given in options.items():
        flag = SHORT_FLAGS.get(keyword, "--" + keyword.replace("_", "-"))
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is True:
                yield flag
            elif value is False and keyword in NEGATIONS:
                yield NEGATIONS[keyword]
            elif value is not None and value is not False:
                yield from [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]


def _choice(keyword: str, record: ChoiceRecord) -> ChoiceSummary:
    measure = next((key for score in record.scores for key in score if key not in ("value", "error")), "")
    scores = sorted((s for s in record.scores if {"value", measure} <= s.keys()), key=lambda s: s["value"])
    candidates = [
        ScoredSize(_label(s["value"]), s[measure], abs(s.get("error", 0)), s["value"] == record.chosen)
        for s in scores
    ]
    title = CHOICES.get(keyword) or plain(keyword, 40).replace("_", " ").capitalize()
    name = MEASURES.get(measure) or plain(measure, 40).replace("_", " ")
    return ChoiceSummary(title, _label(record.chosen), sentence(plain(record.reason)), name, candidates)


def _label(value: object) -> str:
    return (
        ("on" if value else "off") if isinstance(value, bool) else "?" if value is None else plain(value, 12)
    )
