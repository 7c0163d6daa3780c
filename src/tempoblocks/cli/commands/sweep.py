"""`tempoblocks sweep`."""

import io
from typing import TYPE_CHECKING, Any

import tempoblocks as tb
from tempoblocks.cli.flags.model import Modelling, Ranges
from tempoblocks.cli.flags.network import NetworkFlags
from tempoblocks.cli.flags.output import Json, Out
from tempoblocks.cli.flags.reading import Files, Reading
from tempoblocks.cli.flags.search import Memory, Search
from tempoblocks.cli.folder import Folder
from tempoblocks.cli.terminal import progress_bar, say, say_json, say_table

if TYPE_CHECKING:
    import polars as pl

TABLE, FIGURE = "sweep.csv", "sweep.png"
COLUMNS = {
    "groups": ("groups", "d"),
    "segments": ("segments", "d"),
    "levels": ("levels", "d"),
    "log_likelihood": ("log-likelihood", ",.1f"),
    "normalized_log_likelihood": ("normalized", ".4f"),
    "held_out": ("held out", ",.4f"),
    "bic": ("BIC", ",.1f"),
}
EXAMPLES = (
    "sweep trips.csv -R 2 -K 20 -H 1:20 --out sweep",
    "sweep contacts.csv -R 2:20:2 -K 12 -H 4",
    "sweep contacts.csv -R 5 -K 1,2,4,8,16 --json",
)


def sweep(
    files: Files,
    *,
    out: Out = None,
    json: Json = False,
    ranges: Ranges,
    modelling: Modelling,
    network: NetworkFlags,
    reading: Reading,
    search: Search,
    memory: Memory = None,
) -> None:
    """Fit a range of sizes, and say whether the network recurs.

    A RANGE is 5, 1:20 (both included), 2:20:2 or 1,2,4. Give -K, and -R or --known-groups.
    Without -H, each segment has a level of its own. With --out, write sweep.csv and sweep.png.
    """
    from tempoblocks.model.tables import as_csv
    from tempoblocks.pipeline.opening import opened
    from tempoblocks.pipeline.options import FitOptions

    options: dict[str, Any] = ranges.sizes() | modelling.given() | network.given() | search.given()
    folder = None if out is None else Folder(out, [TABLE, FIGURE], files)
    keeping = {"memory": memory, "jobs": search.jobs, "scheduler": search.scheduler}
    with (
        progress_bar("Reading") as progress,
        opened(files, FitOptions.among(keeping | {"progress": progress}), reading.read) as events,
    ):
        progress("Preparing", 0, 0)
        table = tb.sweep(events, **options, memory=memory, progress=progress).fill_nan(None)
        if folder:
            progress("Writing", 0, 0)
            folder.write({TABLE: as_csv(table), FIGURE: _draw(table)})
    if json:
        say_json(table.to_dicts())
    else:
        say(f"Read {events.origin.description.rstrip('.')}.", "dim")
        _describe(table)
    if folder:
        folder.announce()


def _draw(table: "pl.DataFrame") -> bytes:
    from matplotlib.figure import Figure

    figure, image = Figure(figsize=(7, 4.2), layout="constrained"), io.BytesIO()
    tb.plots.sweep(table, ax=figure.subplots())
    figure.savefig(image, format="png", dpi=160)
    return image.getvalue()


def _describe(table: "pl.DataFrame") -> None:
    from tempoblocks.selection.recurrence import recurrence

    rows = [
        ["-" if row[name] is None else format(row[name], form) for name, (_, form) in COLUMNS.items()]
        for row in table.iter_rows(named=True)
    ]
    say()
    say_table([title for title, _ in COLUMNS.values()], rows)
    if sentences := recurrence(table):
        say()
    for sentence in sentences:
        say(sentence)
