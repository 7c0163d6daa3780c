"""`tempoblocks fit`."""

from contextlib import ExitStack

import tempoblocks as tb
from tempoblocks.cli.flags.model import Attributes, FindRoles, Modelling, Scale, SizeFlags
from tempoblocks.cli.flags.network import NetworkFlags
from tempoblocks.cli.flags.output import Output
from tempoblocks.cli.flags.reading import Files, Reading
from tempoblocks.cli.flags.search import Memory, Search
from tempoblocks.cli.results import Results
from tempoblocks.cli.terminal import progress_bar

EXAMPLES = (
    "fit contacts.csv --out result",
    "fit contacts.csv -R 10 -K 16 -H 4 --degree-corrected",
    "fit mail.txt.gz --directed --time-unit s --min-duration 1h",
    "fit contacts.csv --known-groups classes.csv",
)


def fit(
    files: Files,
    output: Output,
    sizes: SizeFlags,
    modelling: Modelling,
    network: NetworkFlags,
    reading: Reading,
    search: Search,
    memory: Memory = None,
    attributes: Attributes = None,
    roles: FindRoles = None,
    scale: Scale = None,
) -> None:
    """Find groups of nodes, segments of time, and the levels that recur.

    Sizes are upper bounds, and any that is left out is chosen from the data.
    With --out, write model.json, report.html and a CSV file for each table.
    """
    from tempoblocks.pipeline.opening import opened
    from tempoblocks.pipeline.options import FitOptions

    options = sizes.given() | modelling.given() | network.given() | search.given()
    options |= {"memory": memory, "scale": scale}
    FitOptions.among(options)  # refuses a bad one before a long read
    results = Results(output, [*files, *filter(None, [attributes])])
    with ExitStack() as until_written:
        with progress_bar("Reading") as progress:
            options["progress"] = progress
            events = until_written.enter_context(opened(files, FitOptions.among(options), reading.read))
            progress("Preparing", 0, 0)
            model = tb.fit(events, **options, attributes=attributes, roles=roles)
        results.deliver(model, events)
    results.announce()
