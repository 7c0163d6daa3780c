"""`tempoblocks apply`."""

import tempoblocks as tb
from tempoblocks.cli.flags.model import Attributes, MinDuration, ModelFile, Segments
from tempoblocks.cli.flags.network import Roster, TimelineFlags
from tempoblocks.cli.flags.output import Output
from tempoblocks.cli.flags.reading import Files, Reading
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
) -> None:
    """Find the levels of a saved model in new events.

    The model's groups and rates stay. Without -K, each boundary must earn the model's penalty.
    The events are read as they were for the model, where they allow it.
    With --out, write the same files as fit.
    """
    from tempoblocks.pipeline.rereading import read_like

    results = Results(output, [model, *files, *filter(None, [attributes])])
    known = tb.load(model)
    with progress_bar("Reading") as progress:
        events = read_like(known, files[0] if len(files) == 1 else files, reading.given())
        progress("Finding the levels", 0, 0)
        found = tb.apply(
            known,
            events,
            segments=segments,
            min_duration=min_duration,
            roster=roster,
            attributes=attributes,
            **timeline.given(),
        )
    results.deliver(found, events)
    results.announce()
