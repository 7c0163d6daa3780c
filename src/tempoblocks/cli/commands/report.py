"""`tempoblocks report`."""

from functools import partial

import tempoblocks as tb
from tempoblocks.cli.flags.model import Attributes, ModelFile
from tempoblocks.cli.flags.output import Json, RequiredOut, Title, Verbose
from tempoblocks.cli.flags.reading import Files, Reading
from tempoblocks.cli.flags.search import Memory
from tempoblocks.cli.folder import Folder
from tempoblocks.cli.results import REPORT, report_page, show
from tempoblocks.cli.terminal import progress_bar, say_json

EXAMPLES = (
    "report result/model.json contacts.csv --out result",
    "report result/model.json export.csv --separator ';' --out page",
)


def report(
    model: ModelFile,
    files: Files,
    *,
    out: RequiredOut,
    title: Title = None,
    json: Json = False,
    verbose: Verbose = False,
    attributes: Attributes = None,
    reading: Reading,
    memory: Memory = None,
) -> None:
    """Write report.html for a saved model and the events that it describes.

    The events are read as they were for the model, unless a reading flag says otherwise.
    """
    from tempoblocks.model.provenance import Provenance
    from tempoblocks.pipeline.opening import opened
    from tempoblocks.pipeline.options import FitOptions
    from tempoblocks.present.matching import explain

    folder = Folder(out, [REPORT], [model, *files, *filter(None, [attributes])])
    saved = tb.load(model)
    read_before = Provenance.read(saved.provenance).input
    read = partial(reading.read, recorded=read_before.options if read_before else None)
    with (
        progress_bar("Reading") as progress,
        opened(files, FitOptions(memory=memory, progress=progress), read) as events,
    ):
        progress("Writing", 0, 0)
        matched = explain(saved, events, attributes)
        folder.write({REPORT: report_page(matched, events, title)})
    if json:
        say_json({"report": str(folder.path / REPORT)})
    else:
        show(matched.model, verbose)
    folder.announce()
