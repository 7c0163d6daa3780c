"""Where the events are, and how to read them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tempoblocks.cli.flags.groups import Flags, Panel

if TYPE_CHECKING:
    from tempoblocks.data.events import Events

PANEL = Panel("Reading")

Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE...",
        help="Tables of source, target and time, or folders of them: one log. - is standard input.",
    ),
]


@dataclass(frozen=True)
class Reading(Flags):
    source: Annotated[
        str | None, PANEL.value("COLUMN", "The sources: a name, a position from 1, @file or @folder.")
    ] = None
    target: Annotated[str | None, PANEL.value("COLUMN", "The targets.")] = None
    time: Annotated[str | None, PANEL.value("COLUMN", "The times. DATE+TIME joins two columns.")] = None
    count: Annotated[str | None, PANEL.value("COLUMN", "How many events each row stands for.")] = None
    day_first: Annotated[bool, PANEL.switch("--day-first", "Read 03/04/2024 as 3 April.")] = False
    month_first: Annotated[bool, PANEL.switch("--month-first", "Read 03/04/2024 as 4 March.")] = False
    time_format: Annotated[str | None, PANEL.value("FORMAT", "The form of the dates: '%d.%m.%Y %H:%M'.")] = (
        None
    )
    time_unit: Annotated[
        str | None, PANEL.value("UNIT", "Read numbers as Unix times in s, ms, us or ns.")
    ] = None
    timezone: Annotated[
        str | None, PANEL.value("ZONE", "The zone of the times: Europe/Helsinki, +02:00.")
    ] = None
    separator: Annotated[
        str | None, PANEL.value("TEXT", "What is between fields: a character, tab or space.")
    ] = None
    encoding: Annotated[str | None, PANEL.value("NAME", "The text encoding: utf-8, cp1250.")] = None
    split: Annotated[str | None, PANEL.value("TEXT", "What is between several targets in one cell: ';'.")] = (
        None
    )
    missing: Annotated[
        list[str] | None, PANEL.value("TEXT", "A value that means none, such as NA. Repeatable.")
    ] = None
    skip_bad_rows: Annotated[bool, PANEL.switch("--skip-bad-rows", "Skip and count malformed rows.")] = False
    numeric_ids: Annotated[bool, PANEL.switch("--numeric-ids", "Take 7, 007 and 7.0 for one node.")] = False
    drop_duplicates: Annotated[
        bool, PANEL.switch("--drop-duplicates", "Count once the rows that overlapping exports repeat.")
    ] = False

    def read(self, files: list[str], recorded: Mapping[str, Any] | None = None, **keeping: Any) -> "Events":
        """Read the files under these flags, and under the `recorded` options that they do not override."""
        from tempoblocks.data.reading import read_for_network
        from tempoblocks.data.reading.options import saved_options

        return read_for_network(
            files[0] if len(files) == 1 else files, **saved_options(recorded or {}, self.given()), **keeping
        )
