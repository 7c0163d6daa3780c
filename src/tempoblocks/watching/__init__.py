"""`watch`: a model's levels in a log that is still being written.

Bytes (`following`) become rows (`lines`, `batches`), which are put in order (`ordering`) and weighed
(`watcher`). `tracking` runs the segment step forwards (`forward`) over the levels and departures from them
(`hypotheses`), and asks the `timetable` whether a silence or a level is usual at its time.
"""

from collections.abc import Generator, Iterable, Iterator, Mapping
from os import PathLike
from typing import Any

from tempoblocks.data.events import Events
from tempoblocks.data.reading.options import saved_options
from tempoblocks.data.timeaxis import Duration
from tempoblocks.errors import InputError
from tempoblocks.forks import refuse_if_forked
from tempoblocks.model import Model
from tempoblocks.model.provenance import InputRecord, Provenance
from tempoblocks.watching.batches import BatchReader, TextReader
from tempoblocks.watching.following import arrivals, follow
from tempoblocks.watching.watcher import Watcher


def watch(
    model: Model,
    batches: Iterable[Any],
    *,
    false_alarms: float = 0.1,
    lateness: Duration = 0,
    wall_clock: bool = False,
    resolution: Duration | None = None,
) -> Iterator[dict[str, Any]]:
    """Follow a live log, and say which level holds and when the events fit none, or are overdue.

    A record comes as soon as the evidence settles it, and is never taken back. The records do not depend on
    how the rows are cut into batches.

    Args:
        model: A fitted or loaded model.
        batches: The log, a piece at a time: each an `Events`, or a table or file for `read_events`, which is
            read with the model's reading options. A batch may be empty or None.
        false_alarms: The most false records to expect in a span as long as the model's.
        lateness: How far a row may lag behind the newest and still be put in order. Records wait as long.
        wall_clock: Let the clock show a silence while it lasts. `batches` is then drawn on in a thread.
        resolution: The width of a tick, as in `fit`. By default it is the model's.

    Yields:
        A dict for each record: its `kind` ("level" or "surprise"), the `time` when it began, `known_at` (the
        time of the row that settled it), the `level` in force, and a `description`. Times are numbers, as in
        model.json. The first record gives the opening level.

    Raises:
        InputError: If `model` is not a `Model`, if an option is invalid, or if no batch could be read.

    Warns:
        Notice: Of rows that were bad, came too late or were dated far ahead, and of unseen nodes.

    Examples:
        >>> import tempoblocks as tb
        >>> _, model = tb.simulate(nodes=20, groups=2, segments=3, levels=2, events=5000)
        >>> live, _ = tb.simulate(model, seed=1)
        >>> [(record["kind"], record["level"]) for record in tb.watch(model, [live])]
        [('level', 0), ('level', 1), ('level', 0)]
    """
    refuse_if_forked()
    if not isinstance(model, Model):
        raise InputError(f"watch takes a Model first, not {type(model).__name__}. Read a file with load().")
    if isinstance(batches, str | PathLike | Events | Mapping) or hasattr(batches, "columns"):
        batches = [batches]
    elif not isinstance(batches, Iterable):
        raise InputError(f"batches is {type(batches).__name__}. Give a list or a generator of tables.")
    watcher = Watcher(model, false_alarms, lateness, wall_clock, resolution)
    if wall_clock:
        batches = (come[0] if come else None for come in arrivals(batches, 1))
    return watcher.records(_reader(model, {}, watcher).tables(batches))


def watch_file(
    model: Model, path: str, reading: Mapping[str, Any], **options: Any
) -> Generator[dict[str, Any]]:
    """Watch a growing file, or "-" for standard input. The `reading` options override the model's."""
    if reading.get("drop_duplicates"):
        raise InputError(
            "--drop-duplicates needs the whole log. A watch skips old rows as late: drop the flag."
        )
    watcher = Watcher(model, **options)
    text = TextReader("standard input" if path == "-" else path, _reader(model, reading, watcher))
    yield from watcher.records(text.batches(follow(path)))
    watcher.require_order()


def _reader(model: Model, given: Mapping[str, Any], watcher: Watcher) -> BatchReader:
    fitted = Provenance.read(model.provenance).input or InputRecord()
    return BatchReader(saved_options(fitted.options, given), fitted, watcher.tally)
