"""`tempoblocks simulate`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO

import typer

import tempoblocks as tb
from tempoblocks.cli.flags.model import PANEL, DegreeCorrected, MinDuration, SizeFlags
from tempoblocks.cli.flags.network import Pairs, TimelineFlags
from tempoblocks.cli.flags.output import Json, RequiredOut
from tempoblocks.cli.flags.search import Seed
from tempoblocks.cli.folder import Folder
from tempoblocks.cli.results import show
from tempoblocks.cli.terminal import ShowProgress, progress_bar, say, say_json
from tempoblocks.shell import command_line

if TYPE_CHECKING:
    from pathlib import Path

    from tempoblocks.data.events import Events
    from tempoblocks.model import Model

TRUTH, PARTS = "truth.json", "events"
BYTES_PER_EVENT = 10  # in Parquet, at least
ROWS_AT_ONCE = 1_000_000
EXAMPLES = (
    "simulate --out sim",
    "simulate --nodes 500 -R 5 -K 12 -H 4 --events 1000000 --out sim",
    "simulate result/model.json --seed 1 --out replica",
)


def simulate(
    model: Annotated[
        str | None, typer.Argument(metavar="[MODEL]", help="A saved model to draw from; else a random one.")
    ] = None,
    *,
    out: RequiredOut,
    json: Json = False,
    nodes: Annotated[int | None, PANEL.value("N", "The number of nodes.")] = None,
    events: Annotated[int | None, PANEL.value("N", "The number of events to draw.")] = None,
    sizes: SizeFlags,
    degree_corrected: DegreeCorrected = None,
    min_duration: MinDuration = None,
    echoes: Annotated[bool | None, PANEL.switch("--echoes", "Draw a saved model's echoes too.")] = None,
    parquet: Annotated[
        bool, PANEL.switch("--parquet", "Write Parquet parts in events/, at any size.")
    ] = False,
    pairs: Pairs,
    timeline: TimelineFlags,
    seed: Seed = 0,
) -> None:
    """Draw events from a random or a saved model.

    Write events.csv, and the true model as truth.json.
    A random model has 60 nodes, 3 groups, 4 segments, 3 levels and 100,000 events, unless told otherwise.
    """
    from tempoblocks.model import as_json

    saved = None if model is None else tb.load(model)
    name = PARTS if parquet else _name_events(saved)
    folder = Folder(out, [TRUTH] if parquet else [name, TRUTH], [] if model is None else [model])
    options = sizes.given() | pairs.given() | timeline.given()
    options |= {"nodes": nodes, "events": events, "min_duration": min_duration, "seed": seed}
    options |= {"degree_corrected": bool(degree_corrected), "echoes": bool(echoes)}
    with progress_bar("Drawing") as progress:
        if parquet:
            truth = _write_parts(folder, saved, options, progress)
        else:
            drawn, truth = tb.simulate(saved, **options)
            progress("Writing", 0, 0)
            folder.write({name: partial(_write_events, drawn), TRUTH: as_json(truth).encode()})
    folder.point_out("events.csv", "events.txt", PARTS)
    if json:
        say_json(as_json(truth))
    else:
        show(truth)
        say()
        say(f"To find this model again: {_fit_command(folder.path / name, truth)}")
    folder.announce()


def _name_events(model: "Model | None") -> str:
    """Names must stay exact here, so keep the file from spreadsheets if one of them looks like a formula."""
    import polars as pl

    from tempoblocks.spreadsheet import defuse

    if model and pl.select((defuse(names := pl.lit(model.parameters.nodes)) != names).any()).item():
        return "events.txt"
    return "events.csv"


def _write_events(events: "Events", file: BinaryIO) -> None:
    """Write times as the model's own numbers, which loses nothing."""
    import polars as pl

    for first in range(0, len(events), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        source, target = (events.names.gather(ends[rows]) for ends in (events.source, events.target))
        table = pl.DataFrame({"source": source, "target": target, "time": events.time[rows]})
        file.write(table.write_csv(include_header=not first).encode())


def _write_parts(
    folder: Folder, saved: "Model | None", options: dict[str, Any], progress: ShowProgress
) -> "Model":
    from tempoblocks.model import as_json
    from tempoblocks.simulation import plan
    from tempoblocks.simulation.parts import ParquetParts

    planned = plan(saved, **options)
    folder.require_room(BYTES_PER_EVENT * (planned.n_events or 0), "Give fewer --events, or another --out.")
    parts = ParquetParts(planned, options["echoes"])
    drawn = iter(parts)

    def write(number: int, file: BinaryIO) -> None:
        progress("Drawing", number, parts.n_parts)
        file.write(next(drawn))

    # The parts of an earlier, longer log would be read with these.
    contents: dict[str, Any] = {
        f"{PARTS}/{path.name}": None for path in (folder.path / PARTS).glob("part-*.parquet")
    }
    for number in range(parts.n_parts):
        contents.pop(name := f"{PARTS}/part-{number:05}.parquet", None)
        contents[name] = partial(write, number)
    folder.write(contents | {TRUTH: lambda file: file.write(as_json(parts.truth()).encode())})
    folder.names = [PARTS, TRUTH]
    return parts.truth()


def _fit_command(path: "Path", truth: "Model") -> str:
    parameters = truth.parameters
    switches = {
        "--directed": parameters.directed,
        "--bipartite": parameters.sides is not None,
        "--self-loops": parameters.self_loops,
        f"--time-unit={parameters.time.unit}": parameters.time.dates,
        f"--timezone={parameters.time.zone}": parameters.time.dates and parameters.time.zone,
        f"--resolution={parameters.resolution}": parameters.resolution,
    }
    inner = parameters.observed.ravel().tolist()[1:-1]
    gaps = [f"--exclude={a}..{b}" for a, b in zip(inner[::2], inner[1::2], strict=True) if a < b]
    return command_line(["tempoblocks", "fit", str(path), *(s for s, on in switches.items() if on), *gaps])
