"""Handing over a model, as `fit`, `demo` and `apply` do."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from rich.console import Console

from tempoblocks.cli.flags.output import Output
from tempoblocks.cli.folder import Folder
from tempoblocks.cli.terminal import progress_bar, say_json

if TYPE_CHECKING:
    from tempoblocks.data.events import Events
    from tempoblocks.model import Model
    from tempoblocks.present.matching import MatchedEvents

MODEL, REPORT = "model.json", "report.html"
TABLES = {
    f"{name}.csv": name
    for name in (
        *("groups", "memberships", "segments", "rates", "levels", "scales", "nesting"),
        *("changes", "surprises", "boundaries", "roles", "flows"),
        *("group_names", "pairs", "node_findings"),
    )
}


class Results:
    """Make one before the work begins, so that a bad `--out` costs no time."""

    def __init__(self, output: Output, inputs: Iterable[str] = ()) -> None:
        self.output = output
        names = [MODEL, *TABLES] if output.no_report else [MODEL, *TABLES, REPORT]
        self.folder = None if output.out is None else Folder(output.out, names, inputs)

    def deliver(self, model: "Model", events: "Events") -> None:
        """Write the files first, so that a reader who closes the pipe still gets them."""
        from tempoblocks.model import as_json

        if self.folder:
            with progress_bar("Writing"):
                self.folder.write(self._contents(model, events))
            self.folder.point_out(REPORT)
        if self.output.json:
            say_json(as_json(model))
        else:
            show(model, self.output.verbose)

    def announce(self) -> None:
        if self.folder:
            self.folder.announce()

    def _contents(self, model: "Model", events: "Events") -> dict[str, bytes]:
        from tempoblocks.model import as_json
        from tempoblocks.model.tables import as_csv
        from tempoblocks.present.matching import explain

        contents = {
            name: as_csv(getattr(model, table), model.parameters.time.zone) for name, table in TABLES.items()
        }
        if not self.output.no_report:
            contents[REPORT] = report_page(explain(model, events), events, self.output.title)
        return {MODEL: as_json(model).encode(), **contents}


def report_page(matched: "MatchedEvents", events: "Events", title: str | None) -> bytes:
    from tempoblocks.present.report.page import page_of

    return page_of(matched, events, title).encode(errors="backslashreplace")


def show(model: "Model", verbose: bool = True) -> None:
    from tempoblocks.present.summary import print_summary

    print_summary(model, Console(), verbose)
