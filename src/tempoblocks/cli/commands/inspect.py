"""`tempoblocks inspect`."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from tempoblocks.cli.flags import network as flags
from tempoblocks.cli.flags.output import Json
from tempoblocks.cli.flags.reading import Files, Reading
from tempoblocks.cli.terminal import progress_bar, say, say_json, say_table

if TYPE_CHECKING:
    from tempoblocks.data.network import Network

FIRST_EVENTS = 5
EXAMPLES = (
    "inspect contacts.csv",
    "inspect trips.csv.zip --day-first --self-loops",
    "inspect log.txt --source 2 --target 3 --time 1 --json",
)


def inspect(files: Files, *, json: Json = False, reading: Reading, network: flags.NetworkFlags) -> None:
    """Say how the input reads, and fit nothing."""
    from tempoblocks.data.network import build_network
    from tempoblocks.data.reading import read_nodes

    options = network.given()
    options.setdefault("resolution", None)
    with progress_bar("Reading"):
        if network.roster is not None:
            options["roster"] = read_nodes(network.roster, labelled=False, flag="--roster")
        built = build_network(reading.read(files), **options)
    if json:
        say_json(_facts(built))
    else:
        _describe(built)


def _facts(network: "Network") -> dict[str, Any]:
    return {
        "events": network.n_events,
        "nodes": network.n_nodes,
        "start": network.observed[0, 0].item(),
        "end": network.stated_end,
        "resolution": network.resolution,
        "self_loops_dropped": network.left_out.self_loops,
        "unobserved_dropped": network.left_out.unobserved,
        "repeats_merged": network.left_out.repeats,
        "rows_skipped": network.origin.rows_skipped,
        "passed_over": [asdict(entry) for entry in network.origin.passed_over],
        "columns": dict(network.origin.columns),
    }


def _describe(network: "Network") -> None:
    from tempoblocks.data.events import plural
    from tempoblocks.wording.text import listing, spoken_duration, ticks

    origin, axis, observed = network.origin, network.axis, network.observed
    say(f"Read {origin.description.rstrip('.')}.")
    nodes = plural(network.n_nodes, "node")
    if network.sides is not None:
        targets = int(network.sides.sum())
        nodes += f" ({plural(network.n_nodes - targets, 'source')}, {plural(targets, 'target')})"
    say(f"{plural(network.n_events, 'event')} among {nodes}.", "bold")
    zone = f" ({axis.zone})" if axis.dates and axis.zone else ""
    length = spoken_duration(sum(end - start for start, end in observed.tolist()), axis)
    say(f"From {axis.show(observed[0, 0])} to {axis.show(network.stated_end)}{zone}: {length} observed.")
    if network.resolution:
        say(ticks(network.resolution, axis))
    causes = [
        (origin.rows_skipped, "skipped row", ""),
        (network.left_out.self_loops, "self-loop", ""),
        (network.left_out.unobserved, "event", " in unobserved time"),
        (network.left_out.repeats, "repeat", ""),
    ]
    if left_out := [plural(n, noun) + tail for n, noun, tail in causes if n]:
        say(f"Left out {listing(left_out)}.")
    for entry in origin.passed_over:
        say(f"Passed over {entry}.")
    say()
    _show_first_events(network)
    if origin.hints:
        say()
    for hint in origin.hints:
        say(f"Hint: {hint}")


def _show_first_events(network: "Network") -> None:
    first = slice(FIRST_EVENTS)
    columns = {
        "source": list(network.names.gather(network.source[first])),
        "target": list(network.names.gather(network.target[first])),
        "time": list(map(network.axis.show, network.time[first])),
    }
    if network.count is not None:
        columns["count"] = [f"{count:,.0f}" for count in network.count[first]]
    say("The first events:", "dim")
    say_table(list(columns), zip(*columns.values(), strict=True), left=("source", "target", "time"))
