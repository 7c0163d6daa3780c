"""The sizes and the kind of model."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from tempoblocks.cli.flags.groups import Flags, Panel
from tempoblocks.errors import InputError

PANEL = Panel("Model")
MOST_SIZES = 1000
SIZES = {
    "groups": ("-R", "Groups of nodes that behave alike."),
    "segments": ("-K", "Stretches of time."),
    "levels": ("-H", "Regimes that the segments share."),
}


def _size(name: str, metavar: str) -> Any:
    letter, meaning = SIZES[name]
    return PANEL.value(metavar, meaning, f"--{name}", letter)


ModelFile = Annotated[str, typer.Argument(metavar="MODEL", help="A saved model.json.")]
Segments = Annotated[int | None, _size("segments", "N")]
DegreeCorrected = Annotated[
    bool | None,
    PANEL.switch("--degree-corrected/--no-degree-corrected", "Give each node an activity of its own."),
]
Attributes = Annotated[
    str | None, PANEL.value("FILE", "Describe the groups by a table of facts about the nodes.")
]
FindRoles = Annotated[
    bool | None, PANEL.switch("--roles/--no-roles", "Look for roles: who is active when, and which way.")
]
Scale = Annotated[int | None, PANEL.value("N", "Take this scale of the groups, from 0 for the coarsest.")]
MinDuration = Annotated[str | None, PANEL.value("DURATION", "The shortest segment: 300, 15m, 2d.")]


@dataclass(frozen=True)
class SizeFlags(Flags):
    groups: Annotated[int | None, _size("groups", "N")] = None
    segments: Segments = None
    levels: Annotated[int | None, _size("levels", "N")] = None


@dataclass(frozen=True)
class Ranges(Flags):
    groups: Annotated[str | None, _size("groups", "RANGE")] = None
    segments: Annotated[str | None, _size("segments", "RANGE")] = None
    levels: Annotated[str | None, _size("levels", "RANGE")] = None

    def sizes(self) -> dict[str, list[int]]:
        return {name: read_range(text, f"--{name}") for name, text in self.given().items()}


@dataclass(frozen=True)
class Modelling(Flags):
    degree_corrected: DegreeCorrected = None
    echoes: Annotated[
        bool | None, PANEL.switch("--echoes/--no-echoes", "Discount repeats, replies and copies.")
    ] = None
    pair_effects: Annotated[
        bool | None, PANEL.switch("--pair-effects/--no-pair-effects", "Allow for pairs that meet often.")
    ] = None
    turnover: Annotated[
        bool | None, PANEL.switch("--turnover/--no-turnover", "Nodes may join and leave.")
    ] = None
    switching: Annotated[
        bool | None, PANEL.switch("--switching/--no-switching", "Nodes may change group.")
    ] = None
    known_groups: Annotated[str | None, PANEL.value("FILE", "Fix the groups: a table of name and label.")] = (
        None
    )
    min_duration: MinDuration = None
    theta: Annotated[float | None, PANEL.value("NUMBER", "Prior events, added to every count.")] = None
    eta: Annotated[float | None, PANEL.value("NUMBER", "Prior exposure, added to every exposure.")] = None


def read_range(text: str, flag: str) -> list[int]:
    """Read a list of sizes, each `N`, `FIRST:LAST` or `FIRST:LAST:STEP`. LAST is included."""
    sizes: set[int] = set()
    for part in text.split(","):
        written = re.fullmatch(r"(\d{1,18})(?::(\d{1,18})(?::(\d{1,18}))?)?", part.strip())
        if not written:
            raise InputError(f'{flag}: cannot read "{text}" as sizes. Write 5, 1:20, 2:20:2 or 1,2,4.')
        first, last, step = int(written[1]), int(written[2] or written[1]), int(written[3] or 1)
        if not (1 <= first <= last and step):
            raise InputError(f'{flag}: "{part}" is not a range of sizes. Count upwards from 1 or more.')
        sizes.update(range(first, last + 1, step)[: MOST_SIZES + 1])
        if len(sizes) > MOST_SIZES:
            raise InputError(
                f'{flag}: "{text}" holds over {MOST_SIZES:,} sizes. Add a step: FIRST:LAST:STEP.'
            )
    return sorted(sizes)
