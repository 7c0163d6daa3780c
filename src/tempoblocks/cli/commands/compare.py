"""`tempoblocks compare`."""

from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import tempoblocks as tb
from tempoblocks.cli.flags.groups import Panel
from tempoblocks.cli.flags.network import Pairs
from tempoblocks.cli.flags.output import Json, Out
from tempoblocks.cli.flags.reading import Files, Reading
from tempoblocks.cli.flags.search import Jobs, Memory
from tempoblocks.cli.folder import Folder
from tempoblocks.cli.terminal import progress_bar, say, say_json

if TYPE_CHECKING:
    import polars as pl

EXAMPLES = (
    "compare trips.csv --at 2020-03-16",
    "compare trips.csv --at 2020-03-16 --end 2020-04-01 --model result/model.json --out change",
)
PANEL = Panel("Comparison")
TABLE = "compare.csv"
KINDS = {"groups": "pairs of groups", "node": "nodes", "pair": "pairs"}
MOST_SHOWN = 6


def compare(
    files: Files,
    *,
    at: Annotated[str, PANEL.value("TIME", "Where before ends and after begins: a number, or 2024-03-05.")],
    model: Annotated[str | None, PANEL.value("FILE", "A model.json, whose groups are compared too.")] = None,
    start: Annotated[str | None, PANEL.value("TIME", "Where before begins.")] = None,
    end: Annotated[str | None, PANEL.value("TIME", "Where after ends.")] = None,
    exclude: Annotated[
        list[str] | None, PANEL.value("FROM..TO", "Time that was not observed. Repeatable.")
    ] = None,
    out: Out = None,
    json: Json = False,
    pairs: Pairs,
    reading: Reading,
    jobs: Jobs = None,
    memory: Memory = None,
) -> None:
    """Say which nodes and pairs differ between before and after a time.

    With --out, write compare.csv. With --model, the events are read as they were for it.
    """
    from tempoblocks.model.provenance import InputRecord, Provenance
    from tempoblocks.model.tables import as_csv
    from tempoblocks.pipeline.opening import opened
    from tempoblocks.pipeline.options import FitOptions

    options: dict[str, Any] = pairs.given() | {
        "start": start,
        "end": end,
        "exclude": exclude,
        "jobs": jobs,
        "memory": memory,
    }
    folder = None if out is None else Folder(out, [TABLE], [*files, *filter(None, [model])])
    known = None if model is None else tb.load(model)
    recorded = (Provenance.read(known.provenance if known else {}).input or InputRecord()).options
    with ExitStack() as until_compared, progress_bar("Reading") as progress:
        read = partial(reading.read, recorded=recorded)
        events = until_compared.enter_context(
            opened(files, FitOptions.among(options | {"progress": progress}), read)
        )
        progress("Comparing", 0, 0)
        table = tb.compare(events, at=at, model=known, **options)
    if folder:
        folder.write({TABLE: as_csv(table)})
    if json:
        say_json(table.write_json())
    else:
        _show(table)
    if folder:
        folder.announce()


def _show(table: "pl.DataFrame") -> None:
    say(table["description"][0], "bold")
    for kind, noun in KINDS.items():
        if len(rows := table.filter(kind=kind)):
            real = rows.filter("stands_out")["description"]
            say()
            say(
                f"The {noun} whose share differs most:"
                if len(real)
                else f"No {noun} differ in share beyond the log's own scatter."
            )
            for description in real.head(MOST_SHOWN):
                say(f" - {description}")
