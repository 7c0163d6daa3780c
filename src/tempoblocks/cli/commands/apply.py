"""`tempoblocks apply`."""

from contextlib import ExitStack
from functools import partial

import tempoblocks as tb
from tempoblocks.cli.flags.model import Attributes, MinDuration, ModelFile, Segments
from tempoblocks.cli.flags.network import Roster, TimelineFlags
from tempoblocks.cli.flags.output import Output
from tempoblocks.cli.flags.reading import Files, Reading
from tempoblocks.cli.flags.search import Memory
from tempoblocks.cli.results import Results
from tempoblocks.cli.terminal import progress_bar

EXAMPLES = (
    "apply result/model.json next-week.csv --out next-week",
    "apply result/model.json next-week.csv -K 20 --min-duration 15m",
)


def apply(
    model: ModelFile,
    files: Files,
    *,
    output: Output,
    segments: Segments = None,
    min_duration: MinDuration = None,
    timeline: TimelineFlags,
    roster: Roster = None,
    attributes: Attributes = None,
    reading: Reading,
    memory: Memory = None,
) -> None:
    """Find the levels of a saved model in new events.

    The model's groups and rates stay. Without -K, each boundary must earn the model's penalty.
    The events are read as they were for the model, where they allow it.
    With --out, write the same files as fit.
    """
    from tempoblocks.pipeline.applying import apply_model
    from tempoblocks.pipeline.opening import opened
    from tempoblocks.pipeline.options import FitOptions
    from tempoblocks.pipeline.rereading import read_like

    given = {"segments": segments, "min_duration": min_duration, "roster": roster, "attributes": attributes}
    results = Results(output, [model, *files, *filter(None, [attributes])])
    known, data = tb.load(model), files[0] if len(files) == 1 else files
    with ExitStack() as until_written:
        with progress_bar("Reading") as progress:
            options = FitOptions.among(given | timeline.given() | {"memory": memory, "progress": progress})
            events = until_written.enter_context(
                opened(data, options, partial(read_like, known, reading.given()))
            )
            found = apply_model(known, events, options)
        results.deliver(found, events)
    results.announce()
