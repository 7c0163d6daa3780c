"""Which pairs may interact, which events count, and when the clock runs."""

from dataclasses import dataclass
from typing import Annotated

from tempoblocks.cli.flags.groups import Flags, Panel

PANEL = Panel("Network")

Roster = Annotated[
    str | None, PANEL.value("FILE", "Nodes to include even without events, with any start and end.")
]


@dataclass(frozen=True)
class Pairs(Flags):
    directed: Annotated[bool, PANEL.switch("--directed", "Tell source from target, as in mail.")] = False
    bipartite: Annotated[bool, PANEL.switch("--bipartite", "Sources and targets are two kinds of node.")] = (
        False
    )
    self_loops: Annotated[bool, PANEL.switch("--self-loops", "Keep events from a node to itself.")] = False


@dataclass(frozen=True)
class TimelineFlags(Flags):
    start: Annotated[
        str | None, PANEL.value("TIME", "When observation began: a number, or 2024-03-05T09:30.")
    ] = None
    end: Annotated[str | None, PANEL.value("TIME", "When observation ended.")] = None
    exclude: Annotated[
        list[str] | None, PANEL.value("FROM..TO", "Time that was not observed. Repeatable.")
    ] = None
    resolution: Annotated[
        str | None, PANEL.value("STEP", "The width of a tick: 20s, 1h, day, month, year, or 0 for instants.")
    ] = None


@dataclass(frozen=True)
class NetworkFlags(TimelineFlags, Pairs):
    roster: Roster = None
    merge_repeats: Annotated[
        str | None, PANEL.value("DURATION", "Count a pair's events this close together as one: 300, 90s, 1h.")
    ] = None
