"""Reading a model's provenance, of which any part may be absent."""

import shlex
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from tempoblocks.model.model import Model
from tempoblocks.present.wording import plain, sentence

CHOICES = {
    "groups": "Groups",
    "segments": "Segments",
    "levels": "Levels",
    "degree_corrected": "Degree correction",
}
SHORT_FLAGS = {"groups": "-R", "segments": "-K", "levels": "-H"}
NEGATIONS = {"degree_corrected": "--no-degree-corrected", "day_first": "--month-first"}
IN_MEMORY = "<in memory>"


class Candidate(NamedTuple):
    label: str
    held_out: float
    error: float
    chosen: bool


class Choice(NamedTuple):
    """A size that was chosen from the data."""

    title: str
    chosen: str
    reason: str
    candidates: list[Candidate]

    def labelled(self, most: int) -> range:
        """Return the indices of evenly spaced candidates to name on an axis, the chosen one among them."""
        step = max(1, -(-len(self.candidates) // most))
        chosen = next((index for index, candidate in enumerate(self.candidates) if candidate.chosen), 0)
        return range(chosen % step, len(self.candidates), step)


def lookup(source: Any, *path: str, kind: Any = object) -> Any:
    """Follow keys, and return None if one is missing or the value is of another kind."""
    for key in path:
        source = source.get(key) if isinstance(source, Mapping) else None
    return source if isinstance(source, kind) else None


def texts(source: Any, *path: str) -> list[str]:
    return list(dict.fromkeys(map(plain, lookup(source, *path, kind=list | tuple) or ())))


def is_applied(model: Model) -> bool:
    return bool(lookup(model.provenance, "call") == "apply")


def choices(model: Model) -> list[Choice]:
    records = {keyword: lookup(model.provenance, "selection", keyword, kind=Mapping) for keyword in CHOICES}
    return [_choice(keyword, record) for keyword, record in records.items() if record]


def repeating_flags(model: Model) -> str:
    """Return the flags that ask for this model's sizes outright."""
    corrected = model.parameters.activity is not None
    sizes = {"groups": model.n_groups, "segments": model.n_segments, "levels": model.n_levels}
    if model.parameters.group_labels:
        del sizes["groups"]
    return " ".join(_flags(sizes | {"degree_corrected": corrected}))


def command(model: Model) -> str | None:
    """Return the command that makes this model again, or the Python call if no command can."""
    call = lookup(model.provenance, "call")
    if call not in ("fit", "segment", "apply"):
        return None
    files = [str(file) for file in lookup(model.provenance, "input", "files", kind=list | tuple) or ()]
    reading = dict(lookup(model.provenance, "input", "options", kind=Mapping) or {})
    options = dict(lookup(model.provenance, "options", kind=Mapping) or {})
    if not files or call == "segment" or IN_MEMORY in options.values():
        arguments = ["model", "events"] if call == "apply" else ["events"]
        arguments += [
            f"{key}={'...' if value == IN_MEMORY else repr(value)}" for key, value in options.items()
        ]
        return plain(f"tempoblocks.{call}({', '.join(arguments)})", 20_000)
    paths = [f"./{file}" if file.startswith("-") and file != "-" else file for file in files]
    words = ["tempoblocks", call, *(["MODEL"] if call == "apply" else []), *paths, *_flags(reading | options)]
    return " ".join(map(_quote, words))


def _quote(word: str) -> str:
    if plain(word, 100_000) == word:
        return shlex.quote(word)
    # A tab or a control code does not survive being shown and copied, so write it as Bash reads it.
    return "$'" + plain(word.replace("\\", "\\\\").replace("'", "\\'"), 100_000) + "'"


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


def _choice(keyword: str, record: Mapping[str, Any]) -> Choice:
    scores = [
        score
        for score in lookup(record, "scores", kind=list | tuple) or ()
        if all(lookup(score, key, kind=int | float) is not None for key in ("value", "held_out"))
    ]
    chosen = record.get("chosen")
    candidates = [
        Candidate(
            _label(score["value"]),
            score["held_out"],
            abs(lookup(score, "error", kind=int | float) or 0),
            score["value"] == chosen,
        )
        for score in sorted(scores, key=lambda score: score["value"])
    ]
    reason = sentence(plain(record.get("reason") or ""))
    return Choice(CHOICES[keyword], _label(chosen), reason, candidates)


def _label(value: object) -> str:
    return (
        ("on" if value else "off") if isinstance(value, bool) else "?" if value is None else plain(value, 12)
    )
