"""`tempoblocks watch`."""

from contextlib import closing
from json import dumps
from typing import Annotated

import typer

import tempoblocks as tb
from tempoblocks.cli.flags.groups import Panel
from tempoblocks.cli.flags.model import ModelFile
from tempoblocks.cli.flags.output import PANEL as OUTPUT
from tempoblocks.cli.flags.reading import Reading
from tempoblocks.cli.terminal import say, say_json

PANEL = Panel("Watching")
EXAMPLES = (
    "watch result/model.json live.csv",
    "watch result/model.json - --json --lateness 5m --wall-clock",
)


def watch(
    model: ModelFile,
    file: Annotated[str, typer.Argument(metavar="FILE", help="A log that grows. - is standard input.")],
    *,
    json: Annotated[bool, OUTPUT.switch("--json", "Print each record as a line of JSON.")] = False,
    false_alarms: Annotated[
        float, PANEL.value("N", "The most false records to expect in a span as long as the model's.")
    ] = 0.1,
    lateness: Annotated[str, PANEL.value("DURATION", "How late a row may come and be put in order.")] = "0",
    wall_clock: Annotated[bool, PANEL.switch("--wall-clock", "Notice a silence while it lasts.")] = False,
    resolution: Annotated[str | None, PANEL.value("STEP", "The width of a tick; else the model's.")] = None,
    reading: Reading,
) -> None:
    """Follow a live log, and report each change of level and each surprise.

    The rows are read as they were for the model, unless a reading flag says otherwise.
    A file is followed through rotation until Ctrl-C, and standard input until it ends.
    """
    from tempoblocks.watching import watch_file

    known = tb.load(model)
    show = known.parameters.time.show
    records = watch_file(
        known,
        file,
        reading.given(),
        false_alarms=false_alarms,
        lateness=lateness,
        wall_clock=wall_clock,
        resolution=resolution,
    )
    with closing(records):  # so that the tally of skipped rows is given however the watch ends
        for record in records:
            if json:
                say_json(dumps(record))
            else:
                what = f"level {record['level']}" if record["kind"] == "level" else "surprise"
                began, known_at = show(record["time"]), show(record["known_at"])
                say(f"{began}  {what}: {record['description']} Known at {known_at}.")
