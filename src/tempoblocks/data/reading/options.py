"""The reading options, checked once."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from tempoblocks.data.timeaxis import PER_SECOND
from tempoblocks.data.zones import zone_named
from tempoblocks.errors import InputError

Column = str | int
ROLES = ("source", "target", "time", "count")
FILE, FOLDER = "@file", "@folder"  # columns that hold the name of a row's file, and of its folder
TIME_FORMS = {"day_first", "month_first", "time_format", "time_unit"}  # one of them replaces any other

SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
_SPELLINGS = SEPARATORS | {"\\t": "\t", "spaces": " ", "whitespace": " "}


@dataclass(frozen=True)
class ReadingOptions:
    source: Column | None = None
    target: Column | None = None
    time: Column | None = None
    count: Column | None = None
    day_first: bool = False
    month_first: bool = False
    time_format: str | None = None
    time_unit: str | None = None
    timezone: str | None = None
    separator: str | None = None
    encoding: str | None = None
    split: str | None = None
    missing: tuple[str, ...] = ()
    skip_bad_rows: bool = False
    numeric_ids: bool = False
    drop_duplicates: bool = False

    def __post_init__(self) -> None:
        if self.day_first and self.month_first:
            raise InputError("--day-first and --month-first contradict each other. Pass only one.")
        if self.time_format is not None and self.time_unit is not None:
            raise InputError("--time-format is for written dates and --time-unit for numbers. Pass only one.")
        if self.time_unit is not None and self.time_unit not in PER_SECOND:
            raise InputError(f'--time-unit: "{self.time_unit}" is not a unit. Give s, ms, us or ns.')
        if self.separator is not None and (not self.separator or set(self.separator) & set('"\r\n')):
            raise InputError(
                f"--separator: {self.separator!r} cannot separate fields. "
                f"Give a character, or one of {', '.join(SEPARATORS)}."
            )
        if self.split is not None and not (isinstance(self.split, str) and self.split):
            raise InputError(f"--split: {self.split!r} cannot separate targets. Give the text between them.")
        if self.timezone is not None:
            _check_zone(self.timezone)
        if self.encoding is not None:
            _check_encoding(self.encoding)

    @property
    def delimiter(self) -> str | None:
        """The text between fields, however `separator` spells it."""
        return self.separator and _SPELLINGS.get(self.separator.lower(), self.separator)

    @property
    def between_targets(self) -> str | None:
        """The text between the targets in one cell, however `split` spells it."""
        return self.split and _SPELLINGS.get(self.split.lower(), self.split)

    @property
    def columns(self) -> dict[str, Column]:
        return {role: column for role in ROLES if (column := getattr(self, role)) is not None}

    @property
    def names(self) -> list[str]:
        """The columns that were given by name, which the header must therefore hold."""
        names = (name for name in self.columns.values() if isinstance(name, str) and not name.isdecimal())
        return [name for name in names if not {FILE, FOLDER} & set(name.split("+"))]

    @property
    def pieces(self) -> set[str]:
        """The columns as they were given, and both halves of any DATE+TIME."""
        return {piece for name in map(str, self.columns.values()) for piece in (name, *name.split("+"))}

    def given(self) -> dict[str, Any]:
        """Return the options that differ from their defaults, as JSON values."""
        values = {f.name: value for f in fields(self) if (value := getattr(self, f.name)) != f.default}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}


def saved_options(recorded: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the `given` options, with those `recorded` in a model that they do not override.

    The latter are brought to their types, as a newer version or a hand may have written them.
    """
    overridden = TIME_FORMS if TIME_FORMS & given.keys() else set()
    options: dict[str, Any] = {}
    for field in fields(ReadingOptions):
        if (value := recorded.get(field.name)) is None or field.name in overridden:
            continue
        if field.name == "missing":
            options[field.name] = list(map(str, value if isinstance(value, list) else [value]))
        else:
            options[field.name] = bool(value) if field.default is False else str(value)
    return {**options, **given}


def _check_zone(zone: str) -> None:
    try:
        zone_named(str(zone))
    except ValueError:
        raise InputError(
            f'--timezone: "{zone}" is not a time zone. Give a name like Europe/Helsinki, or UTC, or +02:00.'
        ) from None


def _check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)  # unlike a look-up, this refuses codecs that are not for text
        codecs.getincrementaldecoder(encoding)
    except (LookupError, ValueError):
        raise InputError(
            f'--encoding: "{encoding}" is not an encoding. Give a name like utf-8, cp1250 or shift-jis.'
        ) from None
