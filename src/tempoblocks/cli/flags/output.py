"""What to print, and where to write."""

from dataclasses import dataclass
from typing import Annotated

from tempoblocks.cli.flags.groups import Flags, Panel

PANEL = Panel("Output")
_OUT = PANEL.value("DIR", "The folder to write into. It is made if need be.")

Out = Annotated[str | None, _OUT]
RequiredOut = Annotated[str, _OUT]
Title = Annotated[
    str | None, PANEL.value("TEXT", "The report's title. By default the name of the file, or of its folder.")
]
Json = Annotated[bool, PANEL.switch("--json", "Print the result as JSON, not a summary.")]
Verbose = Annotated[bool, PANEL.switch("--verbose", "Also print the levels, the groups and the reasons.")]


@dataclass(frozen=True)
class Output(Flags):
    out: Out = None
    no_report: Annotated[bool, PANEL.switch("--no-report", "Do not write report.html.")] = False
    title: Title = None
    json: Json = False
    verbose: Verbose = False
